"""A campaign learned again from its log."""

import signal

import numpy as np
import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit_client import CATALOGUE, Candidate, LogEntry, Request, Reward
from cobandit_server.feedback import windows
from cobandit_server.feedback.rewards import report
from cobandit_server.inputs import Report
from cobandit_server.jobs import erasure, rebuild
from cobandit_server.refusal import RefusalError
from cobandit_store import tables
from cobandit_store.jobs import Stage
from tests import stored_log
from tests.faults.watching import rows
from tests.server.by_hand import by_hand
from tests.server.calls import DIMENSION, metric, on_one_database, play, refused, scores
from tests.server.test_factor import ITEMS, two_camps
from tests.server.test_factor_storage import everything
from tests.waiting import eventually


def rebuilt(client, **settings):
    job = client.rebuild_campaign("c", **settings)
    assert (job.kind, job.finished, job.error) == ("rebuild", True, "")
    return client.get_campaign("c")


def counts(client):
    campaign = client.get_campaign("c")
    tasks = [(t.name, t.rewards, t.learned, t.create_time) for t in client.list_tasks("c")]
    return campaign.tasks, campaign.decisions, campaign.rewards, campaign.learned, tasks


def test_an_old_campaign_moves_to_factor_with_all_that_it_has(server, client):
    two_camps(client, 4, max_dimension=64, exploration=0.5)
    large = Candidate("large", {"tags": [f"tag-{n}" for n in range(400)]})
    waiting = client.select_action("c", "task-0", [large, ITEMS[0]], context={"a": 1}, slots=2)
    client.cancel_decision("c", client.select_action("c", "task-1", CATALOGUE).id)
    client.import_log("c", [LogEntry("past", "r", ITEMS[0], 1.0, context={"b": "x"})])
    before, log, held = client.get_campaign("c"), list(client.export_log("c")), counts(client)
    decided = metric(server, "decisions_total", campaign="c")

    after = rebuilt(client, policy="factor")

    assert after.settings == {"policy": "factor", "seed": 0, "exploration": 0.5}
    assert after.model_version > before.model_version
    assert (after.create_time, after.phase) == (before.create_time, "optimistic")
    assert (list(client.export_log("c")), counts(client)) == (log, held)
    assert metric(server, "decisions_total", campaign="c") == decided
    assert [campaign.name for campaign in client.list_campaigns()] == ["c"]
    assert len(rows(server.db, tables.campaigns.select())) == 1
    assert scores(client, "c", "task-1", ITEMS)[:, 0].argmax() % 2 == 1
    for name, policy in {"imported": "factor", "moved": "adaptive"}.items():
        client.create_campaign(name, **{**after.settings, "policy": policy})
        client.import_log(name, [entry for entry in log if entry.state == "learned"])
        client.refresh(name)
    client.rebuild_campaign("moved", policy="factor")
    np.testing.assert_allclose(
        *(scores(client, name, "task-1", ITEMS) for name in ("moved", "imported"))
    )
    for name in "imported", "moved":
        client.delete_campaign(name)
    assert client.report_reward("c", waiting.id, 1.0, slot=1)
    client.delete_campaign("c")
    owned = [table for table in tables.metadata.sorted_tables if "campaign_id" in table.c]
    assert [table.name for table in owned if rows(server.db, table.select())] == []


@on_one_database
def test_it_ends_as_a_campaign_that_had_the_new_settings_all_along(client):
    client.create_campaign("c", dimension=DIMENSION, policy="paper", rank=2, tasks=4)
    play(client, "c", range(25))
    client.put_actions("c", [Candidate("stocked", np.ones(DIMENSION))])
    rebuilt(client, policy="independent", ridge=3.0, dimension=DIMENSION + 1)
    assert [list(a.features) for a in client.list_actions("c")] == [DIMENSION * [1] + [0]]
    for task in client.list_tasks("c"):
        own = [entry for entry in client.export_log("c") if entry.task == task.name]
        x, y = np.array([e.action.features for e in own]), [e.reward for e in own]
        assert x.shape == (25, DIMENSION + 1)
        wanted = np.linalg.solve(3 * np.eye(DIMENSION + 1) + x.T @ x, x.T @ y)
        np.testing.assert_allclose(client.get_task("c", task.name).weights, wanted, atol=1e-9)
    assert client.select_action("c", "north", CATALOGUE).action_id == "stocked"
    assert rebuilt(client, policy="paper", rank=2, tasks=4, warmup_rounds=5).rank == 2


@on_one_database
@pytest.mark.parametrize("policy", ["factor", "adaptive"])
@pytest.mark.parametrize("window", [{"reward_window": HOUR}, {}], ids=["expired", "still open"])
def test_with_a_default_reward_the_decisions_without_a_click_count(server, client, policy, window):
    client.create_campaign("c", policy=policy, seed=0, ignore_silence=True, **window)
    made = client.select_actions("c", 600 * [("shop", [Candidate("a"), Candidate("b")])])
    clicked = [d for n, d in enumerate(made) if n % (2 if d.action_id == "a" else 10) == 0]
    client.report_rewards("c", [(decision.id, 1.0) for decision in clicked])
    server.wait(DAY)
    client.refresh("c")
    recent = client.select_action("c", "shop", ITEMS)

    after = rebuilt(client, default_reward=0.0, ignore_silence=None, reward_window=HOUR)

    assert (after.rewards, after.learned, after.findings) == (len(clicked), 600, ())
    expected = scores(client, "c", "shop", [Candidate("a"), Candidate("b")])[:, 0]
    assert expected == pytest.approx([0.5, 0.1], abs=0.07)
    assert client.report_reward("c", recent.id, 1.0)
    with refused("OUT_OF_RANGE"):
        client.report_reward("c", next(d.id for d in made if d not in clicked), 1.0)
    windows = {row.closes_at - row.decided_at for row in stored_log.slots(server.db, "c")}
    assert windows == {HOUR}
    needed = rows(server.db, tables.candidates.select())
    assert max(row.needed_until for row in needed) <= server.now + 2 * HOUR
    assert rebuilt(client, default_reward=None, ignore_silence=True).learned == len(clicked) + 1


@on_one_database
def test_a_retry_of_an_earlier_reward_is_no_second_one_under_a_sum(server, client):
    client.create_campaign("c", reward_window=HOUR, default_reward=0)
    decision = client.select_action("c", "shop", ITEMS, deferred=True)
    client.report_reward("c", decision.id, 2.0)
    rebuilt(client, aggregation="sum")
    assert client.report_rewards("c", [Reward(decision.id, y) for y in (2.0, 3.0)]) == [False, True]
    client.activate_decision("c", decision.id)
    server.wait(DAY)
    client.refresh("c")
    assert [entry.reward for entry in client.export_log("c")] == [5.0]


@pytest.mark.slow
def test_it_goes_on_after_a_kill_and_takes_in_what_comes_meanwhile(server):
    client = server.client
    client.create_campaign("c", policy="independent")
    made = [d for _ in range(3) for d in client.select_actions("c", 1000 * [("t", ITEMS)])]
    job = client.rebuild_campaign("c", policy="factor", wait=0)
    eventually(lambda: client.get_job("c", job.id).done, "it has begun")
    server.restart(signal.SIGKILL)
    client = server.client
    [under_way] = client.get_campaign("c").jobs
    assert (under_way.id, under_way.stage, under_way.total) == (job.id, "relearning", 3000)
    # These lie behind it in the log.
    assert all(client.report_rewards("c", [(d.id, n % 2) for n, d in enumerate(made[:10])]))
    client.cancel_decision("c", made[10].id)
    client.report_reward("c", client.select_action("c", "new", ITEMS, request_id="0").id, 1.0)
    assert client.get_campaign("c").settings["policy"] == "independent"
    log, held = list(client.export_log("c")), counts(client)
    assert client.get_job("c", job.id, wait=100).finished
    assert client.get_campaign("c").settings["policy"] == "factor"
    assert (list(client.export_log("c")), counts(client)) == (log, held)


@on_one_database
def test_changes_and_erasures_meanwhile_are_in_the_result(server, client):
    client.create_campaign("c", policy="independent")
    for task in "kept", "kept", "doomed":
        client.select_actions("c", 1000 * [Request(task, ITEMS[:1])])
    mistaken = client.rebuild_campaign("c", policy="paper", wait=0)
    job = client.rebuild_campaign("c", policy="factor", holdout=0.3, wait=0)
    client.update_campaign("c", holdout=0.1)
    client.delete_task("c", "doomed")
    assert "took its place" in client.get_job("c", mistaken.id).error
    assert client.get_job("c", job.id, wait=100).finished
    assert client.get_campaign("c").settings == {"policy": "factor", "holdout": 0.1}
    assert {entry.task for entry in client.export_log("c")} == {"kept"}


@on_one_database
def test_the_lift_starts_again_only_if_a_setting_changes(client):
    two_camps(client, 2, holdout=0.3)
    lift = client.get_campaign("c").lift
    assert rebuilt(client).lift == lift
    assert rebuilt(client, policy="adaptive").lift.holdout_outcomes == 0 < lift.holdout_outcomes


@on_one_database
def test_after_retention_it_says_what_would_be_lost(server, client):
    two_camps(client, 1, policy="adaptive", reward_window=60, retention=HOUR)
    server.wait(DAY)
    eventually(lambda: not everything(server, "c", tables.decisions), "the log is pruned")
    assert client.get_campaign("c").pruned == 60
    with refused("FAILED_PRECONDITION", "removed 60 rows"):
        client.rebuild_campaign("c", policy="factor")
    after = rebuilt(client, policy="factor", accept_loss=True)
    assert (after.learned, after.pruned) == (0, 0)
    assert len(list(client.list_actions("c"))) == len(ITEMS)


@on_one_database
@pytest.mark.parametrize(
    ("settings", "code", "words"),
    [
        ({"dimension": 2}, "FAILED_PRECONDITION", "vectors of 3"),
        ({"dimension": None}, "FAILED_PRECONDITION", "vectors of 3"),
        ({"policy": "best"}, "INVALID_ARGUMENT", "policy"),
        ({"policy": "factor", "ridge": 2}, "INVALID_ARGUMENT", "ridge"),
        ({"reward_window": 0}, "INVALID_ARGUMENT", "reward_window"),
    ],
)
def test_settings_that_cannot_work_are_refused_at_once(client, settings, code, words):
    client.create_campaign("c", dimension=3)
    with refused(code, words):
        client.rebuild_campaign("c", **settings)
    assert client.get_campaign("c").jobs == ()


@on_one_database
def test_a_window_that_was_mistyped_and_corrected_closes_nothing(server, client):
    client.create_campaign("c")
    made = [d for _ in range(3) for d in client.select_actions("c", 1000 * [("t", ITEMS[:1])])]
    server.wait(60)
    mistyped = client.rebuild_campaign("c", reward_window=1, wait=0)
    eventually(lambda: client.get_job("c", mistyped.id).done, "it has begun")
    with refused("OUT_OF_RANGE"):
        client.report_reward("c", made[0].id, 1.0)
    rebuilt(client, reward_window=HOUR)
    assert client.report_rewards("c", [(d.id, 1.0) for d in made[:1000]]) == 1000 * [True]


@on_one_database
@pytest.mark.parametrize("count", [700, 1100])
def test_a_log_of_imports_is_rebuilt_whatever_its_last_refit_left(client, count):
    client.create_campaign("c")
    entries = [LogEntry("t", f"{n:04}", ITEMS[n % 6], n % 2) for n in range(count)]
    for part in entries[:600], entries[600:]:
        client.import_log("c", part)
    assert rebuilt(client, wait=60).learned == count


@pytest.mark.parametrize(
    ("database_kind", "policy"), [("sqlite", "adaptive"), ("postgres", "factor")]
)
@pytest.mark.slow
def test_decisions_made_behind_it_are_counted_once_and_take_the_shorter_window(server, policy):
    server.client.create_campaign("c", policy="independent", reward_window=DAY, aggregation="sum")
    server.client.select_actions("c", [Request("t", ITEMS, request_id=f"b{n}") for n in range(20)])
    offer = [{"action_id": "x"}, {"action_id": "y"}]

    with by_hand(server) as hand:
        hand.run(rebuild.begin, "job", {"policy": policy, "reward_window": HOUR}, [], False, "")
        hand.step_until(lambda job: job.done)
        for name in "a-silent", "a-rewarded", "a-deferred":
            hand.decide(
                task="new", request_id=name, candidates=offer, slots=2, deferred="def" in name
            )
        paid = [(("a-rewarded", "new"), 1.0), (("b0", "t"), 1.0), (("b0", "t"), 2.0)]
        hand.run(report, [Report(id_, 0, reward, None, "") for id_, reward in paid])

    client = server.client
    assert client.get_job("c", "job", wait=100).finished
    after = client.get_campaign("c")
    assert (after.tasks, after.decisions, after.rewards, after.learned) == (2, 23, 3, 2)
    assert sum(hour.shown for hour in client.get_statistics("c").hours) == 24
    client.activate_decision("c", "new/a-deferred")
    again = [("t/b0", 2.0), ("t/b0", 4.0), Reward("new/a-silent", 5.0, slot=0)]
    assert client.report_rewards("c", again) == [False, True, True]
    server.wait(2 * HOUR)
    client.refresh("c")
    assert sorted(e.reward for e in client.export_log("c") if e.state == "learned") == [1, 5, 7]
    assert everything(server, "c", tables.pending) == []


@on_one_database
def test_just_after_the_swap_the_window_is_shorter_and_no_task_is_said_to_be_missing(
    server, client
):
    client.create_campaign("c", policy="independent", reward_window=DAY)
    client.select_actions("c", [Request("t", ITEMS, request_id=f"b{n}") for n in range(9)])

    with by_hand(server) as hand:
        hand.run(rebuild.begin, "job", {"reward_window": 60}, [], False, "")
        hand.step_until(lambda job: job.done)
        hand.decide(task="new", request_id="a", candidates=[{"action_id": "x"}])
        hand.step_until(lambda job: job.stage == Stage.TIDYING)
        server.wait(600)
        [late] = hand.run(report, [Report(("b0", "t"), 0, 1.0, None, "")])
        assert late.code.name == "OUT_OF_RANGE"
        with pytest.raises(RefusalError, match="try again"):
            hand.run(erasure.delete_task, "new")

    assert server.client.get_job("c", "job", wait=100).finished
    server.client.delete_task("c", "new")


@on_one_database
@pytest.mark.parametrize("first", [{}, {"aggregation": "sum"}])
def test_a_retry_of_a_reward_that_is_learned_is_still_a_retry_afterwards(server, client, first):
    client.create_campaign("c", reward_window=HOUR, **first)
    decision = client.select_action("c", "shop", ITEMS)
    client.report_reward("c", decision.id, 2.0)
    server.wait(DAY)
    client.refresh("c")
    rebuilt(client, aggregation="sum")
    assert client.report_reward("c", decision.id, 2.0) is False


@on_one_database
def test_a_miss_that_is_no_longer_one_expires_if_its_window_ends_behind_it(server, client):
    client.create_campaign("c", policy="independent", default_reward=0, reward_window=DAY)
    made = client.select_actions("c", [Request("t", ITEMS, request_id=f"b{n}") for n in range(9)])
    client.report_reward("c", made[-1].id, 1.0)
    server.wait(HOUR)
    eventually(lambda: client.get_campaign("c").learned == 9, "the misses are counted")

    with by_hand(server) as hand:
        hand.run(rebuild.begin, "job", {"ignore_silence": True}, ["default_reward"], False, "")
        hand.step_until(lambda job: job.done)
        server.wait(DAY)
        hand.run(windows.close_some, server.now, 100)

    assert server.client.get_job("c", "job", wait=100).finished
    assert [entry.state for entry in server.client.export_log("c")] == [*8 * ["expired"], "learned"]
