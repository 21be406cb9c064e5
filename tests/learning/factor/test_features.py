"""Each kind of feature, on either side."""

import numpy as np
import pytest

from tests.learning.factor.harness import expected, outcome, taught

RNG = np.random.default_rng


def error(sample, count=1500, seed=0):
    """Of what is expected of new visits, as a share of their rewards' spread."""
    rng = RNG(seed)
    seen, new = ([sample(rng) for _ in range(n)] for n in (count, 200))
    truth = np.array([mean for *_, mean in new])
    noise = 0.1 * truth.std()
    model = taught([outcome(a, mean + rng.normal(0, noise), "t0", c) for a, c, mean in seen])
    found = [expected(model, [shown], context=context)[0] for shown, context, _ in new]
    return np.sqrt(np.mean((found - truth) ** 2)) / truth.std()


def number(centre, scale):
    return lambda rng: ({"x": centre + scale * (z := rng.normal())}, {}, z)


def skewed(rng):
    return {"price": np.exp(2 * (z := rng.normal()))}, {}, z


def bent(rng):
    return "a", {"hour": (hour := rng.uniform(0, 24))}, abs(hour - 12)


def often_missing(rng):
    z, given = rng.normal(), rng.random() < 0.6
    return {"year": 2000 + 10 * z} if given else {}, {}, z if given else 2.0


def rare_flag(rng):
    return {"sale": (sale := rng.random() < 0.05)}, {}, 1.0 + sale


def tags(rng):
    chosen = rng.choice(8, 2, replace=False)
    return {"tags": [f"tag{n}" for n in chosen]}, {}, float(chosen.sum())


def crossed(rng):
    weather, kind = rng.integers(3, size=2)
    return {"kind": f"k{kind}"}, {"weather": f"w{weather}"}, 1.0 + (weather == kind)


def embeddings(rng):
    visitor, item = rng.normal(size=(2, 24))
    return {"text": item + 5}, {"taste": visitor * 0.01}, visitor @ item


def collinear(rng):
    z = rng.normal()
    return {f"n{n}": z * (n + 1) + rng.normal(0, 0.001) for n in range(30)}, {}, z


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "sample",
    [
        *(number(0, 1), number(1.7e9, 3600), number(0, 1e-40), number(-1e45, 1e44)),
        *(skewed, bent, often_missing, rare_flag, tags, crossed, embeddings, collinear),
    ],
)
def test_nearly_all_of_a_features_effect_is_learned(sample, seed):
    assert error(sample, seed=seed) < 0.3


def priced(rng, count, centre=50.0, tasks=5):
    pairs = enumerate(rng.normal(size=count))
    return [outcome({"price": centre + 10 * z}, 5 - z, f"t{n % tasks}") for n, z in pairs]


@pytest.mark.parametrize("place", [0, 3, 500])
@pytest.mark.parametrize("count", [1, 3000])
def test_one_tasks_absurd_values_leave_a_number_to_the_others(place, count):
    log = priced(RNG(0), 1500)
    log[place:place] = [outcome({"price": 2.0**63 * (1 + n)}, 5, "odd") for n in range(count)]
    found = expected(taught(log), [{"price": 40}, {"price": 60}])
    assert found == pytest.approx([6, 4], abs=0.2)


def test_a_number_that_moves_to_another_range_is_learned_there():
    model = taught(priced(RNG(0), 500) + priced(RNG(1), 2500, centre=5000.0))
    assert expected(model, [{"price": 4990}, {"price": 5010}]) == pytest.approx([6, 4], abs=0.3)


def test_a_new_scale_never_leaves_the_model_blank():
    rng, model = np.random.default_rng(0), taught([])
    for n, size in enumerate(rng.normal(size=100).tolist(), 1):
        model.learn([outcome({"size": size}, size)])
        small, large = expected(model, [{"size": -1}, {"size": 1}])
        assert n < 8 or large > small + 0.5, n
