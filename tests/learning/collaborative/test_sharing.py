"""What one visitor or task does helps the others, and cannot be used against them."""

import numpy as np
import pytest

from cobandit_learning.collaborative.events import Event, Visit
from cobandit_learning.collaborative.fitting import fit
from cobandit_learning.collaborative.recommender import Recommender
from cobandit_learning.features.values import Action
from tests.learning.collaborative.shops import (
    BARE,
    DAY,
    aisle_of,
    listed,
    orders,
    product,
    scores,
)

PAST = orders(250) + orders(150, "south", seed=1)
NOW = max(each.time for each in PAST)
PUSHED = product(11, 9)
ACTIONS = [*BARE, Action("secret"), Action("unsold")]


@pytest.fixture(scope="module")
def before():
    return fit(PAST, ACTIONS)


@pytest.fixture(params=["fitted", "observed"])
def after(request, before):
    def with_events(events):
        if request.param == "fitted":
            return fit(PAST + events, ACTIONS, before)
        recommender = Recommender.restored(before.arrays())
        recommender.observe(events)
        return recommender

    return with_events


def test_a_new_task_starts_from_the_others_and_drifts_to_its_own(before, after):
    assert max(map(aisle_of, listed(before, Visit("east"), BARE))) <= 2
    beside = listed(before, Visit("east", viewing=[product(5, 0)]), BARE, 3)
    assert set(map(aisle_of, beside)) == {5}
    a_few = after(orders(3, "east", [10], NOW))
    assert product(0, 0) in listed(a_few, Visit("east"), BARE)
    many = after(orders(100, "east", [10], NOW))
    assert set(map(aisle_of, listed(many, Visit("east"), BARE))) == {10}
    assert 10 not in map(aisle_of, listed(many, Visit("north"), BARE))


def test_tasks_with_catalogues_of_their_own_keep_their_own_lists():
    apart = fit(orders(200, "north", range(6)) + orders(200, "south", range(6, 12)), BARE)
    assert max(map(aisle_of, listed(apart, Visit("north"), BARE))) < 6
    beside = listed(apart, Visit("south", viewing=[product(9, 0)]), BARE)
    assert set(map(aisle_of, beside)) == {9}


def test_one_visitor_cannot_push_an_action(after):
    pair = product(0, 0), PUSHED
    events = [
        Event("north", "bot", id_, "purchase", NOW + DAY * n) for n in range(3000) for id_ in pair
    ]
    events += [Event("north", "friend", id_, "purchase", NOW) for id_ in pair]
    pushed = after(events)
    assert PUSHED not in listed(pushed, Visit("north"), BARE, 20)
    assert PUSHED not in listed(pushed, Visit("north", viewing=pair[:1]), BARE)


def test_a_crawler_of_every_page_changes_no_list(before, after):
    ids = [each.id for each in BARE] + [f"page{n}" for n in range(5000)]
    crawled = after(
        [Event("north", "bot", id_, "view", NOW + n) for n, id_ in enumerate(ids[::-1])]
    )
    for visit in Visit("north"), Visit("south", viewing=[product(3, 0)]):
        assert len({*listed(crawled, visit, BARE)} & {*listed(before, visit, BARE)}) >= 4


@pytest.mark.slow
def test_one_task_cannot_push_an_action_with_made_up_visitors(after):
    events = [
        Event("spam", f"bot{n}", id_, "purchase", NOW + n)
        for n in range(3000)
        for id_ in (product(0, 0), PUSHED)
    ]
    pushed = after(events)
    assert PUSHED in listed(pushed, Visit("spam"), BARE)
    for task in "north", "east":
        assert PUSHED not in listed(pushed, Visit(task), BARE, 10)
        assert PUSHED not in listed(pushed, Visit(task, viewing=[product(0, 0)]), BARE)


def test_an_event_far_in_the_future_ages_nothing(after):
    event, visit = Event("north", "bot", PUSHED, "purchase", NOW), Visit("north", PAST[:3])
    timely, early = (after([event._replace(time=NOW + days * DAY)]) for days in (0.001, 36_500))
    assert scores(early, visit, BARE) == pytest.approx(scores(timely, visit, BARE), abs=0.01)


def test_time_counts_from_the_newest_event():
    shifted = [each._replace(time=each.time + 10_000 * DAY) for each in PAST[:300]]
    old, new = (scores(fit(e, BARE), Visit("north", e[:3]), BARE) for e in (PAST[:300], shifted))
    assert old == pytest.approx(new)


@pytest.mark.slow
def test_old_events_that_come_late_are_no_trend():
    long_past = orders(700)
    shop = fit(long_past, BARE)
    found = []
    for time in 0.0, long_past[-1].time:
        live = Recommender.restored(shop.arrays())
        live.observe([Event("north", f"v{n}", PUSHED, "purchase", time) for n in range(100)])
        found.append(scores(live, Visit("north"), BARE)[PUSHED])
    assert found[0] < found[1] - 0.1


def test_an_action_that_only_one_visitor_had_is_never_exposed(after):
    events = [
        Event("north", "ann", id_, "purchase", NOW + DAY * n)
        for n in range(5)
        for id_ in ("secret", product(4, 0))
    ]
    shop = after(events)
    assert "secret" not in shop.arrays()["ids"]
    for visit in Visit("north"), Visit("south"), Visit("north", viewing=[product(4, 0)]):
        found = scores(shop, visit, ACTIONS)
        assert found["secret"] == pytest.approx(found["unsold"], abs=1e-5)
        assert shop.reason(visit, "secret") == shop.reason(visit, "unsold")
    assert shop.reason(Visit("north", events), "secret").code == "often"


def test_a_visitor_is_not_two_for_coming_before_and_after_a_fit(before):
    event = Event("north", "ann", "secret", "purchase", NOW)
    shop = fit([*PAST, event], ACTIONS, before)
    shop.observe([event._replace(time=NOW + DAY)])
    found = scores(shop, Visit("north"), ACTIONS)
    assert found["secret"] == pytest.approx(found["unsold"], abs=1e-5)


@pytest.mark.parametrize(("visitors", "is_exposed"), [(1, False), (2, True)])
def test_a_pair_that_only_one_visitor_had_is_never_exposed(before, visitors, is_exposed):
    pair = product(8, 0), product(9, 0)
    events = [
        Event("north", f"v{visitor}", id_, "purchase", NOW + DAY * n)
        for visitor in range(visitors)
        for n in range(5)
        for id_ in pair
    ]
    shop, page = fit(PAST + events, BARE, before), Visit("south", viewing=pair[:1])
    arrays = shop.arrays()
    source, target = map(arrays["ids"].tolist().index, pair)
    for name in "together", "taste":
        row = slice(*arrays[f"{name}_indptr"][source : source + 2])
        links = arrays[f"{name}_data"][row][arrays[f"{name}_indices"][row] == target]
        assert np.any(links > 0) == is_exposed
    assert (shop.reason(page, pair[1]).other_id == pair[0]) == is_exposed
