"""What the log keeps of each request, for evaluation and explanation."""

import numpy as np
import pytest

from benchmarks.clocked import HOUR
from cobandit.v1.decisions_pb2 import SelectActionRequest
from cobandit.v1.log_pb2 import LogEntry as WireEntry
from cobandit.v1.values_pb2 import Candidate as WireCandidate
from cobandit_client import CATALOGUE, Candidate, LogEntry
from cobandit_server.decide.recording import MOST_LISTED
from cobandit_store import campaigns, candidates, decisions, pending, tables
from cobandit_store.outcomes import State
from tests import stored_log
from tests.server.calls import on_one_database, stored, stub, teach
from tests.server.test_factor_storage import everything
from tests.waiting import eventually

ITEMS = [Candidate(f"item-{n}", {"price": n}) for n in range(4)]


def logged(server, decision):
    """The decision's offer, and its candidates' messages."""
    key = tuple(reversed(decision.id.split("/")))
    with stored(server) as db:
        campaign_id = campaigns.find(db, "c").origin
        row = decisions.offer(db, campaign_id, key)
        digests = row.candidates()["digest"].tolist()
        wires = candidates.find(db, campaign_id, digests)
    return row, [WireCandidate.FromString(wires[digest]) for digest in digests if digest]


def stored_ids(server):
    found = everything(server, "c", tables.candidates)
    return sorted(WireCandidate.FromString(row.candidate).action_id for row in found)


@pytest.mark.parametrize("policy", ["factor", "adaptive", "independent"])
def test_every_candidate_is_logged_with_its_probability_and_the_context_once(
    client, server, policy
):
    client.create_campaign("c", policy=policy, holdout=0.2, seed=0)
    teach(client, "c", 30 * [("t", ITEMS)], lambda _, decision: decision.index % 2)
    options = {"context": {"device": "phone"}, "slots": 2, "exclude": ["item-2"], "explain": True}
    decision = client.select_action("c", "t", ITEMS, **options)
    row, offered = logged(server, decision)
    assert list(zip(row.indices(), row.candidates()["probability"], strict=True)) == [
        (each.index, each.probability) for each in decision.candidates
    ]
    assert [(c.action_id, c.features["price"].number) for c in offered] == [
        (f"item-{n}", n) for n in (0, 1, 3)
    ]
    assert (row.offered, row.catalogue_revision) == (3, None)
    [wire] = [each.context for each in stored_log.slots(server.db, "c") if each.context]
    assert WireEntry.FromString(wire).context["device"].category == "phone"
    assert [e.context for e in client.export_log("c") if e.context] == 2 * [{"device": "phone"}]
    assert stored_ids(server) == [item.action_id for item in ITEMS]


@on_one_database
@pytest.mark.parametrize("scale", [1.0, 1e45, 1e-45])
def test_vectors_stay_with_their_request(client, server, scale):
    client.create_campaign("c", dimension=3)
    matrix = scale * np.random.default_rng(0).normal(size=(2, 3))
    for offer, ids in [(matrix, []), (list(map(Candidate, "ab", matrix)), ["a", "b"])]:
        row, offered = logged(server, client.select_action("c", "t", offer))
        np.testing.assert_allclose(row.matrix(), matrix, rtol=1e-7)
        assert [each.action_id for each in offered] == ids


@on_one_database
def test_of_a_whole_catalogue_the_revision_and_the_likeliest_are_logged(client, server):
    client.create_campaign("c", seed=0)
    for start in 0, 150:
        client.put_actions("c", [Candidate(f"{n:03}", {"x": n}) for n in range(start, start + 150)])
    teach(client, "c", 50 * [("t", CATALOGUE)], lambda _, decision: decision.index > 200)
    decision = client.select_action("c", "t", CATALOGUE, explain=True)
    row, _ = logged(server, decision)
    likeliest = sorted(decision.candidates, key=lambda each: -each.probability)[:MOST_LISTED]
    assert (row.offered, row.catalogue_revision) == (300, 2)
    assert set(row.indices()) == {decision.index, *(each.index for each in likeliest)}


def test_outcomes_are_numbered_without_gaps_and_name_their_import(client, server):
    client.create_campaign("c")
    first, _, second = client.select_actions("c", [(task, ITEMS) for task in "abc"])
    client.report_reward("c", second.id, 1.0)
    client.import_log("c", [LogEntry("d", "r", ITEMS[0], 0.0)], import_id="monday")
    client.import_log("c", [LogEntry("e", "r", ITEMS[0], 0.0)])
    client.report_reward("c", first.id, 1.0)
    found = {r.task: (r.number, r.import_id) for r in stored_log.slots(server.db, "c")}
    assert found == {
        "c": (1, None),
        "d": (2, "monday"),
        "e": (3, ""),
        "a": (4, None),
        "b": (None, None),
    }


def test_a_candidate_goes_with_the_only_task_that_offered_it(client, server):
    client.create_campaign("c")
    client.select_actions("c", [("a", ITEMS[:3]), ("b", ITEMS[2:])])
    client.select_action("c", "b", ITEMS[1:2])
    assert len(stored_ids(server)) == 4
    client.delete_task("c", "a")
    assert stored_ids(server) == ["item-1", "item-2", "item-3"]
    assert len(logged(server, client.select_action("c", "a", ITEMS))[1]) == 4


def test_retention_keeps_the_candidates_that_a_later_request_still_lists(client, server):
    client.create_campaign("c", reward_window=60)
    client.select_action("c", "t", ITEMS[:3])
    server.wait(HOUR)
    later = client.select_action("c", "t", ITEMS[2:])
    client.refresh("c")
    client.update_campaign("c", retention=600)
    eventually(
        lambda: len(stored_ids(server)) == 2, "the first request's own candidates are pruned"
    )
    assert [each.action_id for each in logged(server, later)[1]] == ["item-2", "item-3"]
    assert len(everything(server, "c", tables.decisions)) == 1


@pytest.mark.parametrize("tags", [3, 400], ids=["small", "over 1 KiB"])
def test_an_action_that_is_barred_from_the_first_slot_is_learned_with_its_features(
    client, server, tags
):
    client.create_campaign("c", seed=0)
    own = {"colour": "red", "tags": [f"tag-{n}" for n in range(tags)]}
    candidates = [
        {
            "action_id": "barred",
            "features": {"colour": {"category": "red"}, "tags": {"tags": {"values": own["tags"]}}},
        },
        {"action_id": "plain"},
    ]
    slots = [{"id": "top", "exclude": ["barred"]}, {"id": "side"}]
    request = SelectActionRequest(campaign="c", task="t", candidates=candidates, named_slots=slots)
    with stub(server) as calls:
        for n in range(8):
            client.report_reward("c", calls.SelectAction(request).id, n % 2, slot=1)
    client.rebuild_campaign("c", policy="independent")
    client.forget("c", decision_id=client.select_action("c", "t", ITEMS).id)  # sweeps candidates

    served = [entry.action for entry in client.export_log("c") if entry.slot == 1]
    assert [(a.action_id, a.features["colour"], len(a.features["tags"])) for a in served] == (
        8 * [("barred", "red", tags)]
    )
    assert "colour=red" in client.get_campaign("c").feature_names


def test_a_decision_is_written_once_and_later_outcomes_correct_earlier_ones(client, server):
    client.create_campaign("c", aggregation="sum", reward_window=60)
    decision = client.select_action("c", "t", ITEMS, deferred=True)
    written = everything(server, "c", tables.decisions)
    client.report_reward("c", decision.id, 2.0)
    client.activate_decision("c", decision.id)
    client.report_reward("c", decision.id, 3.0)
    assert len(everything(server, "c", tables.pending)) == 1
    server.wait(HOUR)
    client.refresh("c")

    outcomes = sorted(everything(server, "c", tables.outcomes))
    assert [(each.number, each.state, each.reward) for each in outcomes] == [
        (1, State.DEFERRED, 2.0),
        (2, State.LEARNED, 2.0),
        (3, State.LEARNED, 5.0),
    ]
    assert [each.retracts for each in outcomes] == [None, None, 2.0]
    assert everything(server, "c", tables.decisions) == written
    assert everything(server, "c", tables.pending) == []
    campaign, [hour] = client.get_campaign("c"), client.get_statistics("c").hours
    assert (campaign.rewards, campaign.learned, hour.shown, hour.mean_reward) == (2, 1, 1, 5.0)


@on_one_database
def test_retention_keeps_a_lists_context_while_any_of_its_slots_needs_it(client, server):
    client.create_campaign("c", policy="independent", reward_window=HOUR, retention=0)
    listed = client.select_action("c", "t", ITEMS, slots=2, context={"device": "phone"})
    with stored(server) as db:  # as if a rebuild had ended only the first slot's window so far
        key = *reversed(listed.id.split("/")), 1
        pending.move_ends(db, campaigns.find(db, "c").id, {key: server.now + 5 * HOUR})
    client.report_reward("c", listed.id, 1.0, slot=0)
    client.report_reward("c", client.select_action("c", "t", ITEMS).id, 1.0)
    server.wait(2 * HOUR)
    eventually(lambda: client.get_campaign("c").pruned, "the other decision is pruned")
    assert [entry.context for entry in client.export_log("c")] == 2 * [{"device": "phone"}]
