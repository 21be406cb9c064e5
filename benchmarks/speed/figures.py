"""Measuring side by side, and saying what came out."""

import statistics
from collections.abc import Callable, Mapping
from typing import NamedTuple

REPEATS = 3
TURNS = 8


class Figure(NamedTuple):
    measure: str
    result: str
    source: str


def in_turns(
    measures: Mapping[str, Callable[[], float]], repeats: int = REPEATS
) -> dict[str, float]:
    """The median of each. They take turns, so that the machine's drift hits all alike."""
    rounds = [{name: measure() for name, measure in measures.items()} for _ in range(repeats)]
    return {name: statistics.median(each[name] for each in rounds) for name in measures}


def on_average(measures: Mapping[str, Callable[[], float]]) -> dict[str, float]:
    """As `in_turns`, where a median would leave out the turn that holds a refit."""
    rounds = [{name: measure() for name, measure in measures.items()} for _ in range(TURNS)]
    return {name: statistics.fmean(each[name] for each in rounds) for name in measures}


def duration(seconds: float) -> str:
    if seconds < 2e-3:
        return f"{seconds * 1e6:,.0f} µs"
    return f"{seconds * 1e3:.1f} ms" if seconds < 1 else f"{seconds:.2f} s"


def cost_ratio(measure: str, seconds: float, reference: float) -> Figure:
    source = f"{duration(seconds)} against {duration(reference)}"
    return Figure(measure, f"{seconds / reference:.2f}×", source)


def speed_ratio(measure: str, seconds: float, reference: float) -> Figure:
    return cost_ratio(measure, seconds, reference)._replace(result=f"{reference / seconds:.2f}×")
