"""The way of a decision, from top to bottom."""

from collections.abc import Sequence
from functools import partial
from itertools import repeat

import numpy as np

from cobandit_learning.lists.draw import draw, without_policy
from cobandit_learning.lists.scores import Scores
from cobandit_learning.request import Request
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide import previews, recording, regret, resolving, retries, shortlisting
from cobandit_server.decide.recording import Chosen, Decision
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
    held_out, uniforms = _chances(session, campaign, len(fresh))
    admitted, requests, new_tasks, refusals = resolving.resolve(session, campaign, fresh, held_out)
    results |= refusals
    if admitted:
        if campaign.recommender is None:
            chosen = _from_all(session, campaign, requests, held_out, uniforms)
        else:
            chosen = _from_shortlists(session, campaign, admitted, requests, held_out, uniforms)
        made = recording.record(session, campaign, admitted, requests, chosen)
        recording.write(session, campaign, made, new_tasks)
        results |= {each.id: decision for each, decision in zip(admitted, made, strict=True)}
    if campaign.refit_newly_due(session.now):
        session.after_commit.append(lambda: session.on_refit_due(campaign.name))
    return [
        results[each.id]
        if firsts.get(each.id) is each
        else _again(campaign, each, results[each.id])
        for each in asked
    ]


def _again(
    campaign: Campaign, asked: DecisionRequest, first: Decision | RefusalError
) -> Decision | RefusalError:
    if isinstance(first, RefusalError):
        return first
    try:
        return first._replace(left_out=retries.check(campaign, asked, first.slots))
    except RefusalError as refusal:
        return refusal


def _chances(session: Session, campaign: Campaign, count: int) -> tuple[list[bool], list[float]]:
    """For each decision, whether the holdout makes it, and the number from which it is drawn.

    With a seed they depend only on how many decisions came earlier, and not on batching.
    """
    rng, settings = session.rng, campaign.settings
    if settings.seed is not None:
        earlier = campaign.row.decisions
        rng = np.random.Generator(np.random.PCG64(settings.seed).advance(2 * earlier))
    sides, uniforms = rng.random((count, 2)).T
    return (sides < settings.serving.holdout).tolist(), uniforms.tolist()


def _from_all(
    session: Session,
    campaign: Campaign,
    requests: Sequence[Request],
    held_out: Sequence[bool],
    uniforms: Sequence[float],
) -> Chosen:
    scores = campaign.policy.score(session.db, requests, session.now)
    draws = list(map(draw, requests, scores, repeat(campaign.settings.serving), held_out, uniforms))
    notes, regrets = _noted(session, campaign, requests, scores, [each.served for each in draws])
    return Chosen(scores, draws, notes, regrets, [[None] * each.slots for each in requests])


def _from_shortlists(
    session: Session,
    campaign: Campaign,
    asked: Sequence[DecisionRequest],
    requests: Sequence[Request],
    held_out: Sequence[bool],
    uniforms: Sequence[float],
) -> Chosen:
    """The policy sees only the shortlists. The holdout still draws from all candidates."""
    serving = repeat(campaign.settings.serving)
    required = map(without_policy, requests, serving, held_out, uniforms)
    visits = shortlisting.visits(session, campaign, asked)
    choose = partial(shortlisting.shortlist, campaign.recommender)
    shortlists = list(map(choose, requests, visits, required, uniforms))
    narrow = [each.request for each in shortlists]
    own_scores = campaign.policy.score(session.db, narrow, session.now)
    counts = [each.candidates.count for each in requests]
    scores = list(map(Shortlist.spread, shortlists, own_scores, counts))
    draws = list(map(draw, requests, scores, serving, held_out, uniforms))
    served = list(map(Shortlist.own, shortlists, [each.served for each in draws]))
    notes, regrets = _noted(session, campaign, narrow, own_scores, served)
    signals = list(map(Shortlist.logged_signals, shortlists, served))
    return Chosen(scores, draws, notes, regrets, signals)


def _noted(
    session: Session,
    campaign: Campaign,
    requests: Sequence[Request],
    scores: Sequence[Scores],
    served: Sequence[Sequence[int]],
) -> tuple[list[Note], list[float | None]]:
    """What the policy needs for learning from each decision, and the regret that it expects."""
    weights = regret.weights(session, campaign, requests, served)
    choices = list(map(Choice, requests, scores, served, map(list, weights)))
    notes = campaign.policy.note(session.db, choices, session.rng)
    return notes, list(map(regret.total, weights, [note.regrets for note in notes]))


DECIDE = Handler(0, answer, resolving.size, resolving.need)
