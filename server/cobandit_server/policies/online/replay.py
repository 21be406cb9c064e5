"""An online model out of the store: its snapshot, then the outcomes that were logged since."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cobandit_learning.online import Algorithm, Model, Outcome, RewardRule
from cobandit_server import log_entries
from cobandit_server.policies.online.published import Published, Snapshot
from cobandit_server.policies.policy import Reader
from cobandit_store import arrays, decisions, model_chunks, models
from cobandit_store.connection import Connection
from cobandit_store.decisions import LoggedOutcome

STEP = 1000  # outcomes read at once
RUN = 16  # outcomes that stay together when the log is shuffled
# Between calls: outcomes read at once, and the most pairs of features in one.
SHORT_STEP, MOST_PAIRS, MOST_BYTES = 256, 2000, 20_000
DECODED_AT_ONCE = 100_000  # bytes


class OutdatedError(Exception):
    """A later snapshot has replaced what was being read."""


@dataclass(frozen=True)
class Source:
    """All that decides which model the log leads to."""

    campaign_id: int
    origin: int
    algorithm: Algorithm
    rule: RewardRule
    erased: tuple[bytes, ...]


@dataclass
class Replay:
    source: Source
    model: Model
    number: int = 0  # of the last outcome learned
    imported: int = 0
    seconds_a_pair: float = 1e-5  # that learning last took

    @classmethod
    def from_snapshot(cls, read: Reader, source: Source, snapshot: Snapshot) -> "Replay":
        chunk = partial(_chunk, source.campaign_id, snapshot.epoch)
        # Not a bytearray: unpacking would copy it whole, and hold the interpreter lock meanwhile.
        data = b"".join([read(partial(chunk, n)) for n in range(snapshot.chunks)])
        model = source.algorithm.model(source.rule, arrays.unpack_named(data) if data else None)
        if digest := b"".join(source.erased):
            model.forget(digest)
        return cls(source, model, snapshot.number, snapshot.imported)

    @classmethod
    def shuffled(cls, read: Reader, source: Source, until: int) -> "Replay":
        """From nothing, and in an order that a file sorted by reward or by action cannot skew."""
        replay = cls(source, source.algorithm.model(source.rule), until)
        rng = np.random.default_rng(0)
        starts = rng.permutation(np.arange(0, until, RUN)).tolist()
        for at in range(0, len(starts), STEP):
            rows = read(partial(_runs, source, starts[at : at + STEP], until))
            replay.model.learn([_outcome(rows[n]) for n in rng.permutation(len(rows)).tolist()])
        return replay

    def follow(self, read: Reader, until: int) -> None:
        while self.number < until:
            end = min(self.number + STEP, until)
            rows = read(partial(_tail, self.source, self.number, end))
            self.model.learn(list(map(_outcome, rows)))
            self.number = end
            self.imported += sum(row.import_id is not None for row in rows)

    def follow_briefly(self, db: Connection, until: int, seconds: float) -> bool:
        """False if it has stopped at outcomes that take too long."""
        deadline = time.perf_counter() + seconds
        while self.number < until:
            end = min(self.number + SHORT_STEP, until)
            rows = _tail(self.source, self.number, end, db)
            while rows:
                outcomes, pairs = _first_outcomes(rows, seconds / 3 / self.seconds_a_pair)
                if not outcomes:
                    return False
                started = time.perf_counter()
                self.model.learn(outcomes)
                learned, rows = rows[: len(outcomes)], rows[len(outcomes) :]
                self.number = learned[-1].number
                self.imported += sum([row.import_id is not None for row in learned])
                self.seconds_a_pair = (time.perf_counter() - started) / pairs
                if time.perf_counter() > deadline:
                    return True
            self.number = end
        return True


def _first_outcomes(rows: Sequence[LoggedOutcome], most_pairs: float) -> tuple[list[Outcome], int]:
    """About as many as have that many pairs, and their pairs. It stops before one too large."""
    outcomes, pairs, decoded = [], 0, 0
    for row in rows:
        size = len(row.shown or b"") + len(row.context or b"") + len(row.candidate or b"")
        if size > MOST_BYTES or (own := _pairs(outcome := _outcome(row))) > MOST_PAIRS:
            break
        outcomes.append(outcome)
        pairs, decoded = pairs + own, decoded + size
        if pairs > most_pairs or decoded > DECODED_AT_ONCE:
            break
    return outcomes, pairs


def _pairs(outcome: Outcome) -> int:
    action = outcome.action
    values = len(action.named.names if action.vector is None else action.vector)
    return (2 + len(outcome.context.names)) * (2 + values)


def _chunk(campaign_id: int, epoch: int, position: int, db: Connection) -> bytes:
    chunk = model_chunks.find(db, campaign_id, epoch, position)
    if chunk is None:
        raise OutdatedError
    return chunk


def _tail(source: Source, after: int, until: int, db: Connection) -> list[LoggedOutcome]:
    rows = decisions.numbered(db, source.campaign_id, source.origin, after, until)
    if len(rows) < until - after:
        # An erasure made the gap, unless a snapshot covers it: retention may then have.
        stored = models.load(db, source.campaign_id)
        if stored and Published.restored(*stored).snapshot.number > after:
            raise OutdatedError
    return rows


def _runs(source: Source, starts: Sequence[int], until: int, db: Connection) -> list[LoggedOutcome]:
    numbered = partial(decisions.numbered, db, source.campaign_id, source.origin)
    return [row for at in starts for row in numbered(at, min(at + RUN, until))]


def _outcome(row: LoggedOutcome) -> Outcome:
    action, context = log_entries.sent(row, row.context, row.candidate)
    return Outcome(row.task, context, action, row.target, row.weight, row.decided_at)
