"""Whether replicas that decide or record events for one campaign wait for each other on PostgreSQL.

A trigger makes each commit take 20 ms while its locks are held, as a distant standby would.
A campaign with a seed, which still takes its row for each call, shows what waiting looks like.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

import psycopg

from benchmarks.speed.figures import Figure
from benchmarks.speed.shop import Shop
from benchmarks.speed.workload import succeeded
from cobandit_client import Client, Event
from cobandit_simulator import local_server
from tests.postgres_database import new_postgres_database

REPLICAS, SECONDS = 3, 4.0
_SLOW_COMMITS = """
CREATE FUNCTION pause() RETURNS trigger LANGUAGE plpgsql
AS 'BEGIN PERFORM pg_sleep(0.02); RETURN NULL; END';
CREATE CONSTRAINT TRIGGER slow_commit AFTER INSERT ON {table}
INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION pause()
"""
_WAITING = """
SELECT count(*) FROM pg_stat_activity
WHERE datname = current_database() AND wait_event_type = 'Lock'
"""


Call = Callable[[Client, int], object]  # with the number of that client's calls so far


def with_slow_commits() -> Iterator[Figure]:
    with _replicas() as (clients, db):
        shops = {"no seed": Shop(), "a seed": Shop()}
        for name, shop in shops.items():
            shop.create(clients[0], **({"seed": 0} if name == "a seed" else {}))
            shop.play(clients[0], [(task, task) for task in range(len(shop.tasks))])
        db.execute(_SLOW_COMMITS.format(table="decisions"))
        for name, shop in shops.items():
            yield _against_one("Decisions", name, clients, db, partial(_decide, shop))


def recording_events() -> Iterator[Figure]:
    with _replicas() as (clients, db):
        for name in "no seed", "a seed":
            seed = {"seed": 0} if name == "a seed" else {}
            clients[0].create_campaign(name, holdout=0.1, event_rewards={"purchase": 1}, **seed)
            _record(name, clients[0], 0)
        db.execute(_SLOW_COMMITS.format(table="events"))
        for name in "no seed", "a seed":
            yield _against_one("Events", name, clients, db, partial(_record, name))


def _decide(shop: Shop, client: Client, count: int) -> None:
    client.select_actions(shop.campaign, [shop.request(count % len(shop.tasks), count)])


def _record(campaign: str, client: Client, count: int) -> None:
    kind = "view" if count % 10 else "purchase"
    succeeded(client.record_events(campaign, [Event("shop", count % 50, count % 30, kind)]))


@contextmanager
def _replicas() -> Iterator[tuple[list[Client], psycopg.Connection]]:
    with new_postgres_database() as url, ExitStack() as stack:
        servers = [stack.enter_context(local_server(url)) for _ in range(REPLICAS)]
        clients = [stack.enter_context(Client(server.address)) for server in servers]
        yield clients, stack.enter_context(psycopg.connect(url, autocommit=True))


def _against_one(
    what: str, case: str, clients: list[Client], db: psycopg.Connection, call: Call
) -> Figure:
    one, _ = _rate(clients[:1], call, db)
    many, waiting = _rate(clients, call, db)
    measure = f"{what} of {REPLICAS} replicas against one, with {case}"
    source = f"{many:.0f} a second against {one:.0f}; {waiting:.2f} backends wait for a lock"
    return Figure(measure, f"{many / one:.2f}×", source)


def _rate(clients: list[Client], call: Call, db: psycopg.Connection) -> tuple[float, float]:
    """Calls a second, with one caller for each replica. And the mean number that wait."""
    end = time.monotonic() + SECONDS

    def caller(client: Client) -> int:
        count = 0
        while time.monotonic() < end:
            call(client, count)
            count += 1
        return count

    with ThreadPoolExecutor(len(clients)) as pool:
        counts, waiting = pool.map(caller, clients), []
        while time.monotonic() < end:
            waiting += db.execute(_WAITING).fetchone()
            time.sleep(0.013)
        return sum(counts) / SECONDS, sum(waiting) / len(waiting)
