"""What the server relies on in an online model: the registered ones, and CONTRIBUTING.md's."""

from types import ModuleType

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cobandit_learning.features.values import Candidates
from cobandit_learning.lists.draw import of_policy
from cobandit_learning.lists.scores import independent_regret
from cobandit_learning.online import Algorithm, RewardRule
from cobandit_learning.request import Request
from cobandit_server.settings import POLICIES
from cobandit_store.arrays import pack_named, unpack_named
from tests.learning.factor.harness import action, named, outcome, same_state, shuffled, views
from tests.programs import ROOT, code_blocks

RULE = RewardRule()
RATES = {"poor": 0.05, "good": 0.6, "fair": 0.25}
# Clicks recur every 4, 5 or 20 views, so three tasks that take turns all see the same rates.
OUTCOMES = shuffled(
    [each for id_, rate in RATES.items() for each in views(id_, 200, rate, tasks=3)]
)
ONLINE = {name: kind for name, kind in POLICIES.items() if issubclass(kind, Algorithm)}


def documented_example():
    (_, code), _ = code_blocks(ROOT / "CONTRIBUTING.md")
    module = ModuleType(__name__)
    exec(code, vars(module))
    return module.Thompson


@pytest.fixture(params=[*ONLINE, "CONTRIBUTING.md"])
def algorithm(request):
    return (ONLINE.get(request.param) or documented_example())()


def taught(algorithm, outcomes=OUTCOMES):
    model = algorithm.model(RULE)
    model.learn(outcomes)
    return model


def offer(ids=tuple(RATES), task="t0", **options):
    return Request(task, Candidates.of([action(id_) for id_ in ids]), **options)


def answer(model, request):
    """The expected rewards, and the probabilities of coming first."""
    [scores] = model.score([request], 0.0)
    return scores.expected, of_policy(request, scores).first_slot(len(request.candidates))


def distribution(model, request):
    return of_policy(request, model.score([request], 0.0)[0])


def test_a_new_model_gives_every_candidate_a_fair_chance(algorithm):
    _, chances = answer(algorithm.model(RULE), offer())

    assert_allclose(chances, 1 / 3, atol=0.07)


def test_it_learns_the_click_rates_and_serves_the_best(algorithm):
    model = taught(algorithm)

    expected, chances = answer(model, offer())

    assert not model.warming_up
    assert_allclose(expected, list(RATES.values()), atol=0.1)
    assert chances[1] > 0.9


def test_an_unknown_action_is_tried_before_one_that_is_known_to_be_poor(algorithm):
    _, (poor, new) = answer(taught(algorithm), offer(["poor", "new"]))

    assert new > poor


@pytest.mark.parametrize("size", [1, 7, 250])
def test_batches_and_restarts_change_nothing(algorithm, size):
    outcomes, model = OUTCOMES[: 40 * size], algorithm.model(RULE)
    for start in range(0, len(outcomes), size):
        model = algorithm.model(RULE, unpack_named(pack_named(model.arrays())))
        model.learn(outcomes[start : start + size])

    whole = taught(algorithm, outcomes)

    assert same_state(model, whole)
    assert_array_equal(answer(model, offer()), answer(whole, offer()))


def test_scoring_changes_nothing_and_is_the_same_in_a_batch(algorithm):
    model, phone = taught(algorithm), named({"device": "phone"})
    requests = [offer(), offer(["fair", "new"], "t1"), offer(context=phone)]

    together = model.score(requests, 0.0)

    for request, scores in zip(requests, together, strict=True):
        chances = of_policy(request, scores).first_slot(len(request.candidates))
        assert_allclose([scores.expected, chances], answer(model, request), atol=1e-12)
    assert same_state(model, taught(algorithm))


def test_candidates_are_drawn_with_the_stated_probabilities(algorithm):
    own = distribution(taught(algorithm, OUTCOMES[:20]), offer([*RATES, "new"]))

    drawn = [own.draw(1, n / 2000)[0] for n in range(2000)]

    assert_allclose(np.bincount(drawn, minlength=4) / 2000, own.first_slot(4), atol=1e-3)


@pytest.mark.parametrize("learned", [0, len(OUTCOMES)])
def test_a_list_has_no_repeats_and_nothing_that_is_excluded(algorithm, learned):
    request = offer([*RATES, "new"], excluded=np.array([1]), slots=3)
    own = distribution(taught(algorithm, OUTCOMES[:learned]), request)

    for uniform in np.linspace(0, 1, 50, endpoint=False).tolist():
        served = own.draw(3, uniform)
        assert sorted(served) == [0, 2, 3]
        assert all(0 < chance <= 1 for chance in own.probabilities(served))


def test_a_worse_choice_has_more_regret(algorithm):
    [scores] = taught(algorithm).score([offer()], 0.0)
    beliefs = scores.expected, scores.workings, np.arange(3)

    poor, good, fair = (independent_regret(*beliefs, n, np.random.default_rng(0)) for n in range(3))

    assert poor > fair > good > -1e-12


def test_the_reasons_add_up_to_the_advantage(algorithm):
    expected, effects = taught(algorithm).reasons(offer(), 1, 0.0)

    assert sum(effects.values()) == pytest.approx(expected[1] - expected[[0, 2]].mean(), abs=1e-6)


def test_a_forgotten_task_is_served_as_a_stranger(algorithm):
    model = taught(algorithm, [*OUTCOMES, *[outcome("poor", 1, "fan")] * 30])

    model.forget(algorithm.digest("fan"))

    assert_allclose(
        answer(model, offer(task="fan"))[0], answer(model, offer(task="x"))[0], atol=0.02
    )


def test_extreme_rewards_leave_a_distribution(algorithm):
    extremes = [outcome("poor", reward) for reward in (1e50, -1e50, 1e-300, -3, 7)]

    expected, chances = answer(taught(algorithm, [*OUTCOMES, *extremes]), offer())

    assert np.isfinite(expected).all()
    assert chances.min() >= 0 and chances.sum() == pytest.approx(1)


def test_each_task_has_an_estimate_in_the_published_basis(algorithm):
    model, tasks = taught(algorithm), ["t0", "t1", "stranger"]

    summary = model.summary(tasks, 0.0)

    rank = summary.basis.columns.shape[1]
    shapes = [
        (each.weights.shape, each.gram.shape) for each in model.estimates(summary, tasks, 0.0)
    ]
    assert shapes == [((rank,), (rank, rank))] * 3


def test_a_task_has_the_same_estimate_alone_as_among_others(algorithm):
    model, tasks = taught(algorithm, [*OUTCOMES, *views("poor", 40, 0.9)]), ["t0", "t1", "stranger"]
    summary = model.summary(tasks, 0.0)

    for task, among_others in zip(tasks, model.estimates(summary, tasks, 0.0), strict=True):
        [alone] = model.estimates(summary, [task], 0.0)
        assert_allclose(among_others.weights, alone.weights, atol=1e-9)
        assert_allclose(among_others.gram, alone.gram, atol=1e-9)


def test_outcomes_can_be_taken_back(algorithm):
    clicks = views("poor", 200, 1.0, tasks=3)
    model = taught(algorithm, OUTCOMES + clicks + [each._replace(sign=-1) for each in clicks])
    model.learn(OUTCOMES)
    assert_allclose(answer(model, offer())[0], list(RATES.values()), atol=0.04)
