"""A kind of call whose items share commits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.costs import Need
from cobandit_server.engine.session import Session
from cobandit_server.refusal import RefusalError

Item = TypeVar("Item")
T = TypeVar("T")


@dataclass(slots=True)
class CallState:
    """What a call keeps from one step to the next."""

    outcomes: int | None = None  # that there were when it began
    last_event: int | None = None  # likewise
    has_waited_for_fit: bool = False


@dataclass(frozen=True, eq=False)
class Handler(Generic[Item, T]):
    order: int  # within a commit: scoring comes before what always takes the campaign's row
    run: Callable[[Session, Campaign, Sequence[Item]], Sequence[T | RefusalError]]
    size: Callable[[Campaign, Item], int]
    need: Callable[[Session, Campaign, Sequence[Item], CallState], Need | None] | None = None
