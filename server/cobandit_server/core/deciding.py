"""Makes decisions, and logs them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning import choice
from cobandit_learning.choice import Lottery
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.offer import Offer, Scored
from cobandit_server.core.regret import RegretEstimate
from cobandit_server.core.scoring import Scorer
from cobandit_server.core.session import Session
from cobandit_server.inputs import Selection
from cobandit_server.refusal import RefusalError, try_again
from cobandit_server.settings import Settings
from cobandit_store import decisions
from cobandit_store.decisions import DecisionRow

FIRST_FIT_PENDING = try_again("the warm-up is over, and its fit is not yet in use")


class Prospect(NamedTuple):
    candidate: int
    action_id: str
    probability: float
    expected_reward: float
    width: float


class Answer(NamedTuple):
    slots: list[DecisionRow]
    prospects: Sequence[Prospect] = ()


def decide_in_step(
    session: Session, campaign: Campaign, selections: Sequence[Selection]
) -> list[Answer | RefusalError]:
    """With a seed, the warm-up must end at the same call in every run, so its fit comes first."""
    seeded = campaign.settings.seed is not None
    if seeded and campaign.model.warming_up and campaign.refit_due(session.now):
        return [FIRST_FIT_PENDING] * len(selections)
    return decide(session, campaign, selections)


def decide(
    session: Session, campaign: Campaign, selections: Sequence[Selection]
) -> list[Answer | RefusalError]:
    keys = [(selection.request_id, selection.task) for selection in selections]
    known = decisions.find_repeated(session.db, campaign.id, set(keys))
    results: dict[tuple[str, str], Answer | RefusalError] = {k: Answer(v) for k, v in known.items()}
    new: dict[tuple[str, str], Selection] = {}
    for key, selection in zip(keys, selections, strict=True):
        if key not in known:
            new.setdefault(key, selection)
    scorer = Scorer(session, campaign, new.values())
    chances = iter(_chances(session, campaign, len(new)))
    regret = RegretEstimate(session, campaign)
    made: list[Answer] = []
    for key, scored in zip(new, scorer.score(new.values()), strict=True):
        if isinstance(scored, RefusalError):
            results[key] = scored
        else:
            results[key] = answer = _serve(campaign, scorer, scored, *next(chances))
            made.append(answer)
            regret.add(scored, answer.slots[0].candidate)

    def save() -> None:
        decisions.insert(session.db, [row for answer in made for row in answer.slots])
        scorer.save(len(made))

    if made:
        # Last, so that no lock is held while other campaigns are scored.
        session.before_commit.append(save)
        session.count(campaign, decisions=len(made))
        session.count_regret(campaign, "estimated_regret", regret.by_task)
    if campaign.row.lease_until <= session.now and campaign.refit_due(session.now):
        session.after_commit.append(lambda: session.on_refit_due(campaign.name))
    return [results[key] for key in keys]


def _chances(session: Session, campaign: Campaign, count: int) -> list[list[float]]:
    """Two uniform numbers for each decision.

    With a seed they depend only on how many decisions came before, not on batching or restarts.
    """
    rng = session.rng
    if campaign.settings.seed is not None:
        bits = np.random.PCG64(campaign.settings.seed).advance(2 * campaign.row.decisions)
        rng = np.random.Generator(bits)
    chances: list[list[float]] = rng.random((count, 2)).tolist()
    return chances


def _serve(
    campaign: Campaign, scorer: Scorer, scored: Scored, side_chance: float, chance: float
) -> Answer:
    offer, model, share = scored.offer, campaign.model, campaign.settings.holdout
    if scored.leader is not None and not (share or model.warming_up) and offer.wants_only_the_best:
        return Answer([scorer.row(scored, 0, scored.leader, 1.0, False)])
    holdout = side_chance < share
    if offer.is_large and (holdout or model.warming_up or offer.selection.explain):
        scored = offer.scored(model, scored.belief, best_only=False)
    scores = scored.scores
    if model.warming_up:
        policy = choice.at_random(offer.allowed())
    else:
        policy = choice.by_score(scores.expected, scores.widths, offer.excluded, offer.slots)
    other = _holdout_lottery(campaign.settings, offer) if share else policy

    def probability(slot: int, candidate: int) -> float:
        own = choice.probability(policy, slot, candidate)
        if not share:
            return own
        return (1 - share) * own + share * choice.probability(other, slot, candidate)

    served = choice.draw(other if holdout else policy, offer.slots, chance)
    slots = [scorer.row(scored, n, c, probability(n, c), holdout) for n, c in enumerate(served)]
    if not offer.selection.explain:
        return Answer(slots)
    expected, widths = scores.expected.tolist(), scores.widths.tolist()
    prospects = [
        Prospect(c, offer.action_id(c), probability(0, c), expected[c], widths[c])
        for c in offer.allowed().tolist()
    ]
    return Answer(slots, prospects)


def _holdout_lottery(settings: Settings, offer: Offer) -> Lottery:
    if settings.holdout_choice == "first":
        return choice.as_offered(offer.allowed(), offer.slots)
    return choice.at_random(offer.allowed())
