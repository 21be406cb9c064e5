"""Slots of the log, read back as what the caller had sent."""

from collections.abc import Iterable
from typing import NamedTuple

from cobandit.v1 import log_pb2
from cobandit_learning.features.values import Action, Named
from cobandit_server import codec
from cobandit_server.settings import Settings
from cobandit_store import decisions
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import Sent, SlotKey
from cobandit_store.outcomes import State

STATES = {
    State.OPEN: log_pb2.ENTRY_STATE_OPEN,
    State.LEARNED: log_pb2.ENTRY_STATE_LEARNED,
    State.EXPIRED: log_pb2.ENTRY_STATE_EXPIRED,
    State.CANCELLED: log_pb2.ENTRY_STATE_CANCELLED,
    State.DEFERRED: log_pb2.ENTRY_STATE_DEFERRED,
}


class Entry(NamedTuple):
    sent: Sent
    dimension: int | None

    @property
    def key(self) -> SlotKey:
        return self.sent.request_id, self.sent.task, self.sent.slot

    @property
    def action(self) -> Action:
        return codec.shown_action(self.sent, self.dimension)

    @property
    def context(self) -> Named:
        return codec.context(self.sent.context)

    @property
    def size(self) -> int:
        return sum(
            len(part or b"") for part in (self.sent.action, self.sent.vector, self.sent.context)
        )

    def message(self) -> log_pb2.LogEntry:
        """With the action and the context."""
        entry = log_pb2.LogEntry.FromString(self.sent.context or b"")
        entry.action.MergeFromString(self.sent.action or b"")
        entry.action.action_id = self.sent.action_id
        if self.dimension and (vector := self.action.vector) is not None:
            entry.action.vector[:] = vector.tolist()
        return entry


def find(db: Connection, campaign: CampaignRow, keys: Iterable[SlotKey]) -> list[Entry]:
    """In the keys' order, without those that have left the log."""
    dimension = Settings.from_json(campaign.settings).dimension
    return [Entry(sent, dimension) for sent in decisions.sent(db, campaign.origin, keys).values()]
