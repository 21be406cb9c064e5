"""Appends outcomes to the log: the one place where a campaign counts, numbers and learns them."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback import tallies
from cobandit_store import outcomes, pending, statistics_queue, tasks
from cobandit_store.log import Slot
from cobandit_store.outcomes import OutcomeRow, State
from cobandit_store.statistics_queue import Change
from cobandit_store.tasks import TaskRow


class Outcome(NamedTuple):
    """What a slot becomes. It corrects all that the slot was before."""

    slot: Slot
    state: int
    closes_at: float
    reward: float | None = None
    reports: int = 0  # in all
    receipts: Sequence[str | float] = ()  # the idempotency keys that it adds

    @classmethod
    def of(cls, slot: Slot, state: int) -> "Outcome":
        """With the reward that it has."""
        return cls(slot, state, slot.closes_at, slot.reward, slot.reports)


def append(
    session: Session, campaign: Campaign, new: Sequence[Outcome], decisions: int = 0
) -> None:
    """At most one for a slot, which was read with the campaign's row held, and whose task exists.

    `decisions` says how many of theirs the campaign has yet to count.
    """
    if not new:
        return
    db, learning = session.db, [each for each in new if each.state == State.LEARNED]
    reported: Counter[str] = Counter()
    for each in new:
        reported[each.slot.decision.task] += max(each.reports - each.slot.reports, 0)
    positions, counted_tasks = _count_for_tasks(session, campaign, learning, reported)
    counts = {"rewards": reported.total(), "learned": len(learning), "outcomes": len(new)}
    campaign.add_counts(db, decisions=decisions, **counts)
    shown, rewards = [e.slot.decision for e in learning], [e.reward or 0.0 for e in learning]
    exposures = tallies.add(session, campaign, shown, rewards, positions)

    rows = _rows(campaign, new, zip(positions, exposures, strict=True))
    outcomes.append(db, campaign.id, rows)
    changes = map(partial(_change, campaign.id), new, rows)
    statistics_queue.append(db, campaign.id, [c for c in changes if c.shown or c.outcomes])
    if not campaign.row.is_draft:  # which shares the windows, and may yet be given up
        closed = [e.slot for e in new if e.slot.pending and e.state not in State.WAITING]
        pending.delete(db, campaign.row.origin, [slot.decision.key for slot in closed])
    if learning:
        learned = [
            Slot(e.slot.decision, e.slot.pending, [row])
            for e, row in zip(new, rows, strict=True)
            if row.position
        ]
        campaign.policy.learn(db, learned, session.now)
        session.count(campaign, feature_overflows=campaign.new_overflows())
    # After the policy, which would otherwise look for these outcomes in the tasks' histories.
    tasks.update(db, counted_tasks)


def _rows(
    campaign: Campaign, new: Sequence[Outcome], lessons: Iterator[tuple[int, float]]
) -> list[OutcomeRow]:
    """`lessons` has the position and the exposure of each that is learned."""
    rows, first = [], campaign.row.outcomes - len(new) + 1
    sums = campaign.settings.aggregation == "sum"
    for number, (slot, state, closes_at, reward, reports, receipts) in enumerate(new, first):
        waits = state in State.WAITING
        kept = json.dumps(receipts) if receipts and (waits or sums) else None
        position, exposure = next(lessons) if state == State.LEARNED else (None, None)
        key, ended = slot.decision.key, None if waits else closes_at
        rows.append(
            OutcomeRow(*key, number, state, reward, reports, kept, ended, position, exposure)
        )
    return rows


def _change(campaign_id: int, outcome: Outcome, row: OutcomeRow) -> Change:
    """To the statistics."""
    slot = outcome.slot
    was_shown = slot.is_counted_by(campaign_id) and slot.state not in State.UNSHOWN
    more_shown = (row.state not in State.UNSHOWN) - was_shown
    if row.state != State.LEARNED:
        return Change(slot.decision, outcome.closes_at, more_shown)
    return Change(slot.decision, outcome.closes_at, more_shown, 1, row.reward or 0.0, row.number)


def _count_for_tasks(
    session: Session, campaign: Campaign, learning: Sequence[Outcome], reported: Counter[str]
) -> tuple[list[int], list[TaskRow]]:
    """Each learned outcome's position among its task's own, and the tasks' new rows."""
    names = [each.slot.decision.task for each in learning]
    before = tasks.find(session.db, campaign.id, {*names, *+reported})
    learned, positions = {task: row.learned for task, row in before.items()}, []
    for task in names:
        learned[task] = position = learned[task] + 1
        positions.append(position)
    return positions, [
        row._replace(
            rewards=row.rewards + reported[task],
            learned=learned[task],
            learned_at=session.now if learned[task] > row.learned else row.learned_at,
        )
        for task, row in before.items()
    ]
