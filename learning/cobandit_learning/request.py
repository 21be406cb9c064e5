"""What a policy is asked: a caller's request, with its candidates found and its rules applied."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Mask
from cobandit_learning.features.columns import Column
from cobandit_learning.features.values import NO_FEATURES, Candidates, Named
from cobandit_learning.signals import Signals


class Cap(NamedTuple):
    """The most that a list may have of each value of a feature."""

    column: Column
    most: int


class Request(NamedTuple):
    task: str
    candidates: Candidates
    context: Named = NO_FEATURES
    excluded: Indices | Mask | None = None  # a policy gets only indices
    slots: int = 1  # to fill
    # Unless this is set, a policy may skip the widths of candidates that it will not serve.
    needs_every_width: bool = False
    permitted: Mask | None = None  # slots x candidates, if slots differ in that
    signals: Signals | None = None  # a row for each candidate, in a campaign that has events
    # These two are for the draw alone.
    pins: Mapping[int, int] = MappingProxyType({})  # the candidate that a slot must have
    caps: Sequence[Cap] = ()

    def allowed(self) -> Indices:
        return np.flatnonzero(self.allowed_mask())

    def allowed_mask(self) -> Mask:
        if self.excluded is not None and self.excluded.dtype == bool:
            return np.logical_not(self.excluded)
        mask = np.ones(len(self.candidates), bool)
        if self.excluded is not None:
            mask[self.excluded] = False
        return mask
