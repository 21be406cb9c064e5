"""What learned outcomes add to a campaign's own sums: for position bias, the lift and metrics."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning import exposure, lift
from cobandit_learning.delays import SHORTEST_WAIT
from cobandit_server.campaigns import lift_sums
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_store.decisions import HOLDOUT, IMPORT, POLICY, DecisionRow

_SIDES = {POLICY: lift_sums.POLICY, HOLDOUT: lift_sums.HOLDOUT}


class Term(NamedTuple):
    decision: DecisionRow
    reward: float
    position: int  # among its task's
    sign: int  # -1 if it is retracted


def add(session: Session, campaign: Campaign, terms: Sequence[Term]) -> None:
    """Once they are counted in the campaign's row."""
    _add_to_slots(session, campaign, [term for term in terms if term.decision.slots > 1])
    if campaign.settings.holdout:
        _add_to_lift(session, campaign, terms)
    own = [term for term in terms if term.decision.side != IMPORT]
    moves: dict[tuple[str, str, int], float] = {}
    for row, reward, _, sign in own:
        moves[row.key] = moves.get(row.key, 0.0) + sign * reward
    session.count(
        campaign,
        outcomes=len(moves) - sum([term.sign < 0 for term in own]),
        reward_gained=sum([move for move in moves.values() if move > 0]),
        reward_lost=-sum([move for move in moves.values() if move < 0]),
    )


def _add_to_slots(session: Session, campaign: Campaign, terms: Sequence[Term]) -> None:
    muted = campaign.muted() if terms else {}  # junk must not set everyone's exposures
    if not (terms := [term for term in terms if term.decision.task not in muted]):
        return
    rows, last = [term.decision for term in terms], {t.decision.task: t.position for t in terms}
    rewards, places, signs = np.array([term[1:] for term in terms], float).T
    expected = np.array([np.nan if row.warmup else row.expected_reward for row in rows])
    outcomes = rewards, expected, campaign.settings.floor
    totals = np.array([last[row.task] for row in rows], float)
    weights = exposure.task_weights(places, totals, campaign.row.learned, campaign.row.tasks)
    weights *= signs * exposure.ordinary(*outcomes, campaign.slots.every(0.0))
    amounts = exposure.tallies(*outcomes) * weights[:, None]
    names = [str(row.slot) for row in rows]
    campaign.sums.add(session.db, campaign.slots, names, amounts, session.now)


def _add_to_lift(session: Session, campaign: Campaign, terms: Sequence[Term]) -> None:
    since = campaign.row.holdout_since
    terms = [t for t in terms if t.decision.decided_at >= since and t.decision.side in _SIDES]
    if not terms or campaign.row.is_draft:  # which takes over the campaign's, or starts anew
        return
    rows = [term.decision for term in terms]
    rewards, signs = np.array([(term.reward, term.sign) for term in terms]).T
    amounts = lift.tallies(rewards, np.array([row.slots or 1.0 for row in rows])) * signs[:, None]
    kind, names = lift_sums.SETTLED, [_SIDES[row.side] for row in rows]
    if campaign.awaits_outcomes:
        # The first rewards are counted here before their delays are.
        longest = max(session.now - min(row.decided_at for row in rows), SHORTEST_WAIT)
        wait = campaign.delays.settled_after() if campaign.delays.count else longest
        kind = lift_sums.COHORTS
        names = [lift_sums.cohort(_SIDES[row.side], row.decided_at, wait) for row in rows]
    lift_sums.add(session.db, campaign.id, kind, zip(names, amounts, strict=True))
