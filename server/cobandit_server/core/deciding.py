"""Makes decisions, and logs them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning import choice
from cobandit_learning.choice import Lottery
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.scoring import Scored, Scorer
from cobandit_server.core.session import Session
from cobandit_server.inputs import Selection
from cobandit_server.refusal import RefusalError, try_again
from cobandit_server.settings import Settings
from cobandit_store import decisions
from cobandit_store.decisions import DecisionRow

# Estimating regret costs more than deciding. So one decision in this many, picked at random,
# stands for the others, which leaves the sum unbiased.
REGRET_SAMPLING = 8
REGRET_UNSAMPLED = 1000  # a campaign's first decisions, where sampling would show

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
    answered = decisions.find(session.db, campaign.id, set(keys))
    scorer = Scorer(session, campaign, selections)
    chances = iter(_chances(session, campaign, len(selections)))
    regret = _RegretEstimate(session, campaign)
    results: list[Answer | RefusalError] = []
    rows: list[DecisionRow] = []
    already, chance = len(answered), next(chances)
    for key, selection in zip(keys, selections, strict=True):
        if key in answered:
            results.append(Answer(answered[key]))
            continue
        holdout = chance[0] < campaign.settings.holdout
        try:
            best_only = not (selection.explain or holdout or campaign.model.warming_up)
            scored = scorer.score(selection, best_only=best_only)
        except RefusalError as refusal:
            results.append(refusal)
            continue
        answer = _serve(campaign, scorer, scored, holdout, chance[1])
        if not campaign.model.warming_up:  # before then, not even the units are known
            regret.add(scored, answer.slots[0].candidate)
        results.append(answer)
        rows += answer.slots
        answered[key], chance = answer.slots, next(chances)

    def save() -> None:
        decisions.insert(session.db, rows)
        scorer.save(len(answered) - already)

    if rows:
        # Last, so that no lock is held while other campaigns are scored.
        session.before_commit.append(save)
        session.count(campaign, decisions=len(answered) - already)
        session.count_regret(campaign, "estimated_regret", regret.by_task)
    if campaign.row.lease_until <= session.now and campaign.refit_due(session.now):
        session.after_commit.append(lambda: session.on_refit_due(campaign.name))
    return results


def _chances(session: Session, campaign: Campaign, count: int) -> list[list[float]]:
    """Two uniform numbers for each decision, and a spare pair.

    With a seed they depend only on how many decisions came before, not on batching or restarts.
    """
    rng = session.rng
    if campaign.settings.seed is not None:
        bits = np.random.PCG64(campaign.settings.seed).advance(2 * campaign.row.decisions)
        rng = np.random.Generator(bits)
    chances: list[list[float]] = rng.random((count + 1, 2)).tolist()
    return chances


def _serve(
    campaign: Campaign, scorer: Scorer, scored: Scored, holdout: bool, chance: float
) -> Answer:
    scores, share = scored.scores, campaign.settings.holdout
    if campaign.model.warming_up:
        policy = choice.at_random(scored.allowed())
    else:
        policy = choice.by_score(scores.expected, scores.widths, scored.excluded, scored.slots)
    other = _holdout_lottery(campaign.settings, scored) if share else policy

    def probability(slot: int, candidate: int) -> float:
        own = choice.probability(policy, slot, candidate)
        return (
            (1 - share) * own + share * choice.probability(other, slot, candidate) if share else own
        )

    served = choice.draw(other if holdout else policy, scored.slots, chance)
    slots = [scorer.row(scored, n, c, probability(n, c), holdout) for n, c in enumerate(served)]
    if not scored.selection.explain:
        return Answer(slots)
    expected, widths = scores.expected.tolist(), scores.widths.tolist()
    prospects = [
        Prospect(c, scored.action_id(c), probability(0, c), expected[c], widths[c])
        for c in scored.allowed().tolist()
    ]
    return Answer(slots, prospects)


def _holdout_lottery(settings: Settings, scored: Scored) -> Lottery:
    if settings.holdout_choice == "first":
        return choice.as_offered(scored.allowed(), scored.slots)
    return choice.at_random(scored.allowed())


class _RegretEstimate:
    def __init__(self, session: Session, campaign: Campaign) -> None:
        self.by_task: dict[str, float] = {}
        self._campaign, self._rng = campaign, session.rng
        self._stride = 1 if campaign.row.decisions < REGRET_UNSAMPLED else REGRET_SAMPLING
        self._countdown = int(self._rng.random() * self._stride)

    def add(self, scored: Scored, candidate: int) -> None:
        self._countdown -= 1
        if self._countdown < 0:
            self._countdown = self._stride - 1
            regret = scored.regret(self._campaign.model, candidate, self._rng)
            if 0 < regret < np.inf:  # a counter would stick at anything else
                task = scored.selection.task
                self.by_task[task] = self.by_task.get(task, 0.0) + self._stride * regret
