"""The way of a decision, from top to bottom."""

from collections.abc import Sequence
from itertools import repeat

import numpy as np

from cobandit_learning.lists.draw import draw
from cobandit_learning.request import Request
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide import recording, regret, resolving
from cobandit_server.decide.recording import Decision
from cobandit_server.engine.handler import Handler
from cobandit_server.engine.session import Session
from cobandit_server.inputs import DecisionRequest
from cobandit_server.policies.policy import Choice
from cobandit_server.refusal import RefusalError
from cobandit_store import decisions
from cobandit_store.decisions import DecisionId


def decide(
    session: Session, campaign: Campaign, asked: Sequence[DecisionRequest]
) -> list[Decision | RefusalError]:
    db, now, serving = session.db, session.now, campaign.settings.serving

    # A retry gets the decision that is in the log.
    earlier = decisions.find(db, campaign.row.origin, [each.id for each in asked])
    results: dict[DecisionId, Decision | RefusalError]
    results = {id_: Decision(slots) for id_, slots in earlier.items()}
    fresh = [each for each in asked if each.id not in earlier]

    # Resolve: find each request's candidates, and apply its rules.
    held_out, uniforms = _chances(session, campaign, len(fresh))
    new_tasks, task_refusals = campaign.check_tasks(db, [each.task for each in fresh])
    campaign.catalogue.catch_up(db, campaign.row, resolving.catalogue_tasks(fresh))
    admitted: dict[DecisionId, DecisionRequest] = {}
    requests: list[Request] = []
    for each in fresh:
        if each.id in admitted or each.id in results:
            continue
        try:
            if refusal := task_refusals.get(each.task):
                raise refusal
            requests.append(resolving.resolve(campaign, each, held_out[len(requests)]))
            admitted[each.id] = each
        except RefusalError as refusal:
            results[each.id] = refusal

    if admitted:
        # Score, and draw from the scores or from the holdout.
        scores = campaign.policy.score(db, requests, now)
        draws = list(map(draw, requests, scores, repeat(serving), held_out, uniforms))

        # Note what the policy needs for learning, and the regret that it expects.
        weights = regret.weights(session, campaign, requests, draws)
        served = [each.served for each in draws]
        choices = list(map(Choice, requests, scores, served, map(list, weights)))
        notes = campaign.policy.note(db, choices, session.rng)
        regrets = map(regret.total, weights, [note.regrets for note in notes])

        # Record, and write the rows.
        listings = recording.listings(campaign, list(admitted.values()), choices, draws)
        parts = zip(admitted.values(), choices, draws, listings, notes, regrets, strict=True)
        made = [recording.record(campaign, now, *own) for own in parts]
        recording.write(session, campaign, made, new_tasks & {each.task for each in requests})
        results.update(zip(admitted, made, strict=True))

    if campaign.refit_newly_due(now):
        session.after_commit.append(lambda: session.on_refit_due(campaign.name))
    return [results[each.id] for each in asked]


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


DECIDE = Handler(0, decide, resolving.size, resolving.need)
