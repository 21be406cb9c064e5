"""A campaign's measure of how much each slot is seen, from its own lists and imported ones."""

from collections import Counter
from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from cobandit_learning import exposure
from cobandit_learning.arrays import Vector
from cobandit_learning.lists.scores import Scores
from cobandit_server import limits
from cobandit_server.policies.sums import CampaignSums
from cobandit_store import sums as stored_sums
from cobandit_store.connection import Connection
from cobandit_store.decisions import IMPORT, DecisionRow

# Pairs of an action and a slot, of which the common ones come first. A log of single actions fills
# only its share, and leaves room for lists that follow.
MOST_PLACEMENTS, MOST_OF_FIRST_SLOT = 8192, 512


class PositionBias:
    def __init__(self, sums: CampaignSums) -> None:
        self._sums = sums
        self.slots = sums.keep("slot", exposure.COLUMNS)
        self._placed = sums.keep("placed", 2)  # showings, and those that were paid
        self._placements: tuple[int, exposure.Placed | None] = 0, None
        self._attention: tuple[int, exposure.Attention] | None = None

    @classmethod
    def stored(cls, db: Connection, campaign_id: int) -> "PositionBias":
        found = cls(sums := CampaignSums(campaign_id))
        for kind, own in sums.kinds.items():
            for row in stored_sums.of_kind(db, campaign_id, kind):
                own.load(row)
        return found

    @property
    def exposures(self) -> Vector:
        return self._measured().exposures

    def against_first(self) -> Vector:
        """As far as any list has gone."""
        length = max(map(int, self.slots.names()), default=-1) + 1
        if placed := self._imported():
            length = max(length, int(np.flatnonzero(placed[0].any(axis=0)).max()) + 1)
        return np.asarray(self.exposures[:length] / self.exposures[0])

    def ordered(self, scores: Scores, slots: int) -> Scores:
        """So that the slot that is seen most gets the best."""
        order = [slot for slot in self._measured().order if slot < slots]
        return scores if order == sorted(order) else scores._replace(slot_order=order)

    def count_imported(
        self, db: Connection, shown: Sequence[tuple[DecisionRow, bool, int]], now: float
    ) -> None:
        """Each is a slot, whether it was paid, and 1 or else -1 to take that back."""
        shown = [each for each in shown if each[0].side == IMPORT and each[0].action_id]
        counts: tuple[Counter[str], Counter[str]] = Counter(), Counter()
        for row, is_paid, sign in shown:
            name = f"{row.slot}:{blake2b(row.action_id.encode(), digest_size=6).hexdigest()}"
            counts[0][name] += sign
            counts[1][name] += sign * is_paid
        rows = dict(zip(counts[0], self._placed.rows(list(counts[0])).tolist(), strict=True))
        new = [name for name, row in rows.items() if not row and counts[0][name] > 0]
        most = MOST_PLACEMENTS if any(row.slot for row, _, _ in shown) else MOST_OF_FIRST_SLOT
        names = [*filter(rows.get, rows), *new[: max(most - len(self._placed), 0)]]
        if names:
            amounts = np.array([(counts[0][name], counts[1][name]) for name in names], float)
            self._sums.add(db, self._placed, names, amounts, now)

    def _measured(self) -> exposure.Attention:
        version = self.slots.version + self._placed.version
        if self._attention is None or self._attention[0] != version:
            sums = self.slots.at(self.slots.rows(list(map(str, range(limits.SLOTS.most)))), 0.0)
            self._attention = version, exposure.attention(sums, self._imported())
        return self._attention[1]

    def _imported(self) -> exposure.Placed | None:
        """Only the actions that were in several slots."""
        if self._placements[0] != self._placed.version:
            slots, digests = zip(*(name.split(":") for name in self._placed.names()), strict=True)
            _, actions = np.unique(digests, return_inverse=True)
            counts = np.zeros((actions.max() + 1, limits.SLOTS.most, 2))
            counts[actions, list(map(int, slots))] = self._placed.every(0.0).clip(min=0)
            shown, paid = counts[(counts[..., 0] > 0).sum(axis=1) > 1].transpose(2, 0, 1)
            self._placements = self._placed.version, (shown, paid) if len(shown) else None
        return self._placements[1]
