"""Appends outcomes to the log: the one place where a campaign counts, numbers and learns them."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback import finality, tallies
from cobandit_server.feedback.tallies import Term
from cobandit_server.settings import Settings
from cobandit_store import outcomes, pending, statistics_queue, tasks
from cobandit_store.decisions import IMPORT, DecisionRow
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

    @property
    def is_news(self) -> bool:
        slot = self.slot
        return (self.state, self.reward, self.reports) != (slot.state, slot.reward, slot.reports)

    @property
    def is_miss(self) -> bool:
        return self.state == State.LEARNED and not self.reports

    @property
    def retracts(self) -> bool:
        return self.slot.state == State.LEARNED

    @property
    def lessons(self) -> int:
        """That its policy must take in: one to retract, and one to learn."""
        return self.retracts + (self.state == State.LEARNED)

    def is_final(self, settings: Settings) -> bool:
        """A miss may yet get a reward, and a sum another."""
        if self.state == State.LEARNED:
            return bool(self.reports) and not settings.sums_rewards
        return self.state not in State.WAITING


def append(
    session: Session, campaign: Campaign, new: Sequence[Outcome], decisions: int = 0
) -> None:
    """At most one for a slot, which was read with the campaign's row held.

    `decisions` says how many of theirs the campaign has yet to count.
    """
    if not new:
        return
    db, teaching = session.db, [each for each in new if each.lessons]
    reported: Counter[str] = Counter()
    for each in new:
        reported[each.slot.decision.task] += max(each.reports - each.slot.reports, 0)
    positions, counted_tasks = _count_for_tasks(session, campaign, teaching, reported)
    campaign.add_counts(
        db,
        decisions=decisions,
        rewards=reported.total(),
        learned=sum([each.lessons for each in teaching]),
        retracted=sum([each.retracts for each in teaching]),
        outcomes=len(new),
    )
    exposures = _tally(session, campaign, teaching, positions)

    rows = _rows(campaign, new, zip(positions, exposures, strict=True))
    outcomes.append(db, campaign.id, rows)
    changes = chain.from_iterable(map(partial(_changes, campaign.id), new, rows))
    statistics_queue.append(db, campaign.id, [c for c in changes if c.shown or c.outcomes])
    if not campaign.row.is_draft:  # which shares the windows, and may yet be given up
        _update_windows(session, campaign, new)
    if teaching:
        taught = [
            Slot(e.slot.decision, e.slot.pending, [*e.slot.outcomes, row])
            for e, row in zip(new, rows, strict=True)
            if row.position
        ]
        campaign.policy.learn(db, taught, session.now)
        session.count(campaign, feature_overflows=campaign.new_overflows())
    # After the policy, which would otherwise look for these outcomes in the tasks' histories.
    tasks.update(db, counted_tasks)


def _tally(
    session: Session, campaign: Campaign, teaching: Sequence[Outcome], positions: Sequence[int]
) -> list[float]:
    """Gives each one's exposure. One that retracts keeps that of the outcome that it corrects."""
    terms = []
    for each, position in zip(teaching, positions, strict=True):
        if each.retracts:
            terms.append(Term(each.slot.decision, each.slot.reward or 0.0, position, -1))
        if each.state == State.LEARNED:
            terms.append(Term(each.slot.decision, each.reward or 0.0, position, 1))
    tallies.add(session, campaign, terms)
    return [
        (e.slot.outcomes[-1].exposure or 1.0)
        if e.retracts
        else _exposure(campaign, e.slot.decision)
        for e in teaching
    ]


def _exposure(campaign: Campaign, row: DecisionRow) -> float:
    """An action that is shown alone has all the attention."""
    is_listed = row.slots > 1 or row.side == IMPORT
    return float(campaign.bias.exposures[row.slot]) if is_listed else 1.0


def _rows(
    campaign: Campaign, new: Sequence[Outcome], lessons: Iterator[tuple[int, float]]
) -> list[OutcomeRow]:
    """`lessons` has the position and the exposure of each that teaches."""
    rows, first = [], campaign.row.outcomes - len(new) + 1
    sums = campaign.settings.sums_rewards
    for number, each in enumerate(new, first):
        slot, state, closes_at, reward, reports, receipts = each
        waits = state in State.WAITING
        kept = json.dumps(receipts) if receipts and (waits or sums) else None
        position, exposure = next(lessons) if each.lessons else (None, None)
        key, ended = slot.decision.key, None if waits else closes_at
        retracts = slot.reward if each.retracts else None
        rows.append(
            OutcomeRow(
                *key, number, state, reward, reports, kept, ended, position, exposure, retracts
            )
        )
    return rows


def _changes(campaign_id: int, outcome: Outcome, row: OutcomeRow) -> Iterator[Change]:
    """To the statistics."""
    slot, closes_at = outcome.slot, outcome.closes_at
    was_shown = slot.is_counted_by(campaign_id) and slot.state not in State.UNSHOWN
    more_shown = (row.state not in State.UNSHOWN) - was_shown
    if row.retracts is not None:
        yield Change(slot.decision, closes_at, 0, -1, row.retracts)
    if row.state == State.LEARNED:
        yield Change(slot.decision, closes_at, more_shown, 1, row.reward or 0.0, row.number)
    else:
        yield Change(slot.decision, closes_at, more_shown)


def _update_windows(session: Session, campaign: Campaign, new: Sequence[Outcome]) -> None:
    closed, dues = [], {}
    for each in new:
        if not (window := each.slot.pending):
            continue
        if each.is_final(campaign.settings):
            closed.append(each.slot.decision.key)
        elif (due_at := _due_at(each, session.now)) != window.due_at:
            dues[each.slot.decision.key] = due_at
    finality.close(session, campaign, closed)
    pending.move_dues(session.db, campaign.row.origin, dues)


def _due_at(outcome: Outcome, now: float) -> float:
    if outcome.state == State.OPEN:
        return now
    return pending.MISSED if outcome.is_miss else pending.NEVER


def _count_for_tasks(
    session: Session, campaign: Campaign, teaching: Sequence[Outcome], reported: Counter[str]
) -> tuple[list[int], list[TaskRow]]:
    """Each one's last position among its task's lessons, and the tasks' new rows."""
    names = [each.slot.decision.task for each in teaching]
    db, wanted = session.db, {*names, *+reported}
    before = tasks.find(db, campaign.id, wanted)
    if lost := wanted - before.keys() - campaign.restrictions.erased_tasks:
        campaign.add_tasks(db, lost, session.now)  # an earlier release missed a failover
        before = tasks.find(db, campaign.id, wanted)
    learned, positions = {task: row.learned for task, row in before.items()}, []
    for task, each in zip(names, teaching, strict=True):
        learned[task] = position = learned[task] + each.lessons
        positions.append(position)
    retracted = Counter([each.slot.decision.task for each in teaching if each.retracts])
    return positions, [
        row._replace(
            rewards=row.rewards + reported[task],
            learned=learned[task],
            learned_at=session.now if learned[task] > row.learned else row.learned_at,
            retracted=row.retracted + retracted[task],
        )
        for task, row in before.items()
    ]
