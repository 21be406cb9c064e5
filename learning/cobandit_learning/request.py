"""What a caller asks for, once it is checked. Nothing here is encoded for any one model."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Indices
from cobandit_learning.features.values import NO_FEATURES, Action, Candidates, Named


@dataclass(slots=True)
class Request:
    task: str
    candidates: Candidates
    context: Named = NO_FEATURES
    excluded: Indices | None = None
    slots: int = 1  # to fill
    # Unless this is set, a policy may skip the widths of candidates that it will not serve.
    needs_every_width: bool = False
    permitted: NDArray[np.bool_] | None = None  # slots x candidates, if slots differ in that

    def allowed(self) -> Indices:
        every = np.arange(len(self.candidates))
        return every if self.excluded is None else np.delete(every, self.excluded)


AnyRequest = TypeVar("AnyRequest", bound=Request)


class Pool(NamedTuple):
    """Lists of actions end to end, as places among the distinct ones."""

    actions: list[Action]
    places: Indices

    @classmethod
    def of(cls, lists: Sequence[Sequence[Action]]) -> "Pool":
        numbered: dict[Action, int] = defaultdict(count().__next__)
        every = map(numbered.__getitem__, chain.from_iterable(lists))
        places = np.fromiter(every, np.intp, sum(map(len, lists)))
        return cls(list(numbered), places)


class RequestBatch(tuple[AnyRequest, ...]):
    """Requests whose actions are pooled once, for both the policy and the log."""

    @cached_property
    def pool(self) -> Pool:
        return Pool.of([each.candidates.actions for each in self])


def pool_of(requests: Sequence[Request]) -> Pool:
    return (requests if isinstance(requests, RequestBatch) else RequestBatch(requests)).pool
