"""Requests for a decision, and the decisions that answer them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from cobandit.v1 import decisions_pb2
from cobandit_client.candidates import Candidates, OpaqueRequest, SeenCandidates, write_offer
from cobandit_client.errors import invalid, mistyped
from cobandit_client.features import Features, write_context
from cobandit_client.ids import new_request_id
from cobandit_client.phase import Phase, read_phase
from cobandit_client.records import read_each
from cobandit_client.rules import AppliedRule, write_rules
from cobandit_client.values import Id, count, identifier, identifiers, listed


@dataclass(frozen=True, slots=True)
class Slot:
    """One place in a ranked list. A reward may name its `id`."""

    id: Id = ""
    # Ids that must not be chosen for this slot.
    exclude: Collection[Id] = ()


@dataclass(frozen=True, slots=True)
class Request:
    """One item of `select_actions`, with the options of `select_action`."""

    task: Id
    candidates: Candidates
    _: KW_ONLY
    context: Features | None = None
    exclude: Collection[Id] = ()
    slots: int | None = None
    request_id: Id | None = None
    explain: bool = False
    deferred: bool = False
    visitor: Id | None = None
    viewing: Collection[Id] = ()
    preview: bool = False
    named_slots: Sequence[Slot | Id] = ()
    filter: Mapping[str, Any] | None = None
    pins: Mapping[int, Id] | None = None
    max_per: Mapping[str, int] | None = None
    exclude_had: Collection[str] | None = None
    baseline: Sequence[Id] = ()


@dataclass(frozen=True, slots=True)
class Choice:
    """A candidate as the policy saw it. Its score is `expected_reward + width`."""

    index: int
    action_id: str
    probability: float
    expected_reward: float
    width: float
    # In a preview: why it is on the list, in words for people.
    reason: str = ""
    title: str = ""
    pinned: bool = False


@dataclass(frozen=True, slots=True)
class Decision:
    """The action to show. `index` counts the candidates as offered, excluded ones included."""

    id: str
    index: int
    action_id: str
    probability: float
    expected_reward: float
    width: float
    phase: Phase
    model_version: int
    holdout: bool
    # The ranked list, best first, if slots were asked for.
    slots: tuple[Choice, ...] = ()
    # Each candidate that was not excluded, if `explain` was asked for.
    candidates: tuple[Choice, ...] = ()
    # Whether the client chose, because the service could not.
    fallback: bool = False
    # Whether it is the caller's own first candidate, as the campaign is in shadow mode.
    shadow: bool = False
    # The ids on offer that the catalogue does not have, or has retired.
    left_out: tuple[str, ...] = ()
    # Why the list is shorter than was asked for. An empty one has no `id`, and is not logged.
    shortfall: str = ""
    # In a preview, with `explain`, or if the list is empty: the rules that applied.
    rules: tuple[AppliedRule, ...] = ()
    pinned: bool = False


def encode_request(
    request: Request | tuple[Id, Candidates], seen: SeenCandidates | None = None
) -> bytes:
    """A `SelectActionRequest` without its campaign."""
    message = OpaqueRequest()
    if isinstance(request, Request):
        task, candidates, request_id = request.task, request.candidates, request.request_id
        _write_options(message, request)
    elif isinstance(request, tuple | list) and len(request) == 2:
        (task, candidates), request_id = request, None
    else:
        raise mistyped("an item", "(task, candidates) or a Request", request)
    message.task = identifier("task", task)
    # An empty id would leave the server to make one, and a retry to make a second decision.
    given = "" if request_id is None else identifier("request_id", request_id)
    message.request_id = given or new_request_id()
    write_offer(message, candidates, seen or SeenCandidates())
    encoded: bytes = message.SerializeToString()
    return encoded


def _write_options(message: decisions_pb2.SelectActionRequest, request: Request) -> None:
    write_context(message.context, request.context)
    if type(request.exclude) is not tuple or request.exclude:
        message.exclude.extend(identifiers("exclude", request.exclude))
    if request.slots is not None:
        message.slots = count("slots", request.slots)
        if not message.slots:
            raise invalid("slots must be at least 1")
    if request.explain or request.deferred:
        message.explain, message.deferred = bool(request.explain), bool(request.deferred)
    if request.visitor is not None:
        message.visitor = identifier("visitor", request.visitor)
    if type(request.viewing) is not tuple or request.viewing:
        message.viewing.extend(identifiers("viewing", request.viewing))
    if request.preview:
        message.preview = True
    rules = request.filter, request.pins, request.max_per, request.exclude_had
    if any(each is not None for each in rules):
        write_rules(message, request)
    if type(request.baseline) is not tuple or request.baseline:
        message.baseline.extend(identifiers("baseline", request.baseline))
    for each in listed("named_slots", request.named_slots) if request.named_slots else ():
        slot = each if isinstance(each, Slot) else Slot(each)
        excluded = identifiers("a slot's exclude", slot.exclude)
        message.named_slots.add(id=identifier("a slot's id", slot.id), exclude=excluded)


def read_decision(message: decisions_pb2.Decision) -> Decision:
    slots, candidates = message.slots, message.candidates
    return Decision(
        message.id,
        message.index,
        message.action_id,
        message.probability,
        message.expected_reward,
        message.width,
        read_phase(message.phase),
        message.model_version,
        message.holdout,
        tuple(map(_read_choice, slots)) if slots else (),
        tuple(map(_read_choice, candidates)) if candidates else (),
        shadow=message.shadow,
        left_out=tuple(message.left_out),
        shortfall=message.shortfall,
        rules=read_each(AppliedRule, message.rules) if message.rules else (),
        pinned=message.pinned,
    )


def _read_choice(message: decisions_pb2.Choice) -> Choice:
    return Choice(
        message.index,
        message.action_id,
        message.probability,
        message.expected_reward,
        message.width,
        message.reason,
        message.title,
        message.pinned,
    )
