"""Why this one: decisions as the log has them."""

from dataclasses import dataclass
from datetime import datetime

from cobandit.v1 import reports_pb2 as pb
from cobandit_client.call import Call, Listing
from cobandit_client.candidates import read_candidate
from cobandit_client.features import Features, Vector, read_features
from cobandit_client.log import STATES, EntryState
from cobandit_client.records import read_alike, read_each
from cobandit_client.reports import Effect
from cobandit_client.rules import AppliedRule
from cobandit_client.values import Id, identifier, text, write_time


@dataclass(frozen=True, slots=True)
class PastSlot:
    """An action that was served, and what came of it."""

    slot: int
    action_id: str
    index: int
    probability: float | None
    reward: float | None
    state: EntryState
    pinned: bool = False
    title: str = ""
    # In `get_decision`, by the current model. They add up to `advantage`: what it expects of this
    # action, less the mean of the other candidates.
    reasons: tuple[Effect, ...] = ()
    advantage: float | None = None


@dataclass(frozen=True, slots=True, eq=False)
class PastCandidate:
    """One of what a decision was chosen from."""

    index: int
    action_id: str
    features: Vector | Features | None
    # Of coming first, as it was then.
    probability: float | None
    # By the model of then, and of now.
    expected_reward: float | None
    expected_now: float | None
    # In shadow mode, whether the policy would have served it first.
    proposed: bool
    title: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class PastDecision:
    """In a list, all from `context` on is empty."""

    id: str
    task: str
    time: datetime
    # "best", "exploration", "warmup", "holdout", "shadow", "import", or "policy" if not known.
    chosen_by: str
    model_version: int
    slots: tuple[PastSlot, ...]
    context: Features
    candidates: tuple[PastCandidate, ...]
    # How many could have been chosen, or 0 if only those served were logged.
    offered: int
    # Those of the slot that was drawn first.
    reasons: tuple[Effect, ...]
    advantage: float | None
    # As the request named them, or empty. A list has this too.
    visitor: str = ""
    # The rules that applied, and why the list was shorter than was asked for, if it was.
    rules: tuple[AppliedRule, ...] = ()
    shortfall: str = ""


def get_decision(campaign: str, decision_id: str) -> Call[PastDecision]:
    """A past decision whole, with its reasons."""
    message = pb.GetDecisionRequest(
        campaign=text("campaign", campaign), decision_id=text("decision_id", decision_id)
    )
    return Call("GetDecision", message, read_decision, slow=True)


def list_decisions(
    campaign: str, task: Id = "", *, end_time: datetime | None = None
) -> Listing[PastDecision]:
    """Those of all tasks or one, the latest first."""
    message = pb.ListDecisionsRequest(
        campaign=text("campaign", campaign), task=identifier("task", task)
    )
    if end_time is not None:
        write_time(message.end_time, "end_time", end_time)
    return Listing("ListDecisions", message, lambda p: map(read_decision, p.decisions), slow=True)


def read_decision(message: pb.PastDecision) -> PastDecision:
    return read_alike(
        PastDecision,
        message,
        slots=tuple(map(_read_slot, message.slots)),
        rules=read_each(AppliedRule, message.rules),
        context=read_features(message.context),
        candidates=tuple(map(_read_candidate, message.candidates)),
        reasons=read_each(Effect, message.reasons),
    )


def _read_slot(message: pb.PastSlot) -> PastSlot:
    reasons = read_each(Effect, message.reasons)
    return read_alike(PastSlot, message, state=STATES[message.state], reasons=reasons)


def _read_candidate(message: pb.PastCandidate) -> PastCandidate:
    action = read_candidate(message.action)
    return read_alike(PastCandidate, message, action_id=action.action_id, features=action.features)
