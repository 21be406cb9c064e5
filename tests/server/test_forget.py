"""After an erasure its text is nowhere, and its influence is gone."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit_client import Candidate, LogEntry, Request
from cobandit_server.feedback import windows
from cobandit_server.jobs import erasure
from cobandit_store import tables
from cobandit_store.jobs import Stage
from tests.faults.watching import rows
from tests.server.by_hand import by_hand
from tests.server.calls import on_one_database, refused, scores, teach
from tests.server.dumps import tables_with
from tests.server.test_factor_storage import everything
from tests.waiting import eventually

POLICIES = {"factor": {}, "adaptive": {}, "independent": {}, "paper": {"warmup_rounds": 30}}
ITEMS = [Candidate(f"item-{n}", {"colour": ("red", "blue")[n % 2]}) for n in range(4)]
SECRETS = [Candidate("secret-id", {"secret-name": "secret-value"}), Candidate("secret-unshown")]
SHOP = "shop"


def ordinary_traffic(client, rounds=2):
    rng = np.random.default_rng(0)
    for _ in range(rounds):
        requests = [Request(SHOP, ITEMS, context={"user": f"u{n % 3}"}) for n in range(40)]
        teach(client, "c", requests, lambda _, d: rng.random() < (0.2, 0.6)[d.index % 2])


def plant(client, what):
    """Sends secrets, and gives the call that erases them."""
    context = {"user": "secret-user", "note": "secret-note"}
    if what == "import":
        entries = [LogEntry(SHOP, f"secret-{n}", SECRETS[0], 1, context=context) for n in range(20)]
        client.import_log("c", entries, import_id="secret-import")
        return lambda: client.forget("c", import_id="secret-import")
    task, count = "secret-task" if what == "task" else SHOP, 1 if what == "decision" else 20
    options = {"context": context, "slots": 2, "exclude": ["secret-unshown"]}
    offer = [SECRETS[0], ITEMS[0], SECRETS[1]]
    requests = [Request(task, offer, request_id=f"secret-{n}", **options) for n in range(count)]
    teach(client, "c", requests, lambda *_: 1.0)
    if what == "task":
        client.put_actions("c", SECRETS, task=task)
        client.retire_actions("c", ["secret-unshown"], task=task)
        return lambda: client.delete_task("c", task)
    if what == "context":
        return lambda: client.forget("c", context={"user": "secret-user"})
    return lambda: client.forget("c", decision_id=f"{SHOP}/secret-0")


def prune_the_log(server):
    server.client.update_campaign("c", retention=DAY)
    server.wait(2 * DAY)
    server.client.refresh("c")
    eventually(lambda: not everything(server, "c", tables.decisions), "the log is pruned")


def erase_in_turn(server, kinds):
    client = server.client
    for what in kinds:
        kept = {(e.request_id, e.slot, e.reward) for e in client.export_log("c")}
        erase = plant(client, what)
        client.refresh("c")
        assert {"decisions"} < tables_with(server, "secret") or what == "import"
        job = erase()
        assert job is None or (job.finished and job.erased and not job.error)
        assert tables_with(server, "secret") == set(), what
        assert "secret" not in str(client.get_campaign("c"))
        assert {(e.request_id, e.slot, e.reward) for e in client.export_log("c")} == kept
        assert {"decisions", "candidates"} <= tables_with(server, "item-")


@pytest.mark.parametrize(
    ("database_kind", "policy"),
    [
        *(("sqlite", policy) for policy in POLICIES),
        ("postgres", "factor"),
        ("postgres", "adaptive"),
    ],
)
@pytest.mark.slow
def test_erased_text_is_nowhere_whether_the_log_is_whole_or_pruned(server, client, policy):
    client.create_campaign("c", policy=policy, seed=0, reward_window=HOUR, **POLICIES[policy])
    ordinary_traffic(client)
    erase_in_turn(server, ["context", "decision", "import", "task"])
    prune_the_log(server)
    ordinary_traffic(client, 1)
    erase_in_turn(server, ["context", "decision", "import", "task"])
    before = scores(client, "c", SHOP, ITEMS)
    assert before[1, 0] > before[0, 0]
    client.update_campaign("c", holdout=0.1)  # so that all is read from the store again
    np.testing.assert_allclose(scores(client, "c", SHOP, ITEMS), before, atol=1e-9)


def past(name, count, rates):
    paid = np.random.default_rng(0).random(count) < np.resize(rates, count)
    return [LogEntry(SHOP, f"{name}-{n}", ITEMS[n % 4], float(y)) for n, y in enumerate(paid)]


@on_one_database
@pytest.mark.parametrize("pruned", [False, True])
@pytest.mark.parametrize("policy", ["factor", "adaptive", "independent"])
def test_a_bad_import_is_unlearned(server, client, policy, pruned):
    client.create_campaign("c", policy=policy, reward_window=HOUR)
    client.import_log("c", past("good", 400, [0.1, 0.5]), import_id="good")
    client.refresh("c")
    if pruned:
        prune_the_log(server)
    before = scores(client, "c", SHOP, ITEMS)[:, 0]
    client.import_log("c", past("bad", 1000, [1.0, 0.0]), import_id="bad")
    client.refresh("c")
    client.get_task("c", SHOP, nearest=1)  # saves its snapshot
    assert scores(client, "c", SHOP, ITEMS)[:, 0].argmax() % 2 == 0
    assert client.forget("c", import_id="bad").erased == 1000
    # A rebuild may give ids their columns a little sooner or later than the import did.
    exact = policy == "independent" and pruned
    after = scores(client, "c", SHOP, ITEMS)[:, 0]
    assert after == pytest.approx(before, abs=1e-9 if exact else 0.08)
    assert client.get_campaign("c").learned == 400


@on_one_database
def test_an_import_in_the_wrong_unit_is_unlearned_after_retention(server, client):
    client.create_campaign("c", reward_window=HOUR)
    client.import_log("c", past("good", 400, [0.1, 0.5]))
    prune_the_log(server)
    in_cents = [
        replace(e, reward=e.reward * (100 + n)) for n, e in enumerate(past("bad", 600, 0.9))
    ]
    client.import_log("c", in_cents, import_id="bad")
    client.refresh("c")
    assert scores(client, "c", SHOP, ITEMS)[:, 0].min() > 10
    client.forget("c", import_id="bad")
    assert scores(client, "c", SHOP, ITEMS)[:, 0] == pytest.approx([0.1, 0.5, 0.1, 0.5], abs=0.08)


@on_one_database
def test_a_visitor_is_found_by_a_category_a_tag_or_a_number_and_by_nothing_else(client):
    client.create_campaign("c")
    theirs = [{"user": "7"}, {"user": ["6", "7"]}, {"user": 7}]
    others = [{"user": "77"}, {"user": 7.5}, {"age": 7}, {"friend": "7"}, None]
    client.select_actions("c", [Request(SHOP, ITEMS, context=each) for each in theirs + others])
    assert client.forget("c", context={"user": 7}).erased == 3
    assert [entry.context for entry in client.export_log("c")] == others
    assert client.forget("c", context={"user": "nobody"}).erased == 0


@on_one_database
def test_a_name_that_only_pruned_rows_had_keeps_its_weight_through_an_erasure(server, client):
    client.create_campaign("c", policy="independent", reward_window=HOUR)
    ordinary_traffic(client)
    before = scores(client, "c", SHOP, ITEMS, context={"user": "u1"})
    prune_the_log(server)
    client.forget("c", context={"user": "u2"})
    assert tables_with(server, "u2") == set()
    assert "colour=red" not in client.get_campaign("c").feature_names
    np.testing.assert_allclose(scores(client, "c", SHOP, ITEMS, context={"user": "u1"}), before)
    assert "features" in tables_with(server, "colour")


def test_a_task_with_only_a_catalogue_can_be_deleted(server, client):
    client.create_campaign("c")
    client.put_actions("c", SECRETS, task="acme")
    client.delete_task("c", "acme")
    assert tables_with(server, "secret") | tables_with(server, "acme") == set()
    assert client.get_campaign("c").tasks == 0
    with refused("NOT_FOUND", "acme"):
        client.delete_task("c", "acme")


@on_one_database
def test_what_cannot_be_forgotten_is_refused(client):
    client.create_campaign("c", dimension=2)
    with refused("NOT_FOUND", "decision"):
        client.forget("c", decision_id="shop/unknown")
    with refused("FAILED_PRECONDITION", "dimension"):
        client.forget("c", context={"user": "ann"})
    with refused("INVALID_ARGUMENT", "give one of"):
        client.forget("c", decision_id="shop/r", import_id="monday")
    with refused("INVALID_ARGUMENT", "import_id"):
        client.forget("c", import_id="")
    assert client.get_campaign("c").jobs == ()


@on_one_database
def test_a_visitors_id_leaves_the_names_although_an_action_has_the_same(server, client):
    client.create_campaign("c", policy="adaptive", reward_window=HOUR)
    ordinary_traffic(client, 1)
    prune_the_log(server)
    for user in "1234", "5678":
        client.select_action("c", SHOP, [Candidate("1234")], context={"user": user})
    client.forget("c", context={"user": "1234"})
    client.select_action("c", SHOP, [Candidate("1234")], context={"user": "5678"})
    names = client.get_campaign("c").feature_names
    assert "context.user=5678 × id:1234" in names
    assert not any("user=1234" in name for name in names)


@on_one_database
def test_candidates_that_have_outlasted_their_pruned_decisions_go_too(server, client):
    client.create_campaign("c", policy="adaptive", reward_window=HOUR)
    server.wait(HOUR + 1 - server.now % HOUR)
    client.select_action("c", "acme", SECRETS)
    server.wait(HOUR + 1)
    client.refresh("c")
    client.update_campaign("c", retention=0)
    eventually(lambda: not everything(server, "c", tables.decisions), "the log is pruned")
    assert "candidates" in tables_with(server, "secret")
    client.delete_task("c", "acme")
    assert tables_with(server, "secret") == set()


@on_one_database
def test_erasures_that_come_together_share_one_rebuild(server, client):
    client.create_campaign("c")
    client.select_actions(
        "c", [Request(SHOP, ITEMS, context={"user": n % 50}) for n in range(1000)]
    )
    jobs = [client.forget("c", context={"user": n}, wait=0) for n in range(4)]
    ends = [client.get_job("c", job.id, wait=100) for job in jobs]
    assert [(job.finished, job.erased) for job in ends] == 4 * [(True, 20)]
    # Only the job that did the rebuild has been through the log a second time.
    steps = sorted(row.steps for row in rows(server.db, tables.jobs.select()))
    assert client.get_campaign("c").decisions == 920 and steps[-1] > steps[-2] + 5


@on_one_database
def test_a_candidate_that_is_offered_behind_the_sweep_stays(server, client):
    client.create_campaign("c", policy="independent")
    client.select_actions("c", 20 * [Request(SHOP, ITEMS[:1])])
    client.select_action("c", SHOP, SECRETS[:1], request_id="doomed")
    again = {"action_id": "secret-id", "features": {"secret-name": {"category": "secret-value"}}}

    with by_hand(server) as hand:
        hand.run(erasure.forget, "job", {"decision": ("doomed", SHOP)})
        hand.step_until(lambda job: job.stage == Stage.SWEEPING and job.done)
        hand.decide(task=SHOP, request_id="0", candidates=[again])

    assert server.client.get_job("c", "job", wait=100).finished
    assert next(iter(server.client.export_log("c"))).action == SECRETS[0]


@on_one_database
def test_other_tasks_windows_close_while_one_is_being_erased(server, client):
    client.create_campaign("c", reward_window=HOUR, default_reward=0)
    client.select_actions("c", [*6 * [("doomed", ITEMS)], (SHOP, ITEMS)])

    with by_hand(server) as hand:
        server.wait(DAY)
        hand.run(erasure.delete_task, "doomed")
        while hand.run(windows.close_some, server.now, 2):
            pass
        assert hand.run(lambda _, campaign: campaign.row.learned) == 1

    eventually(lambda: not server.client.get_campaign("c").jobs, "the erasure has ended")
    assert sum(hour.shown for hour in server.client.get_statistics("c").hours) == 1
