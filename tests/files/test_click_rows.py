"""Logs in which a click has a row of its own."""

import json
import random

import pytest

from cobandit_files import FileError, FileOptions
from cobandit_files.log_file import LogFile
from cobandit_files.log_import import LogImport

SHOWN = [("a", 1), ("b", 0), ("a", 0), ("b", 1)]


def read(saved, text, evaluating=False, **settings):
    log = LogFile(
        saved(text.replace(" ", "\n")), FileOptions(), settings, "t", evaluating=evaluating
    )
    entries = list(log.entries())
    return [(entry.action.action_id, entry.reward) for entry in entries], entries, log.skipped


@pytest.mark.parametrize("evaluating", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "request_id,item,click 1,a,0 1,a,1 2,b,0 3,a,0 4,b,0 4,b,1",
        "request_id,item,click 4,b,1 1,a,1 1,a,0 2,b,0 3,a,0 4,b,0",
        "request_id,item,click 1,a, 2,b, 3,a, 4,b, 1,,1 4,,1 4,,1",
        "request_id,item,click 1,a, 2,b, 3,a, 4,b, 1,a,1 2,b,0 3,a,0 4,b,1",
        "request_id,item,slot,click 1,a,0,0 1,b,1,0 2,a,0,0 2,b,1,0 1,,0,1 2,b,,1",
        "request_id,item,event 1,a,view 1,a,click 2,b,view 2,b,hover 3,a,view 4,b,view 4,b,click",
        "event_id,impression_id,item,type 1,1,a,Impression 2,1,,Click 3,2,b,Impression "
        "4,3,a,Impression 5,4,b,Impression 6,4,,Click",
        "user,item,event,prob u,a,view,1 u,b,view,1 u,a,click, v,a,view,1 v,b,view,1 v,b,click,",
        "user_id,item,event_type,time u,a,impression,1700000000 u,b,impression,1700000000 "
        "u,a,impression,1700000100 u,b,impression,1700000100 "
        "u,a,click,1700000090 u,b,click,1700000101",
    ],
)
def test_each_click_goes_to_its_showing(saved, text, evaluating):
    shown, entries, _ = read(saved, text, evaluating)

    assert shown == SHOWN
    assert not any({"event", "type", "event_type"} & {*e.action.features} for e in entries)


@pytest.mark.parametrize("key", ["session_id", "trace_id", "recommendation_id"])
@pytest.mark.parametrize(("values", "own_rows"), [(10**6, True), (10**6, False), (30, False)])
def test_any_id_joins_if_the_rows_bear_it_out(saved, key, values, own_rows):
    dice = random.Random(0)
    visits = [(dice.randrange(values), dice.choice("ab"), n % 4 == 0) for n in range(300)]
    rows = [f"{id_},{item},{int(click and not own_rows)}" for id_, item, click in visits]
    rows += [f"{id_},{item},1" for id_, item, click in visits if click and own_rows]

    assert read(saved, " ".join([f"{key},item,click", *rows]))[0] == [v[1:] for v in visits]


def test_several_rewards_count_as_the_campaign_counts_them(saved):
    text = "request_id,item,reward 1,a,0 1,a,2 1,a,5 2,b,0"

    assert read(saved, text)[0] == [("a", 2), ("b", 0)]
    assert read(saved, text, aggregation="sum")[0] == [("a", 7), ("b", 0)]


def test_a_click_whose_showing_is_lost_is_no_showing(saved):
    shown, _, skipped = read(saved, "request_id,item,event 0,c,click 1,a,view 1,a,click 2,b,view")

    assert (shown, skipped) == (SHOWN[:2], {"reward without a decision": 1})


def test_a_log_with_one_row_for_each_showing_is_left_alone(saved):
    assert read(saved, "request_id,item,slot,click 1,a,0,1 1,b,1,0 2,a,0,0 2,b,1,1")[0] == SHOWN


@pytest.mark.parametrize("evaluating", [False, True])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("request_id,item,slot,click 1,a,0,0 1,b,1,0 1,,,1 2,a,0,0 2,a,,1", "line 4: several"),
        ("request_id,item,event,time 1,a,impression,5 1,a,click,6", "too small for Unix time"),
        ("item,event a,impression a,click b,impression", "no id ties them together"),
        ("request_id,item,click 1,a,0 1,b,0", "request id '1' is on line 2 too"),
    ],
)
def test_what_is_unclear_is_refused_by_both_commands(saved, text, cause, evaluating):
    with pytest.raises(FileError, match=cause):
        read(saved, text, evaluating)


def test_personalizers_late_rewards_are_joined_and_activations_are_not(saved):
    lines = [
        {"_label_cost": 0, "_labelIndex": 0, "EventId": f"e/{n}", "c": {"_multi": [{"_tag": tag}]}}
        for n, (tag, _) in enumerate(SHOWN)
    ]
    lines += [{"RewardValue": 1, "ActionTaken": False, "EventId": f"e/{n}"} for n in (0, 3)]
    lines += [{"RewardValue": None, "ActionTaken": True, "EventId": "e/1"}]
    text = " ".join(json.dumps(line, separators=",:") for line in lines)

    assert read(saved, text)[::2] == (SHOWN, {"activation": 1})


def test_an_import_stores_each_showing_once_with_its_click(saved, client, campaign):
    client.create_campaign(campaign)
    text = "request_id,item,click\n1,a,0\n2,b,0\n3,a,0\n4,b,0\n1,a,1\n4,b,1\n"
    job = LogImport(LogFile(saved(text), FileOptions(), {}, "t"), {})

    assert job.check(lambda _: None) == 4
    assert [job.send(client, campaign, lambda _: None).counted for _ in range(2)] == [4, 0]
    stored = sorted(client.export_log(campaign), key=lambda entry: entry.request_id)
    assert [(entry.action.action_id, entry.reward) for entry in stored] == SHOWN
