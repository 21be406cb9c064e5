"""It notices by itself that rewards have changed, and blames only what has."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from cobandit_learning.factor.algorithm import Factor
from cobandit_learning.factor.priors import CROSS, GROUPS, VISITOR_LATENT
from cobandit_learning.online import RewardRule
from cobandit_store.arrays import pack_named, unpack_named
from tests.learning.factor.harness import expected, outcome, same_state, scored, shuffled, views
from tests.learning.factor.traffic import SEEDS, Site, ids

THREE = np.array([0.3, 0.2, 0.1])
TWENTY = np.array([0.4, *np.linspace(0.29, 0.05, 19)])
OWN_TASTES = np.array([np.roll([0.4, 0.2, 0.1, 0.1], n) for n in range(4)])
TASKS = [(f"t{n}", {}) for n in range(4)]
SEGMENTS = [("t", {"segment": f"s{n}"}) for n in range(4)]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("before", "after", "count"),
    [
        pytest.param(THREE, THREE[::-1], 5000, id="the best and the worst swap"),
        pytest.param(TWENTY, TWENTY[::-1], 8000, id="twenty are reversed"),
        pytest.param([0.2, 0.16], [0.05, 0.04, 0.1], 6000, id="one joins as all fall"),
        pytest.param([0.3, 0.25, 0.1], [0.15, 0.25, 0.1], 6000, id="only the best falls"),
    ],
)
def test_the_new_best_gets_most_of_the_traffic(before, after, count, seed):
    site = Site(seed)
    site.serve(ids(len(before)), before, count)
    changed = site.now
    assert site.share(ids(len(after)), after, count, last=2000) > 0.6
    assert site.model.changes and changed < site.model.changes[0] < changed + 12


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_an_action_that_becomes_the_best_unseen_is_found(seed):
    site = Site(seed)
    site.serve(ids(3), THREE, 5000)
    assert site.share(ids(3), [0.3, 0.2, 0.6], 12_000, last=2000) > 0.6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("visitors", [TASKS, SEGMENTS], ids=["tasks", "segments"])
@pytest.mark.parametrize("changing", [1, 4])
def test_each_visitors_own_taste_is_learned_anew(visitors, changing, seed):
    site, after = Site(seed), OWN_TASTES.copy()
    after[:changing] = np.roll(after[:changing], 2, axis=1)
    site.serve(ids(4), OWN_TASTES, 8000, visitors)
    came, shown = site.serve(ids(4), after, 16_000, visitors)
    for n in range(4):
        assert (shown[came == n][-500:] == after[n].argmax()).mean() > 0.6


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shift", [-0.75, 0.75])
def test_a_rise_or_fall_of_all_rates_is_not_blamed_on_the_actions(shift, seed):
    site, after = Site(seed), ndtr(ndtri(THREE) + shift)
    site.serve(ids(3), THREE, 4000)
    before = expected(site.model, ids(3), task="t")
    assert site.share(ids(3), after, 4000, last=4000) > 0.75
    found = expected(site.model, ids(3), task="t")
    # The worst was shown about 100 times, so its rate was never known well.
    assert found == pytest.approx(after, abs=0.15)
    assert found == pytest.approx(ndtr(ndtri(before) + shift), abs=0.1)
    assert site.model.changes


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("old", "new"), [(1.0, 100.0), ([300, 200, 500], [3, 2, 5])])
def test_a_new_unit_of_rewards_applies_to_all_actions(old, new, seed):
    site = Site(seed)
    site.serve(ids(3), THREE, 3000, amounts=old)
    assert site.share(ids(3), THREE, 1500, last=1500, amounts=new) > 0.7
    ratios = expected(site.model, ids(3), task="t") / (THREE * new)
    assert ratios.min() > 0.4 and ratios.max() < 2.5  # one left in the old unit is 100 times off
    assert site.model.changes


def test_a_dearer_action_that_takes_over_is_no_new_unit():
    site = Site(0)
    site.serve(ids(2), THREE[:2], 2000, amounts=[10, 10])
    site.serve(ids(3), THREE, 3000, amounts=[10, 10, 200])
    *cheap, dear = expected(site.model, ids(3), task="t")
    assert dear == pytest.approx(20, rel=0.2) and cheap == pytest.approx([3, 2], rel=0.25)
    assert not site.model.changes


@pytest.mark.parametrize("seed", SEEDS)
def test_a_new_scale_of_amounts_keeps_nothing_of_the_old_one(seed):
    site, shops = Site(seed, batch=125), [(f"t{n}", {"day": f"d{n % 7}"}) for n in range(70)]
    site.serve(ids(4), 0.5, 1000, shops, amounts=[2, 2.1, 2.2, 2.3])
    site.serve(ids(4), 0.5, 250, shops, amounts=[2, 2.1, 2.2, 3])
    site.serve(ids(5), 0.5, 1500, shops, amounts=[2, 2.1, 2.2, 3, 30])
    assert site.model.arrays()["priors"][GROUPS + CROSS : GROUPS + VISITOR_LATENT].max() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_weights_that_are_still_growing_are_no_change(seed):
    rng, site = np.random.default_rng(seed), Site(seed, batch=100)
    points, directions = rng.normal(size=(200, 12)), rng.normal(size=(12, 12))
    visitors = [("t", {f"x{k}": x for k, x in enumerate(point)}) for point in points]
    right = (points @ directions).argmax(axis=1)[:, None] == np.arange(12)
    assert site.share(ids(12), right, 4000, last=1000, visitors=visitors) > 0.7
    assert not site.model.changes


@pytest.mark.parametrize("seed", SEEDS)
def test_imported_stars_do_not_spoil_later_clicks(seed):
    site, quality = Site(seed), np.linspace(0, 1, 100)
    films = site.rng.integers(100, size=3000)
    stars = (2.5 + 2 * quality[films] + site.rng.normal(0, 0.8, 3000)).round().clip(1, 5)
    pairs = zip(films, stars, strict=True)
    site.model.learn([outcome(f"a{film}", y, time=site.now, live=False) for film, y in pairs])
    rates = 0.02 + 0.3 * quality**2
    _, shown = site.serve(ids(100), rates, 3250)
    assert rates[shown[-1500:]].mean() > 0.24  # at random 0.12, and without the import 0.29


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("clicks_first", [False, True])
def test_steady_rewards_are_no_change_even_if_clicks_come_first(clicks_first, seed):
    site = Site(seed)
    assert site.share(ids(3), THREE, 8000, last=4000, clicks_first=clicks_first) > 0.93
    assert not site.model.changes


def test_clicks_that_come_long_before_the_first_miss_are_no_change():
    log = shuffled(views("a", 1000, 0.3) + views("b", 1000, 0.1))
    log = [each._replace(time=float(n)) for n, each in enumerate(log)]
    model = Factor().model(RewardRule())
    model.learn(sorted(log, key=lambda each: -each.reward))
    assert not model.changes
    assert expected(model, "ab") == pytest.approx([0.3, 0.1], abs=0.04)


@pytest.mark.parametrize("seed", SEEDS)
def test_large_batches_whose_clicks_come_first_give_the_true_rates(seed):
    model, rng = Factor().model(RewardRule()), np.random.default_rng(seed)
    for time in range(10):
        shown = rng.integers(3, size=750)
        paid = rng.random(750) < THREE[shown]
        model.learn([outcome(f"a{shown[n]}", paid[n], time=time) for n in np.argsort(~paid)])
    assert expected(model, ids(3), task="t") == pytest.approx(THREE, abs=0.05)
    assert expected(model, ids(3), task="stranger") == pytest.approx(THREE, abs=0.06)
    assert not model.changes


def test_a_sorted_import_is_no_change():
    model = Factor().model(RewardRule())
    log = views("a", 1000, 0.6) + views("a", 1000, 0.2)
    model.learn([each._replace(time=float(n), live=False) for n, each in enumerate(log)])
    assert not model.changes
    assert expected(model, "a") == pytest.approx([0.4], abs=0.04)


def test_uncertainty_grows_back_in_what_is_not_shown():
    model = Factor().model(RewardRule())
    early = shuffled(views("a", 1500, 0.3) + views("b", 1500, 0.2))
    log = [each._replace(time=float(n)) for n, each in enumerate(early + views("a", 9000, 0.3))]
    model.learn(log[:3000])
    before = scored(model, "ab").workings
    model.learn(log[3000:])
    after = scored(model, "ab").workings
    assert after[1] > 1.4 * before[1] and after[0] < before[0]


def changing_log():
    log = shuffled(views("a", 800, 0.7) + views("b", 300, 0.3))
    log += shuffled(views("a", 800, 0.1) + views("b", 300, 0.7))
    return [each._replace(time=float(n // 20)) for n, each in enumerate(log)]


def test_what_it_notices_depends_on_neither_batches_nor_restarts():
    log, whole, model = changing_log(), Factor().model(RewardRule()), Factor().model(RewardRule())
    whole.learn(log)
    for start in range(0, len(log), 171):
        model = Factor().model(RewardRule(), unpack_named(pack_named(model.arrays())))
        model.learn(log[start : start + 171])
    assert len(whole.changes) == 1 and same_state(model, whole)


def test_an_outcome_from_before_a_change_takes_back_only_what_is_left_of_it():
    log, model = changing_log(), Factor().model(RewardRule())
    model.learn(log)
    model.learn([each._replace(sign=-1) for each in log[:1000]] + log[-300:])
    assert expected(model, "ab") == pytest.approx([0.1, 0.7], abs=0.08)


def test_a_half_life_overrides_its_own_rate():
    model = Factor().model(RewardRule(half_life=1e9))
    model.learn(changing_log())
    assert model.changes
    assert expected(model, "ab") == pytest.approx([0.4, 0.5], abs=0.03)
