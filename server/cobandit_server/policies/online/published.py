"""What a refit publishes of an online model: its summary, and where its snapshot is."""

import json
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from cobandit_learning.online import NO_SUMMARY, Summary
from cobandit_learning.policy import Arrays, Basis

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


class Published(NamedTuple):
    version: int = 0
    snapshot: Snapshot = Snapshot()
    summary: Summary = NO_SUMMARY

    @classmethod
    def restored(cls, version: int, arrays: Arrays) -> "Published":
        about = json.loads(arrays["about"].tobytes())
        private = {k.removeprefix(_PRIVATE): v for k, v in arrays.items() if k.startswith(_PRIVATE)}
        basis = Basis(arrays["basis"], about["feature_names"], arrays["spreads"])
        summary = Summary(basis, about["influence"], private)
        return cls(version, Snapshot(**about["snapshot"]), summary)

    def arrays(self) -> Arrays:
        basis, influence, private = self.summary
        about = {
            "snapshot": asdict(self.snapshot),
            "feature_names": basis.feature_names,
            "influence": influence,
        }
        return {
            "about": np.frombuffer(json.dumps(about, ensure_ascii=False).encode(), np.uint8),
            "basis": basis.columns,
            "spreads": basis.spreads,
            **{_PRIVATE + name: values for name, values in private.items()},
        }
