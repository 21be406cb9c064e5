"""No action is written off, and two features of a visitor can matter together."""

import numpy as np
import pytest

from cobandit_learning.factor.algorithm import Factor
from cobandit_learning.factor.products import MOST_PRODUCTS
from cobandit_learning.features.values import Candidates
from cobandit_learning.request import Request
from tests.learning.factor.harness import (
    action,
    chances,
    expected,
    named,
    outcome,
    scored,
    shuffled,
    taught,
    views,
)
from tests.learning.factor.traffic import SEEDS, Site, ids

RATES = {"best": 0.4, "close": 0.3, "poor": 0.02}


def known(count, **settings):
    log = [each for id_, rate in RATES.items() for each in views(id_, count, rate)]
    return taught(shuffled(log), **settings)


def test_a_chance_falls_slowly_with_the_gap_and_the_evidence():
    early, late = (chances(scored(known(count), RATES)) for count in (500, 4000))
    assert late[0] > 0.99 and late[1] > late[2] > 1e-4
    assert early[2] > late[2] > early[2] / 4


def test_without_exploration_only_the_best_is_served():
    assert chances(scored(known(300, exploration=0), RATES)).tolist() == [1, 0, 0]


def test_excluded_candidates_take_nothing_of_the_others_chances():
    model, offer = known(500), list(map(action, [*RATES, *ids(500)]))
    few = Request("t0", Candidates.of(offer[:3]))
    many = Request("t0", Candidates.of(offer), excluded=np.arange(3, 503))
    one, other = (each.floors[:3] for each in model.score([few, many], 0.0))
    assert one == pytest.approx(other, rel=0.2)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_new_action_may_differ_from_its_kind(seed):
    site = Site(seed)
    offer = [{"id": f"old-{n}", "kind": "abcd"[n % 4]} for n in range(40)]
    rates = [0.03 if n % 4 else 0.3 for n in range(40)]
    site.serve(offer, rates, 3000)
    assert site.share([*offer, {"id": "new", "kind": "b"}], [*rates, 0.6], 5000, last=1000) > 0.5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_good_newcomer_is_found_among_two_hundred_of_a_poor_kind(seed):
    site = Site(seed)
    offer = [{"id": f"old-{n}", "kind": "abcd"[n % 4]} for n in range(40)]
    rates = [0.03 if n % 4 else 0.3 for n in range(40)]
    site.serve(offer, rates, 3000)
    offer += [{"id": f"new-{n}", "kind": "b"} for n in range(200)]
    rates += [0.6 if n == 77 else 0.03 for n in range(200)]
    assert site.share(offer, rates, 20_000, last=1000) > 0.5


@pytest.mark.parametrize("seed", SEEDS)
def test_a_new_action_may_differ_from_the_count_of_its_own_clicks(seed):
    site, rates, clicks = Site(seed), np.append(np.linspace(0.02, 0.2, 20), 0.4), np.zeros(21)
    for batch in range(36):
        count = 20 + (batch >= 12)
        offer = [{"id": f"a{n}", "clicks": clicks[n]} for n in range(count)]
        _, shown = site.serve(offer, rates[:count], 250)
        clicks += site.rng.binomial(np.bincount(shown, minlength=21), rates)
    assert (shown == 20).mean() > 0.5


DINERS = [("t", {"time": f"t{n // 2}", "taste": f"x{n % 2}"}) for n in range(8)]
FLAGS = [("t", {"weekend": n // 2, "mobile": n % 2}) for n in range(4)]
SHOPS = [(f"shop-{n // 2}", {"device": f"d{n % 2}"}) for n in range(4)]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("visitors", "liked", "high", "low"),
    [
        pytest.param(DINERS, [2, 3, 3, 0, 1, 2, 0, 1], 1.0, 0.0, id="categories"),
        pytest.param(FLAGS, [0, 1, 1, 0], 0.5, 0.1, id="flags"),
        pytest.param(SHOPS, [0, 1, 1, 0], 0.5, 0.1, id="a task and a category"),
    ],
)
def test_two_features_of_a_visitor_decide_together(visitors, liked, high, low, seed):
    rates = np.where(np.arange(max(liked) + 1) == np.c_[liked], high, low)
    site = Site(seed, batch=125)
    assert site.share(ids(rates.shape[1]), rates, 3000, last=1000, visitors=visitors) > 0.9


def test_features_that_only_add_up_get_no_product():
    site = Site(0)
    rates = [[0.1 + 0.1 * (n // 2), 0.2 + 0.2 * (n % 2)] for n in range(8)]
    site.serve(ids(2), rates, 4000, DINERS)
    assert not len(site.model.arrays()["products"])


@pytest.mark.slow
def test_the_products_are_bounded_however_many_would_help():
    bits = np.random.default_rng(0).integers(2, size=(7000, 20))
    paid = (bits[:, ::2] ^ bits[:, 1::2])[np.arange(7000), np.arange(7000) % 10]
    contexts = [{f"f{k}": "ny"[bit] for k, bit in enumerate(row)} for row in bits]
    model = taught([outcome(f"a{n % 10}", paid[n], context=contexts[n]) for n in range(7000)])
    assert len(model.arrays()["products"]) == MOST_PRODUCTS


def test_a_product_is_named_among_the_reasons_and_goes_with_an_erased_task():
    site = Site(0, batch=125)
    site.serve(ids(2), [[0.9, 0.1], [0.1, 0.9], [0.1, 0.9], [0.9, 0.1]], 1500, SHOPS)
    model, context = site.model, {"device": "d0"}
    request = Request("shop-0", Candidates.of(list(map(action, ids(2)))), named(context))

    rewards, effects = model.reasons(request, 0, 0.0)

    assert sum(effects.values()) == pytest.approx(rewards[0] - rewards[1])
    assert max(effects, key=effects.get)[0].label == "context.device=d0 and task=shop-0"
    model.forget(Factor().digest("shop-0"))
    erased, stranger = (expected(model, ids(2), task=t, context=context) for t in ("shop-0", "x"))
    assert erased.tolist() == stranger.tolist()
