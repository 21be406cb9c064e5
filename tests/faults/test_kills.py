"""kill -9, at random moments."""

import itertools
import random
import threading
import time
from collections import Counter
from contextlib import contextmanager, suppress

import grpc
import pytest
from sqlalchemy import select

from cobandit.v1.campaigns_pb2 import DeleteTaskRequest
from cobandit.v1.service_pb2_grpc import CobanditStub
from cobandit_client import Candidate, Client, CobanditError, LogEntry
from cobandit_store.jobs import Stage
from cobandit_store.tables import campaigns, jobs
from tests.faults.checker import discrepancies
from tests.faults.traffic import CAMPAIGNS, DIMENSION, Traffic, create_campaigns
from tests.faults.watching import rows
from tests.waiting import PATIENCE, eventually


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


@pytest.mark.slow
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


@pytest.mark.slow
def test_kills_during_rebuilds_and_erasures_lose_and_double_nothing(
    db_url, start_replica, full, report
):
    server, rng = start_replica(db_url), random.Random(0)
    create_campaigns(server.address)
    cut_short, rounds = Counter(), 4 if full else 1
    with Client(server.address, timeout=PATIENCE) as client, Traffic(server.address) as traffic:
        for turn in range(rounds):
            traffic.wait_for_rewards(20)
            for name in CAMPAIGNS:
                client.import_log(
                    name, junk(f"doomed-{turn}", 1000 if full else 600), import_id="bad"
                )
            erased, rebuilt = rng.sample(CAMPAIGNS, 2)
            client.rebuild_campaign(rebuilt, wait=0)
            for name in CAMPAIGNS:
                if name != erased:
                    client.forget(name, import_id="bad", wait=0)
            delete_without_waiting(server.address, erased, f"doomed-{turn}")
            for _ in range(4 if full else 2):
                time.sleep(rng.uniform(0, 2 if full else 0.1))
                server.kill()
                unfinished = select(jobs.c.stage).where(jobs.c.stage != int(Stage.FINISHED))
                cut_short.update(Stage(stage).name for (stage,) in rows(db_url, unfinished))
                server.restart()
                traffic.wait_for_rewards(5)
            eventually(lambda: not any(client.get_campaign(n).jobs for n in CAMPAIGNS), "all end")
            # Counts are as the log has them only after a rebuild.
            assert client.rebuild_campaign(erased).finished
        traffic.wait_for_rewards(10)

    found = discrepancies(traffic, db_url, [server.address])
    report(jobs_cut_short=dict(cut_short), **traffic.figures(), discrepancies=found or "none")
    assert found == {}
    assert rows(db_url, select(jobs.c.error).where(jobs.c.error != "")) == []
    assert cut_short.keys() >= ({"DELETING", "RELEARNING"} if full else set()) and cut_short


def junk(task, count):
    return [
        LogEntry(task, f"{task}-{n}", Candidate("a", [n % 3] * DIMENSION), n) for n in range(count)
    ]


def delete_without_waiting(address, campaign, task):
    with grpc.insecure_channel(address) as channel, Client(address) as client:
        call = CobanditStub(channel).DeleteTask.future(
            DeleteTaskRequest(campaign=campaign, task=task)
        )
        eventually(lambda: task not in {each.name for each in client.list_tasks(campaign)})
        call.cancel()


@pytest.mark.slow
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


@pytest.mark.slow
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
