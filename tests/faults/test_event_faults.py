"""Events under kill -9, and on two replicas."""

import random
import time
from contextlib import ExitStack

import pytest

from cobandit_client import Candidate, Client, Event
from cobandit_store import tables
from tests.faults.event_traffic import CAMPAIGN, EventTraffic, create_campaign
from tests.faults.test_replicas import together
from tests.server.test_recommending import GROUPS, group, listed, open_shop, orders
from tests.stored_log import of_campaign
from tests.waiting import PATIENCE, eventually

pytestmark = pytest.mark.slow


def test_kills_lose_and_double_no_event_merge_or_reward(db_url, start_replica, full, report):
    server, rng = start_replica(db_url), random.Random(0)
    create_campaign(server.address)
    kills = 20 if full else 2
    with Client(server.address, timeout=PATIENCE) as client:
        with EventTraffic(server.address, callers=4) as traffic:
            for _ in range(kills):
                traffic.wait_for_rewards(10)
                client.rebuild_campaign(CAMPAIGN, wait=0)
                time.sleep(rng.uniform(0, 1 if full else 0.2))
                server.kill()
                server.restart()
            eventually(lambda: not client.get_campaign(CAMPAIGN).jobs, "the rebuild ends")
            traffic.wait_for_rewards(10)

        found = traffic.discrepancies(server.address)
        report(kills=kills, visits=len(traffic.ledger), discrepancies=found or "none")
        assert found == {}

        client.record_events(CAMPAIGN, [Event("t", "guest", n, "view") for n in range(1000)])
        client.merge_visitors(CAMPAIGN, "t", "guest", "u7")
        job = client.forget(CAMPAIGN, task="t", visitor="u7", wait=0)
        server.kill()
        server.restart()
        assert client.get_job(CAMPAIGN, job.id, wait=PATIENCE).erased == 1000
        assert len(list(client.export_events(CAMPAIGN))) == 2 * len(traffic.ledger)


def test_the_check_catches_answers_that_come_before_their_commit(sqlite_url, start_replica):
    server = start_replica(sqlite_url)
    create_campaign(server.address)
    server.kill()
    server.restart("answer_before_commit")
    with EventTraffic(server.address, callers=2) as traffic:
        traffic.wait_for_rewards(10)
    server.kill()
    server.restart()
    assert "event lost" in traffic.discrepancies(server.address)


def test_two_replicas_number_and_count_each_event_once(postgres_url, start_replica):
    addresses = [each.address for each in together(2, lambda: start_replica(postgres_url))]
    create_campaign(addresses[0])
    followed = []
    with Client(addresses[1], timeout=PATIENCE) as follower:

        def follow():
            followed.extend(follower.export_events(CAMPAIGN, after=len(followed)))
            return traffic.rewards >= 80

        with EventTraffic(addresses, callers=6, pause=0) as traffic:
            eventually(follow, "there have been enough visits")
        follow()
    assert traffic.discrepancies(addresses[0]) == {}
    # No event was committed behind one that the follower had already seen.
    assert [each.number for each in followed] == list(range(1, 2 * len(traffic.ledger) + 1))

    same, each_address = (
        [Event("t", n, "a", "view", event_id=n) for n in range(500)],
        iter(addresses),
    )

    def record():
        with Client(next(each_address), timeout=PATIENCE) as client:
            return client.record_events(CAMPAIGN, same)

    assert [a + b for a, b in zip(*together(2, record), strict=True)] == [1] * len(same)


def test_each_change_counts_in_the_other_replicas_very_next_list(postgres_url, start_replica):
    first, second = together(2, lambda: start_replica(postgres_url))
    with (
        Client(first.address, timeout=PATIENCE) as writer,
        Client(second.address, timeout=PATIENCE) as reader,
    ):

        def follows(visitor, number):
            return listed(reader, visitor=visitor, preview=True) <= set(group(number))

        open_shop(writer)
        assert follows("guest", 0) and follows("ann", 0)  # the best sellers, and now cached
        writer.record_events("c", [Event("north", "guest", "p12-0", "purchase")])
        assert follows("guest", 12)
        writer.merge_visitors("c", "north", "guest", "ann")
        assert follows("ann", 12)
        writer.forget("c", task="north", visitor="ann")
        assert follows("guest", 0) and follows("ann", 0)


def test_replicas_share_one_fit_and_hear_of_events_that_have_no_number(postgres_url, start_replica):
    replicas = together(3, lambda: start_replica(postgres_url))
    with ExitStack() as stack:
        clients = [stack.enter_context(Client(r.address, timeout=PATIENCE)) for r in replicas]
        clients[0].create_campaign("c")
        clients[0].put_actions("c", [Candidate(id_) for n in range(GROUPS) for id_ in group(n)])
        clients[0].record_events("c", orders()[:500])  # one commit
        each = iter(clients)
        together(3, lambda: next(each).refresh("c"))

        [fitted] = of_campaign(postgres_url, "c", tables.recommenders)
        assert (fitted.epoch, fitted.last_event) == (1, 500)  # of the first lease that was taken
        for number, client in enumerate(clients, 10):
            assert not listed(client, visitor=number, preview=True) & set(group(number))
            clients[0].record_events("c", [Event("north", number, f"p{number}-0", "purchase")])
            assert listed(client, visitor=number, preview=True) & set(group(number))
        eventually(
            lambda: [each.events for each in clients[1].list_campaigns()] == [503],
            "they are numbered unasked",
        )
