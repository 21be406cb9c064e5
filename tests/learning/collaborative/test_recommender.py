import io

import numpy as np
import pytest

from cobandit_learning.collaborative.events import Event, Visit
from cobandit_learning.collaborative.fitting import fit, is_fit_due
from cobandit_learning.collaborative.recommender import Recommender
from cobandit_learning.features.values import Action, Candidates
from cobandit_learning.request import Request
from cobandit_learning.signals import NAMES, ON_TRIAL
from tests.learning.collaborative.shops import (
    AISLES,
    BARE,
    CATALOGUE,
    DAY,
    SHELF,
    aisle_of,
    in_aisle,
    listed,
    orders,
    product,
    scores,
    shortlisted,
)

PAST = orders(400)
NOW = PAST[-1].time


@pytest.fixture(scope="module")
def fitted():
    return fit(PAST, CATALOGUE)


@pytest.fixture
def shop(fitted):
    return Recommender.restored(fitted.arrays())


def own(*steps):
    """A history, from pairs of an action and a kind, a day apart."""
    first = NOW - DAY * len(steps)
    return [Event("north", "me", *step, first + DAY * n) for n, step in enumerate(steps)]


def test_a_stranger_gets_best_sellers_and_a_page_what_goes_with_it(shop):
    assert product(0, 0) in listed(shop)[:2]
    assert max(map(aisle_of, listed(shop))) <= 2
    beside = listed(shop, Visit("north", viewing=[product(7, 1)]))
    assert set(map(aisle_of, beside)) == {7}
    assert product(7, 1) not in beside


def test_an_event_counts_in_its_visitors_next_list_without_features_or_a_fit():
    bare = fit(PAST, BARE)
    history = [Event("north", "me", product(6, 0), "purchase", NOW)]
    found = listed(bare, Visit("north", history), BARE, slots=3)
    assert set(map(aisle_of, found)) == {6}
    assert product(6, 0) not in found  # nobody here buys a thing twice


def test_the_data_says_whether_people_want_a_thing_again():
    rng = np.random.default_rng(0)
    staples = [rng.choice(len(BARE), 2, replace=False) for _ in range(100)]
    events = [
        Event("north", f"v{n}", BARE[place].id, "purchase", DAY * week * 7 + n)
        for week in range(5)
        for n, places in enumerate(staples)
        for place in (*places, rng.integers(len(BARE)))
    ]
    grocer = fit(events, BARE)
    visit = Visit("north", [each for each in events if each.visitor == "v3"])
    assert set(listed(grocer, visit, BARE, 2)) == {BARE[place].id for place in staples[3]}
    assert grocer.reason(visit, BARE[staples[3][0]].id).text() == "buys this often"


@pytest.mark.parametrize("count", [0, 1, 2, 4, 9, 30])
@pytest.mark.parametrize("known", [[], CATALOGUE])
def test_it_fills_a_list_from_the_very_first_events(count, known):
    young = fit(PAST[:count], known)
    young.observe(PAST[count : count + 5])
    for visit in Visit("south"), Visit("north", PAST[:2], ["unknown", product(0, 0)], {"gone": 2}):
        rows = shortlisted(young, visit)
        assert len(rows) >= 5
        assert np.isfinite(list(rows.values())).all()
        assert all(young.reason(visit, id_).text() for id_ in listed(young, visit))


def test_best_sellers_need_no_fit():
    young = fit([], CATALOGUE)
    offer, visit = Candidates.of(CATALOGUE, reused=True), Visit("north")
    young.shortlist(Request("north", offer), visit, None)
    young.observe([Event("north", name, product(9, 9), "purchase", 5.0) for name in "abc"])
    places, signals = young.shortlist(Request("north", offer), visit, None)
    assert offer.action_id(places[signals[:, 0].argmax()]) == product(9, 9)


def test_the_first_few_events_take_no_candidate_from_the_policy():
    assert len(shortlisted(fit(PAST[:30], CATALOGUE), Visit("north"))) == len(CATALOGUE)


def test_a_fit_is_due_at_the_first_event_and_then_as_they_grow():
    assert is_fit_due(0, 1)
    assert not is_fit_due(0, 0)
    assert not is_fit_due(1000, 1010)
    assert is_fit_due(1000, 1100)
    assert is_fit_due(10**8, 10**8 + 30_000)


def test_the_order_of_events_and_actions_changes_nothing():
    first, second = fit(PAST[:300], CATALOGUE), fit(PAST[:300][::-1], CATALOGUE[::-1])
    for name, array in first.arrays().items():
        np.testing.assert_array_equal(array, second.arrays()[name], name)


def test_stored_arrays_are_plain_and_name_no_visitor(shop):
    shop.observe([Event("north", "north-0-secret", product(1, 1), "purchase", NOW)])
    np.savez(file := io.BytesIO(), **shop.arrays())
    for encoding in "utf-8", "utf-32-le":
        assert "north-0-".encode(encoding) not in file.getvalue()
    loaded = Recommender.restored(dict(np.load(io.BytesIO(file.getvalue()), allow_pickle=False)))
    visit = Visit("north", own((product(3, 0), "purchase")))
    assert scores(loaded, visit) == scores(Recommender.restored(shop.arrays()), visit)


def test_observing_does_not_depend_on_batches_or_on_the_lists_between_them(fitted):
    later = orders(60, "south", [11, 10], NOW, 1) + orders(20, start=0.0, seed=2)
    later += [Event("east", name, "new", "view", NOW + DAY) for name in "abc"]
    later += [each._replace(kind="return", time=NOW + DAY) for each in later[:9]]
    offer, found = Candidates.of([*CATALOGUE, Action("new")], reused=True), []
    for size in 1, 7, len(later):
        shop = Recommender.restored(fitted.arrays())
        for start in range(0, len(later), size):
            shop.observe(later[start : start + size])
            signals = shop.signals(offer, Visit("south", PAST[:3]), np.arange(len(offer)))
        found.append(signals)
    np.testing.assert_array_equal(found[0], found[1])
    np.testing.assert_array_equal(found[0], found[2])


def test_a_refit_keeps_the_first_score_until_many_events_are_new(fitted):
    few, many = (orders(count, start=NOW, seed=1) for count in (20, 220))
    kept, renewed = (fit(PAST + more, CATALOGUE, fitted).first_score for more in (few, many))
    np.testing.assert_array_equal(kept.linear, fitted.first_score.linear)
    assert not np.array_equal(renewed.linear, fitted.first_score.linear)


@pytest.mark.parametrize(("allowed", "slots"), [(3, 5), (90, 1), (110, 5), (115, 105)])
def test_a_shortlist_has_enough_of_the_allowed_and_nothing_else(shop, allowed, slots):
    excluded = np.arange(len(CATALOGUE) - allowed)  # the best sellers
    request = Request("north", Candidates.of(CATALOGUE), excluded=excluded, slots=slots)
    places, signals = shop.shortlist(request, Visit("north"), np.random.default_rng(0))
    assert not set(places) & set(excluded)
    assert len(set(places)) == len(places) >= (allowed if allowed <= 100 else slots)
    assert (signals.shape, signals.dtype) == ((len(places), len(NAMES)), np.float32)


def test_a_slot_that_permits_only_poor_sellers_still_has_some(shop):
    permitted = np.ones((2, len(CATALOGUE)), bool)
    permitted[1, :-2] = False
    request = Request("north", Candidates.of(CATALOGUE), slots=2, permitted=permitted)
    assert permitted[1, shop.shortlist(request, Visit("north"), None)[0]].any()


def test_an_action_without_events_borrows_from_those_like_it(shop):
    actions = [*CATALOGUE, in_aisle("hot", 0), in_aisle("cold", AISLES - 1)]
    stranger = scores(shop, Visit("north"), actions)
    assert stranger["hot"] > stranger["cold"] + 0.5
    page = Visit("north", viewing=[product(AISLES - 1, 0)])
    assert scores(shop, page, actions)["cold"] > scores(shop, page, actions)["hot"]
    assert shop.reason(page, actions[-1]).text("Tea") == "similar to Tea"
    new_page = scores(shop, Visit("north", viewing=["cold"]), actions)
    assert new_page[product(AISLES - 1, 0)] - new_page[product(5, 0)] > (
        stranger[product(AISLES - 1, 0)] - stranger[product(5, 0)] + 0.5
    )


def test_the_little_known_are_drawn_and_now_and_then_put_on_trial(shop):
    offer = Candidates.of(CATALOGUE + [Action(f"new{n}") for n in range(50)], reused=True)
    request, rng = Request("north", offer, slots=10), np.random.default_rng(0)
    drawn, trials = set(), 0
    for _ in range(400):
        places, signals = shop.shortlist(request, Visit("north"), rng)
        drawn.update(places.tolist())
        trials += signals[:, ON_TRIAL].sum()
    assert drawn >= set(range(len(CATALOGUE), len(offer)))
    assert 8 <= trials <= 35  # of 4,000 slots
    assert shop.shortlist(request, Visit("north"), None)[0].max() < len(CATALOGUE)


def test_what_a_visitor_ignores_again_and_again_is_shown_less(shop):
    best = listed(shop)[0]
    assert best in listed(shop, Visit("north", ignored={best: 1}))
    assert best not in listed(shop, Visit("north", ignored={best: 8}))


def test_what_they_bought_after_it_was_shown_was_not_ignored(shop):
    history = [each._replace(prompted=True) for each in own(*[(product(0, 0), "purchase")] * 3)]
    unrewarded = Visit("north", history, ignored={product(0, 0): 3})
    assert scores(shop, unrewarded) == scores(shop, Visit("north", history))


@pytest.mark.parametrize("kind", ["dislike", "Refunded", "thumbsDown"])
def test_a_dislike_or_a_return_counts_against(shop, kind):
    visit = Visit("north", own((product(0, 0), "purchase"), (product(0, 0), kind)))
    stranger, after = scores(shop, Visit("north")), scores(shop, visit)
    assert product(0, 0) not in listed(shop, visit, slots=30)
    lead = [each[product(0, 1)] - each[product(1, 1)] for each in (stranger, after)]
    assert lead[1] < lead[0]


def test_a_purchase_that_is_returned_makes_no_best_seller():
    bought = [Event("north", f"r{n}", product(9, 9), "purchase", NOW, 5.0) for n in range(150)]
    returned = [each._replace(time=NOW + 1, value=-5.0) for each in bought[10:]]
    small = fit(PAST[:300] + bought, CATALOGUE)
    assert product(9, 9) in listed(small)
    assert product(9, 9) not in listed(fit(PAST[:300] + bought + returned, CATALOGUE, small))
    live = fit(PAST[:300], CATALOGUE)
    live.observe(bought + returned)
    assert product(9, 9) not in listed(live)


def test_a_low_rating_is_no_liking():
    events = [
        Event("north", f"v{n}", id_, "rating", float(n), stars)
        for n in range(30)
        for id_, stars in [(product(9, 9), 2.0), (product(8, 8), 10.0), (product(7, 7), 5.0)]
    ]
    found = scores(fit(events, BARE), Visit("north"), BARE)
    assert found[product(8, 8)] > found[product(7, 7)] + 2
    assert found[product(9, 9)] <= found[product(0, 0)]


@pytest.mark.slow
def test_kinds_get_their_weights_from_the_data():
    rng, events = np.random.default_rng(0), []
    for n in range(300):
        loved, hated = rng.choice(6, 2, replace=False)
        steps = [("alpha", loved), ("beta", rng.integers(6)), ("gamma", hated)] * 2
        steps += [("purchase", loved)] * 3
        events += [
            Event("north", f"v{n}", product(aisle, rng.integers(SHELF)), kind, n * DAY + step)
            for step, (kind, aisle) in enumerate(steps)
        ]
    kinds = fit(events, BARE).kinds
    assert kinds.weight("alpha") > 0.6
    assert kinds.weight("alpha") > kinds.weight("beta") + 0.3
    assert kinds.weight("gamma") < min(kinds.weight("beta"), 0.1)
    assert 0 < kinds.weight("view") < kinds.weight("add_to_cart") < kinds.weight("purchase")
    assert kinds.weight("remove_from_cart") < 0


def test_reasons_name_what_the_action_goes_with(shop):
    page = Visit("north", viewing=[product(4, 0)])
    assert shop.reason(page, product(4, 1)) == ("together", "bought with", product(4, 0))
    assert shop.reason(page, product(0, 0)).text() == "best seller"
    assert shop.reason(page, "unheard of").code == "new"
    history = own((product(5, 0), "purchase"), (product(2, 0), "view"))
    assert shop.reason(Visit("north", history), product(5, 1)).other_id == product(5, 0)
    assert shop.reason(Visit("north", history), product(2, 0)).text() == "viewed before"
