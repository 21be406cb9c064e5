"""The latest outcomes, with the messages that each has sent to its weights.

An outcome in the window can take its messages back and be learned again. One that has left it
stays in the weights' sums as it was last learned.
"""

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.compiling import compiled
from cobandit_learning.factor.state import State
from cobandit_learning.factor.terms import Record, Records

OUTCOME = np.dtype(
    [
        ("amount", "<f8"),  # the reward less the floor
        ("exposure", "<f8"),
        ("time", "<f8"),
        ("weight", "<f8"),  # of its messages in the sums. Until it is learned, only its sign
        ("first_term", "<i8"),
        ("visitor_terms", "<i4"),
        ("action_terms", "<i4"),
        ("first_message", "<i8"),
        ("room", "<i4"),  # for messages; 0 once it is erased
        ("sent", "<i4"),
        ("visit", "<i8"),  # at which they were sent
        ("turn", "<i8"),  # at which it was watched for change
        ("slopes", "<f4", (2,)),  # of each part's evidence at that visit, in the units of clicks
        ("curvatures", "<f4", (2,)),
        ("products", "<i4"),  # of visitor features, that it has room for
        ("is_outdated", "<i4"),  # 1 if it is from before a change, and must not be visited again
    ]
)
UNWATCHED, UNORDERED = -1, 0  # in `turn`. The others count from 1
MESSAGE = np.dtype([("key", "<u8"), ("precision", "<f4"), ("shift", "<f4"), ("faded", "<u4")])
MOST_OUTCOMES, MOST_TERMS, MOST_MESSAGES = 1 << 15, 1 << 18, 1 << 21


def with_room(state: State, outcomes: int, terms: int, messages: int) -> State:
    """For this many more. A ring takes its memory only as it is first filled."""
    counters = state.counters[0]
    return state._replace(
        recent=_grown(state.recent, counters["outcomes"] + outcomes, MOST_OUTCOMES),
        terms=_grown(state.terms, counters["terms_end"] + terms, MOST_TERMS),
        messages=_grown(state.messages, counters["messages_end"] + messages, MOST_MESSAGES),
    )


def places(state: State, first: int) -> Indices:
    """Of the outcomes from this number on that are still there, the oldest first."""
    counters = state.counters[0]
    found = np.arange(max(first, counters["oldest"]), counters["outcomes"]) % MOST_OUTCOMES
    return np.asarray(found[state.recent["room"][found] > 0])


def terms_at(state: State, places: Indices, of_actions: bool) -> Records:
    """The visitors' or the actions', end to end."""
    recent = state.recent[places]
    starts = recent["first_term"] + of_actions * recent["visitor_terms"]
    return state.terms[_spans(starts, recent["action_terms" if of_actions else "visitor_terms"])]


def number_at(state: State, place: int) -> int:
    latest = state.counters[0]["outcomes"] - 1
    return int(latest - (latest - place) % MOST_OUTCOMES)


def task_keys(state: State, places: Indices) -> Records:
    return np.asarray(state.terms["key"][state.recent["first_term"][places] % MOST_TERMS])


def visitor_keys(state: State, places: Indices) -> Records:
    """Equal for visitors who have the same task and categories."""
    sizes = state.recent["visitor_terms"][places]
    sums = np.append(np.uint64(0), terms_at(state, places, False)["key"].cumsum())
    return np.asarray(sums[sizes.cumsum()] - sums[sizes.cumsum() - sizes])


def action_keys(state: State, places: Indices) -> Records:
    """Of their ids, or else of their first features."""
    recent = state.recent[places]
    first = recent["first_term"] + recent["visitor_terms"] - (recent["action_terms"] == 0)
    return np.asarray(state.terms["key"][first % MOST_TERMS])


def numbers(state: State) -> tuple[Records, Indices]:
    """The window's number terms, and the task that sent each."""
    recent = state.recent[places(state, 0)]
    sizes, starts = recent["visitor_terms"] + recent["action_terms"], recent["first_term"]
    every = _spans(starts, sizes)
    tasks = np.repeat(state.terms["key"][starts % MOST_TERMS] >> 12, sizes).astype(np.intp)
    wanted = state.terms["place"][every] >= -1
    return state.terms[every[wanted]], tasks[wanted]


@compiled
def append(state: State, outcome: Record, visitor: Records, action: Records) -> Record:
    """Gives the window's copy of the outcome."""
    counters, size = state.counters[0], len(visitor) + len(action)
    outcome["first_term"] = first = _unbroken(counters["terms_end"], size, MOST_TERMS)
    outcome["first_message"] = _unbroken(counters["messages_end"], outcome["room"], MOST_MESSAGES)
    outcome["visitor_terms"], outcome["action_terms"] = len(visitor), len(action)
    counters["terms_end"] = first + size
    counters["messages_end"] = outcome["first_message"] + outcome["room"]
    while counters["oldest"] < counters["outcomes"]:
        oldest = state.recent[counters["oldest"] % MOST_OUTCOMES]
        if (
            counters["outcomes"] - counters["oldest"] < MOST_OUTCOMES
            and counters["terms_end"] - oldest["first_term"] <= MOST_TERMS
            and counters["messages_end"] - oldest["first_message"] <= MOST_MESSAGES
        ):
            break
        wipe(state, oldest)
        counters["oldest"] += 1
    for n in range(size):
        term = visitor[n] if n < len(visitor) else action[n - len(visitor)]
        state.terms[first % MOST_TERMS + n] = term
    place = counters["outcomes"] % MOST_OUTCOMES
    state.recent[place] = outcome
    counters["outcomes"] += 1
    return state.recent[place]


@compiled
def place_of(state: State, outcome: Record, visitor: Records, action: Records) -> int:
    """Of the latest that is like this one, or -1."""
    counters = state.counters[0]
    for number in range(counters["outcomes"] - 1, counters["oldest"] - 1, -1):
        other = state.recent[number % MOST_OUTCOMES]
        if other["time"] == outcome["time"] and other["amount"] == outcome["amount"]:
            its_visitor, its_action = terms_of(state.terms, other)
            if (
                other["room"]
                and other["exposure"] == outcome["exposure"]
                and _are_alike(its_visitor, visitor)
                and _are_alike(its_action, action)
            ):
                return int(number % MOST_OUTCOMES)
    return -1


@compiled
def _are_alike(first: Records, second: Records) -> bool:
    for n in range(min(len(first), len(second))):
        if first[n]["key"] != second[n]["key"] or first[n]["value"] != second[n]["value"]:
            return False
    return len(first) == len(second)


@compiled
def wipe(state: State, outcome: Record) -> None:
    """So that no snapshot keeps what has left the window."""
    for terms in terms_of(state.terms, outcome):
        for n in range(len(terms)):
            terms[n]["key"], terms[n]["value"] = 0, 0.0
    messages = messages_of(state.messages, outcome)
    for n in range(len(messages)):
        messages[n]["key"], messages[n]["precision"], messages[n]["shift"] = 0, 0.0, 0.0
        messages[n]["faded"] = 0
    outcome["amount"], outcome["time"], outcome["room"], outcome["sent"] = 0.0, 0.0, 0, 0
    for part in range(2):
        outcome["slopes"][part] = outcome["curvatures"][part] = 0.0


@compiled
def terms_of(terms: Records, outcome: Record) -> tuple[Records, Records]:
    """The visitor's and the action's."""
    start = outcome["first_term"] % MOST_TERMS
    middle = start + outcome["visitor_terms"]
    return terms[start:middle], terms[middle : middle + outcome["action_terms"]]


@compiled
def signals_at(state: State, place: int) -> Record:
    return state.signals[place % len(state.signals)]


@compiled
def messages_of(messages: Records, outcome: Record) -> Records:
    start = outcome["first_message"] % MOST_MESSAGES
    return messages[start : start + outcome["room"]]


@compiled
def _unbroken(start: int, size: int, ring: int) -> int:
    """The first place from `start` on at which `size` entries do not wrap around."""
    return start if start % ring + size <= ring else start - start % ring + ring


def _spans(starts: Indices, sizes: Indices) -> Indices:
    return np.asarray(
        np.repeat(starts % MOST_TERMS - (sizes.cumsum() - sizes), sizes) + np.arange(sizes.sum())
    )


def _grown(ring: Records, needed: int, most: int) -> Records:
    if len(ring) >= min(needed, most):
        return ring
    larger = np.zeros(min(2 * needed, most), ring.dtype)
    larger[: len(ring)] = ring
    return larger
