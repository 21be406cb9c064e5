"""A log made ready for evaluation: what it holds, and its rows in time order."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from cobandit_client import EntryState, LogEntry
from cobandit_evaluation.actions import Actions, CandidateSet, Catalogue, Spec, context_of
from cobandit_evaluation.circumstances import circumstances, doubtful
from cobandit_evaluation.probability_check import Objection, ProbabilityCheck, Row
from cobandit_evaluation.spool import Spool, packed
from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.online import Outcome
from cobandit_learning.request import Request
from cobandit_server import limits

# A block is scored before any of it is learned, so it stays a small share of the rows before it.
BLOCK_SHARE, MOST_ROWS, MOST_CELLS = 0.02, 2000, 300_000
FEWEST_TO_LOOK_SORTED = 50
LEAST_PROBABILITY = 1e-15  # no system has drawn anything less likely

# Why a row is left out, or is learned from but not scored.
CANCELLED, UNREWARDED = "that were never shown", "without a final reward"
STILL_OPEN = "whose rewards may still come"
LOWER_SLOT, NO_PROBABILITY = "in a lower slot of a list", "without a probability"
REPEATED, TOO_EARLY = "that repeat a task, request id and slot", "from before --since"
PINNED = "that a pin filled"
NO_CANDIDATES = "with neither an action id nor candidates"

_UNLISTED, _IN_CATALOGUE = -1, -2  # used instead of the chosen candidate's index


@dataclass
class Block:
    """Consecutive rows. Those with the same task, context and candidates share a request.

    Values for each candidate are kept in one flat vector, request after request.
    """

    requests: list[Request]
    candidate_sets: list[CandidateSet]
    outcomes: list[Outcome]
    starts: Indices  # where each request's candidates begin in the flat vector
    sizes: Indices
    request: Indices  # each row's request; this and the fields below have an entry for each row
    shown: Indices  # the index of the row's action in the flat vector
    slots: Indices
    rewards: Vector
    probabilities: Vector  # NaN for a row that is not scored
    stands_for: Vector  # how many decisions, which is 1 unless the log is a sample

    def per_candidate(self, values: Any) -> Any:
        """Repeats each request's value for each of its candidates."""
        return np.repeat(values, self.sizes)

    def codes(self) -> Indices:
        return np.concatenate([candidate_set.codes for candidate_set in self.candidate_sets])


@dataclass
class Facts:
    """Counts and ranges over the rows that are kept."""

    rows: int = 0
    total: float = 0.0
    lowest: float = math.inf
    highest: float = -math.inf
    timed: int = 0
    with_probability: int = 0
    with_ids: int = 0
    listed: int = 0
    holdout: int = 0
    defaulted: int = 0
    sampled: int = 0  # rows that stand for more or less than one decision
    heaviest: float = 0.0  # the most that one stands for
    top_slot: int = limits.SLOTS.most
    last_slot: int = 0
    shuffled: bool = False
    left_out: Counter[str] = field(default_factory=Counter)
    # These are known once the blocks have been read.
    unscored: Counter[str] = field(default_factory=Counter)
    unlisted: int = 0  # this and the counts below are of scored rows
    from_catalogue: int = 0
    assumed: int = 0
    certain: int = 0  # scored rows whose action had a probability of about 1, among several
    objection: Objection | None = None  # to the probabilities
    doubtful: Sequence[str] = ()  # features of the actions that may be the visitor's


class Log:
    """Call `add` with every entry before reading `blocks`."""

    def __init__(
        self,
        items: Mapping[str, Any],
        default_reward: float | None,
        assume_uniform: bool,
        *,
        settled: datetime | None = None,
        since: float = -math.inf,
        catalogue: Catalogue = lambda task: (),
    ) -> None:
        """Decisions since `settled` are left out, as their rewards come before their misses."""
        self._settled, self._unfinished = settled, STILL_OPEN if settled else UNREWARDED
        self.facts, self.actions = Facts(), Actions(items, catalogue)
        self._check = ProbabilityCheck()
        self.assume_uniform, self._default, self._since = assume_uniform, default_reward, since
        self._spool, self._time = Spool(), 0.0
        self._last: tuple[str, float] = "", 0.0
        self._changes = Counter[str]()

    def close(self) -> None:
        self._spool.close()

    def add(self, entry: LogEntry, stands_for: float = 1.0) -> None:
        facts, reward = self.facts, entry.reward
        if entry.state in (EntryState.CANCELLED, EntryState.DEFERRED):
            facts.left_out[CANCELLED] += 1
            return
        slot = min(entry.slot, limits.SLOTS.most - 1)
        facts.top_slot, facts.last_slot = min(facts.top_slot, slot), max(facts.last_slot, slot)
        if entry.pinned:
            facts.left_out[PINNED] += 1
            return
        if self._settled and entry.time and entry.time >= self._settled:
            facts.left_out[STILL_OPEN] += 1
            return
        if self._default is None or entry.state is EntryState.LEARNED:
            if entry.state is EntryState.OPEN:
                reward = None  # otherwise early rewards would be over-represented
        elif reward is None:
            reward, facts.defaulted = self._default, facts.defaulted + 1
        if reward is None:
            facts.left_out[self._unfinished if entry.state is EntryState.OPEN else UNREWARDED] += 1
            return
        # A duplicate would be scored by a model that has already learned the original.
        if entry.request_id and not self._spool.is_new((entry.task, entry.request_id, entry.slot)):
            facts.left_out[REPEATED] += 1
            return
        specs = self.actions.see(entry.action, entry.candidates)
        chosen = entry.chosen if entry.candidates else _UNLISTED
        if entry.offered and not entry.candidates and entry.action.action_id:
            self.actions.see_in_catalogue(entry.task, entry.action)
            chosen = _IN_CATALOGUE
        if entry.time is not None:
            self._time, facts.timed = entry.time.timestamp(), facts.timed + 1
        record = entry.task, packed(entry.context), specs, chosen, reward, entry.probability
        place = slot, entry.turn, bool(entry.request_id)
        self._spool.add(self._time, (*record, place, stands_for, circumstances(entry)))
        self._count(entry, reward)
        facts.sampled += stands_for != 1
        facts.heaviest = max(facts.heaviest, stands_for)

    def blocks(self) -> Iterator[Block]:
        facts, changes = self.facts, self._changes
        self.actions.finish()
        by_action = 0 < changes["action"] < len(self.actions) < facts.rows / 4
        by_reward = bool(changes["up"]) != bool(changes["down"])
        facts.shuffled = facts.rows >= FEWEST_TO_LOOK_SORTED and (by_action or by_reward)
        rows, done = self._spool.read(shuffle_ties=facts.shuffled), 0
        while done < facts.rows:
            block = self._block(rows, min(1 + int(BLOCK_SHARE * done), MOST_ROWS))
            done += len(block.outcomes)
            yield block
        constant = self.actions.constant()
        facts.objection, facts.doubtful = self._check.objection(constant), doubtful(constant)

    def _count(self, entry: LogEntry, reward: float) -> None:
        facts, action_id = self.facts, entry.action.action_id
        if facts.rows:
            if action_id != self._last[0]:
                self._changes["action"] += 1
            if reward != self._last[1]:
                self._changes["up" if reward > self._last[1] else "down"] += 1
        self._last = action_id, reward
        facts.rows += 1
        facts.total += reward
        facts.with_probability += entry.probability is not None
        facts.with_ids += bool(entry.request_id)
        facts.listed += bool(entry.candidates)
        facts.holdout += entry.holdout
        facts.lowest, facts.highest = min(facts.lowest, reward), max(facts.highest, reward)

    def _block(self, rows: Iterator[tuple[float, Any]], most: int) -> Block:
        known: dict[tuple[str, bytes, int], int] = {}
        requests: list[Request] = []
        candidate_sets, starts, outcomes, numbers, cells = [], [0], [], [], 0
        for time, (task, context, specs, chosen, reward, logged, where, size, told) in rows:
            slot, turn, has_id = where
            slot -= self.facts.top_slot
            # Only the first draw's probability does not depend on the rest of its list.
            is_later = has_id and (slot if turn is None else turn) > 0
            if reason := self._why_unscored(time, specs[0], chosen, logged, is_later):
                self.facts.unscored[reason] += 1
                candidate_set = self.actions.listed((specs[max(chosen, 0)],))
                place, probability = 0, math.nan
            else:
                candidate_set, place = self._candidate_set(task, specs, chosen)
                probability = logged or 1 / len(candidate_set.codes)
                self.facts.certain += probability > 0.999 and len(candidate_set.codes) > 1
                self.facts.assumed += logged is None
                row = Row(told, candidate_set.codes, place, probability)
                self._check.see(row, logged is None, size / self.facts.heaviest)
            n = known.setdefault((task, context, id(candidate_set)), len(requests))
            if n == len(requests):
                requests.append(Request(task, candidate_set.candidates, context_of(context)))
                candidate_sets.append(candidate_set)
                starts.append(starts[-1] + len(candidate_set.codes))
                cells += len(candidate_set.codes) + 10 * len(requests[n].context.names)
            action = candidate_set.candidates.actions[place]
            outcomes.append(Outcome(task, requests[n].context, action, reward, 1.0, time))
            numbers.append((n, starts[n] + place, slot, reward, probability, size))
            if len(outcomes) == most or cells > MOST_CELLS:
                break
        columns = np.array(numbers).T
        request, shown, slots = (column.astype(np.intp) for column in columns[:3])
        sizes = np.diff(starts)
        return Block(
            requests,
            candidate_sets,
            outcomes,
            np.array(starts[:-1]),
            sizes,
            request,
            shown,
            slots,
            *columns[3:],
        )

    def _why_unscored(
        self, time: float, first: Spec, chosen: int, probability: float | None, is_later: bool
    ) -> str | None:
        if time < self._since:
            return TOO_EARLY
        if is_later:
            return LOWER_SLOT
        if chosen < 0 and not isinstance(first, str):
            return NO_CANDIDATES
        if probability is None:
            return None if self.assume_uniform else NO_PROBABILITY
        return NO_PROBABILITY if probability < LEAST_PROBABILITY else None

    def _candidate_set(
        self, task: str, specs: tuple[Any, ...], chosen: int
    ) -> tuple[CandidateSet, int]:
        """The row's candidates, and the index of its action among them."""
        if chosen >= 0:
            return self.actions.listed(specs), chosen
        self.facts.unlisted += chosen == _UNLISTED
        self.facts.from_catalogue += chosen == _IN_CATALOGUE
        candidate_set = (
            self.actions.everything() if chosen == _UNLISTED else self.actions.catalogue(task)
        )
        return candidate_set, candidate_set.candidates.rows[specs[0]]
