"""Vowpal Wabbit's text for `--cb`, `--cb_adf`, `--ccb_explore_adf` and `--slates`, as dsjson."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby, islice

from cobandit.namespaces import Repeated
from cobandit_files.digests import digest
from cobandit_files.dsjson import DsjsonFile, Json
from cobandit_files.errors import FileError, quoted
from cobandit_files.text_file import TextFile

Lines = list[tuple[int, str]]

_LABEL = re.compile(r"(\d+):([-+\d.eE]+):([-+\d.eE]+)")
_START = re.compile(r"(shared\b[^|]*|(\d+(:\S+)?\s+)*(\d+:\S+|'\S*)?\s*)\|")
_OF_LIST = re.compile(r"(ccb|slates)\s+(shared|action|slot)\b([^|]*)(.*)")
_SAMPLE = 2000  # lines


class VwTextFile(DsjsonFile):
    @staticmethod
    def recognises(text: TextFile) -> bool:
        lines = [line.strip() for line in islice(text, _SAMPLE) if line.strip()]
        if lines and _OF_LIST.match(lines[0]) and "|" in lines[0]:
            return True
        labelled = [line for line in lines if "|" in line and _labels(line)]
        if not labelled:
            return False
        # A header such as `time|sku` could be a tag and a namespace, and 10:30:00 a label.
        likely = any(0 < float(label[3]) <= 1 for label in _labels(labelled[0]) if _is_valid(label))
        is_start = lines[0] == labelled[0] or _START.match(lines[0]) or " " in lines[0]
        return ".vw" in text.path.suffixes or bool(likely and is_start)

    def _events(self, skipped: Counter[str]) -> Iterator[tuple[int, Json | FileError]]:
        has_actions = _has_actions(list(_blocks(islice(self.text, _SAMPLE))))
        numbered = ([each] for each in enumerate(map(str.strip, self.text), 1) if each[1])
        so_far = b""
        for lines in _blocks(self.text) if has_actions else numbered:
            start = lines[0][0]
            try:
                if _OF_LIST.match(lines[0][1]):
                    # The slots share an id. As that of any row without a time, it covers all above.
                    so_far = digest(so_far, [line.split() for _, line in lines])
                    event = _with_slots(lines, f"import-{so_far.hex()}")
                else:
                    event = _with_actions(lines) if has_actions else _single(lines[0][1])
            except ValueError as error:
                yield start, FileError(self.text.path, start, f"not a usable example: {error}")
                continue
            if event is None:
                skipped["no label"] += 1
            else:
                yield start, self.text.fault(start, "".join(line for _, line in lines)) or event


def _blocks(text: Iterable[str]) -> Iterator[Lines]:
    groups = groupby(enumerate(map(str.strip, text), 1), lambda each: bool(each[1]))
    return (list(lines) for filled, lines in groups if filled)


def _has_actions(blocks: list[Lines]) -> bool:
    """With `--cb_adf` each action has a line, and only one in a block has a label."""
    labels = [[label for _, line in block for label in _labels(line)] for block in blocks]
    if any(line.startswith(("shared", "ccb", "slates")) for block in blocks for _, line in block):
        return True
    if any(label[1] == "0" for found in labels for label in found):
        return True
    return len(blocks) > 1 and max(map(len, labels)) == 1 and max(map(len, blocks)) > 1


def _labels(line: str) -> list[re.Match[str]]:
    return [label for word in line.partition("|")[0].split() if (label := _LABEL.fullmatch(word))]


def _is_valid(label: re.Match[str]) -> bool:
    return bool(re.fullmatch(r"\d*\.?\d*([eE]-\d+)?", label[3])) and label[3] != "."


def _example(line: str) -> Json:
    """One line's label, tag and features."""
    head, bar, body = line.partition("|")
    if not bar:
        raise ValueError(f"{quoted(line)} has no | before its features")
    words, example = head.split(), dict[str, object]()
    last = words[-1] if words and words != ["shared"] else ""
    # A number is a tag only where it touches the bar. Otherwise it is an action on offer.
    is_action = last.isdecimal() and head[-1].isspace()
    if last.startswith("'") or (last and ":" not in last and not is_action):
        example["_tag"] = words.pop().removeprefix("'")
    for word in words:
        if _LABEL.fullmatch(word) and "_label" not in example:
            example["_label"] = word
        elif not word.isdecimal() and word != "shared":
            raise ValueError(f"{quoted(word)} is not the one label action:cost:probability")
    for part in body.split("|"):
        space, *features = re.split(r"\s+", part.rstrip())
        space, _, scale = space.partition(":")
        for feature in features:
            name, value = _feature(feature, float(scale or 1))
            name = f"{space}.{name}".lstrip("_") if space else name.lstrip("_")
            values = example.setdefault(name, Repeated())
            assert isinstance(values, Repeated)
            values.append(value)
    return example


def _feature(word: str, scale: float) -> tuple[str, object]:
    name, colon, value = word.partition(":")
    if colon:
        try:
            return name, float(value) * scale
        except ValueError:
            return name, value
    name, equals, category = word.partition("=")
    return (name, category) if equals and category else (word, True if scale == 1 else scale)


def _single(line: str) -> Json | None:
    example = _example(line)
    return {"c": example} if "_label" in example else None


def _with_actions(lines: Lines) -> Json | None:
    examples = [_example(line) for _, line in lines]
    shared = examples.pop(0) if lines[0][1].startswith("shared") else {}
    if (labels := sum("_label" in example for example in examples)) > 1:
        raise ValueError(f"it has {labels} labels: an empty line must end each decision")
    return {"c": {**shared, "_multi": examples}} if labels else None


def _with_slots(lines: Lines, event_id: str) -> Json | None:
    event: Json = {"EventId": event_id, "_outcomes": []}
    shared: Json = {}
    actions: list[Json] = []
    slots: list[Json] = []
    for n, (_, line) in enumerate(lines):
        if not (match := _OF_LIST.match(line)):
            raise ValueError(f"{quoted(line)} is not a shared, action or slot line")
        is_slate, part, words = match[1] == "slates", match[2], match[3].split()
        has_tag = words and (words[-1].startswith("'") or not match[3][-1].isspace())
        tag = words.pop().removeprefix("'") if has_tag and match[4] and ":" not in words[-1] else ""
        example = _example(match[4] or "|")
        if (part == "shared" and n) or (part == "action" and slots):
            raise ValueError(
                f"{quoted(line)} is out of place: an empty line must end each decision"
            )
        if part == "shared":
            shared = example
            event |= {"_label_cost": float(words[0])} if is_slate and words else {}
        elif part == "action":
            example |= {"_tag": tag} if tag else {}
            actions.append(example | ({"_slot_id": int("".join(words))} if is_slate else {}))
        else:
            listed = [word for word in words if ":" not in word]
            slots.append({"_inc": [int(n) for word in listed for n in word.split(",")]})
            event["_outcomes"].append(_outcome([w for w in words if ":" in w], is_slate))
    if not any(outcome["_a"] for outcome in event["_outcomes"]):
        return None
    return event | {"c": {**shared, "_multi": actions, "_slots": slots}}


def _outcome(labels: list[str], is_slate: bool) -> Json:
    """A slot's label has the action that it showed, and may go on with the others' chances."""
    if not labels:
        return {"_a": []}
    action, *numbers = labels[0].split(",")[0].split(":")
    if len(labels) > 1 or len(numbers) != 2 - is_slate:
        form = "action:probability" if is_slate else "action:cost:probability"
        raise ValueError(f"{quoted(' '.join(labels))} is not the one label {form}")
    cost = {} if is_slate else {"_label_cost": float(numbers[0])}
    return {"_a": [int(action)], "_p": [float(numbers[-1])], **cost}
