"""What a policy is asked: a caller's request, with its candidates found and its rules applied."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Indices
from cobandit_learning.features.values import NO_FEATURES, Candidates, Named
from cobandit_learning.signals import Signals


class Request(NamedTuple):
    task: str
    candidates: Candidates
    context: Named = NO_FEATURES
    excluded: Indices | None = None
    slots: int = 1  # to fill
    # Unless this is set, a policy may skip the widths of candidates that it will not serve.
    needs_every_width: bool = False
    permitted: NDArray[np.bool_] | None = None  # slots x candidates, if slots differ in that
    signals: Signals | None = None  # a row for each candidate, in a campaign that has events

    def allowed(self) -> Indices:
        every = np.arange(len(self.candidates))
        return every if self.excluded is None else np.delete(every, self.excluded)
