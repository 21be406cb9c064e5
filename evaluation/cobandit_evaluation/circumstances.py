"""What was known when a row's action was chosen, and the groups into which that splits the rows."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from cobandit_client import LogEntry
from cobandit_learning.arrays import Indices

MOST_FEATURES, MOST_PAIRED = 40, 8
BINS = 4  # into which a number is cut

_TIME, _HOUR, _DAY = "the time", 3600, 86_400
_ENDING = r"(.?(id|type|category|name|code|group))?"
# Columns that describe the visitor, although nobody named them as context. What came of the visit
# may well depend on the action.
_OF_VISITOR = re.compile(
    r"(device|browser|os|user.?agent|referr?er|traffic.?source|week.?day|day.?of.?week|hour|daypart"
    r"|time.?of.?day|weather|segment|cohort|placement|(is.?)?(mobile|returning|logged.?in)"
    rf"|utm.?(source|medium)){_ENDING}|(user|visitor|customer|session)"
    r"(?!.*(rat(ing|ed)|review|score|affinity|duration|length|time|spen[dt]|value|click|bought)).*",
    re.IGNORECASE,
)
# A wine has a country too, but always the same one.
_OF_EITHER = re.compile(
    r"(country|region|state|city|geo|market|locale|lang(uage)?|gender|sex|age|season|platform"
    rf"|channel|source|page|tier|plan|audience){_ENDING}",
    re.IGNORECASE,
)


def circumstances(entry: LogEntry) -> dict[str, Any]:
    """What a rule could have gone by, each under its name in a sentence."""
    # Where every candidate has features, the log has said which are the actions'.
    is_flat = entry.action.action_id and all(each.features is None for each in entry.candidates)
    features = entry.action.features if is_flat and isinstance(entry.action.features, dict) else {}
    known = {name: value for name, value in features.items() if _may_describe_visitor(name)}
    found: dict[str, Any] = {"the task": entry.task, "the slot": entry.slot}
    if entry.time:
        found[_TIME] = entry.time.timestamp()
    for name, value in [*(entry.context or {}).items(), *known.items()][:MOST_FEATURES]:
        if isinstance(value, str | int | float):
            found[repr(name)] = value[:100] if isinstance(value, str) else value
        elif isinstance(value, list) and value:  # tags, or an embedding by its first number
            found[repr(name)] = str(value)[:100] if isinstance(value[0], str) else value[0]
    return found


def doubtful(constant: Collection[str]) -> list[str]:
    """Those of the actions' constant features that may as well be the visitor's."""
    return sorted(name for name in constant if _OF_EITHER.fullmatch(name))


@lru_cache(maxsize=4096)
def _may_describe_visitor(name: str) -> bool:
    return bool(_OF_VISITOR.fullmatch(name) or _OF_EITHER.fullmatch(name))


def splits(
    rows: Sequence[Mapping[str, Any]], left_out: Collection[str]
) -> Iterator[tuple[str, Indices]]:
    """Each row's group by each circumstance, and by pairs of those that make few groups."""
    coarse: list[tuple[str, Indices]] = []
    names = {name: None for row in rows for name in row}
    for name in left_out:
        names.pop(repr(name), None)
    for name in list(names)[:MOST_FEATURES]:
        values = [row.get(name) for row in rows]
        found = [groups for groups in map(_numbered, _readings(name, values)) if groups.any()]
        yield from ((name, groups) for groups in found)
        coarse += [(name, min(found, key=np.max))] if found else []
    coarse.sort(key=lambda split: split[1].max())
    for (one, first), (other, second) in combinations(coarse[:MOST_PAIRED], 2):
        yield f"{one} and {other}", _numbered((first * len(rows) + second).tolist())


def _readings(name: str, values: list[Any]) -> Iterator[Sequence[Any]]:
    """The values as they are, and the ranges and cycles that numbers and times fall in."""
    yield values
    if not any(type(value) in (int, float) for value in values):
        return
    numbers = np.array(
        [value if type(value) in (int, float) else -np.inf for value in values], float
    )
    for bins in BINS, BINS**2:
        edges = np.quantile(numbers, np.arange(1, bins) / bins, method="lower")
        yield np.searchsorted(edges, numbers).tolist()
    if name == _TIME:
        times = np.maximum(numbers, 0)
        for span in _HOUR // 60, _HOUR, _DAY:
            yield (times // span).tolist()
        yield (times // _HOUR % 24).tolist()
        yield (times // _DAY % 7).tolist()


def _numbered(values: Sequence[Any]) -> Indices:
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values])
