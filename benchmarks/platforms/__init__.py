"""Regret in the ways that platforms work. The tests play small versions of the names here."""

from benchmarks.platforms.changing_tastes import change
from benchmarks.platforms.lift_interval import STREAMS, false_alarms, looks
from benchmarks.platforms.live_traffic import live
from benchmarks.platforms.position_bias import FLAT, STEEP, ranked
from benchmarks.platforms.worlds import Tastes

__all__ = [
    "FLAT",
    "STEEP",
    "STREAMS",
    "Tastes",
    "change",
    "false_alarms",
    "live",
    "looks",
    "ranked",
]
