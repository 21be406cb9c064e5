"""kill -9, at random moments."""

import itertools
import random
import threading
import time
from contextlib import contextmanager, suppress

from sqlalchemy import select

from cobandit_client import Client, CobanditError
from cobandit_store.tables import campaigns
from tests.faults.checker import discrepancies
from tests.faults.traffic import Traffic, create_campaigns
from tests.faults.watching import rows
from tests.waiting import eventually


@contextmanager
def endless_refits(address):
    """A mature campaign seldom refits by itself, and a new `max_rank` makes it."""
    stop = threading.Event()

    def demand():
        with Client(address, timeout=0.5) as client:
            for rank in itertools.cycle([3, 4]):
                if stop.wait(0.05):
                    return
                with suppress(CobanditError):
                    client.update_campaign("adaptive", max_rank=rank)
                    client.refresh("adaptive")

    thread = threading.Thread(target=demand, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(10)


def campaign_row(db, name="adaptive"):
    return rows(db, select(campaigns).filter_by(name=name))[0]


def test_no_acknowledged_call_is_lost_or_counted_twice(db_url, start_replica, full, report):
    server, rng = start_replica(db_url), random.Random(0)
    create_campaigns(server.address)
    kills, leases_cut_short = 50 if full else 2, set()
    with Traffic(server.address, pause=0.01 if full else 0.05) as traffic:
        eventually(lambda: campaign_row(db_url).model_version, "the first refit is published")
        with endless_refits(server.address):
            for _ in range(kills):
                traffic.wait_for_rewards(10)
                time.sleep(rng.uniform(0, 3 if full else 0.5))
                server.kill()
                if (row := campaign_row(db_url)).lease_until:
                    leases_cut_short.add(row.lease_epoch)
                server.restart()
            traffic.wait_for_rewards(10)

    found = discrepancies(traffic, db_url, [server.address])
    report(
        kills=kills,
        kills_during_a_refit=len(leases_cut_short),
        refits_published=campaign_row(db_url).model_version,
        factor_snapshots=campaign_row(db_url, "factor").model_version,
        **traffic.figures(),
        discrepancies=found or "none",
    )
    assert found == {}
    assert campaign_row(db_url, "factor").model_version or not full
    assert leases_cut_short or not full


def test_the_checker_catches_answers_that_come_before_their_commit(
    sqlite_url, start_replica, report
):
    server = start_replica(sqlite_url)
    create_campaigns(server.address)
    server.kill()
    server.restart("answer_before_commit")
    with Traffic(server.address) as traffic:
        traffic.wait_for_rewards(40)
        server.kill()
        server.restart()
        traffic.wait_for_rewards(40)

    found = discrepancies(traffic, sqlite_url, [server.address])
    report(**traffic.figures(), discrepancies=found)
    assert set(found) >= {
        "decision lost",
        "reward lost",
        "independent model differs from a fresh one",
    }


def test_the_checker_catches_rewards_that_count_twice(sqlite_url, start_replica, report):
    server = start_replica(sqlite_url, "count_retries")
    create_campaigns(server.address)
    with Traffic(server.address) as traffic:
        traffic.wait_for_rewards(100)

    found = discrepancies(traffic, sqlite_url, [server.address])
    report(**traffic.figures(), discrepancies=found)
    assert set(found) >= {
        "reward counted twice",
        "campaign's counts differ from the log",
        "task's counts differ from the log",
    }
