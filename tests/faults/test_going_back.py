"""The database loses its latest commits, to a standby that lagged or to a restored backup."""

from contextlib import ExitStack

import psycopg
import pytest

from cobandit_client import CATALOGUE, Candidate, Client, CobanditError, Event, Rules
from cobandit_store import tables
from tests.faults.checker import discrepancies
from tests.faults.traffic import Traffic, create_campaigns
from tests.faults.watching import health, rows
from tests.server.calls import refused, scores, teach
from tests.waiting import PATIENCE, eventually, seconds_until

AB = [Candidate("a"), Candidate("b")]
POLICIES = "factor", "independent"


def begin(client):
    for name in POLICIES:
        client.create_campaign(name, policy=name, default_reward=0, reward_window=2)
        teach(client, name, 10 * [("old", AB)], lambda _, d: float(d.index))
    client.create_campaign("shop")
    client.put_actions("shop", [Candidate("basic"), Candidate("other")])


def go_on(client, branch, best):
    """Each branch of history takes every counter equally far, with other rows."""
    for name in POLICIES:
        teach(client, name, 60 * [(branch, AB), ("old", AB)], lambda _, d: float(d.index == best))
    client.put_actions(
        "shop",
        [
            Candidate(branch),
            Candidate("both", {"title": branch}),
            Candidate("sold", {"in": branch}),
        ],
    )
    client.set_rules(
        "shop", Rules(pins={0: branch}, exclude_had=["purchase"], filter={"in": {"$ne": branch}})
    )
    bought = ("basic", "other")[best]
    client.record_events("shop", [Event("t", "ann", bought, kind) for kind in ("purchase", branch)])
    client.update_campaign("shop", holdout=(0.01, 0.02)[best])
    client.refresh("shop")
    client.create_campaign("young", policy=POLICIES[best])


def seen_by(client):
    listed = client.select_action("shop", "t", CATALOGUE, slots=5, visitor="ann", deferred=True)
    return {
        "pinned": listed.slots[0].action_id,
        "listed": {slot.action_id for slot in listed.slots},
        "title": client.get_action("shop", "both").title,
        "kinds": {each.kind: each.total for each in client.count_events("shop")},
        "holdout": client.get_campaign("shop").lift.holdout,
        "young": client.get_campaign("young").settings["policy"],
        "best": [scores(client, name, "old", AB)[:, 0].argmax() for name in POLICIES],
    }


def go_back_under(clients, save, restore, wake=lambda: None):
    """One server writes, so that the others have nothing but the database to tell them."""
    writer, *_ = clients
    begin(writer)
    save()
    go_on(writer, "lost", best=0)
    for client in clients:
        assert seen_by(client)["listed"] == {"lost", "both", "other"}
        client.select_action("factor", "only-lost", AB)

    restore()

    go_on(writer, "kept", best=1)
    wake()
    for client in clients:
        assert seen_by(client) == {
            "pinned": "kept",
            "listed": {"kept", "both", "basic"},
            "title": "kept",
            "kinds": {"purchase": 1, "kept": 1},
            "holdout": 0.02,
            "young": "independent",
            "best": [1, 1],
        }
        client.select_action("factor", "only-lost", AB)
    eventually(lambda: writer.get_task("factor", "only-lost").learned == len(clients))
    assert {entry.task for entry in writer.export_log("factor")} == {"old", "kept", "only-lost"}


class Copy:
    """Restores the tables in place, so that no connection ends."""

    def __init__(self, url):
        self._url = url

    def save(self):
        self._for_each("CREATE SCHEMA saved", "CREATE TABLE saved.{0} AS TABLE public.{0}")

    def restore(self):
        every = ", ".join(tables.metadata.tables)
        self._for_each(f"TRUNCATE {every}", "INSERT INTO public.{0} TABLE saved.{0}")

    def _for_each(self, first, statement):
        def attempt():
            try:
                with psycopg.connect(self._url) as db:
                    db.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
                    db.execute("; ".join([first, *map(statement.format, tables.metadata.tables)]))
            except psycopg.errors.DeadlockDetected:
                return False
            return True

        eventually(attempt)


@pytest.mark.slow
def test_a_backup_is_restored_under_a_running_server(postgres_url, start_server):
    server, copy = start_server(db=postgres_url), Copy(postgres_url)
    with Client(server.address, timeout=PATIENCE) as client:
        go_back_under([client], copy.save, copy.restore)
    assert "Traceback" not in server.log.read_text()


@pytest.mark.slow
def test_a_replica_that_slept_through_a_failover_behind_a_pooler_notices(cluster, start_replica):
    with cluster.behind_pgbouncer() as pool, ExitStack() as stack:
        writer, sleeper = (start_replica(pool.url(name)) for name in 2 * [cluster.new_database()])
        clients = [
            stack.enter_context(Client(each.address, timeout=PATIENCE))
            for each in (writer, sleeper)
        ]

        def fail_over():
            sleeper.pause()
            cluster.fail_over()
            eventually(lambda: health(writer) == "SERVING")

        go_back_under(clients, cluster.copy_to_standby, fail_over, sleeper.resume)


@pytest.mark.slow
def test_a_revoked_key_stays_revoked(postgres_url, start_server, run):
    server, copy = start_server(db=postgres_url), Copy(postgres_url)
    key = run("key", "create", "leaked", "--role", "operator", "--db", postgres_url).out.strip()
    [(key_id, *_)] = rows(postgres_url, tables.api_keys.select())
    copy.save()
    run("key", "revoke", key_id, "--db", postgres_url)
    with Client(server.address, api_key=key) as client:

        def is_refused():
            try:
                return list(client.list_campaigns()) != []
            except CobanditError:
                return True

        eventually(is_refused)
        copy.restore()
        eventually(lambda: rows(postgres_url, tables.api_keys.select())[0].revoked_at)
        with refused("UNAUTHENTICATED"):
            list(client.list_campaigns())


@pytest.mark.slow
def test_a_lagging_failover_under_traffic_loses_only_what_the_standby_lacked(
    cluster, start_replica, full, report
):
    url = cluster.url(cluster.new_database())
    addresses = [start_replica(url).address for _ in range(2)]
    create_campaigns(addresses[0])
    with Traffic(addresses, pause=0.05) as early:
        early.wait_for_rewards(1000 if full else 60)
    cluster.copy_to_standby()
    with Traffic(addresses, pause=0.05, name="lost") as lost:
        lost.wait_for_rewards(1000 if full else 60)

    cluster.fail_over()

    with Traffic(addresses, pause=0.05, name="late") as late:
        back = seconds_until(lambda: late.rewards, "a reward is acknowledged")
        late.wait_for_rewards(2000 if full else 120)
    late.ledger += early.ledger
    found = discrepancies(late, url, addresses)
    report(
        **late.figures(),
        lost_with_the_primary=lost.figures(),
        learning_again_after=f"{back:.2f} s",
        discrepancies=found or "none",
    )
    assert found == {}
