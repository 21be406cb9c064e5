"""A request whose id is known: a retry gets the first answer, and anything else is refused."""

from collections.abc import Sequence

from grpc import StatusCode

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide import resolving
from cobandit_server.inputs import DecisionRequest
from cobandit_server.refusal import RefusalError, quoted
from cobandit_store.decisions import DecisionRow


def check(campaign: Campaign, asked: DecisionRequest, first: Sequence[DecisionRow]) -> list[str]:
    """Gives the ids that are left out. An import or an earlier release has stored no digest."""
    if first[0].request_digest not in (None, asked.digest()):
        raise _reused(asked, "for a different request")
    candidates = resolving.candidates_of(campaign, asked)
    for row in first:
        is_offered = row.action_id in candidates.rows and row.action_id not in asked.exclude
        if row.action_id and not is_offered:
            raise _reused(asked, f"and its {quoted(row.action_id)} is no longer on offer")
    return list(resolving.left_out(asked, candidates).values())


def _reused(asked: DecisionRequest, why: str) -> RefusalError:
    message = f"request_id {quoted(asked.id[0])} was used before, {why}: send a new one"
    return RefusalError(StatusCode.ALREADY_EXISTS, message)
