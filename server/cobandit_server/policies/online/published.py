"""What a refit publishes of an online model: its summary, and where its snapshot is."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from cobandit_learning.online import NO_SUMMARY, Summary
from cobandit_learning.policy import Arrays, Basis
from cobandit_store.campaigns import CampaignRow
from cobandit_store.outcomes import OutcomeRow

_PRIVATE = "private_"


@dataclass(frozen=True)
class Snapshot:
    epoch: int = 0  # under which its chunks are filed
    chunks: int = 0
    number: int = 0  # of the last outcome in it
    # The epoch of the last snapshot that did not simply follow the log from the one before. A
    # model in memory from an earlier lineage must be loaded again.
    lineage: int = 0
    imported: int = 0  # outcomes that were learned in the order of their files
    warming_up: bool = True
    erased: int = 0  # the campaign's count. None of those outcomes is in it
    changes: Sequence[float] = ()  # its model's


@dataclass(frozen=True)
class Base:
    """Where the snapshot of `base.py` is, and which outcomes it has."""

    epoch: int = 0
    chunks: int = 0
    closed_by: float = 0.0  # it has those whose windows had ended by then...
    number: int = 0  # ...up to this number
    whole_to: int = 0  # and all up to this one
    next_closes_at: float = 0.0  # the earliest end of a window that it lacks, if it has looked

    @property
    def is_the_snapshot(self) -> bool:
        return bool(self.whole_to and not self.chunks)

    def has(self, row: OutcomeRow) -> bool:
        has_closed = row.closes_at is not None and row.closes_at <= self.closed_by
        return row.number <= (self.number if has_closed else self.whole_to)


class Published(NamedTuple):
    version: int = 0
    snapshot: Snapshot = Snapshot()
    summary: Summary = NO_SUMMARY
    base: Base | None = None  # formats 1 and 2 had none

    def base_of(self, row: CampaignRow) -> Base:
        """Without one, only the snapshot knows what retention has removed."""
        number = self.snapshot.number if row.pruned else 0
        return self.base or Base(number=number, whole_to=number)

    @classmethod
    def restored(cls, version: int, arrays: Arrays) -> "Published":
        about = json.loads(arrays["about"].tobytes())
        private = {k.removeprefix(_PRIVATE): v for k, v in arrays.items() if k.startswith(_PRIVATE)}
        basis = Basis(arrays["basis"], about["feature_names"], arrays["spreads"])
        summary = Summary(basis, about["influence"], private)
        base = Base(**about["base"]) if about.get("base") else None
        return cls(version, Snapshot(**about["snapshot"]), summary, base)

    def arrays(self) -> Arrays:
        basis, influence, private = self.summary
        about = {
            "snapshot": asdict(self.snapshot),
            "base": self.base and asdict(self.base),
            "feature_names": basis.feature_names,
            "influence": influence,
        }
        return {
            "about": np.frombuffer(json.dumps(about, ensure_ascii=False).encode(), np.uint8),
            "basis": basis.columns,
            "spreads": basis.spreads,
            **{_PRIVATE + name: values for name, values in private.items()},
        }
