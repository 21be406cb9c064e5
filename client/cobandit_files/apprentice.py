"""Finds the lines that Personalizer wrote in Apprentice mode, where visitors got the baseline.

Such a line names the model's own pick, with a label that was made up to teach it the baseline. The
real cost is in `_original_label_cost`. No field names the mode, and most lines would fit either. A
loop seldom changes its mode, so a line has that of the telling lines around it.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

from cobandit_files.errors import FileError, notice

REAL_COST = "_original_label_cost"

_IMITATION_COST = -1  # where the label rewards each pick of the baseline, and not each click
_MOST_SWITCHES, _MOST_UNCLEAR = 4, 0.05


class Mode(Enum):
    ONLINE = auto()
    APPRENTICE = auto()
    UNCLEAR = auto()


class Label(NamedTuple):
    line: int
    cost: float
    real_cost: float
    is_baseline: bool  # whether the model picked it


class Modes:
    """`labels` gives those of the whole file, each time that it is called."""

    def __init__(self, path: Path, labels: Callable[[], Iterable[Label]]) -> None:
        self._starts, self._modes = [0], [Mode.ONLINE]
        made_up = {
            (each.is_baseline, each.cost) for each in labels() if each.cost != each.real_cost
        }
        if not made_up:
            return
        last = unclear = 0
        for line, mode in _telling(labels(), made_up):
            if not last:
                self._modes = [mode]
            elif mode is not self._modes[-1] and line > last:
                self._starts += [last + 1, line]
                self._modes += [Mode.UNCLEAR, mode]
                unclear += line - last - 1
            last = line
        if self._modes.count(Mode.UNCLEAR) > _MOST_SWITCHES and unclear > _MOST_UNCLEAR * last:
            raise FileError(
                path,
                None,
                "it mixes lines of Personalizer's Apprentice and Online modes, and most do not say "
                "which they are: sort it by time, with a file for each loop",
            )
        notice(path, "lines from Personalizer's Apprentice mode are read as showing the baseline")

    def of(self, line: int) -> Mode:
        return self._modes[bisect_right(self._starts, line) - 1]


def baseline(event: dict[str, Any], slot: int) -> int | None:
    """The index of the action that the caller's own system chose."""
    if "_outcomes" not in event:
        return 0
    listed = event.get("_ba")
    return listed[slot] if isinstance(listed, list) and slot < len(listed) else None


def _telling(
    labels: Iterable[Label], made_up: set[tuple[bool, float]]
) -> Iterator[tuple[int, Mode]]:
    """A real cost shows the Online mode where Apprentice mode would have replaced it."""
    defaults = {cost for is_baseline, cost in made_up if not is_baseline} or {0}
    imitates = any(is_baseline for is_baseline, _ in made_up)
    for line, cost, real_cost, is_baseline in labels:
        if cost != real_cost:
            yield line, Mode.APPRENTICE
        elif (imitates and cost != _IMITATION_COST) if is_baseline else cost not in defaults:
            yield line, Mode.ONLINE
