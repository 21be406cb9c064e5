"""Rewards on any scale, with no setting."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.learning.factor.harness import expected, outcome, shuffled, taught, views


@pytest.mark.parametrize("tasks", [1, 7, 400])
@pytest.mark.parametrize("seed", range(3))
def test_an_actions_expected_reward_is_its_click_rate(tasks, seed):
    rates = {"a": 0.02, "b": 0.1, "c": 0.3, "d": 0.9}
    log = [each for id_, rate in rates.items() for each in views(id_, 1001, rate)]
    log = [each._replace(task=f"t{n % tasks}") for n, each in enumerate(shuffled(log, seed))]
    model = taught(log)
    known = np.mean([expected(model, rates, task=f"t{n % tasks}") for n in range(49)], axis=0)
    assert known == pytest.approx([*rates.values()], abs=0.02)
    # A newcomer may differ from the others, which draws its chances a little toward a half.
    assert expected(model, rates, task="new") == pytest.approx([*rates.values()], abs=0.06)


@pytest.mark.parametrize("seed", range(3))
def test_click_probabilities_are_calibrated_on_visitors_not_seen(seed):
    rng = np.random.default_rng(seed)
    appeal, fit = rng.normal(0, 0.5, 30), rng.normal(0, 0.4, (3, 30))

    def visits(count):
        for item, device, price in zip(
            rng.integers(30, size=count),
            rng.integers(3, size=count),
            rng.random(count),
            strict=True,
        ):
            chance = norm.cdf(-0.8 + appeal[item] + fit[device, item] - price)
            yield {"id": f"i{item}", "price": 40 * price}, {"device": f"d{device}"}, chance

    model = taught([outcome(a, rng.random() < p, "t0", c) for a, c, p in visits(8000)])
    pairs = np.array(sorted((expected(model, [a], context=c)[0], p) for a, c, p in visits(2000)))
    said, true = pairs.reshape(5, -1, 2).mean(axis=1).T
    assert said == pytest.approx(true, abs=0.025)
    assert true[-1] > 10 * true[0]


@pytest.mark.parametrize(
    ("low", "unit"), [(1, 1), (-3, 1), (-2, 0.5), (1e6, 0.01), (1e-30, 1e-30), (-1e40, 1e39)]
)
def test_stars_are_learned_on_any_scale(low, unit):
    rng = np.random.default_rng(0)
    stars = {id_: rng.binomial(4, p, 300) for id_, p in {"a": 0.2, "b": 0.5, "c": 0.9}.items()}
    log = [outcome(id_, low + unit * x, "t0") for id_, given in stars.items() for x in given]
    found = (expected(taught(shuffled(log)), stars) - low) / unit
    assert found == pytest.approx([given.mean() for given in stars.values()], abs=0.1)


@pytest.mark.parametrize("sign", [1, -1], ids=["revenue", "costs"])
@pytest.mark.parametrize("tasks", [1, 5, 1000])
def test_a_rare_large_reward_that_recurs_is_real(sign, tasks):
    log = views("socks", 3000, 0.3, 5 * sign) + views("laces", 3000, 0.3, 4 * sign)
    log = shuffled(log + views("boots", 3000, 0.01, 900 * sign))
    log = [each._replace(task=f"t{n % tasks}") for n, each in enumerate(log)]
    model = taught(log)
    each = [expected(model, ["socks", "laces", "boots"], task=f"t{n % tasks}") for n in range(50)]
    found = sign * np.mean(each, axis=0)
    assert found == pytest.approx([1.5, 1.2, 9.0], rel=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_revenue_with_a_long_tail_and_a_few_refunds_gives_its_mean(seed):
    rng = np.random.default_rng(seed)
    takings = {
        id_: (rng.random(4000) < rate)
        * rng.lognormal(size, 1, 4000)
        * rng.choice([1, -0.2], 4000, p=[0.99, 0.01])
        for id_, rate, size in [("often", 0.2, 1.0), ("dear", 0.05, 4.0)]
    }
    log = [outcome(id_, x, "t0") for id_, each in takings.items() for x in each]
    means = [each.mean() for each in takings.values()]
    assert expected(taught(shuffled(log, seed)), takings) == pytest.approx(means, rel=0.15)


def test_rewards_that_were_clicks_may_become_amounts():
    model = taught(shuffled(views("a", 1000, 0.3) + views("b", 1000, 0.2)))
    assert expected(model, "ab") == pytest.approx([0.3, 0.2], abs=0.02)
    model.learn(shuffled(views("a", 3000, 0.3) + views("b", 3000, 0.2, 21)))
    assert expected(model, "ab") == pytest.approx([0.3, 0.2 * 16], rel=0.15)


def test_a_default_reward_is_what_nothing_is_worth():
    log = shuffled(views("a", 500, 0.1, 3) + views("b", 500, 0.4, 3))
    model = taught([each._replace(reward=each.reward - 1) for each in log], floor=-1.0)
    assert expected(model, "ab") == pytest.approx([-0.7, 0.2], abs=0.05)


def test_a_slot_that_is_seen_less_is_learned_as_if_it_were_first():
    clicks = views("top", 2000, 0.3) + views("low", 2000, 0.3 * 0.25, exposure=0.25)
    assert expected(taught(shuffled(clicks)), ["top", "low"]) == pytest.approx([0.3, 0.3], abs=0.03)
    rng = np.random.default_rng(0)
    ratings = [outcome("top", rng.normal(4, 0.5), "t0") for _ in range(500)]
    ratings += [outcome("low", rng.normal(2, 0.25), "t0", exposure=0.5) for _ in range(500)]
    assert expected(taught(shuffled(ratings)), ["top", "low"]) == pytest.approx([4, 4], abs=0.1)


@pytest.mark.parametrize("rewards", [[0] * 50, [1] * 50, [0, 1, 0, 1]])
def test_the_warm_up_lasts_until_some_rewards_have_differed(rewards):
    model = taught([outcome("a", reward) for reward in rewards])
    assert model.warming_up
    model.learn([outcome("a", reward) for reward in (0, 1, 0, 1)])
    assert not model.warming_up
