"""How much work a call is, so that none holds the engine for long.

Work is counted in the numbers that it handles, and never timed. So a batch is cut at the same
places in every run, and seeded results repeat.
"""

from enum import Enum, auto

STEP = 600_000  # that other calls wait behind. What cannot be cut so small is heavy
STEP_SECONDS = 0.015  # which is about what that takes
SHORTLIST = 50_000  # what choosing one from events counts as
ROW = 700  # what a row of the log counts as


def size(width: int, candidates: int = 0, values: int = 0, context: int = 0, rows: int = 2) -> int:
    """`values` are the candidates', and `width` is that of the policy's dense matrices, if any."""
    sparse = (3 * candidates + values) * (2 + context) // 2
    return rows * ROW + sparse + (candidates + width) * width // 5


class Need(Enum):
    """Why a call cannot go on yet."""

    ANOTHER_TURN = auto()  # a step has gone into bringing a cache up to date
    MODEL = auto()  # it takes too long to load between calls
    RECOMMENDER = auto()  # likewise
    FIRST_FIT = auto()
    OWN_THREAD = auto()


class TooHeavyError(Exception):
    """Work that has changed nothing yet, and must start again on a thread of its own."""
