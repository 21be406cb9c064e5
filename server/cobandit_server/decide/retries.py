"""A request whose id is known: a retry gets the first answer, and anything else is refused."""

from grpc import StatusCode

from cobandit_server.account import Account
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide import resolving, ruling
from cobandit_server.decide.recording import Decision
from cobandit_server.engine.session import Session
from cobandit_server.inputs import DecisionRequest
from cobandit_server.refusal import RefusalError, quoted
from cobandit_store import decisions


def again(
    session: Session, campaign: Campaign, asked: DecisionRequest, first: Decision
) -> Decision:
    """An import or an earlier release has stored no digest."""
    if not first.slots:  # nothing was logged, so this is a repeat within one batch
        return first
    if first.slots[0].request_digest not in (None, asked.digest()):
        raise _reused(asked, "for a different request")
    candidates = resolving.candidates_of(campaign, asked)
    wanted = ruling.still_wanted(session, campaign, asked, candidates)
    served = [row.action_id for row in first.slots if row.action_id]
    for id_, place in zip(served, candidates.places(served).tolist(), strict=True):
        if place < 0 or id_ in asked.exclude or not wanted[place]:
            raise _reused(asked, f"and its {quoted(id_)} is no longer on offer")
    if len(first.slots) < asked.list_length:
        stored = decisions.rules(session.db, campaign.row.origin, asked.id)
        first = first._replace(account=Account.from_json(stored))
    return first._replace(left_out=list(resolving.left_out(asked, candidates).values()))


def _reused(asked: DecisionRequest, why: str) -> RefusalError:
    message = f"request_id {quoted(asked.id[0])} was used before, {why}: send a new one"
    return RefusalError(StatusCode.ALREADY_EXISTS, message)
