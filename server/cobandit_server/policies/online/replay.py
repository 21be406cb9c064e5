"""An online model out of the store: its snapshot, then the outcomes that were logged since."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

from cobandit_learning.online import Algorithm, Model, Outcome, RewardRule
from cobandit_server import codec
from cobandit_server.policies.online.published import Base, Published, Snapshot
from cobandit_server.policies.policy import Reader
from cobandit_server.refusal import quoted
from cobandit_store import arrays, chunks, decisions, models, outcomes
from cobandit_store.chunks import Kind
from cobandit_store.connection import Connection
from cobandit_store.decisions import Sent
from cobandit_store.outcomes import OutcomeRow, State

log = logging.getLogger(__name__)

STEP = 1000  # outcomes read at once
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
        came = reward, exposure, sent.decided_at, signals, sign
        return Outcome(sent.task, context, action, *came, live=sent.import_id is None)

    def lessons(self, sent: Sent, row: OutcomeRow) -> list[Outcome]:
        """What a row takes back, and then what it teaches. Nothing, if it cannot be read."""
        exposure, found = row.exposure or 1.0, []
        try:
            if row.retracts is not None:
                found.append(self.outcome(sent, row.retracts, exposure, -1))
            if row.state == State.LEARNED:
                found.append(self.outcome(sent, row.reward or 0.0, exposure))
        except Exception:
            log.exception("decision %s cannot be read", quoted(f"{row.task}/{row.request_id}"))
        return found


class Logged(NamedTuple):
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
        model = _restored(read, source, Kind.MODEL, snapshot)
        return cls(source, model, snapshot.number, snapshot.imported)

    @classmethod
    def from_base(cls, read: Reader, source: Source, base: Base, last: Snapshot) -> "Replay":
        stored = (Kind.MODEL, last) if base.is_the_snapshot else (Kind.BASE, base)
        return cls(source, _restored(read, source, *stored))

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

    def _learn(self, rows: Sequence[Logged], lessons: Sequence[list[Outcome]]) -> None:
        teach(self.model, list(chain.from_iterable(lessons)))
        self.imported += sum([sent.import_id is not None for sent, _ in rows])

    def _first_lessons(
        self, rows: Sequence[Logged], most: float
    ) -> tuple[list[list[Outcome]], int]:
        """About as many as have `most` pairs, and their pairs. It stops before one too large."""
        found, pairs, decoded = [], 0, 0
        for each in rows:
            size = len(each.sent.action or b"") + len(each.sent.context or b"")
            if size > MOST_BYTES:
                break
            lessons = self.source.lessons(*each)
            sizes = [(2 + len(one.context.names)) * (2 + one.action.size) for one in lessons]
            if (own := max(sizes, default=1)) > MOST_PAIRS:
                break
            found.append(lessons)
            pairs, decoded = pairs + own, decoded + size
            if pairs > most or decoded > DECODED_AT_ONCE:
                break
        return found, pairs


def _restored(read: Reader, source: Source, kind: Kind, stored: Snapshot | Base) -> Model:
    def chunk(position: int, db: Connection) -> bytes:
        if (data := chunks.find(db, kind, source.campaign_id, stored.epoch, position)) is None:
            raise OutdatedError
        return data

    # Not a bytearray: unpacking would copy it whole, and hold the interpreter lock meanwhile.
    data = b"".join([read(partial(chunk, n)) for n in range(stored.chunks)])
    model = source.algorithm.model(source.rule, arrays.unpack_named(data) if data else None)
    if data and (digest := b"".join(source.erased)):
        model.forget(digest)
    return model


def teach(model: Model, lessons: Sequence[Outcome]) -> None:
    """One that the model refuses is passed over, or nothing after it would ever be learned."""
    try:
        if lessons:
            model.learn(lessons)
    except Exception:
        if len(lessons) == 1:
            log.exception("an outcome of task %s cannot be learned", quoted(lessons[0].task))
            return
        teach(model, lessons[: len(lessons) // 2])
        teach(model, lessons[len(lessons) // 2 :])


def _tail(source: Source, after: int, until: int, db: Connection) -> list[Logged]:
    found, present = logged(source, outcomes.between(db, source.campaign_id, after, until), db)
    if present < until - after:
        # An erasure made the gap, unless a snapshot covers it: retention may then have.
        stored = models.load(db, source.campaign_id)
        if stored and Published.restored(*stored).snapshot.number > after:
            raise OutdatedError
    return found


def logged(source: Source, rows: Sequence[OutcomeRow], db: Connection) -> tuple[list[Logged], int]:
    """Those to learn from, and how many of the rows have not left the log meanwhile."""
    learned = [row for row in rows if row.state == State.LEARNED or row.retracts is not None]
    sent = decisions.sent(db, source.origin, dict.fromkeys(row.key for row in learned))
    found = [Logged(sent[row.key], row) for row in learned if row.key in sent]
    return found, len(rows) - len(learned) + len(found)
