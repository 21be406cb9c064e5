"""Logs that look better than they are, and sound ones that must still get their verdict."""

import json
import random
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from cobandit_client import Candidate, LogEntry
from cobandit_evaluation.evaluation import evaluate
from cobandit_evaluation.log import Log
from cobandit_files import FileOptions
from cobandit_files.log_file import LogFile

START = datetime(2026, 1, 1, tzinfo=UTC)


def visits(rule, seed=0, rows=800, probability=None, as_features=False):
    """`rule` gives the action from what is known, or None for a fair coin."""
    dice = random.Random(seed)
    for n in range(rows):
        known = {"device": dice.choice(["phone", "laptop"]), "country": dice.choice("ABCD")}
        known |= {"age": dice.uniform(18, 80), "user": f"u{dice.randrange(rows // 10)}"}
        time, task = START + timedelta(minutes=17 * n), dice.choice("st")
        action = rule(known | {"time": time, "task": task}) or dice.choice("ab")
        yield LogEntry(
            task,
            "",
            Candidate(action, known if as_features else None),
            float(dice.random() < (0.5 if action == "a" else 0.1)),
            context=None if as_features else known,
            probability=probability and probability[action],
            time=time,
        )


def objection(entries):
    with closing(Log({}, None, True)) as log:
        for entry in entries:
            log.add(entry)
        list(log.blocks())
        return log.facts.objection and log.facts.objection.reason


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda v: "ab"[v["device"] == "phone"], "'device'"),
        (lambda v: "ab"[v["country"] in "AB"], "'country'"),
        (lambda v: {"A": "a", "B": "b"}.get(v["country"]), "'country'"),
        (lambda v: "ab"[v["age"] > 49], "'age'"),
        (lambda v: "ab"[int(v["user"][1:]) % 2], "'user'"),
        (lambda v: "ab"[v["task"] == "s"], "the task"),
        (lambda v: "ab"[v["time"].hour < 12], "the time"),
        (
            lambda v: "ab"[(v["device"] == "phone") == (v["country"] in "AB")],
            "'device' and 'country'",
        ),
    ],
)
@pytest.mark.parametrize("as_features", [False, True])
def test_a_rule_is_not_taken_for_chance(rule, cause, as_features):
    assert objection(visits(rule, as_features=as_features)) == f"what was shown depends on {cause}"


def test_shares_of_traffic_are_not_taken_for_probabilities():
    entries = visits(lambda v: "ab"[v["country"] == "A"], probability={"a": 0.75, "b": 0.25})
    assert objection(entries) == "what was shown depends on 'country'"


@pytest.mark.parametrize("seed", range(3))
def test_true_probabilities_stand_in_any_order(seed):
    dice = random.Random(seed)
    skewed = visits(lambda _: "ab"[dice.random() < 0.2], seed, probability={"a": 0.8, "b": 0.2})
    for entries in visits(lambda _: None, seed), skewed:
        entries = sorted(entries, key=lambda entry: (entry.task, entry.action.action_id))
        assert not objection(entries)
        assert not objection(
            LogEntry(e.task, "", e.action, e.reward, probability=e.probability) for e in entries
        )


def test_reloads_are_no_rule():
    dice, entries = random.Random(0), []
    for n in range(4000):
        time, action = START + timedelta(minutes=3 * n), Candidate(f"a{dice.randrange(10)}")
        entry = LogEntry("t", "", action, n % 2, context={"user": f"u{n // 3}"}, time=time)
        entries += [entry] * dice.choice([1, 1, 1, 2])
    assert not objection(entries)


def test_a_learner_that_stays_with_its_first_choice_is_no_rule():
    dice, entries = random.Random(0), []
    for task in range(300):
        first = dice.choice("abcdefgh")
        entries += [
            LogEntry(f"t{task}", "", Candidate(first), n % 2, probability=1 if n else 1 / 8)
            for n in range(3)
        ]
    assert not objection(entries)


def test_a_products_own_country_is_no_rule():
    dice = random.Random(0)
    wines = [Candidate(name, {"country": name.upper()}) for name in "abc"]
    assert not objection(LogEntry("t", "", dice.choice(wines), n % 2) for n in range(600))


def evaluated(tmp_path, text, *names):
    (path := tmp_path / "log").write_text(text)
    source = LogFile(path, FileOptions(), {}, evaluating=True)
    with closing(Log({}, None, False)) as log:
        for entries in source.read_all():
            for entry, weight in zip(entries, entries.weights, strict=True):
                log.add(entry, weight)
        return evaluate(log, names, {}, lambda _: None)


def event(shown, cost, **more):
    own = {"_label_cost": cost, "_label_probability": 0.5, "_labelIndex": shown}
    return json.dumps(own | {"c": {"_multi": [{"_tag": "a"}, {"_tag": "b"}]}} | more)


@pytest.mark.parametrize("column", ["dsjson", "pdrop", "sample_weight", "sampling_rate"])
def test_a_row_of_a_sample_counts_for_those_that_were_dropped(tmp_path, column):
    """Five sixths of the traffic is busy, where `a` is worse, and a tenth of that is kept."""
    dice, lines = random.Random(0), [] if column == "dsjson" else [f"item,click,prob,{column}"]
    for n in range(3000):
        busy, shown = n % 3 == 0, dice.randrange(2)
        click = int(dice.random() < ([0.1, 0.3] if busy else [0.5, 0.1])[shown])
        cell = {"sample_weight": (1, 10), "sampling_rate": (1, 0.1)}.get(column, (0, 0.9))[busy]
        row = f"{'ab'[shown]},{click},0.5,{cell}"
        lines.append(event(shown, -click, pdrop=cell) if column == "dsjson" else row)

    found = evaluated(tmp_path, "\n".join(lines), "always:a")

    estimate = found.estimates["always:a"]
    assert estimate.robust.lower < 1 / 6 < estimate.robust.upper
    assert estimate.logged.lower < 13 / 60 < estimate.logged.upper
    assert found.verdicts["always:a"].word == "worse"


def test_an_apprentice_log_says_nothing_of_what_nobody_saw(tmp_path):
    lines = [
        event(n % 2, 0 if n % 2 else -(n % 3 == 0), _original_label_cost=-(n % 3 == 0))
        for n in range(600)
    ]
    found = evaluated(tmp_path, "\n".join(lines), "first", "always:b")

    assert found.estimates["first"].logged.value == pytest.approx(1 / 3)
    assert found.estimates["first"].difference.value == pytest.approx(0, abs=1e-9)
    assert found.verdicts["always:b"].word == "cannot tell"
