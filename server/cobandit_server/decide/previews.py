"""The best list, with no exploration and a reason for each action. It leaves no trace."""

from collections.abc import Sequence

import numpy as np

from cobandit_learning.collaborative.events import Visit
from cobandit_learning.features.values import Action
from cobandit_learning.lists.draw import Serving, draw
from cobandit_learning.lists.scores import Scores
from cobandit_learning.request import Request
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.titles import title_of
from cobandit_server.decide import pooling, recording, resolving, shortlisting
from cobandit_server.decide.recording import Caption, Decision
from cobandit_server.engine.session import Session
from cobandit_server.inputs import DecisionRequest
from cobandit_server.refusal import RefusalError
from cobandit_store.decisions import DecisionRow


def preview(
    session: Session, campaign: Campaign, asked: Sequence[DecisionRequest]
) -> list[Decision | RefusalError]:
    found: list[Decision | RefusalError] = []
    for each, visit in zip(asked, shortlisting.visits(session, campaign, asked), strict=True):
        try:
            campaign.restrictions.check_task(each.task)
            found.append(_best(session, campaign, each, visit))
        except RefusalError as refusal:
            found.append(refusal)
    if campaign.has_unsaved_columns:
        session.after_commit.append(lambda: session.forget(campaign.name))
    return found


def _best(session: Session, campaign: Campaign, asked: DecisionRequest, visit: Visit) -> Decision:
    resolved = resolving.resolution(session, campaign, asked)
    if not resolved.request.slots:
        return recording.empty(resolved)
    resolved = resolved._replace(request=resolved.request._replace(needs_every_width=True))
    pool = pooling.pooled(session, campaign, resolved, visit, 0.0)
    request = pool.resolution.request
    pinned = list(request.pins.values())
    shortlist = shortlisting.shortlist(session, campaign, pool, visit, pinned)
    [own] = campaign.policy.score(session.db, [shortlist.request], session.now)
    greedy = campaign.bias.ordered(
        Scores(own.expected, own.widths, own.expected, None), request.slots
    )
    scores, status = shortlist.spread(greedy, len(request.candidates)), campaign.status
    drawn = draw(request, scores._replace(widths=np.zeros_like(scores.widths)), Serving(), 0)
    slots = [
        DecisionRow(
            *asked.id,
            slot,
            session.now,
            request.candidates.action_id(served),
            1.0,
            campaign.chooses_at_random,
            status.model_version,
            slots=len(drawn.served),
            candidate=served,
            expected_reward=scores.expected.item(served),
            width=scores.widths.item(served),
            pinned=served in pinned,
        )
        for slot, served in enumerate(drawn.served)
    ]
    best = Decision(
        slots,
        recording.explained(request, scores, drawn) if asked.explaining else (),
        left_out=resolved.left_out,
        captions=[_caption(campaign, request, visit, served) for served in drawn.served],
        account=resolved.account(len(slots)),
    )
    return pool.among_all(best)


def _caption(campaign: Campaign, request: Request, visit: Visit, served: int) -> Caption:
    candidates = request.candidates
    action = (
        candidates.actions[served] if candidates.actions else Action(candidates.action_id(served))
    )
    if served in request.pins.values():
        return Caption(title_of(action), "pinned")
    if (recommender := campaign.recommender) and action.id:
        reason = recommender.reason(visit, action)
        other = campaign.catalogue.find(request.task, reason.other_id or "")
        return Caption(title_of(action), reason.text(title_of(other) if other else None))
    knows_nothing = campaign.status.warming_up
    return Caption(
        title_of(action), "nothing is known yet" if knows_nothing else "expected to do well"
    )
