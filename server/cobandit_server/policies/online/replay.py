"""An online model out of the store: its snapshot, then the outcomes that were logged since."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from cobandit_learning.online import Algorithm, Model, Outcome, RewardRule
from cobandit_server import codec
from cobandit_server.policies.online.published import Published, Snapshot
from cobandit_server.policies.policy import Reader
from cobandit_store import arrays, decisions, model_chunks, models, outcomes
from cobandit_store.connection import Connection
from cobandit_store.decisions import Sent
from cobandit_store.outcomes import OutcomeRow, State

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
    dimension: int | None
    algorithm: Algorithm
    rule: RewardRule
    erased: tuple[bytes, ...]

    def outcome(
        self, sent: Sent, reward: float = 0.0, exposure: float = 1.0, sign: int = 1
    ) -> Outcome:
        context, action = codec.context(sent.context), codec.shown_action(sent, self.dimension)
        signals = codec.signals(sent.signals)[0] if sent.signals else None
        return Outcome(sent.task, context, action, reward, exposure, sent.decided_at, signals, sign)

    def lessons(self, sent: Sent, row: OutcomeRow) -> list[Outcome]:
        """What a row takes back, and then what it teaches."""
        exposure, found = row.exposure or 1.0, []
        if row.retracts is not None:
            found.append(self.outcome(sent, row.retracts, exposure, -1))
        if row.state == State.LEARNED:
            found.append(self.outcome(sent, row.reward or 0.0, exposure))
        return found


class _Logged(NamedTuple):
    sent: Sent
    row: OutcomeRow


@dataclass
class Replay:
    source: Source
    model: Model
    number: int = 0  # of the last outcome that it has passed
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
    def shuffled(cls, read: Reader, source: Source, until: int, learned: int) -> "Replay":
        """From nothing, and in an order that a file sorted by reward or by action cannot skew."""
        replay = cls(source, source.algorithm.model(source.rule), until)
        rng = np.random.default_rng(0)
        run = RUN * max(until // max(learned, 1), 1)  # as most outcomes may have taught nothing
        starts = rng.permutation(np.arange(0, until, run)).tolist()
        for at in range(0, len(starts), STEP):
            rows = read(partial(_runs, source, starts[at : at + STEP], run, until))
            order = rng.permutation(len(rows)).tolist()
            replay.model.learn([source.lessons(*rows[n])[-1] for n in order])
        return replay

    def follow(self, read: Reader, until: int) -> None:
        while self.number < until:
            end = min(self.number + STEP, until)
            rows = read(partial(_tail, self.source, self.number, end))
            self._learn(rows, [self.source.lessons(*row) for row in rows])
            self.number = end

    def follow_briefly(self, db: Connection, until: int, seconds: float) -> bool:
        """False if it has stopped at outcomes that take too long."""
        deadline = time.perf_counter() + seconds
        while self.number < until:
            end = min(self.number + SHORT_STEP, until)
            rows = _tail(self.source, self.number, end, db)
            while rows:
                first, pairs = self._first_lessons(rows, seconds / 3 / self.seconds_a_pair)
                if not first:
                    return False
                started = time.perf_counter()
                self._learn(rows[: len(first)], first)
                self.number, rows = rows[len(first) - 1].row.number, rows[len(first) :]
                self.seconds_a_pair = (time.perf_counter() - started) / pairs
                if time.perf_counter() > deadline:
                    return True
            self.number = end
        return True

    def _learn(self, rows: Sequence[_Logged], lessons: Sequence[list[Outcome]]) -> None:
        if lessons:
            self.model.learn(list(chain.from_iterable(lessons)))
        self.imported += sum([sent.import_id is not None for sent, _ in rows])

    def _first_lessons(
        self, rows: Sequence[_Logged], most: float
    ) -> tuple[list[list[Outcome]], int]:
        """About as many as have `most` pairs, and their pairs. It stops before one too large."""
        found, pairs, decoded = [], 0, 0
        for logged in rows:
            size = len(logged.sent.action or b"") + len(logged.sent.context or b"")
            if size > MOST_BYTES:
                break
            outcome, *_ = lessons = self.source.lessons(*logged)
            if (own := (2 + len(outcome.context.names)) * (2 + outcome.action.size)) > MOST_PAIRS:
                break
            found.append(lessons)
            pairs, decoded = pairs + own, decoded + size
            if pairs > most or decoded > DECODED_AT_ONCE:
                break
        return found, pairs


def _chunk(campaign_id: int, epoch: int, position: int, db: Connection) -> bytes:
    chunk = model_chunks.find(db, campaign_id, epoch, position)
    if chunk is None:
        raise OutdatedError
    return chunk


def _tail(source: Source, after: int, until: int, db: Connection) -> list[_Logged]:
    found, present = _learned(source, outcomes.between(db, source.campaign_id, after, until), db)
    if present < until - after:
        # An erasure made the gap, unless a snapshot covers it: retention may then have.
        stored = models.load(db, source.campaign_id)
        if stored and Published.restored(*stored).snapshot.number > after:
            raise OutdatedError
    return found


def _runs(
    source: Source, starts: Sequence[int], run: int, until: int, db: Connection
) -> list[_Logged]:
    between = partial(outcomes.between, db, source.campaign_id, only_learned=True)
    rows = [row for at in starts for row in between(at, min(at + run, until))]
    # Only a miss or a sum can have been corrected since.
    unsure = {row.key for row in rows if not row.reports or row.receipts}
    latest = {
        key: max(row.number for row in own if row.number <= until)
        for key, own in outcomes.find(db, source.campaign_id, unsure).items()
    }
    standing = [row for row in rows if latest.get(row.key, row.number) == row.number]
    return _learned(source, standing, db)[0]


def _learned(
    source: Source, rows: Sequence[OutcomeRow], db: Connection
) -> tuple[list[_Logged], int]:
    """Those to learn from, and how many of the rows have not left the log meanwhile."""
    learned = [row for row in rows if row.state == State.LEARNED or row.retracts is not None]
    sent = decisions.sent(db, source.origin, dict.fromkeys(row.key for row in learned))
    found = [_Logged(sent[row.key], row) for row in learned if row.key in sent]
    return found, len(rows) - len(learned) + len(found)
