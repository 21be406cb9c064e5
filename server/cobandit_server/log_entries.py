"""Rows of the log, read back as what the caller had sent."""

from collections.abc import Sequence
from typing import NamedTuple

from cobandit.v1 import log_pb2
from cobandit_learning.features.values import NO_FEATURES, Action, Named
from cobandit_server import features
from cobandit_server.memo import Memo
from cobandit_store import arrays, candidates, decisions, requests
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow, LoggedOutcome, State

_STATES = {
    State.OPEN: log_pb2.ENTRY_STATE_OPEN,
    State.LEARNED: log_pb2.ENTRY_STATE_LEARNED,
    State.EXPIRED: log_pb2.ENTRY_STATE_EXPIRED,
    State.CANCELLED: log_pb2.ENTRY_STATE_CANCELLED,
}


class Entry(NamedTuple):
    """A row with what it leaves to other tables."""

    row: DecisionRow
    context: bytes | None = None
    candidate: bytes | None = None

    def sent(self) -> tuple[Action, Named]:
        return sent(self.row, self.context, self.candidate)

    def message(self) -> log_pb2.LogEntry:
        """With the action and the context."""
        entry, row = log_pb2.LogEntry(), self.row
        if row.shown is None:
            entry.action.action_id = row.action_id
            entry.action.vector.extend(arrays.unpack(row.features).tolist())
        else:
            entry.MergeFromString(row.shown + (self.context or b""))
            entry.action.MergeFromString(self.candidate or b"")
        return entry


def state_of(row: DecisionRow) -> log_pb2.EntryState:
    is_waiting = row.deferred and row.state == State.OPEN
    return log_pb2.ENTRY_STATE_DEFERRED if is_waiting else _STATES[row.state]


def entries(db: Connection, campaign: CampaignRow, rows: Sequence[DecisionRow]) -> list[Entry]:
    named = {row[1:3] for row in rows if row.shown is not None and row.import_id is None}
    contexts = requests.contexts(db, campaign.origin, named)
    wires = candidates.find(db, campaign.origin, {row.digest for row in rows if row.digest})
    return [
        Entry(
            row,
            None if row.import_id is not None else contexts.get(row[1:3]),
            wires.get(row.digest or 0),
        )
        for row in rows
    ]


def rows_of(
    db: Connection, campaign: CampaignRow, ids: set[tuple[str, str]], *, lock: bool = False
) -> list[DecisionRow]:
    return [
        row for rows in decisions.find(db, campaign.id, ids, lock=lock).values() for row in rows
    ]


def delete(db: Connection, campaign: CampaignRow, rows: Sequence[DecisionRow]) -> None:
    """A request goes with the last of its slots. Only with the campaign's row held."""
    decisions.delete(db, rows)
    ids = {row[1:3] for row in rows}
    requests.delete(db, campaign.origin, ids - decisions.existing(db, campaign.id, ids))


def sent(
    row: DecisionRow | LoggedOutcome, context: bytes | None, candidate: bytes | None
) -> tuple[Action, Named]:
    if row.shown is None:
        return Action(row.action_id, vector=arrays.unpack(row.features)), NO_FEATURES
    action, own_context = _decoded_rows[row.shown] if context else decoded(row.shown)
    if candidate:
        action = features.action("log", candidate)
    return action, features.context(context) if context else own_context


def decoded(wire: bytes) -> tuple[Action, Named]:
    """The action and the context of a serialised LogEntry."""
    entry = features.OpaqueEntry.FromString(wire)
    action = features.action("log", b"".join(entry.action))
    return action, features.context(wire) if entry.context else NO_FEATURES


# Of rows that leave their context to `requests`, and so repeat each other.
_decoded_rows = Memo(decoded, 8192)
