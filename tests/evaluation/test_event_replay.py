import numpy as np
import pytest

from cobandit_evaluation.event_baselines import Baselines
from cobandit_evaluation.event_evaluation import clustered, precisions
from cobandit_evaluation.event_replay import questions, replay
from cobandit_learning.collaborative.events import Event, Visit
from cobandit_learning.features.values import Action

DAY = 86_400.0


def replayed(events):
    return precisions(list(replay(events, questions(events), Action)))


def test_a_question_holds_only_the_past_and_wants_only_firm_events():
    events = [Event("t", f"v{n}", "old", "purchase", float(n)) for n in range(6)]
    steps = [("a", "view"), ("b", "purchase"), ("c", "return"), ("d", "view")]
    events += [
        Event("t", who, *step, DAY + n) for n, step in enumerate(steps) for who in ("v0", "new")
    ]
    known, new = questions(events)
    assert (known.start, known.visit.history, known.visit.viewing) == (6, events[:1], [])
    assert (new.visit.history, new.visit.viewing) == ([], ["a"])
    assert known.wanted == new.wanted == {"b"}


def test_no_policy_knows_an_action_before_its_session():
    events = [
        Event("t", f"v{n % 20}", f"only in {n} {k}", "purchase", n * DAY)
        for n in range(100)
        for k in range(3)
    ]
    assert [each.own.value for each in replayed(events).values()] == [0, 0, 0]


def test_repeats_are_right_where_everyone_buys_the_same_again():
    events = [
        Event("t", f"v{n % 20}", f"{n % 20} {k}", "purchase", n * DAY)
        for n in range(120)
        for k in range(4)
    ]
    found = replayed(events)
    assert found["repeat"].own.value == pytest.approx(4 / 5)
    assert found["cobandit"].own.value == pytest.approx(4 / 5)
    assert found["popular"].lead.lower > 0.5


def test_best_sellers_skip_what_was_had_where_nobody_has_a_thing_twice():
    films = [Event("t", f"v{n}", f"f{k}", "like", 0.0) for k in range(9) for n in range(20 - k)]
    baselines = Baselines()
    baselines.add(films, [1.0] * len(films))
    assert baselines.popular("new", Visit("t", viewing=["f1"])) == ["f0", "f2", "f3", "f4", "f5"]
    assert baselines.popular("v15", Visit("t")) == ["f5", "f6", "f7", "f8"]


@pytest.mark.parametrize("visitors", [15, 100])
def test_intervals_cover_when_a_few_visitors_have_most_sessions(visitors):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        own = np.repeat(np.arange(visitors), rng.geometric(0.05, visitors))
        hits = rng.binomial(5, rng.beta(1, 3, visitors)[own]) / 5
        found = clustered(hits, own, 0.0)
        covered += found.lower <= 0.25 <= found.upper
    assert 0.92 <= covered / 400 <= 0.99
