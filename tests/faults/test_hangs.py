"""A statement that never returns is an outage, and the server goes on answering health checks."""

import asyncio
import threading
from types import SimpleNamespace

import pytest
from sqlalchemy import Engine, event

from cobandit_client import Candidate, Client
from cobandit_server.options import Address, Options
from cobandit_server.server import running
from tests.faults.watching import health
from tests.waiting import PATIENCE, eventually

STATEMENTS = {
    "a lookup": (
        "SELECT decisions.request_id",
        lambda c: c.select_action("c", "t", [Candidate("a")]),
    ),
    "an insert": (
        "INSERT OR FAIL INTO pending",
        lambda c: c.select_action("c", "t", [Candidate("a")]),
    ),
    "a commit": ("COMMIT", lambda c: c.select_action("c", "t", [Candidate("a")])),
    "another runner's": (
        "INSERT OR REPLACE INTO actions",
        lambda c: c.put_actions("c", [Candidate("a")]),
    ),
}


@pytest.mark.parametrize(("start", "call"), STATEMENTS.values(), ids=STATEMENTS)
def test_a_hang_in_sqlite_is_noticed_and_the_call_ends_once_it_is_over(
    start, call, sqlite_url, monkeypatch
):
    monkeypatch.setattr("cobandit_server.engine.engine.LONGEST_SILENCE", 0.3)
    goes_on, anywhere = threading.Event(), Address("127.0.0.1", 0)
    goes_on.set()

    def hang_at_the_statement(connection, _):
        connection.set_trace_callback(lambda sql: sql.startswith(start) and goes_on.wait(PATIENCE))

    async def main():
        async with running(Options(sqlite_url, anywhere, anywhere)) as (address, *_):
            with Client(str(address), timeout=PATIENCE) as client:

                def becomes(status):
                    server = SimpleNamespace(address=str(address))
                    return asyncio.to_thread(eventually, lambda: health(server) == status, status)

                await asyncio.to_thread(client.create_campaign, "c")
                goes_on.clear()
                calling = asyncio.create_task(asyncio.to_thread(call, client))
                try:
                    await becomes("NOT_SERVING")
                finally:
                    goes_on.set()
                await calling
                await becomes("SERVING")

    event.listen(Engine, "connect", hang_at_the_statement)
    try:
        asyncio.run(main())
    finally:
        event.remove(Engine, "connect", hang_at_the_statement)
