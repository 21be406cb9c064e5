"""What each rule does, what an answer says of it, and how rules are saved."""

import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit_client import CATALOGUE, Candidate, Event, Rules, Slot
from cobandit_store import events
from tests.server.calls import on_one_database, refused
from tests.server.test_events import at

PRODUCTS = [
    Candidate("tea", {"price": 4, "Brand": "a", "tags": ["hot", "leaf"], "stock": 3, "size": 7}),
    Candidate("mate", {"price": 6, "Brand": "a", "tags": ["hot"], "stock": 0, "size": "7"}),
    Candidate("pot", {"price": 30, "Brand": "b", "stock": 1, "new": True}),
    Candidate("cup", {"price": 8, "Brand": "c", "stock": 9, "new": False}),
]


@pytest.fixture
def shop(client):
    client.create_campaign("c", seed=0)
    client.put_actions("c", PRODUCTS)


def ask(client, task="t", slots=4, **options):
    return client.select_action("c", task, CATALOGUE, slots=slots, **options)


def served(client, **options):
    return sorted(slot.action_id for slot in ask(client, **options).slots)


@on_one_database
def test_values_match_as_people_mean_them(client, shop):
    assert served(client, filter={"brand": "a"}) == ["mate", "tea"]
    assert served(client, filter={"size": 7}) == served(client, filter={"size": "7"}) != []
    assert served(client, filter={"new": {"$ne": True}}) == ["cup", "mate", "tea"]
    assert served(client, filter={"tags": {"$nin": ["leaf"]}, "price": {"$lt": 8}}) == ["mate"]
    assert served(client, filter={"action_id": {"$nin": ["tea", "pot"]}}) == ["cup", "mate"]
    assert served(client, filter={"size": {"$lt": 8}}) == ["mate", "tea"]
    for code in "a' OR '1'='1", "__import__('os')", "$ne", ".*":
        assert served(client, filter={"brand": code}) == []


@on_one_database
@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"filter": {"price": {"$less": 3}}}, "'$less' is not an operator"),
        ({"filter": {"price": {"lt": 3}}}, "did you mean $lt?"),
        ({"filter": {"price": {"$lt": "3"}}}, "$lt must be a number, not text"),
        ({"filter": {"brand": {"$lt": 3}}}, "'brand' holds text, and $lt needs numbers"),
        ({"filter": {"price": "cheap"}}, "'price' holds numbers, not text"),
        ({"filter": {"brand": ["a"]}}, "$in takes a list"),
        ({"filter": {"brand": None}}, "$exists"),
        ({"filter": {"$where": "1"}}, "'$where' is not $and, $or"),
        ({"filter": {"$or": []}}, "a list of one or more filters"),
        ({"filter": {"price": float("nan")}}, "not finite"),
        ({"filter": {"prise": {"$ne": 3}}}, "did you mean 'price'?"),
        ({"max_per": {"brnd": 1}}, "did you mean 'Brand'?"),
        ({"pins": {4: "tea"}}, "there is no slot 4"),
        ({"pins": {0: "tea", 1: "tea"}}, "slot 0 and in slot 1"),
        ({"max_per": {"brand": 0}}, "at least 1"),
        ({"exclude_had": "purchase"}, "exclude_had"),
    ],
)
def test_a_wrong_rule_is_named_and_nothing_is_logged(client, shop, rules, words):
    with refused("INVALID_ARGUMENT", words):
        ask(client, **rules)
    assert client.get_campaign("c").decisions == 0


@on_one_database
def test_a_campaign_of_vectors_takes_pins_but_no_filter(client):
    client.create_campaign("c", dimension=1)
    client.put_actions("c", [Candidate("a", [1.0]), Candidate("b", [2.0])])
    assert [slot.action_id for slot in ask(client, pins={1: "b"}).slots] == ["a", "b"]
    with refused("INVALID_ARGUMENT", "filter needs named features"):
        ask(client, filter={"price": 1})


def test_a_short_list_says_why_and_the_log_keeps_what_each_rule_did(client, shop):
    client.set_rules("c", Rules(filter={"stock": {"$gt": 0}}))
    client.set_rules("c", Rules(pins={0: "mate", 1: "pot"}), "t")
    client.record_events("c", [Event("t", "u7", "cup", "purchase")])
    options = {"visitor": "u7", "exclude_had": ["purchase"], "request_id": "r"}
    decision = ask(client, **options)

    assert [(s.action_id, s.pinned) for s in decision.slots] == [("tea", False), ("pot", True)]
    assert decision.shortfall == (
        "2 of 4 slots are filled: 2 of 4 candidates may be served "
        "(filter removed 1; exclude_had removed 1)"
    )
    assert ask(client, **options).shortfall == decision.shortfall  # a retry
    past = client.get_decision("c", decision.id)
    assert past.shortfall == decision.shortfall and past.slots[1].pinned
    assert [(each.rule, each.source, each.effect) for each in past.rules] == [
        ("filter", "campaign", "removed 1"),
        ("exclude_had", "request", "removed 1"),
        ("pins", "task", "'mate' gave way, as it is excluded or filtered out; pinned 'pot'"),
    ]
    assert [(e.pinned, e.probability) for e in client.export_log("c")] == [(False, 1), (True, 1)]
    assert served(client, task="other") == ["cup", "pot", "tea"]


@on_one_database
def test_an_empty_list_is_an_answer_and_is_not_logged(client, shop):
    decision = ask(client, filter={"prize": {"$lt": 9}})
    assert (decision.id, decision.slots) == ("", ())
    assert "did you mean 'price'?" in decision.rules[0].effect
    with refused("FAILED_PRECONDITION", "rules leave no action"):
        ask(client, slots=None, filter={"price": 0})
    assert client.get_campaign("c").decisions == 0


@on_one_database
def test_a_narrow_filter_fills_a_list_from_what_no_shortlist_would_have(client):
    client.create_campaign("c")
    client.put_actions("c", [Candidate(n, {"rare": n >= 994}) for n in range(1000)])
    bought = [Event("t", f"u{n}", n % 400, "purchase") for n in range(1000)]
    client.record_events("c", bought)
    client.refresh("c")
    found = served(client, slots=6, visitor="u1", filter={"rare": True})
    assert found == [str(n) for n in range(994, 1000)]


def test_what_was_had_long_ago_or_under_another_id_is_hidden(server, client, shop):
    old = Event("t", "guest", "tea", "purchase", at(server.now - 900 * DAY))
    client.record_events("c", [old, Event("other", "u7", "mate", "purchase")])
    for first in range(0, events.MOST_OF_VISITOR + 1, 500):  # more than a history holds
        times = [at(server.now - n) for n in range(first, first + 500)]
        client.record_events("c", [Event("t", "u7", "cup", "view", time) for time in times])
    options = {"visitor": "u7", "exclude_had": ["purchase"]}
    assert len(served(client, **options)) == 4
    client.merge_visitors("c", "t", "guest", "u7")
    assert served(client, **options) == ["cup", "mate", "pot"]
    client.record_events("c", [Event("t", "guest", "pot", "purchase")])
    assert served(client, **options) == ["cup", "mate"]


def test_an_action_is_served_only_while_it_is_available(server, client, shop):
    span = at(server.now + HOUR - 1), at(server.now + 2 * HOUR - 1)
    client.update_actions("c", [Candidate("tea", None, *span)])
    found = []
    for _ in range(3):
        found.append("tea" in served(client, pins={0: "tea"}))
        server.wait(HOUR)
    assert found == [False, True, False]
    client.update_actions("c", [Candidate("tea")], reset=["available_until"])
    assert "tea" in served(client)
    with refused("INVALID_ARGUMENT", "available_until"):
        client.put_actions("c", [Candidate("tea", None, *reversed(span))])


def test_a_change_of_stock_keeps_the_rest_of_the_product(client, shop):
    client.update_actions("c", [Candidate("pot", {"STOCK": "0", "new": None, "sale": True})])
    for slip, words in ({"stok": 0}, "did you mean 'stock'?"), ({"stock": "n/a"}, "is a number"):
        with refused("INVALID_ARGUMENT", words):
            client.update_actions("c", [Candidate("cup", slip)])
    with refused("NOT_FOUND", "'ghost'"):
        client.update_actions("c", [Candidate("cup", {"stock": 0}), Candidate("ghost", {"a": 1})])

    [pot] = [each.features for each in client.list_actions("c") if each.action_id == "pot"]
    assert {name.lower(): value for name, value in pot.items()} == {
        "price": 30,
        "brand": "b",
        "stock": 0,
        "sale": True,
    }
    assert served(client, filter={"stock": {"$gt": 0}}) == ["cup", "tea"]


@on_one_database
@pytest.mark.parametrize(
    ("rules", "code", "words"),
    [
        (Rules(filter={"stok": 1}), "INVALID_ARGUMENT", "did you mean 'stock'?"),
        (Rules(filter={"price": {"$lt": 0}}), "FAILED_PRECONDITION", "would leave none"),
        (Rules(filter={"qty": 1}), "FAILED_PRECONDITION", "none has the feature 'qty'. They have"),
        (Rules(pins={0: "ghost"}), "NOT_FOUND", "'ghost'"),
    ],
)
def test_rules_that_would_spoil_every_page_are_not_saved(client, shop, rules, code, words):
    client.set_rules("c", kept := Rules(max_per={"brand": 1}))
    with refused(code, words):
        client.set_rules("c", rules)
    assert client.get_rules("c") == kept


def test_the_history_has_each_change_once_and_outlives_a_rebuild(server, client, shop):
    start, rules = server.now, Rules(filter={"stock": {"$gt": 0}}, exclude=("cup",))
    for change in (
        lambda: client.set_rules("c", rules),
        lambda: client.update_campaign("c", holdout=0.1),
        lambda: client.set_rules("c", Rules(pins={0: "tea"}), "north"),
        lambda: client.rebuild_campaign("c", policy="adaptive"),
    ):
        server.wait(60)
        change()
        change()

    changes = list(client.list_changes("c"))
    assert [round(each.time.timestamp() - start) for each in changes] == [240, 180, 120, 60, 0]
    assert [each.begins_period for each in changes[:-1]] == [True, False, True, False]
    assert (changes[2].summary, changes[3].rules) == ("holdout: unset → 0.1", rules)
    assert len(list(client.list_changes("c", "south"))) == 4
    assert served(client) == ["pot", "tea"]
    ask(client, "north")
    client.delete_task("c", "north")
    assert client.get_rules("c", "north") == Rules()


@on_one_database
def test_named_slots_take_rules_and_a_reward_by_name(client, shop):
    slots = [Slot("hero", exclude=["tea", "mate", "cup"]), "side", "foot"]
    decision = ask(client, slots=None, named_slots=slots, pins={2: "cup"}, max_per={"brand": 1})
    hero, side, foot = (slot.action_id for slot in decision.slots)
    assert (hero, foot) == ("pot", "cup") and side in ("tea", "mate")
    client.report_reward("c", decision.id, 1, slot_id="side")
    assert [s.reward for s in client.get_decision("c", decision.id).slots] == [None, 1, None]
