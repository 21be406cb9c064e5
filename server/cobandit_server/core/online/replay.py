"""An online model out of the store: its snapshot, then the outcomes that were logged since."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from cobandit.v1 import log_pb2
from cobandit_learning.online import Algorithm, Model, Outcome, RewardRule
from cobandit_learning.request import Action, Named
from cobandit_server import inputs
from cobandit_server.core.online.published import Published, Snapshot
from cobandit_server.core.policy import Reader
from cobandit_store import arrays, decisions, model_chunks, models
from cobandit_store.connection import Connection
from cobandit_store.decisions import LoggedOutcome

STEP = 1000  # outcomes read at once
RUN = 16  # outcomes that stay together when the log is shuffled
_LARGEST_REMEMBERED = 1024  # bytes


class OutdatedError(Exception):
    """A later snapshot has replaced what was being read."""


@dataclass(frozen=True)
class Source:
    """All that decides which model the log leads to."""

    campaign_id: int
    algorithm: Algorithm
    rule: RewardRule
    erased: tuple[tuple[int, bytes], ...]


@dataclass
class Replay:
    source: Source
    model: Model
    number: int = 0  # of the last outcome learned
    imported: int = 0

    @classmethod
    def from_snapshot(cls, read: Reader, source: Source, snapshot: Snapshot) -> "Replay":
        data = bytearray()
        for position in range(snapshot.chunks):
            chunk = read(partial(_chunk, source.campaign_id, snapshot.epoch, position))
            data += chunk
        model = source.algorithm.model(source.rule, arrays.unpack_named(data) if data else None)
        for _, digest in source.erased:
            model.forget(digest)
        return cls(source, model, snapshot.number, snapshot.imported)

    @classmethod
    def shuffled(cls, read: Reader, source: Source, until: int) -> "Replay":
        """From nothing, and in an order that a file sorted by reward or by action cannot skew."""
        replay = cls(source, source.algorithm.model(source.rule), until)
        rng = np.random.default_rng(0)
        starts = rng.permutation(np.arange(0, until, RUN)).tolist()
        for at in range(0, len(starts), STEP):
            rows = read(partial(_runs, source.campaign_id, starts[at : at + STEP], until))
            replay.model.learn([_outcome(rows[n]) for n in rng.permutation(len(rows)).tolist()])
        return replay

    def follow(self, read: Reader, until: int) -> None:
        while self.number < until:
            end = min(self.number + STEP, until)
            rows = read(partial(_tail, self.source.campaign_id, self.number, end))
            self.model.learn(list(map(_outcome, rows)))
            self.number = end
            self.imported += sum(row.import_id is not None for row in rows)


def _chunk(campaign_id: int, epoch: int, position: int, db: Connection) -> bytes:
    chunk = model_chunks.find(db, campaign_id, epoch, position)
    if chunk is None:
        raise OutdatedError
    return chunk


def _tail(campaign_id: int, after: int, until: int, db: Connection) -> list[LoggedOutcome]:
    rows = decisions.numbered(db, campaign_id, after, until)
    # A gap is an erased task's, unless a snapshot covers it: retention may then have made it.
    stored = models.load(db, campaign_id) if len(rows) < until - after else None
    if stored and Published.restored(*stored).snapshot.number > after:
        raise OutdatedError
    return rows


def _runs(
    campaign_id: int, starts: Sequence[int], until: int, db: Connection
) -> list[LoggedOutcome]:
    runs = (decisions.numbered(db, campaign_id, at, min(at + RUN, until)) for at in starts)
    return [row for run in runs for row in run]


def _outcome(row: LoggedOutcome) -> Outcome:
    if row.shown is None:
        action, context = Action(row.action_id, vector=arrays.unpack(row.features)), Named()
    else:
        action, context = _decoded(row.shown)
        if row.context:
            _, context = _decoded(row.context)
    return Outcome(row.task, context, action, row.target, row.weight, row.decided_at)


def _decoded(wire: bytes) -> tuple[Action, Named]:
    return _remembered(wire) if len(wire) <= _LARGEST_REMEMBERED else _decode(wire)


def _decode(wire: bytes) -> tuple[Action, Named]:
    entry = log_pb2.LogEntry.FromString(wire)
    action = Action(entry.action.action_id, inputs.named("features", entry.action.features))
    return action, inputs.named("context", entry.context)


_remembered = lru_cache(maxsize=8192)(_decode)
