"""Each example gets the label that Vowpal Wabbit itself reads."""

import pytest
import vowpalwabbit

from cobandit_files import FileError, FileOptions
from cobandit_files.log_file import LogFile
from cobandit_files.log_import import LogImport

LABEL = '"_label_cost":-1,"_label_probability":0.25,"_label_Action":2,"_labelIndex":1,'


def event(label=LABEL, own="", shared=""):
    actions = f'[{{"_tag":"0","f":1}},{{"_tag":"1","f":2{own}}}]'
    return f'{{{label}"EventId":"e","a":[2,1],"p":[0.5,0.5],"c":{{{shared}"_multi":{actions}}}}}'


def read(saved, text):
    log = LogFile(saved(text, "log"), FileOptions(), {}, "t")
    return list(log.entries())


def labels(entries):
    return [(int(e.action.action_id), -e.reward, e.probability) for e in entries]


def their_labels(flags, text):
    workspace = vowpalwabbit.Workspace(f"--cb_explore_adf --quiet --strict_parse {flags}")
    _, *actions = workspace.parse(text)
    return [
        (index, label.cost, label.probability)
        for index, action in enumerate(actions)
        for label in action.get_label().costs
        if abs(label.cost) < 1e38  # which stands for none
    ]


@pytest.mark.parametrize(
    "line",
    [
        event(),
        event(LABEL.replace("cost", "COST").replace("Index", "index")),
        event("", ',"_label":{"Action":2,"Cost":-1,"Probability":0.25}'),
        event("", ',"_label":"2:-1:0.25"'),
        event("", shared=LABEL),
        event(LABEL.replace("-1", '"NaN"')),
        event(""),
        event(shared='"x":[1,{"a":2}],'),
        event(shared='"x":null,"y":[null],"":1,'),
        event(shared='"x":"a","x":"b","x":1,"y":1,"y":"a","U":{"a":1},"U":{"b":1},'),
        event(shared=f'"{"k" * 300}":"a\\nb{"c" * 300}",'),
        event(LABEL + '"Timestamp":"x",'),
    ],
    ids=lambda line: str(len(line)),
)
def test_dsjson(saved, line):
    first = event(shared='"x":2,')
    assert labels(read(saved, f"{first}\n{line}"))[1:] == their_labels("--dsjson", line)


def test_text_with_a_line_for_each_action(saved):
    blocks = [
        "shared |U user=Tom hour:9 new\n'0 |A kind=tea\n0:-1:0.25 '1|A:2 kind=mate size:3",
        "shared |U user=Ann\n0:0.5:0.75 0|A kind=tea\n'1 |A kind=mate",
        "shared |U user=Ann\n|A kind=tea",
    ]
    entries = read(saved, "\n\n".join(blocks))

    assert labels(entries) == [label for block in blocks for label in their_labels("", block)]
    assert entries[0].context == {"U.user": "Tom", "U.hour": 9, "U.new": True}
    assert entries[0].action.features == {"A.kind": "mate", "A.size": 6}


def test_text_with_numbered_actions(saved):
    lines = ["1:2:0.5 | a c:2", "1 3:-0.5:0.25 4 'tag| b", "| unlabelled", "2:0:1 |n d=e"]
    workspace = vowpalwabbit.Workspace("--cb 4 --quiet")
    costs = [label for line in lines for label in workspace.parse(line).get_label().costs]
    theirs = [(each.action, each.cost, each.probability) for each in costs if each.probability > 0]

    assert labels(read(saved, "\n".join(lines))) == theirs
    with pytest.raises(FileError, match=r"line 2: .*'1:2' is not"):
        read(saved, "1:2:0.5 | a\n1:2 | a\n")


def test_events_that_share_an_id_all_count(saved, client, campaign):
    client.create_campaign(campaign)
    lines = [event(shared=f'"v":{list(range(size))},') for size in (1, 2, 3, 3)]
    log = LogFile(saved("\n".join(lines), "log"), FileOptions(), {}, "t")

    results = [LogImport(log, {}).send(client, campaign, lambda _: None) for _ in range(2)]

    assert [counts.counted for counts in results] == [3, 0]


def test_text_for_ranked_lists(saved):
    actions = "".join(f"ccb action |A kind={kind}\n" for kind in ("tea", "mate", "juice"))
    slots = "ccb slot 2:-1:0.5,0:0.25,1:0.25 |S\nccb slot 1:0:0.75 0,1 |S\nccb slot |S"
    text = f"ccb shared |U hour:9\n{actions}{slots}"
    parsed = vowpalwabbit.Workspace("--ccb_explore_adf --quiet --strict_parse").parse(text)
    outcomes = [each.get_label().outcome for each in parsed[4:6]]

    entries = read(saved, f"{text}\n\n{text}\n")

    kinds = ["tea", "mate", "juice"]
    assert [(e.slot, e.action.features["A.kind"], -e.reward, e.probability) for e in entries] == [
        (slot, kinds[each.action_probs[0].action], each.cost, each.action_probs[0].score)
        for slot, each in enumerate(outcomes)
    ] * 2
    assert entries[0].context == {"U.hour": 9}
    assert entries[0].request_id == entries[1].request_id != entries[2].request_id
    with pytest.raises(FileError, match="an empty line must end each decision"):
        read(saved, f"{text}\n{text}")


def test_text_for_slates(saved):
    actions = "".join(f"slates action {n // 2} |A n={n}\n" for n in range(4))
    entries = read(saved, f"slates shared -2 |U x\n{actions}slates slot 1:0.5 |\nslates slot 0:1 |")

    shown = [(e.action.features["A.n"], e.reward, e.probability) for e in entries]
    assert shown == [("1", 2, 0.5), ("2", 2, 1)]
