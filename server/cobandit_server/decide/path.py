"""The way of a decision, from top to bottom."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from cobandit_learning.lists.draw import Draw, draw, whatever_the_scores
from cobandit_learning.lists.scores import Scores
from cobandit_learning.request import Request
from cobandit_server import limits
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide import (
    holdout,
    pooling,
    previews,
    recording,
    regret,
    resolving,
    retries,
    shortlisting,
)
from cobandit_server.decide.pooling import Pooled
from cobandit_server.decide.recording import Chosen, Decision
from cobandit_server.decide.resolving import Resolution
from cobandit_server.decide.shortlisting import Shortlist
from cobandit_server.engine.handler import Handler
from cobandit_server.engine.session import Session
from cobandit_server.inputs import DecisionRequest
from cobandit_server.policies.policy import Choice, Note
from cobandit_server.refusal import RefusalError
from cobandit_store import decisions
from cobandit_store.decisions import DecisionId


def answer(
    session: Session, campaign: Campaign, asked: Sequence[DecisionRequest]
) -> list[Decision | RefusalError]:
    campaign.catalogue.catch_up(session.db, campaign.row, resolving.catalogue_tasks(asked))
    real, previewed = [e for e in asked if not e.preview], [e for e in asked if e.preview]
    made = iter(decide(session, campaign, real) if real else ())
    best = iter(previews.preview(session, campaign, previewed) if previewed else ())
    return [next(best if each.preview else made) for each in asked]


def decide(
    session: Session, campaign: Campaign, asked: Sequence[DecisionRequest]
) -> list[Decision | RefusalError]:
    logged = decisions.find(session.db, campaign.row.origin, [each.id for each in asked])
    results: dict[DecisionId, Decision | RefusalError] = {
        id_: Decision(slots) for id_, slots in logged.items()
    }
    firsts = {each.id: each for each in reversed(asked) if each.id not in logged}
    fresh = [each for each in asked if firsts.get(each.id) is each]
    resolved, empty, new_tasks, refusals = resolving.resolve(session, campaign, fresh)
    results |= refusals | {each.asked.id: recording.empty(each) for each in empty}
    if resolved:
        sides, uniforms = _chances(session, campaign, len(resolved))
        if campaign.settings.holdout or campaign.settings.shadow:
            resolved = holdout.with_servings(session, campaign, resolved, sides)
        is_huge = any(each.request.candidates.count > limits.SCORED for each in resolved)
        choose = _from_shortlists if campaign.recommender or is_huge else _from_all
        made = choose(session, campaign, resolved, uniforms)
        recording.write(session, campaign, made, new_tasks)
        results |= {each.asked.id: own for each, own in zip(resolved, made, strict=True)}
    if campaign.refit_newly_due(session.now):
        session.after_commit.append(lambda: session.on_refit_due(campaign.name))
    return [
        results[each.id]
        if firsts.get(each.id) is each
        else _again(session, campaign, each, results[each.id])
        for each in asked
    ]


def _again(
    session: Session, campaign: Campaign, asked: DecisionRequest, first: Decision | RefusalError
) -> Decision | RefusalError:
    if isinstance(first, RefusalError):
        return first
    try:
        return retries.again(session, campaign, asked, first)
    except RefusalError as refusal:
        return refusal


def _chances(session: Session, campaign: Campaign, count: int) -> tuple[list[float], list[float]]:
    """For each decision, a number for the side of the holdout, and one from which it is drawn.

    With a seed they depend only on how many decisions came earlier, and not on batching.
    """
    rng, settings = session.rng, campaign.settings
    if settings.seed is not None:
        earlier = campaign.row.decisions
        rng = np.random.Generator(np.random.PCG64(settings.seed).advance(2 * earlier))
    sides, uniforms = rng.random((count, 2)).T
    return sides.tolist(), uniforms.tolist()


def _from_all(
    session: Session, campaign: Campaign, resolved: Sequence[Resolution], uniforms: Sequence[float]
) -> list[Decision]:
    if campaign.settings.holdout or campaign.settings.shadow:
        resolved = [holdout.with_own_order(campaign, each) for each in resolved]
    requests, servings = [each.request for each in resolved], [each.serving for each in resolved]
    scores = _scores(session, campaign, requests)
    draws = list(map(draw, requests, scores, servings, uniforms))
    served = [each.served for each in draws]
    notes, regrets = _noted(session, campaign, requests, scores, served, draws)
    chosen = Chosen(scores, draws, notes, regrets, [[None] * len(each) for each in served])
    return recording.record(session, campaign, resolved, chosen)


def _from_shortlists(
    session: Session, campaign: Campaign, resolved: Sequence[Resolution], uniforms: Sequence[float]
) -> list[Decision]:
    """The policy sees only the shortlists. The holdout still draws from all candidates."""
    visits = shortlisting.visits(session, campaign, [each.asked for each in resolved])
    pools = list(map(partial(pooling.pooled, session, campaign), resolved, visits, uniforms))
    resolved = [holdout.with_own_order(campaign, each.resolution) for each in pools]
    requests, servings = [each.request for each in resolved], [each.serving for each in resolved]
    required = map(whatever_the_scores, requests, servings, uniforms)
    choose = partial(shortlisting.shortlist, session, campaign)
    shortlists = list(map(choose, pools, visits, required, uniforms))
    narrow = [each.request for each in shortlists]
    own_scores = _scores(session, campaign, narrow)
    counts = [each.candidates.count for each in requests]
    scores = list(map(Shortlist.spread, shortlists, own_scores, counts))
    draws = list(map(draw, requests, scores, servings, uniforms))
    served = list(map(Shortlist.own, shortlists, [each.served for each in draws]))
    notes, regrets = _noted(session, campaign, narrow, own_scores, served, draws)
    signals = list(map(Shortlist.logged_signals, shortlists, served))
    chosen = Chosen(scores, draws, notes, regrets, signals)
    return list(map(Pooled.among_all, pools, recording.record(session, campaign, resolved, chosen)))


def _scores(session: Session, campaign: Campaign, requests: Sequence[Request]) -> list[Scores]:
    scores = campaign.policy.score(session.db, requests, session.now)
    return [
        campaign.bias.ordered(own, each.slots) if each.slots > 1 else own
        for own, each in zip(scores, requests, strict=True)
    ]


def _noted(
    session: Session,
    campaign: Campaign,
    requests: Sequence[Request],
    scores: Sequence[Scores],
    served: Sequence[Sequence[int]],
    draws: Sequence[Draw],
) -> tuple[list[Note], list[float | None]]:
    """What the policy needs for learning from each decision, and the regret that it expects."""
    leads = [each.lead for each in draws]
    chosen = [None if lead is None else own[lead] for own, lead in zip(served, leads, strict=True)]
    weights = regret.weights(session, campaign, requests, chosen)
    choices = list(map(Choice, requests, scores, served, map(list, weights)))
    notes = campaign.policy.note(session.db, choices, session.rng)
    return notes, list(map(regret.total, weights, [note.regrets for note in notes]))


DECIDE = Handler(0, answer, resolving.size, resolving.need)
