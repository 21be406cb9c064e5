"""A campaign's running sums, in memory."""

from collections.abc import Sequence

import numpy as np

from cobandit_learning.arrays import Indices, Matrix, Vector
from cobandit_learning.decay import decay_factor
from cobandit_store import sums
from cobandit_store.arrays import pack, unpack
from cobandit_store.connection import Connection
from cobandit_store.sums import SumRow


class Sums:
    """A row of totals for each name. Row 0 stays zero, and stands for every name not yet seen."""

    def __init__(self, kind: str, columns: int, half_life: float | None = None) -> None:
        self.kind = kind
        self.version = 0  # rises with any change
        self._half_life = half_life
        self._rows: dict[str, int] = {}
        self._totals: Matrix = np.zeros((8, columns))
        self._changed_at: Vector = np.zeros(8)
        self._total, self._total_at = 0.0, 0.0

    def __len__(self) -> int:
        return len(self._rows)

    def names(self) -> list[str]:
        return sorted(self._rows)

    def rows(self, names: Sequence[str]) -> Indices:
        row = self._rows.get
        return np.array([row(name, 0) for name in names], np.intp)

    def reserve(self, names: Sequence[str]) -> Indices:
        """Their rows, which a name that is not yet seen gets now."""
        return np.array([self._row(name) for name in names], np.intp)

    def at(self, rows: Indices, now: float) -> Matrix:
        totals: Matrix = self._totals.take(rows, axis=0)
        if self._half_life:
            ages = np.maximum(now - self._changed_at[rows], 0)
            totals *= np.exp2(-ages / self._half_life)[:, None]
        return totals

    def every(self, now: float) -> Matrix:
        """In the order of their names."""
        return self.at(self.rows(self.names()), now)

    def total(self, now: float) -> float:
        """Of the first column, over all names."""
        return self._total * decay_factor(now - self._total_at, self._half_life)

    def median_change(self) -> float:
        return float(np.median(self._changed_at[1 : len(self) + 1]))

    def load(self, stored: SumRow) -> None:
        row = self._row(stored.name)
        self._count(-self._totals.item(row, 0), self._changed_at.item(row))
        self._totals[row], self._changed_at[row] = unpack(stored.totals), stored.changed_at
        self._count(self._totals.item(row, 0), stored.changed_at)

    def add(
        self, campaign_id: int, learned: int, names: Sequence[str], amounts: Matrix, now: float
    ) -> list[SumRow]:
        """The rows to store."""
        changed = {name: self._row(name) for name in names}
        rows = np.fromiter(changed.values(), np.intp)
        self._totals[rows], self._changed_at[rows] = self.at(rows, now), now
        np.add.at(self._totals, self.rows(names), amounts)
        self._total_at = min(self._total_at, now)  # a clock that was ahead must not stop it
        self._count(float(amounts[:, 0].sum()), now)
        return [
            SumRow(campaign_id, self.kind, name, learned, now, pack(self._totals[row]))
            for name, row in changed.items()
        ]

    def _count(self, amount: float, at: float) -> None:
        self.version += 1
        now = max(at, self._total_at)
        self._total = self.total(now) + amount * decay_factor(now - at, self._half_life)
        self._total_at = now

    def _row(self, name: str) -> int:
        row = self._rows.setdefault(name, len(self._rows) + 1)
        if row == len(self._totals):
            self._totals = np.concatenate([self._totals, np.zeros_like(self._totals)])
            self._changed_at = np.concatenate([self._changed_at, np.zeros(row)])
        return row


class CampaignSums:
    """Every kind, kept in step with what other replicas add."""

    def __init__(self, campaign_id: int) -> None:
        self.id = campaign_id
        self.kinds: dict[str, Sums] = {}
        self.foreign_writes = 0  # rises when another replica has learned something
        self.learned = 0  # the campaign's count, as far as it has followed

    def keep(self, kind: str, columns: int, half_life: float | None = None) -> Sums:
        self.kinds[kind] = Sums(kind, columns, half_life)
        return self.kinds[kind]

    def follow(self, db: Connection, learned: int, own: int = 0) -> None:
        """To `learned` outcomes, of which this transaction has just counted `own`."""
        if learned - own != self.learned:
            for row in sums.changed_after(db, self.id, self.learned):
                if row.kind in self.kinds:
                    self.kinds[row.kind].load(row)
            self.foreign_writes += 1
        self.learned = learned

    def add(
        self, db: Connection, to: Sums, names: Sequence[str], amounts: Matrix, now: float
    ) -> None:
        """Only with the campaign's row held, which keeps other replicas off."""
        sums.save(db, to.add(self.id, self.learned, names, amounts, now))
