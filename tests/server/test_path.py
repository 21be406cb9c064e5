"""A decision's way through the server stays short enough to read."""

import asyncio
import sys
import threading
from pathlib import Path

import pytest
from sqlalchemy import Engine, event

from cobandit_client import Candidate, Client
from cobandit_server.jobs import heartbeat, scheduler
from cobandit_server.options import Address, Options
from cobandit_server.server import running
from tests.server.calls import teach

ITEMS = [Candidate(f"item-{n}", {"price": n, "colour": f"c{n % 3}"}) for n in range(30)]
PACKAGES = {"cobandit_server", "cobandit_store", "cobandit_learning"}


@pytest.fixture
def trace(monkeypatch):
    """The files whose functions are called, and SQLite's statements, with no background work."""
    monkeypatch.setattr(heartbeat, "BEAT", 1e6)
    monkeypatch.setattr(scheduler, "TICK", 1e6)
    files, statements = set(), []

    def note_call(frame, what, _):
        if what == "call":
            files.add(frame.f_code.co_filename)

    def note_statements(connection, _):
        connection.set_trace_callback(statements.append)

    event.listen(Engine, "connect", note_statements)
    threading.setprofile(note_call)
    yield files, statements, lambda: sys.setprofile(note_call)
    sys.setprofile(None)
    threading.setprofile(None)
    event.remove(Engine, "connect", note_statements)


def test_a_decision_passes_at_most_40_files_and_runs_at_most_5_statements(trace, sqlite_url):
    files, statements, trace_this_thread = trace
    anywhere, ids = Address("127.0.0.1", 0), [item.action_id for item in ITEMS]

    def decide(address):
        with Client(address, timeout=60) as client:
            client.create_campaign("c")
            client.put_actions("c", ITEMS)
            teach(client, "c", 20 * [("t", ids)], lambda _, decision: decision.index % 2)
            for _ in range(2):  # the first learns those rewards
                files.clear()
                statements.clear()
                client.select_action("c", "t", ids, context={"device": "phone"})
            return set(files), list(statements)

    async def main():
        async with running(Options(sqlite_url, anywhere, anywhere)) as (address, *_):
            trace_this_thread()
            return await asyncio.to_thread(decide, str(address))

    passed, (begin, *inside, commit) = asyncio.run(main())

    own = {Path(file) for file in passed if PACKAGES & {*Path(file).parts}}
    assert {"service.py", "path.py", "sqlite.py"} <= {file.name for file in own}
    assert len(own) <= 40, " ".join(sorted("/".join(file.parts[-2:]) for file in own))
    assert (begin, commit) == ("BEGIN IMMEDIATE", "COMMIT")
    assert len(inside) <= 5, inside
