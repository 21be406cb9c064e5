"""The estimates against the truth, and against another library's."""

from collections import namedtuple
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from estimators.bandits import ips, snips

from benchmarks.evaluation.truth import against_the_truth, covers, skewed_log
from cobandit_client import Candidate, LogEntry
from cobandit_evaluation.estimators import Estimator
from cobandit_evaluation.evaluation import evaluate
from cobandit_evaluation.log import Log

Visit = namedtuple("Visit", "task context offered")


class Shop:
    """Rare clicks that depend on the visitor, on 4 of 12 actions."""

    rounds, catalogue = 1, ({},) * 12

    def __init__(self, seed, rows):
        self.rng, self.rows = np.random.default_rng(seed), rows

    def visits(self):
        rates, kinds = self.rng.beta(1, 25, (2, 12)), self.rng.integers(2, size=self.rows)
        offers = self.rng.permuted(np.tile(np.arange(12), (self.rows, 1)), axis=1)[:, :4]
        self.chances = rates[kinds[:, None], offers]
        return [
            Visit(0, {"kind": f"k{kind}"}, offer) for kind, offer in zip(kinds, offers, strict=True)
        ]

    def reveal(self, chosen):
        return (1.0 * (self.rng.random(self.rows) < self.chances[np.arange(self.rows), chosen]),)


def evaluated(entries, *names, **options):
    with closing(Log({}, None, options.get("assume_uniform", False))) as log:
        for entry in entries:
            log.add(entry)
        return evaluate(log, names, {}, lambda _: None)


def log_of(rates, chances, rows, seed=0, scale=1.0, offset=0.0):
    rng = np.random.default_rng(seed)
    shown = rng.choice(len(rates), rows, p=chances)
    rewards = offset + scale * (rng.random(rows) < np.array(rates)[shown])
    return [
        LogEntry("t", "", Candidate(f"a{a}"), r, probability=chances[a])
        for a, r in zip(shown.tolist(), rewards.tolist(), strict=True)
    ]


@pytest.mark.slow
def test_each_interval_covers_the_truth_in_ninety_of_a_hundred_logs():
    names = "factor", "random", "first", "best"
    runs = [against_the_truth(skewed_log(Shop(seed, 600), seed, 600), names) for seed in range(100)]
    assert np.sum([[covers(*run[name]) for name in names] for run in runs], axis=0).min() >= 90


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (-1, 0), (4, 1), (1, 1e9)])
def test_ips_and_snips_are_those_of_vw_estimators(scale, offset):
    entries = log_of([0.1, 0.5, 0.3], [0.7, 0.05, 0.25], 1500, scale=scale, offset=offset)
    found = evaluated(entries, "random", "always:a1").estimates
    for name, chance in ("random", lambda _: 1 / 3), ("always:a1", lambda a: a == "a1"):
        theirs = ips.Estimator(), snips.Estimator()
        for entry in entries:
            for estimator in theirs:
                estimator.add_example(
                    entry.probability, entry.reward, chance(entry.action.action_id)
                )
        assert [found[name].ips.value, found[name].snips.value] == pytest.approx(
            [e.get() for e in theirs], rel=1e-12
        )
    robust = found["random"].robust
    assert robust.lower < offset + 0.3 * scale < robust.upper < robust.lower + 0.2 * abs(scale)


def test_no_policy_is_scored_on_rows_that_it_has_learned():
    """With many actions that are all alike, hindsight would find one that paid ten times more."""
    found = evaluated(log_of([0.05] * 100, [0.01] * 100, 3000), "factor", "best")
    assert all(each.robust.lower < 0.05 < each.robust.upper for each in found.estimates.values())
    assert {verdict.word for verdict in found.verdicts.values()} == {"too little data"}


def test_the_rows_that_it_asks_for_answer_the_question():
    rates, chances = [0.1, 0.16], [0.5, 0.5]
    first = evaluated(log_of(rates, chances, 300), "always:a1").verdicts["always:a1"]
    assert first.word == "too little data"
    later = evaluated(log_of(rates, chances, 300 + first.more_rows), "always:a1", "always:a0")
    assert [verdict.word for verdict in later.verdicts.values()] == ["better", "worse"]


def test_an_action_that_the_log_never_tried_widens_the_interval():
    offer = tuple(map(Candidate, ["a0", "a1", "gold"]))
    entries = [
        replace(entry, candidates=offer, chosen=int(entry.action.action_id[1]))
        for entry in log_of([0.1, 0.1], [0.5, 0.5], 1000)
    ]
    found = evaluated(entries, "random", "always:gold")
    assert found.estimates["random"].robust.upper > 0.4  # if gold always pays
    assert found.estimates["always:gold"].robust[1:] == (0, 1)
    assert (
        "33% of its choices are actions that the log hardly tried"
        in found.verdicts["random"].warnings[0]
    )
    assert {verdict.word for verdict in found.verdicts.values()} == {"cannot tell"}


def test_probabilities_that_cannot_be_true_get_no_verdict():
    entries = log_of([0.1, 0.6], [0.2, 0.8], 1000)
    found = evaluated(
        [replace(entry, probability=None) for entry in entries], "always:a1", assume_uniform=True
    )
    assert "--assume-uniform is wrong" in found.notes[0]
    assert found.verdicts["always:a1"].word == "cannot tell"
    found = evaluated([replace(entry, probability=0.1) for entry in entries], "random")
    assert found.verdicts["random"].word == "cannot tell"


@pytest.mark.parametrize("chances", [[1, 0, 0], [0.1, 0.8, 0.1], [1 / 3] * 3])
def test_assumed_probabilities_are_checked_beside_candidates_and_known_ones(chances):
    offer, (known, *rest) = (
        tuple(map(Candidate, ["a0", "a1", "a2"])),
        log_of([0.2] * 3, chances, 600),
    )
    entries = [
        replace(e, probability=None, candidates=offer, chosen=int(e.action.action_id[1]))
        for e in rest
    ]
    found, is_uniform = (
        evaluated([known, *entries], "random", assume_uniform=True),
        len(set(chances)) == 1,
    )
    assert (found.verdicts["random"].word != "cannot tell") == is_uniform
    assert (found.estimates["random"].robust[1:] != (0, 1)) == is_uniform


def test_repeats_and_impossible_probabilities_are_not_scored():
    entries = [
        replace(e, request_id=f"r{n}") for n, e in enumerate(log_of([0.2] * 2, [0.5] * 2, 300))
    ]
    assert evaluated(entries + entries).estimates == evaluated(entries).estimates
    found = evaluated([*entries, replace(entries[0], request_id="new", probability=1e-200)])
    assert found.estimates["factor"].rows == 300


def test_a_feature_of_the_shown_action_alone_does_not_give_it_away():
    rng = np.random.default_rng(0)
    entries = [
        replace(
            entry,
            action=Candidate(entry.action.action_id, {"seconds": 30 * entry.reward + rng.random()}),
        )
        for entry in log_of([0.2] * 4, [0.25] * 4, 1500)
    ]
    found = evaluated(entries, "factor")
    assert (
        found.estimates["factor"].robust.lower < 0.2 < found.estimates["factor"].robust.upper < 0.3
    )
    assert any("'seconds'" in note for note in found.notes)


@pytest.mark.parametrize("key", [lambda e: e.reward, lambda e: e.action.action_id])
def test_a_sorted_file_is_not_taken_for_a_time_order(key):
    log = log_of([0.1, 0.5, 0.3], [1 / 3] * 3, 3000)
    found, ids = evaluated(sorted(log, key=key), "factor"), {e.action.action_id for e in log}
    best = max(np.mean([e.reward for e in log if e.action.action_id == id_]) for id_ in ids)
    assert found.estimates["factor"].robust.value == pytest.approx(best, abs=0.02)
    assert any("shuffled" in note for note in found.notes)


def test_rows_are_taken_in_the_order_of_their_times():
    start = datetime(2026, 1, 1, tzinfo=UTC)
    entries = [
        replace(entry, time=start + timedelta(minutes=n))
        for n, entry in enumerate(log_of([0.1, 0.5], [0.5, 0.5], 400))
    ]
    assert evaluated(entries[::-1]).estimates == evaluated(entries).estimates


def test_ips_covers_a_value_near_the_highest_reward():
    def holds(seed):
        rng = np.random.default_rng(seed)
        weights, estimator = 4.0 * (rng.random(2000) < 0.25), Estimator(0.0, 0.0, 1.0)
        estimator.add(weights, np.ones(2000), np.ones(2000), np.zeros(2000), np.ones(2000))
        return estimator.estimate().ips.upper >= 1

    assert sum(map(holds, range(200))) >= 190
