"""Finding a visitor or an action, and counting events and the catalogue."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from cobandit.v1 import lookups_pb2 as pb
from cobandit_client.call import Call
from cobandit_client.candidates import Candidate, read_candidate
from cobandit_client.past_decisions import PastDecision, read_decision
from cobandit_client.records import read_alike, read_each
from cobandit_client.reports import ActionResult, read_result
from cobandit_client.values import Id, identifier, text, write_time


@dataclass(frozen=True, slots=True)
class Hit:
    """Its `kind` is "task", "action", "visitor" or "decision", and `name` is its name or id."""

    kind: str
    name: str
    # A task that has it. Empty for an action of the whole campaign.
    task: str
    title: str


@dataclass(frozen=True, slots=True)
class SearchResults:
    """Up to 20 of each kind, the closest first. `partial` if some table was too long to finish."""

    hits: tuple[Hit, ...]
    partial: bool


@dataclass(frozen=True, slots=True)
class VisitorEvent:
    """It is `prompted` if a list had shown the action to them within a day."""

    task: str
    action_id: str
    title: str
    kind: str
    time: datetime
    value: float | None
    prompted: bool


@dataclass(frozen=True, slots=True, eq=False)
class Visitor:
    """Their latest 300 events and 50 decisions, the latest first."""

    # Whom they have become, and the latest ids that were merged into that one.
    name: str
    former_names: tuple[str, ...]
    events: tuple[VisitorEvent, ...]
    decisions: tuple[PastDecision, ...]


@dataclass(frozen=True, slots=True, eq=False)
class ActionDetails:
    """`result` is None if it has not been shown."""

    action: Candidate
    title: str
    # "live", "retired", or empty if the catalogue has never had it.
    state: str
    result: ActionResult | None
    # By kind, among the campaign's latest 500,000.
    events: dict[str, int]


@dataclass(frozen=True, slots=True)
class KindCount:
    """The events of one kind: at any time, in the range, and in each step of it that has any."""

    kind: str
    total: int
    events: int
    steps: dict[datetime, int]


@dataclass(frozen=True, slots=True)
class Coverage:
    """The catalogue's live actions, and how many of them were shown."""

    actions: int
    shown: int
    # The fewest that make up half, and nine tenths, of their recent showings.
    in_half: int
    in_nine_tenths: int
    # The first ten.
    never_shown: tuple[Hit, ...]


def search(campaign: str, query: Id, *, task: Id = "") -> Call[SearchResults]:
    """Find tasks, actions, visitors and decisions by part of a name, an id or a title."""
    message = pb.SearchRequest(**_scope(campaign, task), query=identifier("query", query))
    return Call(
        "Search", message, lambda m: SearchResults(read_each(Hit, m.hits), m.partial), slow=True
    )


def get_visitor(campaign: str, task: Id, visitor: Id) -> Call[Visitor]:
    """What a visitor has done, and what they were shown."""
    message = pb.GetVisitorRequest(**_scope(campaign, task), visitor=identifier("visitor", visitor))
    return Call("GetVisitor", message, _read_visitor, slow=True)


def get_action(campaign: str, action_id: Id, *, task: Id = "") -> Call[ActionDetails]:
    """An action's features, and how it has done in all tasks or one."""
    id_ = identifier("action_id", action_id)
    message = pb.GetActionRequest(**_scope(campaign, task), action_id=id_)
    return Call("GetAction", message, _read_action, slow=True)


def count_events(
    campaign: str,
    task: Id = "",
    *,
    start_time: datetime | None = None,
    end_time: datetime | None = None,
    step: str = "day",
    time_zone: str = "",
) -> Call[tuple[KindCount, ...]]:
    """The 20 commonest kinds of event, by the hour, day or week, as in `get_statistics`."""
    message = pb.CountEventsRequest(**_scope(campaign, task), step=text("step", step))
    message.time_zone = text("time_zone", time_zone)
    for name, time in ("start_time", start_time), ("end_time", end_time):
        if time is not None:
            write_time(getattr(message, name), name, time)
    return Call("CountEvents", message, lambda m: tuple(map(_read_kind, m.kinds)), slow=True)


def get_coverage(campaign: str, task: Id = "") -> Call[Coverage]:
    """How much of the catalogue gets shown, to all tasks or one."""
    message = pb.GetCoverageRequest(**_scope(campaign, task))
    return Call("GetCoverage", message, _read_coverage, slow=True)


def _scope(campaign: str, task: Id) -> dict[str, Any]:
    return {"campaign": text("campaign", campaign), "task": identifier("task", task)}


def _read_visitor(message: pb.Visitor) -> Visitor:
    events = read_each(VisitorEvent, message.events)
    decisions = map(read_decision, message.decisions)
    return Visitor(message.name, tuple(message.former_names), events, tuple(decisions))


def _read_action(message: pb.ActionDetails) -> ActionDetails:
    result = read_result(message.result) if message.HasField("result") else None
    action, events = read_candidate(message.action), dict(message.events)
    return read_alike(ActionDetails, message, action=action, result=result, events=events)


def _read_kind(message: pb.KindCount) -> KindCount:
    steps = {each.start_time.ToDatetime(UTC): each.events for each in message.steps}
    return read_alike(KindCount, message, steps=steps)


def _read_coverage(message: pb.Coverage) -> Coverage:
    return read_alike(Coverage, message, never_shown=read_each(Hit, message.never_shown))
