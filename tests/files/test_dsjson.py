import json
from datetime import UTC, datetime

import pytest

from cobandit.personalizer_ids import fitted
from cobandit_client import Candidate, LogEntry
from cobandit_files import FileError, FileOptions
from cobandit_files.log_file import LogFile

ACTIONS = [
    {"_tag": "tea", "i": {"constant": 1, "id": "tea"}, "j": [{"hot": True}]},
    {"_tag": "juice", "Taste": [{"note": "sweet"}, {"note": "sour"}], "v": [1, 2], "_text": "a b"},
    {"Drink": {"name": "water"}},
]
EVENT = {
    "_label_cost": -2,
    "_label_probability": 0.8,
    "_label_Action": 2,
    "_labelIndex": 1,
    "Timestamp": "2024-03-14T15:30:00.2500000Z",
    "EventId": "e1",
    "a": [2, 1, 3],
    "p": [0.8, 0.1, 0.1],
    "c": {"Site": {"name": "north", "_ip": "x"}, "FromUrl": [{"sky": "grey"}], "_multi": ACTIONS},
}


def read(saved, *events, task="t", **columns):
    log = LogFile(saved("\n".join(map(json.dumps, events))), FileOptions(columns), {}, task)
    return list(log.entries()), log.skipped


def test_an_event_gives_the_action_shown_and_minus_its_cost(saved):
    features = {"Taste.note": ["sweet", "sour"], "v": [1, 2], "text": ["a", "b"]}

    assert read(saved, EVENT)[0] == [
        LogEntry(
            "t",
            "e1",
            Candidate("juice", features),
            2.0,
            context={"Site.name": "north", "sky": "grey"},
            probability=0.8,
            time=datetime(2024, 3, 14, 15, 30, 0, 250000, tzinfo=UTC),
        )
    ]


def test_without_labels_the_first_of_the_ranking_was_shown(saved):
    event = {"_label_cost": 0, "a": [1, 3, 2], "p": [0.5, 0.3, 0.2], "c": EVENT["c"]}
    [entry], _ = read(saved, event)

    assert (entry.action, entry.probability) == (Candidate("tea", {"hot": True}), 0.5)


def test_fields_can_give_the_task_and_the_action(saved):
    event = EVENT | {"_labelIndex": 2}
    log = LogFile(
        saved(json.dumps(event)), FileOptions({"task": "Site.name", "action": "Drink.name"}), {}
    )
    [entry] = log.entries()

    assert (entry.task, entry.action.action_id, entry.context) == (
        "north",
        "water",
        {"sky": "grey"},
    )


def test_each_outcome_is_a_slot(saved):
    outcomes = [
        {"_label_cost": -1, "_id": "s0", "_a": [1, 0, 2], "_p": [0.6, 0.2, 0.2]},
        {"_label_cost": 0, "_id": "s1", "_a": [0, 2], "_p": [0.9, 0.1]},
    ]
    entries, _ = read(saved, {"c": EVENT["c"], "_outcomes": outcomes})

    assert [
        (e.request_id, e.slot, e.action.action_id, e.reward, e.probability) for e in entries
    ] == [
        ("s0", 0, "juice", 1, 0.6),
        ("s0", 1, "tea", 0, 0.9),
    ]


def test_a_slate_counts_actions_within_each_slot_and_shares_its_cost(saved):
    actions = [{"_tag": tag, "_slot_id": n // 2} for n, tag in enumerate("abcd")]
    outcomes = [{"_a": 1, "_p": 0.5}, {"_a": [0, 1], "_p": [0.7, 0.3]}]
    entries, _ = read(saved, {"_label_cost": -3, "_outcomes": outcomes, "c": {"_multi": actions}})

    assert [(entry.action.action_id, entry.reward) for entry in entries] == [("b", 3), ("c", 3)]


def test_lines_that_teach_nothing_are_counted(saved):
    late = {"RewardValue": 1, "EventId": "e0"}
    entries, skipped = read(saved, EVENT, late, EVENT | {"_skipLearn": True})

    assert len(entries) == 1
    assert skipped == {"_skipLearn": 1, "reward without a decision": 1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"_labelIndex": 3}, "index 3 of 3"),
        ({"_labelIndex": -1}, "index -1 of 3"),
        ({"_label_cost": "high"}, "the cost 'high'"),
        ({"c": 7}, "not a usable dsjson event"),
    ],
)
def test_a_bad_event_gets_its_line_and_cause(saved, change, message):
    with pytest.raises(FileError, match=f"line 2: .*{message}"):
        read(saved, EVENT, EVENT | change)


def test_a_task_must_be_given(saved):
    with pytest.raises(FileError, match="--task"):
        read(saved, EVENT, task=None)


def picked(n, pick, clicked, cost):
    own = {"_labelIndex": pick, "_label_cost": cost, "_original_label_cost": -clicked}
    return EVENT | own | {"EventId": f"e{n}"}


@pytest.mark.parametrize("imitates", [False, True])
def test_in_apprentice_mode_the_baseline_was_shown_for_certain(saved, imitates):
    events = [
        picked(n, n % 2, click, 0 if n % 2 else -max(click, imitates))
        for n, click in enumerate([0, 0, 1, 1, 0, 0])
    ]
    entries, _ = read(saved, *events)

    assert [(e.action.action_id, e.probability) for e in entries] == [("tea", 1)] * 6
    assert [entry.reward for entry in entries] == [0, 0, 1, 1, 0, 0]


def test_a_loop_may_go_from_apprentice_to_online_mode(saved):
    lines = [(1, 0, 0), (1, 1, 0), (1, 0, 0), (1, 1, -1), (1, 0, 0)]
    entries, skipped = read(saved, *(picked(n, *line) for n, line in enumerate(lines)))

    shown = [(entry.action.action_id, entry.reward) for entry in entries]
    assert shown == [("tea", 0), ("tea", 1), ("juice", 1), ("juice", 0)]
    assert skipped == {"between Apprentice and Online mode": 1}
    with pytest.raises(FileError, match="mixes lines"):
        read(saved, *(picked(n, *line) for n, line in enumerate(lines * 10)))


def test_long_ids_are_those_that_a_live_call_gets(saved):
    long = "é" * 256
    [entry], _ = read(saved, EVENT | {"EventId": long, "c": {"_multi": [{}, {"_tag": long}]}})

    assert entry.request_id == entry.action.action_id == fitted(long)
