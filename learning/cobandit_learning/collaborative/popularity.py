"""How many visitors lately had each action, in the campaign and in each task.

A visitor counts once for an action. Age is counted in later events, so it needs no clock.
"""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Matrix, Vector, best
from cobandit_learning.collaborative.events import FEWEST_VISITORS, MOST_HISTORY, Event
from cobandit_learning.collaborative.kinds import FIRM
from cobandit_learning.collaborative.table import Pairs, ages
from cobandit_learning.policy import Arrays

HALF_LIVES = np.array([[100_000.0], [12_000.0], [2_000.0]])  # in events; the longest comes first
MOST_OBSERVED = 200_000  # since a fit. Later ones wait for the next
MARKS = 256  # times that are kept, from which a late event's age is told
WITNESSES = 3  # visitors who must have reached a time before it is the present
RIVAL = 50.0  # events that the other tasks need before they can overrule one
MOST_VOICE = 3.0  # times what the other tasks say of an action, for the task that says most
HEAD = 4096  # rows, of the most visitors. In a sum, the cut of the others is left out
LEADERS = 1000  # that a ranking has in order
KEPT = 2_000_000  # rows, over all tasks whose counts and rankings are kept
RANKING_SHRINKAGE = 3000.0  # events that the campaign's shares count for in a task's


class Counts(NamedTuple):
    """Each has a column for each of some rows."""

    campaign: Matrix  # by half-life, with the voice of each action's leading task cut down
    leaders: Indices  # those tasks
    kept: Vector  # the share of the action's count that is left after the cut

    def endorsed(self, task: int) -> Vector:
        """Less than 1 for an action that owes its standing to one other task."""
        return np.where(self.leaders == task, 1.0, np.minimum(3 * self.kept, 1.0))


def fitted(pairs: Pairs, task_names: list[str]) -> Arrays:
    size = max(len(pairs.ids), 1)
    keys, cells = np.unique(pairs.tasks * size + pairs.rows, return_inverse=True)
    worth = pairs.strengths * 0.5 ** (ages(pairs.times) / HALF_LIVES)
    latest = np.full(pairs.visitors.max(initial=0) + 1, -np.inf)
    np.maximum.at(latest, pairs.visitors, pairs.times)
    latest = np.sort(latest[latest > -np.inf])
    newest = latest[-min(WITNESSES, (len(latest) + 2) // 2)] if len(latest) else 0.0
    step = len(pairs.times) // MARKS + 1
    return {
        "ids": np.array(pairs.ids, str),
        "tasks": np.array(task_names, str),
        "task_starts": np.searchsorted(keys // size, np.arange(len(task_names) + 1)),
        "task_rows": (keys % size).astype(np.int32),
        "task_counts": np.array([np.bincount(cells, each) for each in worth], np.float32),
        "marks": np.minimum(np.sort(pairs.times)[::step], newest),
        "newest_and_step": np.array([newest, step]),
    }


class Popularity:
    """What was fitted, and what has been observed since. Only the latter names visitors."""

    def __init__(self, arrays: Arrays) -> None:
        self.ids: list[str] = arrays["ids"].tolist()
        self.rows = {id_: row for row, id_ in enumerate(self.ids)}
        self.tasks = {name: number for number, name in enumerate(arrays["tasks"].tolist())}
        self._starts, self._rows = arrays["task_starts"], arrays["task_rows"]
        self._counts, self._marks = arrays["task_counts"].astype(float), arrays["marks"]
        self.newest, self._step = arrays["newest_and_step"].tolist()
        self._witnesses: dict[str, float] = {}
        self._strengths: dict[tuple[str, str], float] = {}
        self._actions_of: Counter[str] = Counter()
        self._private: dict[str, dict[str, tuple[str, float, float]]] = {}
        self._clock = 0
        # A task, a row and an amount for each half-life, for each observed event that counted.
        self._observed, self._added = array("d"), 0
        tasks = np.repeat(np.arange(len(self.tasks)), np.diff(self._starts))
        self._own: dict[tuple[int, int], float] = {}
        self._totals = _sums(self._rows, self._counts, len(self.ids) + 1)
        self._volumes = _sums(tasks, self._counts[:1], len(self.tasks) + 1)[0]
        self._leaders, self._leads = np.full(len(self.ids) + 1, -1), np.zeros(len(self.ids) + 1)
        order = np.lexsort((-self._counts[0], self._rows))
        rows, firsts = np.unique(self._rows[order], return_index=True)
        self._leaders[rows], self._leads[rows] = (
            tasks[order[firsts]],
            self._counts[0, order[firsts]],
        )
        self._of_tasks: dict[int, tuple[int, Matrix]] = {}  # each with the observed that it has
        self.version = 0  # it rises with each change
        self._head: tuple[Counts, Matrix] | None = None
        self._task_totals: dict[int, Matrix] = {}
        self._rankings: dict[int, tuple[Vector, Indices]] = {}

    @property
    def nbytes(self) -> int:
        each = 250 + 24 * len(self._of_tasks) + 8 * len(self._rankings)
        return each * len(self.ids) + 500 * len(self._strengths) + self._counts.nbytes

    def observe(self, events: Sequence[Event], weights: Vector) -> None:
        self._head = None
        self._rankings.clear()
        self._task_totals.clear()
        self.version += 1
        later = len(self._marks) - np.searchsorted(self._marks, [e.time for e in events], "right")
        for event, weight, marks in zip(events, weights.tolist(), later.tolist(), strict=True):
            self._witness(event)
            key = event.visitor, event.action_id
            before = self._strengths.get(key)
            if before is None:
                full = len(self._strengths) >= MOST_OBSERVED
                if full or self._actions_of[event.visitor] >= MOST_HISTORY:
                    continue
                self._actions_of[event.visitor] += 1
                self._clock += not marks
                before = 0.0
            stands = weight >= 0 and (weight <= before or (before < 0 and weight < FIRM))
            self._strengths[key] = strength = before if stands else weight
            moment = self._clock - marks * self._step
            if event.action_id not in self.rows:
                self._hold(event, strength, moment)
            elif strength != before:
                self._add(event.task, self.rows[event.action_id], strength - before, moment)

    def counts(self, rows: Indices | slice = slice(None)) -> Counts:
        """Row -1 stands for the actions that have none.

        A task speaks for an action only as loudly as it does for the rest of the catalogue.
        """
        self._catch_up()
        decay, leaders = self._decay, self._leaders[rows]
        totals, leads = self._totals[:, rows].clip(0) * decay, self._leads[rows].clip(0) * decay[0]
        volumes = self._volumes * decay[0]
        others, rivals = (totals[0] - leads).clip(0), volumes.sum() - volumes[leaders]
        voice = (2 * (volumes[leaders] - leads) / rivals.clip(1)).clip(1, MOST_VOICE)
        excess = (leads - 1 - voice * others).clip(0) * (rivals >= RIVAL)
        kept = (1 - (excess - np.log1p(excess) / 2) / totals[0].clip(1e-9)).clip(0, 1)
        return Counts(totals * kept, leaders, kept)

    def total(self) -> Matrix:
        """Of `Counts.campaign` over all rows, as a column."""
        return self._head_and_total()[1]

    def of_task(self, task: str, rows: Indices | slice = slice(None)) -> tuple[Matrix, Matrix]:
        """As `Counts.campaign` and `total`, but of this task alone."""
        number, decay = self.tasks.get(task, -1), self._decay
        own = self._undecayed(number)
        if number not in self._task_totals:
            total = own[:, :HEAD].clip(0).sum(axis=1) + own[:, HEAD:].sum(axis=1).clip(0)
            self._task_totals[number] = total[:, None] * decay
        return own[:, rows].clip(0) * decay, self._task_totals[number]

    def ranking(self, task: str) -> tuple[Vector, Indices]:
        """About each row's share in the task, over all half-lives. And the leaders, in order."""
        number = self.tasks.get(task, -1)
        if number not in self._rankings:
            head, total = self._head_and_total()
            own_total = self.of_task(task, slice(0))[1] + RANKING_SHRINKAGE
            weights = self._decay / own_total
            scores = (weights * RANKING_SHRINKAGE / (total + 1))[:, 0] @ self._totals
            scores[:HEAD] *= head.kept
            scores = (scores + weights[:, 0] @ self._undecayed(number))[:-1]
            leaders = best(scores, LEADERS)
            self._make_room(self._rankings)
            self._rankings[number] = scores, leaders[np.argsort(-scores[leaders])]
        return self._rankings[number]

    @property
    def _decay(self) -> Matrix:
        return np.asarray(0.5 ** (self._clock / HALF_LIVES))

    def _head_and_total(self) -> tuple[Counts, Matrix]:
        if self._head is None:
            head = self.counts(slice(HEAD))
            tail = self._totals[:, HEAD:].sum(axis=1).clip(0)[:, None] * self._decay
            self._head = head, head.campaign.sum(axis=1)[:, None] + tail
        return self._head

    def _undecayed(self, task: int) -> Matrix:
        is_kept = task in self._of_tasks
        done, counts = self._of_tasks.pop(task) if is_kept else (0, self._fitted_of_task(task))
        if more := len(self.ids) + 1 - counts.shape[1]:
            counts = np.pad(counts, ((0, 0), (0, more)))
        if done < len(self._observed):
            new = np.array(self._observed[done:]).reshape(-1, 2 + len(HALF_LIVES))
            new = new[new[:, 0] == task]
            np.add.at(counts.T, new[:, 1].astype(np.intp), new[:, 2:])
        self._make_room(self._of_tasks)
        self._of_tasks[task] = len(self._observed), counts
        return counts

    def _fitted_of_task(self, task: int) -> Matrix:
        counts = np.zeros((len(HALF_LIVES), len(self.ids) + 1))
        if 0 <= task < len(self._starts) - 1:
            own = slice(*self._starts[task : task + 2])
            counts[:, self._rows[own]] = self._counts[:, own]
        return counts

    def _make_room(self, by_task: dict[int, Any]) -> None:
        while by_task and len(by_task) * (len(self.ids) + LEADERS) >= KEPT:
            del by_task[next(iter(by_task))]

    def _witness(self, event: Event) -> None:
        if event.time > max(self.newest, self._witnesses.get(event.visitor, -np.inf)):
            self._witnesses[event.visitor] = event.time
            if len(self._witnesses) == WITNESSES:
                earliest = min(self._witnesses, key=self._witnesses.__getitem__)
                self.newest = self._witnesses.pop(earliest)

    def _hold(self, event: Event, strength: float, moment: float) -> None:
        """An action counts only once several visitors have had it."""
        held = self._private.setdefault(event.action_id, {})
        held[event.visitor] = event.task, strength, moment
        if strength > 0 and sum(each[1] > 0 for each in held.values()) >= FEWEST_VISITORS:
            self.rows[event.action_id] = row = len(self.ids)
            self.ids.append(event.action_id)
            for task, amount, then in self._private.pop(event.action_id).values():
                self._add(task, row, amount, then)

    def _add(self, task: str, row: int, amount: float, moment: float) -> None:
        """Later amounts are made larger, so that no step has to decay all the earlier ones."""
        self._observed.extend((self.tasks.setdefault(task, len(self.tasks)), row))
        self._observed.extend([amount * 2 ** (moment / each) for each in HALF_LIVES.flat])

    def _catch_up(self) -> None:
        new = np.array(self._observed[self._added :]).reshape(-1, 2 + len(HALF_LIVES))
        self._added = len(self._observed)
        if more := len(self.ids) + 1 - len(self._leads):
            self._totals = np.pad(self._totals, ((0, 0), (0, more)))
            self._leads = np.pad(self._leads, (0, more))
            self._leaders = np.pad(self._leaders, (0, more), constant_values=-1)
        if not len(new):
            return
        self._volumes = np.pad(self._volumes, (0, len(self.tasks) + 1 - len(self._volumes)))
        tasks, rows = new[:, :2].T.astype(np.intp)
        np.add.at(self._totals.T, rows, new[:, 2:])
        np.add.at(self._volumes, tasks, new[:, 2])
        for task, row, amount in zip(tasks.tolist(), rows.tolist(), new[:, 2], strict=True):
            before = self._own[task, row] if (task, row) in self._own else self._fitted(task, row)
            self._own[task, row] = own = before + amount
            if own > self._leads[row] or task == self._leaders[row]:
                self._leaders[row], self._leads[row] = task, own

    def _fitted(self, task: int, row: int) -> float:
        start, end = self._starts[task : task + 2] if task < len(self._starts) - 1 else (0, 0)
        at = start + self._rows[start:end].searchsorted(row)
        return float(self._counts[0, at]) if at < end and self._rows[at] == row else 0.0


def _sums(places: Indices, amounts: Matrix, size: int) -> Matrix:
    return np.array([np.bincount(places, each, size) for each in amounts], float)
