"""Vowpal Wabbit's dsjson, which Azure Personalizer wrote, as a record for each action shown."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from cobandit.namespaces import flat_features
from cobandit_files.errors import FileError, quoted
from cobandit_files.json_lines import parse_object
from cobandit_files.records import flattened
from cobandit_files.text import TextFile

Json = dict[str, Any]

_SIGNS = re.compile(r'"(_label_cost|_labelIndex|_outcomes|_multi)"\s*:')


@dataclass(frozen=True)
class Offer:
    actions: list[Json]
    chosen: int
    read: Callable[[Json], Json]  # gives an action's id and features


class DsjsonFile:
    """`fields` may name the field of the task or of the action's id.

    After a whole pass, `skipped` counts the lines that teach nothing, by reason.
    """

    def __init__(self, text: TextFile, fields: Mapping[str, str], offers: bool = False) -> None:
        """With `offers`, a first slot's record has an `Offer` as its `candidates`."""
        self._text, self._fields, self._offers = text, fields, offers
        self.skipped: Counter[str] = Counter()

    @staticmethod
    def holds(text: TextFile) -> bool:
        return any(_SIGNS.search(line) for line in islice(text, 100))

    def __iter__(self) -> Iterator[tuple[int, Json]]:
        skipped: Counter[str] = Counter()
        for number, line in enumerate(map(str.strip, self._text), 1):
            if not line:
                continue
            if line.startswith("[") and not _SIGNS.search(line):
                skipped["checkpoint"] += 1
                continue
            event = parse_object(self._text.path, number, line)
            if "c" not in event and "RewardValue" in event:
                skipped["reward without a decision"] += 1
            elif event.get("_skipLearn"):
                skipped["_skipLearn"] += 1
            else:
                try:
                    records = list(self._records(event))
                except KeyError as error:
                    raise FileError(self._text.path, number, f"the event lacks {error}") from error
                except (AttributeError, IndexError, TypeError, ValueError) as error:
                    cause = f"not a usable dsjson event: {error}"
                    raise FileError(self._text.path, number, cause) from error
                yield from ((number, record) for record in records)
        self.skipped = skipped

    def _records(self, event: Json) -> Iterator[Json]:
        context = flat_features(event["c"])
        shared = {"time": event.get("Timestamp"), "context": context}
        if "task" in self._fields:
            shared["task"] = self._field("task", context, event["c"], event)
        outcomes = event.get("_outcomes") or [{}]
        shared["request_id"] = event.get("EventId") or outcomes[0].get("_id")
        for slot, outcome in enumerate(outcomes):
            # In a slate, all the slots share one cost.
            cost = outcome.get("_label_cost", event.get("_label_cost"))
            if isinstance(cost, bool) or not isinstance(cost, int | float | None):
                raise ValueError(f"the cost {quoted(cost)} is not a number")
            probabilities = outcome.get("_p") or event.get("p")
            offered, index = _choice(event, slot, outcome)
            if self._offers and not slot and offered:
                places = (event["c"].get("_slots") or [{}])[0].get("_inc") or range(len(offered))
                places = sorted({*places, index})
                shared["candidates"] = Offer(
                    [offered[n] for n in places], places.index(index), self._action
                )
            yield {
                **shared,
                **self._action(offered[index] if offered else {"_tag": index + 1}),
                "slot": slot,
                "reward": None if cost is None else 0 - cost,
                "probability": event.get("_label_probability", _first(probabilities)),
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
        return {"action": action.get("_tag", own_id), "features": features}

    def _field(self, role: str, features: Json, *objects: Json) -> Any:
        """Takes the role's value out of the features, or finds it among the other members."""
        name = self._fields[role]
        if name in features:
            return features.pop(name)
        for members in map(flattened, objects):
            if name in members:
                return members[name]
        raise ValueError(f"no field {name!r} for the {role} among {quoted(list(features))}")


def _choice(event: Json, slot: int, outcome: Json) -> tuple[list[Json], int]:
    """`_labelIndex` and `_a` count from 0, and `_label_Action` and `a` from 1."""
    offered = event["c"].get("_multi")
    if outcome:
        index = _first(outcome["_a"])
        offered = [action for action in offered if action.get("_slot_id", slot) == slot]
    elif "_labelIndex" in event and offered is not None:
        index = event["_labelIndex"]
    else:
        index = (event.get("_label_Action") or _first(event["a"])) - 1
    if offered is None:
        return [], index
    if not 0 <= index < len(offered):
        raise ValueError(f"it chose index {index} of {len(offered)} actions")
    return offered, index


def _first(values: Any) -> Any:
    return values[0] if isinstance(values, list) else values
