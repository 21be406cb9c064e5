"""What visitors did, and what is known of the visitor who asks for a list."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

MOST_EVENTS = 500_000  # the latest, which a fit reads
MOST_HISTORY = 1_000  # of one visitor's latest events, in a fit and in a visit
SESSION_GAP = 1800.0  # seconds without an event, which end a session
FEWEST_VISITORS = 2  # who must have had an action, or a pair, before it counts for anyone else


class Event(NamedTuple):
    task: str
    visitor: str  # any key that is unique in the campaign
    action_id: str
    kind: str
    time: float  # in seconds
    value: float | None = None
    prompted: bool = False  # one of our lists had lately shown them this action


class Visit(NamedTuple):
    task: str
    history: Sequence[Event] = ()  # this visitor's latest, oldest first
    viewing: Sequence[str] = ()
    # How often each action was lately shown to them without a positive reward.
    ignored: Mapping[str, int] = MappingProxyType({})
