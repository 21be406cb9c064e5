"""What calls cost, so that none holds the engine for long.

Costs are rough microseconds, worked out from sizes and never timed. So a batch is cut at the same
places in every run, and seeded results repeat.
"""

from enum import Enum, auto
from typing import NamedTuple

STEP = 15_000.0  # that other calls wait behind. What cannot be cut so small is heavy
STEP_SECONDS = STEP / 1e6
OUTCOME = 40.0  # to find a decision's row and to write it back


class Size(NamedTuple):
    """Of one request."""

    candidates: int
    values: int  # named ones, or the numbers in vectors
    context: int  # values


class Need(Enum):
    """Why a call cannot go on yet."""

    ANOTHER_TURN = auto()  # a step has gone into bringing a cache up to date
    MODEL = auto()  # it takes too long to load between calls
    FIRST_FIT = auto()
    OWN_THREAD = auto()


class TooHeavyError(Exception):
    """Work that has changed nothing yet, and must start again on a thread of its own."""
