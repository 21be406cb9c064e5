"""A cursor beside commits that overlap, which only PostgreSQL has."""

import pytest

from cobandit_client import Client, Cursor
from tests.faults.test_replicas import together
from tests.faults.traffic import CAMPAIGNS, Traffic, create_campaigns
from tests.waiting import PATIENCE, eventually

pytestmark = pytest.mark.slow


def test_a_follower_gets_each_reward_once_through_a_rebuild(postgres_url, start_replica):
    addresses = [each.address for each in together(2, lambda: start_replica(postgres_url))]
    create_campaigns(addresses[0])
    cursors, followed = {name: Cursor() for name in CAMPAIGNS}, []
    with Client(addresses, timeout=PATIENCE) as client:

        def follow():
            for name, cursor in cursors.items():
                entries = client.export_log(name, cursor=cursor)
                followed.extend((name, e.task, e.request_id, e.reward) for e in entries)
            return len(followed)

        with Traffic(addresses, pause=0.01) as traffic:
            traffic.wait_for_rewards(30)
            eventually(lambda: follow() > 200)
            job = client.rebuild_campaign("independent", exploration=0.5, wait=0)
            eventually(lambda: follow() and client.get_job("independent", job.id, wait=0).finished)
            enough = len(followed) + 100
            eventually(lambda: follow() > enough)
        follow()

    told = [t for t in traffic.ledger if t.reward is not None]
    assert sorted(followed) == sorted((t.campaign, t.task, t.request_id, t.reward) for t in told)
