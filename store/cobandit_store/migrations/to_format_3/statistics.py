"""Moves the statistics' queue, and adds up the increments that stood between it and them."""

import json
import math
import struct
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, text

from cobandit_store.migrations.to_format_3 import batches
from cobandit_store.migrations.to_format_3.batches import Key
from cobandit_store.migrations.to_format_3.plan import Plan

# Fifteen totals, whether it takes an outcome back, a number, a window's end, and for the recency
# a weight and its power of two.
_INCREMENT, _TOTALS = struct.Struct("<15d?q3d"), struct.Struct("<15d")
_SHOWN, _OUTCOMES, _REWARD, _SQUARE, _BINARY, _LOWEST, _HIGHEST = 0, 4, 5, 9, 10, 13, 14
_NO_TOTALS = (*[0.0] * _LOWEST, math.inf, -math.inf)
_NEVER = -1e300
# A queued change that counts nothing: its decision's time, its window's end and its number.
_NUMBER_ALONE = struct.Struct("<7xdd24xq")
_CHANGES_IN_A_ROW = 250
_THIS = "campaign_id = :campaign_id AND task = :task AND kind = :kind AND name = :name"


class _Queued(NamedTuple):
    campaign_id: int
    id: str
    size: int
    names: str
    numbers: bytes


class _Statistic(NamedTuple):
    campaign_id: int
    task: str
    kind: str
    name: str
    shown: int = 0
    recency: float = _NEVER
    mean_reward: float = _NEVER
    number: int = 0
    closes_at: float | None = None
    totals: bytes = _TOTALS.pack(*_NO_TOTALS)


def move_queue(connection: Connection, plan: Plan) -> Key | None:
    old, size = "format_2_events", "length(names) + length(numbers)"
    stretch = batches.next_stretch(connection, old, plan.id, "id", plan.resume_after or [""], size)
    if stretch is None:
        return None
    stretch.run(connection, f"INSERT INTO statistics_queue SELECT * FROM {old} WHERE {{stretch}}")
    stretch.run(connection, f"DELETE FROM {old} WHERE {{stretch}}")
    return stretch.last


def queue_numbers(
    connection: Connection, campaign: int, numbered: Sequence[tuple[Any, int]]
) -> None:
    """Points each action's statistics at an outcome that had no number, for its features."""
    last = list({(row.task, row.action_id): (row, number) for row, number in numbered}.values())
    queued = []
    for start in range(0, len(last), _CHANGES_IN_A_ROW):
        some = last[start : start + _CHANGES_IN_A_ROW]
        names = [[row.task for row, _ in some], [row.action_id for row, _ in some]]
        changes = b"".join(_NUMBER_ALONE.pack(r.decided_at, r.closes_at, n) for r, n in some)
        # By the clock, to come after the changes that make those statistics.
        id_ = f"{time.time_ns():016x}-{some[0][1]}"
        queued.append(_Queued(campaign, id_, len(some), json.dumps(names), changes))
    batches.insert(connection, "statistics_queue", queued)


def apply_increments(connection: Connection, plan: Plan) -> Key | None:
    """One piece, which changes up to 500 rows of the statistics."""
    pieces = "FROM format_2_increments WHERE campaign_id = :id"
    first = text(f"SELECT position, names, numbers {pieces} ORDER BY position LIMIT 1")
    if not (piece := connection.execute(first, {"id": plan.id}).first()):
        return None
    find = text(f"SELECT * FROM statistics WHERE {_THIS}")
    changed = []
    increments = _INCREMENT.iter_unpack(piece.numbers)
    for key, increment in zip(json.loads(piece.names), increments, strict=True):
        blank = _Statistic(plan.id, *key)
        found = connection.execute(find, blank._asdict()).first()
        changed.append(_added_up(_Statistic(*found) if found else blank, increment))
    connection.execute(
        text(f"DELETE FROM statistics WHERE {_THIS}"), [row._asdict() for row in changed]
    )
    batches.insert(connection, "statistics", [row for row in changed if row.totals])
    this_piece = {"id": plan.id, "position": piece.position}
    connection.execute(text(f"DELETE {pieces} AND position = :position"), this_piece)
    return [piece.position]


def drop_list_lengths(connection: Connection, plan: Plan) -> Key | None:
    """Takes out the three totals that were weighted by them, which only the lift needed."""
    columns, after = "task, kind, name", plan.resume_after or ["", "", ""]
    stretch = batches.next_stretch(connection, "statistics", plan.id, columns, after, "120")
    if stretch is None:
        return None
    rows = stretch.read(connection, "SELECT * FROM statistics WHERE {stretch}")
    stretch.run(connection, "DELETE FROM statistics WHERE {stretch}")
    start, end = 8 * (_REWARD + 1), 8 * _SQUARE  # bytes
    shorter = [row._replace(totals=row.totals[:start] + row.totals[end:]) for row in rows]
    batches.insert(connection, "statistics", shorter)
    return stretch.last


def _added_up(row: _Statistic, increment: Sequence[Any]) -> _Statistic:
    """One that is left with nothing has no totals."""
    *more, withdraws, number, closes_at, weight, exponent = increment
    before = _TOTALS.unpack(row.totals)
    totals = [*(before[n] + more[n] for n in range(_LOWEST))]
    totals += min(before[_LOWEST], more[_LOWEST]), max(before[_HIGHEST], more[_HIGHEST])
    if withdraws:
        totals = _narrowed(totals)
    shown, outcomes, top = totals[_SHOWN], totals[_OUTCOMES], max(row.recency, exponent)
    recent = np.exp2(row.recency - top) + weight * np.exp2(exponent - top)
    is_pruned_in_time = row.task or row.kind == "action"
    return row._replace(
        shown=round(shown),
        recency=top + (float(np.log2(recent)) if recent > 1e-9 else -1000.0),
        mean_reward=totals[_REWARD] / outcomes if outcomes > 0 else _NEVER,
        number=max(row.number, number),
        closes_at=max(row.closes_at or 0.0, closes_at) if is_pruned_in_time else None,
        totals=_TOTALS.pack(*totals) if shown or outcomes else b"",
    )


def _narrowed(totals: list[float]) -> list[float]:
    """Once outcomes are taken out: with no extreme that the sums of the rest rule out."""
    if (outcomes := totals[_OUTCOMES]) < 1:
        return [*totals[:_OUTCOMES], *_NO_TOTALS[_OUTCOMES:]]
    mean = totals[_REWARD] / outcomes
    if totals[_BINARY] == outcomes:
        return [*totals[:_LOWEST], float(mean > 1 - 1e-9), float(mean > 1e-9)]
    reach = (max(totals[_SQUARE] / outcomes - mean**2, 0.0) * (outcomes - 1)) ** 0.5
    extremes = max(totals[_LOWEST], mean - reach), min(totals[_HIGHEST], mean + reach)
    return [*totals[:_LOWEST], *extremes]
