"""The log's three tables read together: each slot as it stands."""

import json
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from cobandit_store import decisions, finals, outcomes, pending
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionId, DecisionRow
from cobandit_store.outcomes import OutcomeRow, State
from cobandit_store.pending import PendingRow


class Slot(NamedTuple):
    decision: DecisionRow
    pending: PendingRow | None = None
    outcomes: Sequence[OutcomeRow] = ()  # the last one holds

    @property
    def state(self) -> int:
        if self.outcomes:
            return self.outcomes[-1].state
        return State.DEFERRED if self.decision.deferred else State.OPEN

    @property
    def reward(self) -> float | None:
        return self.outcomes[-1].reward if self.outcomes else None

    @property
    def reports(self) -> int:
        return self.outcomes[-1].reports if self.outcomes else 0

    @property
    def was_ever_learned(self) -> bool:
        return any(each.state == State.LEARNED for each in self.outcomes)

    @property
    def receipts(self) -> list[str | float]:
        return [key for each in self.outcomes if each.receipts for key in json.loads(each.receipts)]

    @property
    def closes_at(self) -> float:
        final = self.outcomes[-1].closes_at if self.outcomes else None
        return self.pending.closes_at if final is None and self.pending else final or 0.0

    def is_counted_by(self, campaign_id: int) -> bool:
        """It is not while it is being imported, or until a rebuild has come to it."""
        return bool(self.outcomes or (self.pending and self.pending.opened_by == campaign_id))


def slots(db: Connection, campaign: CampaignRow, rows: Sequence[DecisionRow]) -> list[Slot]:
    keys = [row.key for row in rows]
    # In this order, a slot that closes between the two reads is in at least one of them.
    waiting, came = pending.find(db, campaign.origin, keys), outcomes.find(db, campaign.id, keys)
    return [
        Slot(row, waiting.get(key), came.get(key, ())) for row, key in zip(rows, keys, strict=True)
    ]


def find(db: Connection, campaign: CampaignRow, ids: Iterable[DecisionId]) -> list[Slot]:
    """All the slots of those decisions that exist, in the order of their keys."""
    rows = chain.from_iterable(decisions.find(db, campaign.origin, ids).values())
    return slots(db, campaign, list(rows))


def delete(db: Connection, campaign: CampaignRow, going: Sequence[Slot]) -> None:
    """With the campaign's row held. Slot 0 holds the context of those that were served with it."""
    decisions.delete(db, campaign.origin, keys := [slot.decision.key for slot in going])
    finals.delete(db, campaign.origin, keys)
    pending.delete(db, campaign.origin, [slot.decision.key for slot in going if slot.pending])
    outcomes.delete(db, campaign.id, [outcome for slot in going for outcome in slot.outcomes])
