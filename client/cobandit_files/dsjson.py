"""Vowpal Wabbit's dsjson, which Azure Personalizer wrote, as a record for each action shown."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any
from urllib.parse import quote

from cobandit.namespaces import Repeated, flat_features
from cobandit.personalizer_ids import MOST_CHARACTERS, fitted
from cobandit_files.apprentice import REAL_COST, Label, Mode, Modes, baseline
from cobandit_files.errors import FileError, quoted
from cobandit_files.json_lines import parse_object
from cobandit_files.text_file import TextFile
from cobandit_files.times import parse_time

Json = dict[str, Any]

_DSJSON_KEYS = re.compile(r'"(_label_cost|_labelIndex|_outcomes|_multi)"\s*:', re.IGNORECASE)
_SAMPLE = 100  # lines
_ENVELOPE = {"a", "p", "EventId", "Timestamp", "Version", "VWState", "pdrop", "o"}
_MALFORMED = AttributeError, IndexError, TypeError, ValueError, RecursionError


def _object(pairs: list[tuple[str, Any]]) -> Json:
    """A feature may be given twice, and the name of a label's part has any letter case."""
    members: Json = {}
    for key, value in pairs:
        if key.startswith("_"):
            members[key.lower() if key.lower().startswith("_label") else key] = value
        elif key in members and key not in ("c", "EventId", "Timestamp"):
            earlier = members[key]
            members[key] = Repeated(
                [*(earlier if isinstance(earlier, Repeated) else [earlier]), value]
            )
        else:
            members[key] = value
    return members


_decoder = json.JSONDecoder(object_pairs_hook=_object)


@dataclass(frozen=True)
class CandidateList:
    actions: list[Json]
    chosen: int
    read: Callable[[Json], Json]  # gives an action's id and features


class DsjsonFile:
    """`fields` may name the field of the task or of the action's id.

    After a whole pass, `skipped` counts the lines that hold no outcome to learn, by reason, and
    `has_reward_lines` says whether any reward has a line, and so a record, of its own.
    """

    def __init__(self, text: TextFile, fields: Mapping[str, str], offers: bool = False) -> None:
        """With `offers`, a first slot's record has an `CandidateList` as its `candidates`."""
        self.text, self._fields, self._offers = text, fields, offers
        self.skipped: Counter[str] = Counter()
        self.has_reward_lines = False
        has_real_costs = any(REAL_COST in line for line in text)
        self._modes = Modes(text.path, self._labels if has_real_costs else tuple)
        # A slot's `_id` replaces a missing `EventId`, unless the same one is in several events.
        firsts = (
            str(_first(event.get("_outcomes")).get("_id"))
            for _, event in islice(self._events(Counter()), _SAMPLE)
            if isinstance(event, dict) and isinstance(_first(event.get("_outcomes")), dict)
        )
        self._slots_name_events = max(Counter(firsts).values(), default=1) == 1

    @staticmethod
    def recognises(text: TextFile) -> bool:
        lines = islice(text, _SAMPLE)
        return any(line.lstrip().startswith("{") and _DSJSON_KEYS.search(line) for line in lines)

    def __iter__(self) -> Iterator[tuple[int, Json | FileError]]:
        skipped: Counter[str] = Counter()
        for number, event in self._events(skipped):
            records: list[Json | FileError]
            if (mode := self._modes.of(number)) is Mode.UNCLEAR and isinstance(event, dict):
                skipped["between Apprentice and Online mode"] += 1
                continue
            try:
                records = [event] if isinstance(event, FileError) else [*self._records(event, mode)]
            except KeyError as error:
                records = [FileError(self.text.path, number, f"the event lacks {error}")]
            except _MALFORMED as error:
                records = [FileError(self.text.path, number, f"not a usable dsjson event: {error}")]
            if not records:
                skipped["no action shown"] += 1
            yield from ((number, record) for record in records)
        self.skipped = skipped

    def _events(self, skipped: Counter[str]) -> Iterator[tuple[int, Json | FileError]]:
        for number, line in enumerate(map(str.strip, self.text), 1):
            if not line:
                continue
            if not line.startswith("{") and not _DSJSON_KEYS.search(line):
                skipped["checkpoint" if line.startswith("[") else "not JSON"] += 1
                continue
            event = parse_object(self.text, number, line, _decoder)
            if isinstance(event, FileError):
                yield number, event
            elif event.get("_skipLearn"):
                skipped["_skipLearn"] += 1
            elif _is_reward(event) and (event["RewardValue"] is None or event.get("ActionTaken")):
                skipped["activation"] += 1
            else:
                yield number, event

    def _labels(self) -> Iterator[Label]:
        for number, event in self._events(Counter()):
            with suppress(KeyError, *_MALFORMED):  # the line is reported when it is read
                yield from () if isinstance(event, FileError) else _both_costs(number, event)

    def _records(self, event: Json, mode: Mode) -> Iterator[Json]:
        if _is_reward(event):
            self.has_reward_lines = True
            slot = event["Index"] if type(event.get("Index")) is int else None
            event_id = _event_id(event)
            yield {"request_id": event_id, "slot": slot, "reward": event["RewardValue"]}
            return
        if "c" not in event and "_multi" in event:
            event = {**event, "c": {k: v for k, v in event.items() if k not in _ENVELOPE}}
        if event["c"].get("_multi") == []:
            return
        event = {**event, **_label(event)}
        if mode is Mode.APPRENTICE:
            event = _as_shown(event)
        context = flat_features(event["c"])
        shared: Json = {"time": _time(event.get("Timestamp")), "context": context}
        shared["pdrop"] = event.get("pdrop") or None
        if "task" in self._fields:
            shared["task"] = self._field("task", context, event["c"], event)
        outcomes = event.get("_outcomes") or [{}]
        shared["request_id"] = _event_id(event) or (
            outcomes[0].get("_id") if self._slots_name_events else None
        )
        for slot, outcome in enumerate(outcomes):
            if (choice := _choice(event, slot, outcome)) is None:
                continue
            offered, index = choice
            # In a slate, all the slots share one cost.
            cost = _cost(outcome.get("_label_cost", event.get("_label_cost")))
            probabilities = outcome.get("_p") or event.get("p") or event.get("_p")
            if self._offers and not slot and offered:
                places = (event["c"].get("_slots") or [{}])[0].get("_inc") or range(len(offered))
                places = sorted({*places, index})
                shared["candidates"] = CandidateList(
                    [offered[n] for n in places], places.index(index), self._action
                )
            probability = event.get("_label_probability", _first(probabilities))
            yield {
                **shared,
                **self._action(offered[index] if offered else {"_tag": index + 1}),
                "slot": slot,
                "reward": None if cost is None else 0 - cost,
                "probability": None if probability in (0, "NaN") else probability,
            }
            shared.pop("candidates", None)

    def _action(self, action: Json) -> Json:
        if "__aid" in action:
            raise ValueError("its actions are references (__aid) to another file")
        features = flat_features(action)
        features.pop("i.constant", None)
        own_id = features.pop("i.id", None)
        if "action" in self._fields:
            return {"action": self._field("action", features, action), "features": features}
        return {"action": _id(action.get("_tag", own_id)), "features": features}

    def _field(self, role: str, features: Json, *objects: Json) -> Any:
        """Takes the role's value out of the features, or finds it among the other members."""
        name = self._fields[role]
        if name in features:
            return features.pop(name)
        for members in objects:
            if (value := _member(members, name)) is not None:
                return value
        raise ValueError(f"no field {name!r} for the {role} among {quoted(list(features))}")


def _is_reward(event: Json) -> bool:
    return "c" not in event and "RewardValue" in event


def _id(given: object) -> object:
    return fitted(given) if isinstance(given, str) and len(given) <= MOST_CHARACTERS else given


def _event_id(event: Json) -> object:
    """As a live call to Personalizer's routes has it."""
    given = event.get("EventId")
    if isinstance(given, str) and "/" in given and len(given) <= MOST_CHARACTERS:
        return fitted(quote(given, safe=""))
    return _id(given)


def _both_costs(line: int, event: Json) -> Iterator[Label]:
    outcomes: list[Json] = event.get("_outcomes") or [{}]
    for slot, outcome in enumerate(outcomes):
        own = outcome or event
        cost, real_cost = _cost(own.get("_label_cost")), _cost(own.get(REAL_COST))
        if cost is not None and real_cost is not None and (pick := _choice(event, slot, outcome)):
            yield Label(line, cost, real_cost, pick[1] == baseline(event, slot))


def _as_shown(event: Json) -> Json:
    """An event of Apprentice mode, with the baseline as its certain choice, and the real cost."""
    if "_outcomes" not in event:
        cost = event.get(REAL_COST, event.get("_label_cost"))
        index = baseline(event, 0)
        return {**event, "_labelindex": index, "_label_cost": cost, "_label_probability": 1}
    outcomes = [
        {**own, "_a": baseline(event, slot), "_p": 1, "_label_cost": own.get(REAL_COST)}
        for slot, own in enumerate(event["_outcomes"])
    ]
    return {**event, "_outcomes": outcomes}


def _member(members: Json, path: str) -> Any:
    """The nested member at a path such as `Site._name`."""
    for name, value in members.items():
        if name == path:
            return value
        if isinstance(value, dict) and path.startswith(f"{name}."):
            return _member(value, path.removeprefix(f"{name}."))
    return None


def _label(event: Json) -> Json:
    """The label's fields, which may be in the event, its context or the action that was shown."""
    label = _label_parts(event["c"]) | _label_parts(event)
    if "_label_cost" not in label and "_outcomes" not in event:
        for index, action in enumerate(event["c"].get("_multi") or ()):
            if parts := _label_parts(action):
                return label | parts | {"_labelindex": index}
    return label


def _label_parts(members: Json) -> Json:
    parts = {key: value for key, value in members.items() if key.startswith("_label")}
    whole = parts.pop("_label", None)
    if isinstance(whole, str) and whole.count(":") == 2:
        action, cost, probability = whole.split(":")
        whole = {"action": int(action), "cost": float(cost), "probability": float(probability)}
    if isinstance(whole, dict):
        parts |= {f"_label_{name.lower()}": value for name, value in whole.items()}
    elif whole not in (None, "", "shared"):
        raise ValueError(f"the label {quoted(whole)} is not action:cost:probability")
    return parts


def _cost(cost: object) -> float | None:
    if cost is None or cost != cost or str(cost).lower() == "nan":
        return None
    if isinstance(cost, bool) or not isinstance(cost, int | float):
        raise ValueError(f"the cost {quoted(cost)} is not a number")
    return cost


def _time(stamp: object) -> object:
    """None for an invalid timestamp, which Vowpal Wabbit ignores too."""
    try:
        return stamp and parse_time(stamp, None)
    except ValueError:
        return None


def _choice(event: Json, slot: int, outcome: Json) -> tuple[list[Json], int] | None:
    """`_labelIndex` and `_a` count from 0, and `_label_Action` and `a` from 1."""
    offered = event["c"].get("_multi")
    if outcome:
        if (index := _first(outcome["_a"])) is None:
            return None
        offered = [action for action in offered if action.get("_slot_id", slot) == slot]
    elif "_labelindex" in event and offered is not None:
        index = event["_labelindex"]
    elif number := event.get("_label_action") or _first(event.get("a")):
        index = number - 1
    elif "_label_cost" in event:
        raise KeyError("_labelIndex")
    else:
        return None
    if offered is None:
        return [], index
    if not 0 <= index < len(offered):
        raise ValueError(f"it chose index {index} of {len(offered)} actions")
    return offered, index


def _first(values: Any) -> Any:
    return next(iter(values), None) if isinstance(values, list) else values
