"""What learned outcomes add to a campaign's own sums: for position bias, the lift and metrics."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning import exposure
from cobandit_learning.arrays import Matrix
from cobandit_server.campaigns import lift_sums, participation
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_store.decisions import IMPORT, DecisionRow


class Term(NamedTuple):
    decision: DecisionRow
    reward: float
    position: int  # among its task's
    sign: int  # -1 if it is retracted


def add(session: Session, campaign: Campaign, terms: Sequence[Term]) -> None:
    """Once they are counted in the campaign's row."""
    if any(term.decision.slots > 1 for term in terms):
        names, amounts = slot_amounts(campaign, terms, campaign.bias.slots.every(0.0))
        if names:
            campaign.sums.add(session.db, campaign.bias.slots, names, amounts, session.now)
    if imported := [term for term in terms if term.decision.side == IMPORT]:
        count_imported(session, campaign, imported)
    if not campaign.row.is_draft:  # the lift is the origin's, and has had them
        add_to_lift(session, campaign, [(t.decision, t.reward, t.sign) for t in terms])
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


def count_imported(session: Session, campaign: Campaign, terms: Sequence[Term]) -> None:
    """For the position bias. These are whole counts, so an erasure can subtract them."""
    floor = campaign.settings.floor
    shown = [(term.decision, term.reward != floor, term.sign) for term in terms]
    campaign.bias.count_imported(session.db, shown, session.now)


def slot_amounts(
    campaign: Campaign, terms: Sequence[Term], so_far: Matrix
) -> tuple[list[str], Matrix]:
    """What they add to the sums of the position bias, each with the name of its slot."""
    muted = campaign.muted()  # junk must not set everyone's exposures
    if not (terms := [t for t in terms if t.decision.slots > 1 and t.decision.task not in muted]):
        return [], np.zeros((0, exposure.COLUMNS))
    rows, last = [term.decision for term in terms], {t.decision.task: t.position for t in terms}
    rewards, places, signs = np.array([term[1:] for term in terms], float).T
    expected = np.array([np.nan if row.warmup else row.expected_reward for row in rows])
    outcomes = rewards, expected, campaign.settings.floor
    totals = np.array([last[row.task] for row in rows], float)
    weights = exposure.task_weights(places, totals, campaign.row.learned, campaign.row.tasks)
    weights *= signs * exposure.ordinary(*outcomes, so_far)
    amounts = exposure.tallies(*outcomes) * weights[:, None]
    return [str(row.slot) for row in rows], amounts


def add_to_lift(
    session: Session, campaign: Campaign, terms: Sequence[tuple[DecisionRow, float, int]]
) -> None:
    """Each is a slot, its reward, and 1 or else -1 to take that back."""
    if not (terms := [term for term in terms if term[0].period is not None]):
        return
    db, now = session.db, session.now
    # A rebuild with another default has rewritten the misses that earlier periods counted.
    periods = {
        each.start: each.settings
        for each in campaign.periods(db)
        if each.settings.default_reward == campaign.settings.default_reward
    }
    anonymous, of_visitors = [], []
    for row, reward, sign in terms:
        if (period := row.period) is None or period not in periods:
            continue
        if not row.visitor:
            own = row.decided_at, bool(row.holdout), reward, row.slots or 1
            anonymous.append((lift_sums.Term(row.task, period, lift_sums.OUTCOMES, *own), sign))
        elif reward and not periods[period].event_rewards:
            of_visitors.append((row, reward, sign))
    lift_sums.add(db, campaign.row.origin, anonymous, now)
    participation.count_rewards(db, campaign, of_visitors, now)
