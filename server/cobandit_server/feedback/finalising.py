"""Turns decisions whose rewards are final into outcomes: the one place where a campaign learns."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning import exposure, lift
from cobandit_learning.arrays import Matrix, Vector
from cobandit_server import statistics_events
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.policies.policy import Outcomes
from cobandit_store import decisions, tasks
from cobandit_store.columns import Columns
from cobandit_store.decisions import DecisionRow, State


class Final(NamedTuple):
    row: DecisionRow
    reward: float
    receipts: str | None  # None for a default reward


def finalise(
    session: Session, campaign: Campaign, finals: Sequence[Final], reported: Mapping[str, int]
) -> None:
    """Learns `finals`, and adds the rewards that each task has `reported` to its count."""
    slots = decisions.by_column([final.row for final in finals])
    slots["reward"] = [final.reward for final in finals]
    slots["receipts"] = [final.receipts for final in finals]
    learn(session, campaign, slots, reported, imported=False)


def learn(
    session: Session,
    campaign: Campaign,
    slots: Columns,
    reported: Mapping[str, int],
    *,
    imported: bool,
) -> None:
    """Slots that are `imported` are not in the log yet, and are written once, as outcomes."""
    db, count = session.db, slots.rows
    positions = _count_for_tasks(session, campaign, slots.each("task"), reported)
    if not count:
        campaign.add_counts(db, rewards=sum(reported.values()))
        return

    rewards, exposures = np.array(slots["reward"], float), np.ones(count)
    in_lists, tallies = _slot_tallies(campaign, slots, rewards, positions)
    if any(slots.each("slot")):
        exposures = campaign.exposures(in_lists, tallies)[list(slots.each("slot"))]

    campaign.add_counts(db, rewards=sum(reported.values()), learned=count)
    last = campaign.row.learned
    slots.update(
        campaign.policy.learn(db, Outcomes(slots, rewards, exposures, positions), session.now),
        state=State.LEARNED,
        position=positions,
        number=list(range(last - count + 1, last + 1)),
    )
    (decisions.insert_columns if imported else decisions.update_columns)(db, slots)
    campaign.note_changes(db, slots.tuples("request_id", "task"))
    statistics_events.learned(db, slots, rewards, last, imported=imported)
    if not imported:
        if in_lists:
            campaign.sums.add(db, campaign.slots, list(map(str, in_lists)), tallies, session.now)
        _add_to_lift(session, campaign, slots, rewards)
        gained, lost = rewards[rewards > 0].sum(), -rewards[rewards < 0].sum()
        session.count(campaign, outcomes=count, reward_gained=gained, reward_lost=lost)


def _count_for_tasks(
    session: Session, campaign: Campaign, learning: Sequence[str], reported: Mapping[str, int]
) -> list[int]:
    """`learning` has each outcome's task. Gives the outcomes' positions among their tasks' own."""
    before = tasks.find(session.db, campaign.id, {*learning, *reported}, lock=True)
    learned, positions = {task: row.learned for task, row in before.items()}, []
    for task in learning:
        learned[task] = position = learned[task] + 1
        positions.append(position)
    rows, now = before.values(), session.now
    counts = Columns(
        len(before),
        campaign_id=campaign.id,
        task=list(before),
        rewards=[row.rewards + reported.get(row.task, 0) for row in rows],
        learned=list(learned.values()),
        learned_at=[now if learned[row.task] > row.learned else row.learned_at for row in rows],
    )
    tasks.update_counts(session.db, counts)
    return positions


def _slot_tallies(
    campaign: Campaign, slots: Columns, rewards: Vector, positions: Sequence[int]
) -> tuple[list[int], Matrix]:
    chosen = [n for n, length in enumerate(slots.each("slots")) if length > 1]
    if not chosen:
        return [], np.empty((0, exposure.COLUMNS))
    muted, names = campaign.muted(), slots.each("task")  # junk must not set everyone's exposures
    chosen = [n for n in chosen if names[n] not in muted]
    expected = np.where(slots.each("warmup"), np.nan, slots.each("expected_reward"))
    outcomes = rewards[chosen], expected[chosen], campaign.settings.floor
    last = dict(zip(names, positions, strict=True))
    places, totals = np.array([positions, [last[task] for task in names]], float)[:, chosen]
    learned = campaign.row.learned + slots.rows
    weights = exposure.task_weights(places, totals, learned, campaign.row.tasks)
    weights *= exposure.ordinary(*outcomes, campaign.slots.every(0.0))
    tallies = exposure.tallies(*outcomes) * weights[:, None]
    return np.array(slots.each("slot"))[chosen].tolist(), tallies


def _add_to_lift(session: Session, campaign: Campaign, slots: Columns, rewards: Vector) -> None:
    if campaign.settings.holdout:
        since, described = campaign.row.holdout_since, slots.tuples("decided_at", "proposal")
        chosen = [n for n, (at, shadow) in enumerate(described) if at >= since and shadow is None]
        lengths, holdouts = slots.each("slots"), slots.each("holdout")
        amounts = lift.tallies(rewards[chosen], np.array([lengths[n] or 1.0 for n in chosen]))
        names = ["holdout" if holdouts[n] else "policy" for n in chosen]
        campaign.sums.add(session.db, campaign.sides, names, amounts, session.now)
