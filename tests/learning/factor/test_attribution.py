import numpy as np
import pytest

from cobandit_learning.features.values import Candidates
from cobandit_learning.request import Request
from tests.learning.factor.harness import action, named, outcome, taught

PAYMENTS = {
    "clicks": lambda rng, chance: rng.random() < chance,
    "stars": lambda rng, chance: 1 + 4 * chance + rng.normal(),
    "revenue": lambda rng, chance: (rng.random() < chance) * rng.lognormal(3, 1),
    "costs": lambda rng, chance: -5.0 * (rng.random() > chance),
}


def visit(rng):
    context = {"weather": ["snow", "sun"][rng.integers(2)], "age": rng.uniform(18, 80)}
    offer = [
        {"id": f"p{n}", "kind": ["warm", "cool"][n % 2], "price": n, "text": rng.normal(size=3)}
        for n in rng.permutation(40)[:6].tolist()
    ]
    return context | {"taste": rng.normal(size=3), "tags": ["a", "b"]}, offer


@pytest.mark.parametrize("kind", PAYMENTS)
def test_reasons_add_up_and_name_the_pair_that_pays(kind):
    rng, outcomes = np.random.default_rng(0), []
    for n in range(2000):
        context, (shown, *_) = visit(rng)
        suits = (context["weather"], shown["kind"]) == ("snow", "warm")
        outcomes.append(
            outcome(shown, PAYMENTS[kind](rng, 0.1 + 0.6 * suits), f"t{n % 3}", context)
        )
    model, (context, offer) = taught(outcomes), visit(rng)
    offer[2]["kind"], offer[3]["kind"] = "warm", "cool"
    request = Request(
        "t0", Candidates.of(list(map(action, offer))), named(context | {"weather": "snow"})
    )

    expected, effects = model.reasons(request, 2, 0.0)

    assert sum(effects.values()) == pytest.approx(expected[2] - np.delete(expected, 2).mean())
    leading = max(effects, key=effects.get)
    assert leading[0].label == "context.weather=snow"
    assert leading[1].name == "kind"
