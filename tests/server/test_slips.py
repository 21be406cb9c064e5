"""A caller's small mistakes neither fail a page nor spoil the data."""

from cobandit_client import CATALOGUE, Candidate, Request
from tests.server.calls import on_one_database, refused

pytestmark = on_one_database


def stock(client, ids="abcd", **settings):
    client.create_campaign("c", **settings)
    client.put_actions("c", [Candidate(id_) for id_ in ids])


def test_an_unknown_or_retired_id_is_left_out_and_named(client):
    stock(client)
    client.retire_actions("c", ["b"])
    for _ in range(2):  # a retry says so too
        decision = client.select_action("c", "t", list("xbca"), slots=4, request_id="r")
        assert {(s.index, s.action_id) for s in decision.slots} == {(2, "c"), (3, "a")}
        assert (decision.left_out, decision.probability) == (("x", "b"), 0.5)
    with refused("NOT_FOUND", "'x'"):
        client.select_action("c", "t", ["x", "b"])


def test_a_reward_for_a_list_must_say_what_earned_it(client):
    stock(client)
    decision = client.select_action("c", "t", CATALOGUE, slots=3)
    first, second, _ = (slot.action_id for slot in decision.slots)
    with refused("INVALID_ARGUMENT", "action_id or the slot"):
        client.report_reward("c", decision.id, 1)
    with refused("INVALID_ARGUMENT", "did not show 'x'"):
        client.report_reward("c", decision.id, 1, action_id="x")
    with refused("INVALID_ARGUMENT", "in that slot"):
        client.report_reward("c", decision.id, 1, action_id=second, slot=2)
    assert client.report_reward("c", decision.id, 1, action_id=second)
    assert client.report_reward("c", decision.id, 2, slot=0)
    assert not client.report_reward("c", decision.id, 2, action_id=first)
    assert [slot.reward for slot in client.get_decision("c", decision.id).slots] == [2, 1, None]
    assert client.report_reward("c", client.select_action("c", "t", CATALOGUE, slots=1).id, 1)


def test_a_request_id_is_refused_for_another_request(client):
    stock(client)
    offer, context = [Candidate("a", {"p": 1, "q": "x"})], {"u": "1", "v": 2}
    first = client.select_action("c", "t", offer, context=context, request_id="r")
    reordered = [Candidate("a", {"q": "x", "p": 1})], dict(reversed(context.items()))
    assert (
        client.select_action("c", "t", reordered[0], context=reordered[1], request_id="r") == first
    )
    others = [
        Request("t", offer, context={"u": "2", "v": 2}, request_id="r"),
        Request("t", [Candidate("a", {"p": 2, "q": "x"})], context=context, request_id="r"),
        Request("t", [*offer, Candidate("b")], context=context, request_id="r"),
        Request("t", offer, context=context, slots=1, request_id="r"),
        Request("t", ["a"], request_id="s"),
        Request("t", ["b"], request_id="s"),
    ]
    refusals = [getattr(each, "code", None) for each in client.select_actions("c", others)]
    assert [code and code.name for code in refusals] == [
        *["ALREADY_EXISTS"] * 4,
        None,
        "ALREADY_EXISTS",
    ]


def test_a_retry_never_returns_a_retired_action(client):
    stock(client)
    first = client.select_action("c", "t", CATALOGUE, request_id="r")
    client.retire_actions("c", [first.action_id])
    with refused("ALREADY_EXISTS", "no longer on offer"):
        client.select_action("c", "t", CATALOGUE, request_id="r")
