"""Calls that share a commit see what those before them in it have written."""

from contextlib import closing
from types import SimpleNamespace

import pytest

from cobandit_learning.features.values import NO_FEATURES
from cobandit_server import administration, codec, costs
from cobandit_server.costs import Need
from cobandit_server.decide.path import DECIDE
from cobandit_server.engine.backlog import Call
from cobandit_server.engine.handler import Handler
from cobandit_server.engine.runner import take_turns
from cobandit_server.engine.session import Session
from cobandit_server.feedback.importing import IMPORT
from cobandit_server.feedback.rewards import REPORT
from cobandit_server.inputs import PastDecision, Report
from cobandit_server.metrics import Metrics
from cobandit_server.settings import Settings
from cobandit_store import migrations, tasks
from cobandit_store.database import Database
from tests.server.by_hand import decision_request


@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_a_decision_an_import_and_a_reward_of_a_new_task_need_no_retry(db_url, policy, monkeypatch):
    monkeypatch.setattr("cobandit_server.costs.STEP_SECONDS", 1e9)
    action = codec.bare_action("a")
    asked = decision_request(task="new", request_id="r", candidates=[{"action_id": "a"}])
    past = PastDecision(("past", "new"), 0, action, NO_FEATURES, b"", 1.0, None, None, "")
    items = {IMPORT: past, REPORT: Report(asked.id, 0, 0.0, None, ""), DECIDE: asked}
    calls = [Call(handler, None, "c", [item]) for handler, item in items.items()]
    migrations.upgrade(database := Database(db_url))
    with closing(database.connect()) as db:
        session = Session(db, Metrics(0), 1 << 20, lambda: 1.0)
        settings = Settings.of({"policy": policy})
        session.run(lambda s: administration.create_campaign(s, "c", settings, "", ""))

        turns = session.run(lambda s: take_turns(calls, s))

        row = session.run(lambda s: s.row("c"))
        [task] = session.run(lambda s: tasks.page(db, row.id, "", 10))
    [imported], [rewarded], [decision] = map(turns.get, calls)
    assert (imported, rewarded, decision.slots[0].action_id) == (True, True, "a")
    assert (row.tasks, task.task, task.rewards, task.learned) == (1, "new", 2, 2)


@pytest.mark.parametrize("is_loading", [True, False])
def test_small_calls_pass_a_queue_whose_call_takes_a_whole_step(monkeypatch, is_loading):
    now = [0.0]
    monkeypatch.setattr(
        "cobandit_server.engine.runner.time", SimpleNamespace(perf_counter=lambda: now[0])
    )

    def load(*_):
        now[0] += 2 * costs.STEP_SECONDS
        return Need.ANOTHER_TURN

    def handler(need=None):
        return Handler(0, lambda session, campaign, items: items, lambda _, size: size, need)

    small = [Call(handler(), "small", "a", [1]) for _ in range(3)]
    large = [
        Call(handler(load if is_loading else None), "large", "b", [n]) for n in (costs.STEP, 1)
    ]
    campaign = SimpleNamespace(catalogue=SimpleNamespace(changes_read=0))
    session = SimpleNamespace(campaign=lambda _: campaign, may_block=False)

    turns = take_turns([small[0], large[0], small[1], large[1], small[2]], session)

    assert [turns.get(call) for call in small] == [[1]] * 3
    assert [turns.get(call) for call in large] == [Need.ANOTHER_TURN if is_loading else None, None]
