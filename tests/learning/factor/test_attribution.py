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


@pytest.mark.parametrize(("outcomes", "exploration"), [(3, 1.0), (500, 1.0), (500, 0.0)])
def test_many_requests_at_once_get_the_probabilities_that_each_would(outcomes, exploration):
    rng = np.random.default_rng(1)
    visits = [visit(rng) for _ in range(outcomes + 5)]
    learned = [outcome(offer[0], rng.random() < 0.3, "t", context) for context, offer in visits[5:]]
    model = taught(learned, floor=0.5, exploration=exploration)
    offers = [Candidates.of(list(map(action, visits[n][1][n:]))) for n in (0, 5, 2)]
    requests = [Request("t", offers[n // 2], named(visits[n][0])) for n in range(5)]

    together = model.rank(requests, 0.0)

    expected, chances, alone = together.expected, together.first_slots, list(together)
    assert expected == pytest.approx(np.concatenate([each.expected for each in alone]))
    assert chances == pytest.approx(
        np.concatenate([each.distribution.first_slot(0) for each in alone])
    )
