"""`factor` as the correction of a first score."""

import numpy as np
import pytest
from scipy.special import expit

from cobandit_learning.factor import digests
from cobandit_learning.factor.model import FactorModel
from cobandit_learning.features.values import Action, Candidates
from cobandit_learning.lists.draw import of_policy
from cobandit_learning.online import Outcome, RewardRule
from cobandit_learning.request import Request
from cobandit_learning.signals import FIRST_SCORE, NAMES, ON_TRIAL
from tests.learning.factor.harness import chances, named, same_state, shuffled, taught, views

ACTIONS = [Action(f"a{n}") for n in range(20)]
OFFER = Candidates.of(ACTIONS)
AGAIN = NAMES.index("had before")


def asked(rng, task="t", context=None, slots=1):
    signals = np.zeros((len(ACTIONS), len(NAMES)), np.float32)
    signals[:, FIRST_SCORE] = rng.normal(-2, 1, len(ACTIONS))
    signals[:, AGAIN] = rng.random(len(ACTIONS)) < 0.5
    return Request(task, OFFER, named(context or {}), slots=slots, signals=signals)


def log(count, reward, seed=0, **where):
    """Of actions that were shown at random."""
    rng, found = np.random.default_rng(seed), []
    for _ in range(count // len(ACTIONS)):
        request = asked(rng, **where)
        found += [
            Outcome(request.task, request.context, action, float(reward(row, rng)), signals=row)
            for action, row in zip(ACTIONS, request.signals, strict=True)
        ]
    return found


def clicks(again=0.0):
    return lambda row, rng: rng.random() < expit(row[FIRST_SCORE] + again * row[AGAIN])


def served(model, column, **where):
    """The mean of this signal in the first slot."""
    rng = np.random.default_rng(9)
    requests = [asked(rng, **where) for _ in range(100)]
    pairs = zip(requests, model.score(requests, 0.0), strict=True)
    return np.mean([chances(scores) @ request.signals[:, column] for request, scores in pairs])


REWARDS = {
    "clicks": clicks(),
    "rare clicks": lambda row, rng: rng.random() < expit(row[FIRST_SCORE] - 4),
    "revenue": lambda row, rng: clicks()(row, rng) * rng.lognormal(3, 1),
    "only misses": lambda row, rng: 0,
    "only clicks": lambda row, rng: 1,
    "stars": lambda row, rng: np.clip(round(5 + row[FIRST_SCORE] + rng.normal()), 1, 5),
}


@pytest.mark.parametrize("count", [0, 20, 100, 2000])
@pytest.mark.parametrize("kind", REWARDS)
def test_lists_follow_a_good_first_score_whatever_is_reported(kind, count):
    # The best of twenty is about -0.13, and one at random -2.
    assert served(taught(log(count, REWARDS[kind])), FIRST_SCORE) > -0.7


def test_clicks_correct_what_the_first_score_has_wrong():
    model = taught(log(4000, clicks(again=-2.5)))
    request = asked(np.random.default_rng(1))
    truth = expit(request.signals[:, FIRST_SCORE] - 2.5 * request.signals[:, AGAIN])
    assert served(model, AGAIN) < 0.1
    assert model.score([request], 0.0)[0].expected == pytest.approx(truth, abs=0.06)


@pytest.mark.parametrize(
    ("one", "other"),
    [({"task": "a"}, {"task": "b"}), ({"context": {"on": "mail"}}, {"context": {"on": "web"}})],
)
def test_a_task_or_a_context_changes_what_a_signal_is_worth(one, other):
    pairs = zip(log(3000, clicks(2.0), **one), log(3000, clicks(-2.0), 1, **other), strict=True)
    model = taught([each for pair in pairs for each in pair])
    assert served(model, AGAIN, **one) > 0.85
    assert served(model, AGAIN, **other) < 0.15


def test_an_action_that_beats_its_signals_is_found():
    outcomes = log(4000, clicks())
    model = taught([o._replace(reward=1.0) if o.action is ACTIONS[7] else o for o in outcomes])
    assert model.score([asked(np.random.default_rng(1))], 0.0)[0].expected.argmax() == 7


def test_a_campaign_that_gets_events_late_uses_them_at_once():
    model = taught([each for action in ACTIONS for each in views(action.id, 100, 0.15)])
    assert served(model, FIRST_SCORE) > -0.7


def test_actions_get_no_credit_for_the_clicks_that_signals_bring():
    before = shuffled([each for action in ACTIONS for each in views(action.id, 50, 0.02)])
    since = [each for each in log(8000, clicks()) if each.action in ACTIONS[:5]]
    request = asked(np.random.default_rng(1))
    request.signals[:] = request.signals[0]
    request.signals[:, FIRST_SCORE] = -2
    expected = taught(before + since).score([request], 0.0)[0].expected
    assert expected[5:].mean() == pytest.approx(expected[:5].mean(), rel=0.15)


def test_the_state_depends_on_neither_batches_nor_snapshots():
    outcomes = views("a1", 37, 0.2) + log(300, clicks()) + views("a2", 30, 0.2) + log(60, clicks())
    model = FactorModel(RewardRule())
    for start in range(0, len(outcomes), 13):
        model.learn(outcomes[start : start + 13])
        model = FactorModel(RewardRule(), arrays=model.arrays())
    assert same_state(model, taught(outcomes))


def test_a_model_that_never_saw_signals_stores_nothing_of_them():
    assert not {"signals", "correction"} & taught(views("a", 50, 0.2)).arrays().keys()


def test_an_erased_task_leaves_no_signals():
    model = taught(log(200, clicks(), task="gone") + log(100, clicks(), 1))
    model.forget(digests.of_task("gone"))
    assert model.arrays()["signals"]["signals"].any(axis=1).sum() == 100


def test_misses_that_are_taken_back_no_longer_correct():
    wrong = [o._replace(reward=0.0) for o in log(2000, clicks(), 1) if o.signals[AGAIN]]
    model = taught(log(600, clicks()) + wrong)
    assert served(model, AGAIN) < 0.25
    model.learn([each._replace(sign=-1) for each in wrong] + log(600, clicks(), 2))
    assert 0.3 < served(model, AGAIN) < 0.7


@pytest.mark.parametrize("count", [0, 500])
def test_a_candidate_on_trial_takes_about_the_last_slot(count):
    model, request = taught(log(count, clicks())), asked(np.random.default_rng(1), slots=5)
    request.signals[3, FIRST_SCORE] = -9
    shown = []
    for request.signals[3, ON_TRIAL] in 0, 1:
        lists = of_policy(request, model.score([request], 0.0)[0])
        shown.append(np.mean([3 in lists.draw(5, u) for u in np.linspace(0, 0.99, 50)]))
    assert shown[0] == 0
    assert shown[1] > 0.5


@pytest.mark.parametrize("kind", ["only misses", "clicks", "revenue", "stars"])
def test_reasons_name_the_signals_and_add_up(kind):
    model, request = taught(log(600, REWARDS[kind])), asked(np.random.default_rng(1))
    request.signals[:, FIRST_SCORE] = -3 + 2 * request.signals[:, AGAIN]
    chosen = int(request.signals[:, AGAIN].argmax())
    expected, effects = model.reasons(request, chosen, 0.0)
    lead = expected[chosen] - np.delete(expected, chosen).mean()
    assert sum(effects.values()) == pytest.approx(lead, rel=1e-4)
    assert max(effects, key=effects.get)[0].label == "signal: had before"
