"""With `event_rewards`, an event rewards the decision that showed its action."""

import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit_client import Candidate, Event
from tests.server.calls import on_one_database
from tests.server.test_events import at, bought, show

WORTH = {"click": 1, "purchase": 5, "tip": "value", "return": -5}


def did(kind, **more):
    return Event("north", "u7", "a", kind, **more)


def rewards(client, campaign, *decisions):
    return [slot.reward for d in decisions for slot in client.get_decision(campaign, d.id).slots]


def test_an_event_rewards_its_slot_in_the_latest_list_of_its_visitor(server, client, campaign):
    client.create_campaign(campaign, event_rewards=WORTH)
    earlier = show(client, campaign, "u7", "a")
    server.wait(1)
    offer = [Candidate("a"), Candidate("b")]
    ranked = client.select_action(campaign, "north", offer, slots=2, visitor="u7")
    server.wait(1)
    others = show(client, campaign, "u8", "a"), show(client, campaign, "u7", "a", task="south")
    unseen = show(client, campaign, "u7", "a", deferred=True)
    client.cancel_decision(campaign, show(client, campaign, "u7", "a").id)
    server.wait(3 * DAY)

    sent = [bought("u7", "a"), did("view"), bought("u7", "never shown")]
    assert client.record_events(campaign, sent) == [True] * 3

    paid = [5 if slot.action_id == "a" else None for slot in ranked.slots]
    assert rewards(client, campaign, ranked) == paid
    assert rewards(client, campaign, earlier, *others, unseen) == [None] * 4
    assert client.get_campaign(campaign).rewards == 1


@on_one_database
@pytest.mark.parametrize(("aggregation", "total"), [(None, 10), ("sum", 11), ("first", 1)])
def test_kinds_add_up_and_a_repeated_click_only_in_a_sum(client, campaign, aggregation, total):
    client.create_campaign(campaign, event_rewards=WORTH, aggregation=aggregation)
    decision = show(client, campaign, "u7", "a")
    tip = did("tip", value=2, event_id="t1")
    for sent in [did("click")], [did("click"), tip], [tip, did("purchase")], [did("tip", value=2)]:
        client.record_events(campaign, sent)
    assert client.record_events(campaign, [did("tip")]) == [True]  # with no value
    assert rewards(client, campaign, decision) == [total]


@on_one_database
def test_an_event_adds_to_a_reward_that_was_reported(client, campaign):
    client.create_campaign(campaign, event_rewards=WORTH)
    decision = show(client, campaign, "u7", "a")
    assert [client.report_reward(campaign, decision.id, 1) for _ in range(2)] == [True, False]
    client.record_events(campaign, [did("purchase")])
    assert rewards(client, campaign, decision) == [6]


@on_one_database
def test_a_late_event_rewards_only_what_was_shown_before_it(server, client, campaign):
    client.create_campaign(campaign, event_rewards=WORTH)
    server.wait(0.5 - server.now % 1)
    start, first = server.now, show(client, campaign, "u7", "a")
    server.wait(HOUR)
    second = show(client, campaign, "u7", "a")
    client.record_events(campaign, [did("purchase", time=at(start - 0.25))])
    assert rewards(client, campaign, first, second) == [None, None]
    # A time in whole seconds may have been cut to before the decision.
    whole = did("tip", time=at(start - 0.5), value=2)
    client.record_events(campaign, [did("click", time=at(start + 60)), whole])
    assert rewards(client, campaign, first, second) == [3, None]


@on_one_database
def test_an_event_after_the_window_is_recorded_and_rewards_nothing(server, client, campaign):
    client.create_campaign(campaign, event_rewards=WORTH, reward_window=HOUR)
    decision = show(client, campaign, "u7", "a")
    server.wait(HOUR + 1)
    assert client.record_events(campaign, [did("purchase")]) == [True]
    assert not any(rewards(client, campaign, decision))


@on_one_database
def test_an_accounts_purchase_rewards_what_it_was_shown_as_a_guest(client, campaign):
    client.create_campaign(campaign)
    decision = show(client, campaign, "guest", "a", deferred=True)
    client.merge_visitors(campaign, "north", "guest", "u7")
    client.record_events(campaign, [did("click")])
    client.update_campaign(campaign, event_rewards=WORTH)
    client.record_events(campaign, [did("purchase")])
    client.activate_decision(campaign, decision.id)
    assert rewards(client, campaign, decision) == [5]


@on_one_database
def test_silence_is_a_miss_although_some_events_count_against(server, client, campaign):
    client.create_campaign(campaign, event_rewards=WORTH)
    for n in range(40):
        show(client, campaign, n, "a")
    client.record_events(campaign, [Event("north", n, "a", "return") for n in range(4)])
    client.record_events(campaign, [bought(n, "a") for n in range(4, 12)])
    server.wait(DAY)
    client.refresh(campaign)
    assert sorted(e.reward for e in client.export_log(campaign)) == [-5] * 4 + [0] * 28 + [5] * 8


@on_one_database
def test_a_rebuild_can_set_them_and_keeps_what_has_counted(client, campaign):
    client.create_campaign(campaign, event_rewards={"click": 1})
    decision = show(client, campaign, "u7", "a")
    client.record_events(campaign, [did("click")])
    assert client.rebuild_campaign(campaign, event_rewards=WORTH).error == ""
    client.record_events(campaign, [did("click"), did("purchase")])
    assert rewards(client, campaign, decision) == [6]


@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_undoing_an_import_takes_its_rewards_back(server, client, campaign, policy):
    client.create_campaign(campaign, event_rewards=WORTH, policy=policy, reward_window=HOUR)
    closed = show(client, campaign, "u7", "old")
    client.record_events(campaign, [bought("u7", "old")], import_id="wrong")
    server.wait(2 * HOUR)
    client.refresh(campaign)
    clicked, other = show(client, campaign, "u7", "a"), show(client, campaign, "u7", "b")
    client.record_events(campaign, [did("click")])
    orders = [did("purchase"), bought("u7", "b")]
    client.record_events(campaign, [*orders, did("tip", value=300)], import_id="wrong")
    assert rewards(client, campaign, closed, clicked, other) == [5, 306, 5]

    assert client.forget(campaign, import_id="wrong").error == ""
    assert rewards(client, campaign, closed, clicked, other) == [0, 1, 0]
    means = {each.action_id: each.mean_reward for each in client.list_action_results(campaign)}
    assert means == {"old": 0, "a": 1, "b": 0}

    client.record_events(campaign, [*orders, did("tip", value=3), did("click")], import_id="right")
    assert rewards(client, campaign, closed, clicked, other) == [0, 9, 5]
