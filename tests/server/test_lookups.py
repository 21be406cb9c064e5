"""Search, a visitor's history, an action's results, events by kind, and coverage."""

from datetime import UTC, datetime, timedelta

import pytest

from benchmarks.clocked import DAY
from cobandit.v1 import reports_pb2
from cobandit_client import CATALOGUE, Candidate, Event, LogEntry
from tests.server.calls import on_one_database, refused, stub, teach
from tests.waiting import eventually

PRODUCTS = [
    Candidate(
        "p1", {"title": "Green tea", "maker": "Éclair & Co", "Variant SKU": ["T-1-M", "T-1-L"]}
    ),
    Candidate("p2", {"Name": "ÉCLAIR, 100% cocoa"}),
    Candidate("p_3"),
]
MONDAY = datetime(2024, 1, 1, tzinfo=UTC)


def found(client, query, **options):
    return [(h.kind, h.task, h.name) for h in client.search("c", query, **options).hits]


def test_search_finds_each_kind_by_part_of_its_name(client):
    client.create_campaign("c")
    client.put_actions("c", PRODUCTS)
    client.put_actions("c", [Candidate("own-ann")], task="Cannes")
    client.record_events("c", [Event("north", name, "p1", "view") for name in ("joanna", "ann")])
    client.select_action(
        "c", "Cannes", [Candidate("banner")], visitor="Hannah", request_id="r-ann-1"
    )

    assert found(client, " ANN") == [
        ("task", "Cannes", "Cannes"),
        ("action", "", "banner"),
        ("action", "Cannes", "own-ann"),
        ("visitor", "north", "ann"),
        ("visitor", "Cannes", "Hannah"),
        ("visitor", "north", "joanna"),
        ("decision", "Cannes", "Cannes/r-ann-1"),
    ]
    assert [name for *_, name in found(client, "ann", task="north")] == ["ann", "joanna"]
    for query in "Cannes/r-ann-1", "nes/r":
        assert found(client, query) == [("decision", "Cannes", "Cannes/r-ann-1")]
    assert found(client, "north/r-ann-1") == found(client, "a_n") == found(client, "a%h") == []
    for query, id_ in (
        ("tea green", "p1"),
        ("éclair", "p2"),
        ("%", "p2"),
        ("_", "p_3"),
        ("t-1-m", "p1"),
    ):
        assert found(client, query) == [("action", "", id_)]
    assert not client.search("c", "nothing").partial
    for query, cause in (" ", "is required"), ("a\0", "control"), ("x" * 300, "limit"):
        with refused("INVALID_ARGUMENT", cause):
            client.search("c", query)


def test_a_visitor_has_their_events_and_lists_under_every_id(client, server):
    client.create_campaign("c", event_rewards={"click": 1})
    client.put_actions("c", PRODUCTS)
    first = client.select_action("c", "t", ["p1"], visitor="guest")
    server.wait(1)
    client.record_events("c", [Event("t", "guest", "p1", "click")])
    client.merge_visitors("c", "t", "guest", "ann")
    server.wait(1)
    client.record_events("c", [Event(task, "ann", "p2", "buy", value=4) for task in "tu"])
    second = client.select_action("c", "t", CATALOGUE, visitor="ann", slots=3)

    for name in "ann", "guest":
        visitor = client.get_visitor("c", "t", name)
        assert (visitor.name, visitor.former_names) == ("ann", ("guest",))
        assert [(e.kind, e.title, e.value, e.prompted) for e in visitor.events] == [
            ("buy", "ÉCLAIR, 100% cocoa", 4, False),
            ("click", "Green tea", None, True),
        ]
        assert [each.id for each in visitor.decisions] == [second.id, first.id]
        assert [(s.title, s.reward) for s in visitor.decisions[1].slots] == [("Green tea", 1)]
    assert [client.get_action("c", "p2", task=t).events for t in ("", "t")] == [
        {"buy": 2},
        {"buy": 1},
    ]
    client.forget("c", task="t", visitor="ann")
    with refused("NOT_FOUND"):
        client.get_visitor("c", "t", "ann")
    assert found(client, "ann") == [("visitor", "u", "ann")]


def test_events_are_counted_by_kind_as_they_come_and_go(client, server):
    def counts(task="", **options):
        return {k.kind: (k.total, k.steps) for k in client.count_events("c", task, **options)}

    client.create_campaign("c")
    times = [MONDAY + timedelta(hours=hours) for hours in (-0.5, 0, 0.5, 25)]
    views = [Event("t", "ann", "p1", "view", time) for time in times]
    client.record_events("c", [*views, views[0]])
    client.record_events("c", [Event("u", "bob", "p1", "buy", MONDAY)], import_id="old")
    week, day = timedelta(weeks=1), timedelta(days=1)

    assert counts(step="week") == {
        "view": (4, {MONDAY - week: 1, MONDAY: 3}),
        "buy": (1, {MONDAY: 1}),
    }
    assert counts("t", start_time=times[2], end_time=MONDAY + day) == {"view": (4, {MONDAY: 2})}
    assert counts("t", start_time=times[3], step="hour") == {"view": (4, {times[3]: 1})}
    tokyo = counts("t", step="auto", end_time=MONDAY + 9 * day, time_zone="Asia/Tokyo")
    midnight = MONDAY - timedelta(hours=9)
    assert tokyo == {"view": (4, {midnight: 3, midnight + day: 1})}
    client.forget("c", import_id="old")
    assert list(counts()) == ["view"]
    client.update_campaign("c", retention=60)
    server.wait(DAY)
    eventually(lambda: counts() == counts("t") == {}, "retention has removed them")
    for step in "year", "minute":
        with refused("INVALID_ARGUMENT", "step must be"):
            counts(step=step)


def test_coverage_and_an_actions_details_follow_the_catalogue(client):
    client.create_campaign("c")
    client.put_actions("c", [*PRODUCTS, Candidate("gone", {"title": "Old"})])
    client.put_actions("c", [Candidate("own")], task="u")
    offers = [["p1"]] * 7 + [["p_3"]] * 3 + [["gone"], [Candidate("sent", {"title": "Ad"})]]
    teach(client, "c", [("t", offer) for offer in offers], lambda _, d: d.action_id == "p1")
    client.retire_actions("c", ["gone"])

    whole, own = client.get_coverage("c"), client.get_coverage("c", "t")
    assert (whole.actions, whole.shown, whole.in_half, whole.in_nine_tenths) == (4, 2, 1, 2)
    assert [(hit.task, hit.name) for hit in whole.never_shown] == [("", "p2"), ("u", "own")]
    assert (own.actions, [hit.title for hit in own.never_shown]) == (3, ["ÉCLAIR, 100% cocoa"])
    details = {id_: client.get_action("c", id_) for id_ in ("p1", "p2", "gone", "sent")}
    assert {id_: (d.state, d.title, d.result and d.result.shown) for id_, d in details.items()} == {
        "p1": ("live", "Green tea", 7),
        "p2": ("live", "ÉCLAIR, 100% cocoa", None),
        "gone": ("retired", "Old", 1),
        "sent": ("", "Ad", 1),
    }
    assert details["p2"].action == PRODUCTS[1]
    with refused("NOT_FOUND", "action 'own'"):
        client.get_action("c", "own", task="t")


@pytest.mark.parametrize(
    ("sort", "reverse", "ids"),
    [
        ("proven", False, "good lucky poor thrice twice"),
        ("proven", True, "poor good lucky thrice twice"),
        ("reward", True, "twice poor good lucky thrice"),
        ("shown", True, "twice thrice lucky poor good"),
        ("id", True, "twice thrice poor lucky good"),
    ],
)
def test_results_sort_both_ways_and_a_few_showings_prove_nothing(
    client, server, sort, reverse, ids
):
    client.create_campaign("c")
    clicks = {
        "good": (60, 200),
        "lucky": (10, 30),
        "poor": (2, 60),
        "thrice": (3, 3),
        "twice": (0, 2),
    }
    entries = [
        LogEntry("t", f"{name}-{n}", Candidate(name), float(n < clicked))
        for name, (clicked, shown) in clicks.items()
        for n in range(shown)
    ]
    client.import_log("c", entries)
    request, paged = reports_pb2.ListActionResultsRequest(campaign="c", page_size=2), []
    request.sort, request.reverse = sort, reverse
    with stub(server) as calls:
        while request.page_token or not paged:
            page = calls.ListActionResults(request)
            paged += [result.action_id for result in page.results]
            request.page_token = page.next_page_token
    assert paged == ids.split()


@on_one_database
@pytest.mark.parametrize("has_events", [False, True])
def test_each_slot_of_a_list_has_its_own_reasons(client, has_events):
    client.create_campaign("c", seed=0, exploration=0)
    client.put_actions("c", [Candidate(f"p{n}", {"size": n}) for n in range(6)])
    if has_events:
        client.record_events("c", [Event("t", n, f"p{n % 7 % 5}", "buy") for n in range(40)])
    teach(client, "c", [("t", [f"p{n % 6}"]) for n in range(60)], lambda _, d: int(d.action_id[1]))
    live = client.select_action("c", "t", CATALOGUE, slots=6)

    past = client.get_decision("c", live.id)

    for slot in past.slots:
        assert sum(reason.effect for reason in slot.reasons) == pytest.approx(slot.advantage)
    assert past.slots[0].advantage > 0 > past.slots[-1].advantage
    assert past.reasons == past.slots[0].reasons


def test_showings_that_still_wait_count_as_misses_so_far(client):
    client.create_campaign("c", default_reward=0, reward_window=DAY)
    client.import_log("c", [LogEntry("t", n, Candidate("known"), n % 2) for n in range(60)])
    made = client.select_actions("c", [("t", [Candidate("new")])] * 400)
    client.report_rewards("c", [(each.id, 1.0) for each in made[:40]])

    known, new = client.list_action_results("c", sort="proven")
    [step] = client.get_statistics("c").hours

    assert (known.action_id, known.so_far, new.mean_reward) == ("known", None, 1)
    assert new.so_far.lower < new.so_far.mean_reward == 0.1 < new.so_far.upper < 0.14
    assert step.so_far.mean_reward == pytest.approx(70 / 460)


@on_one_database
def test_the_step_suits_the_range_and_decisions_can_end_at_a_time(client, server):
    client.create_campaign("c")
    steps, ids = [], []
    for wait in 0, 0.1 * DAY, 0.1 * DAY, 9 * DAY, 200 * DAY:
        server.wait(wait)
        ids.append(client.select_action("c", "t", PRODUCTS).id)
        statistics = client.get_statistics("c", step="auto")
        steps.append(statistics.step)
        assert sum(each.shown for each in statistics.hours) == len(ids)
    assert (steps[0], *steps[2:]) == ("minute", "hour", "day", "week")
    start = statistics.hours[0].start_time
    old = client.get_statistics(
        "c", step="auto", start_time=start, end_time=start + timedelta(0, 60)
    )
    assert old.step == "hour"  # its minutes are gone

    third = client.get_decision("c", ids[2]).time
    for task in "", "t":
        assert [each.id for each in client.list_decisions("c", task, end_time=third)] == ids[2::-1]
