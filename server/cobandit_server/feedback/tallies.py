"""What learned outcomes add to a campaign's own sums: for position bias, the lift and metrics."""

from collections.abc import Sequence

import numpy as np

from cobandit_learning import exposure, lift
from cobandit_learning.arrays import Vector
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_store.decisions import HOLDOUT, IMPORT, POLICY, DecisionRow


def add(
    session: Session,
    campaign: Campaign,
    shown: Sequence[DecisionRow],
    rewards: Sequence[float],
    positions: Sequence[int],
) -> list[float]:
    """Once they are counted in the campaign's row. Gives each one's exposure."""
    paid = np.array(rewards, float)
    # First, or the first outcomes of a slot would get only a guess.
    _add_to_slots(session, campaign, shown, paid, positions)
    if campaign.settings.holdout:
        _add_to_lift(session, campaign, shown, paid)
    own = paid[[row.side != IMPORT for row in shown]]
    gained, lost = own[own > 0].sum(), -own[own < 0].sum()
    session.count(campaign, outcomes=len(own), reward_gained=gained, reward_lost=lost)
    slots = [row.slot for row in shown]
    return campaign.exposures()[slots].tolist() if any(slots) else [1.0] * len(slots)


def _add_to_slots(
    session: Session,
    campaign: Campaign,
    shown: Sequence[DecisionRow],
    rewards: Vector,
    positions: Sequence[int],
) -> None:
    chosen = [n for n, row in enumerate(shown) if row.slots > 1]
    muted = campaign.muted() if chosen else {}  # junk must not set everyone's exposures
    if not (chosen := [n for n in chosen if shown[n].task not in muted]):
        return
    rows, last = (
        [shown[n] for n in chosen],
        {r.task: at for r, at in zip(shown, positions, strict=True)},
    )
    expected = np.array([np.nan if row.warmup else row.expected_reward for row in rows])
    outcomes = rewards[chosen], expected, campaign.settings.floor
    places, totals = (
        np.array(positions, float)[chosen],
        np.array([last[r.task] for r in rows], float),
    )
    weights = exposure.task_weights(places, totals, campaign.row.learned, campaign.row.tasks)
    weights *= exposure.ordinary(*outcomes, campaign.slots.every(0.0))
    amounts = exposure.tallies(*outcomes) * weights[:, None]
    names = [str(row.slot) for row in rows]
    campaign.sums.add(session.db, campaign.slots, names, amounts, session.now)


def _add_to_lift(
    session: Session, campaign: Campaign, shown: Sequence[DecisionRow], rewards: Vector
) -> None:
    since, sides = campaign.row.holdout_since, {POLICY: "policy", HOLDOUT: "holdout"}
    chosen = [n for n, row in enumerate(shown) if row.decided_at >= since and row.side in sides]
    amounts = lift.tallies(rewards[chosen], np.array([shown[n].slots or 1.0 for n in chosen]))
    names = [sides[shown[n].side] for n in chosen]
    campaign.sums.add(session.db, campaign.sides, names, amounts, session.now)
