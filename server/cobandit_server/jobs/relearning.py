"""Brings rows of a campaign's log over to its draft, which learns them under its own settings."""

import json
from collections import Counter
from collections.abc import Sequence

import numpy as np

from cobandit_learning.features.values import Candidates
from cobandit_learning.request import Request
from cobandit_server import log_entries, statistics_events
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback.finalising import Final, finalise
from cobandit_server.feedback.reward_window import NO_IDEMPOTENCY_KEYS, unlearned
from cobandit_store import decisions, tasks
from cobandit_store.columns import Columns
from cobandit_store.decisions import DecisionRow, State


def copy(session: Session, source: Campaign, draft: Campaign, rows: Sequence[DecisionRow]) -> None:
    """Each row as it stands now. One that was copied before gets only what has happened since."""
    db = session.db
    known = {
        row[1:4]: row for row in log_entries.rows_of(db, draft.row, {row[1:3] for row in rows})
    }
    new = [row for row in rows if row[1:4] not in known]
    new_decisions = {row[1:3] for row in new} - {key[:2] for key in known}
    known |= {row[1:4]: row for row in _open_anew(session, source, draft, new, len(new_decisions))}
    closed_before = source.restrictions.closed_before if shortens_window(source, draft) else 0.0
    finals, changes, cancelled, activated = [], [], [], []
    reported: Counter[str] = Counter()
    for row in rows:
        own = known[row[1:4]]
        if own.state != State.OPEN:
            continue
        if own.deferred and not row.deferred:
            activated.append(own := own._replace(deferred=False))
        reported[row.task] += _rewards_in(row.receipts) - _rewards_in(own.receipts)
        reward = draft.settings.default_reward if row.receipts is None else row.reward
        # Left open, all that have no reward would be learned last, and sway the model.
        is_open = row.state == State.OPEN and row.decided_at >= closed_before
        if row.state == State.CANCELLED:
            cancelled.append(own)
        if is_open or row.state == State.CANCELLED:
            changes.append(unlearned(row.state, own, row.reward, _idempotency_keys(draft, row)))
        elif row.deferred:
            changes.append(unlearned(State.CANCELLED, own, None, None))
        elif reward is None:
            changes.append(unlearned(State.EXPIRED, own, None, None))
        else:
            finals.append(Final(own, reward, _idempotency_keys(draft, row)))
    decisions.update(db, changes)
    decisions.activate(db, activated)
    statistics_events.shown(db, decisions.by_column(activated))
    statistics_events.withdrawn(db, cancelled)
    finalise(session, draft, finals, +reported)


def _open_anew(
    session: Session, source: Campaign, draft: Campaign, rows: Sequence[DecisionRow], count: int
) -> list[DecisionRow]:
    """What was served stays as it was logged. Only the policy's own columns are new."""
    db, settings, requests = session.db, draft.settings, []
    for entry in log_entries.entries(db, source.row, rows):
        action, context = entry.sent()
        if action.vector is not None:
            action.vector = np.pad(action.vector, (0, settings.most_columns - len(action.vector)))
        requests.append(Request(entry.row.task, Candidates.of([action]), context))
    copies, reviewed = [], Columns(len(rows), **draft.policy.review(db, requests, session.now))
    for row, (note, features) in zip(rows, reviewed.tuples("note", "features"), strict=True):
        closes_at = row.closes_at
        if shortens_window(source, draft) and closes_at > session.now:
            closes_at = min(closes_at, row.decided_at + settings.reward_window)
        blank = row._replace(campaign_id=draft.id, state=State.OPEN, reward=None, receipts=None)
        blank = blank._replace(position=None, target=None, weight=None, number=None)
        copies.append(blank._replace(note=note, features=features, closes_at=closes_at))
    decisions.insert(db, copies)
    statistics_events.shown(db, decisions.by_column(copies))
    names = {row.task for row in rows}
    new_tasks = tasks.find(db, source.id, names - draft.existing_tasks(db, names)).values()
    tasks.insert_like(db, draft.id, new_tasks)
    draft.add_counts(db, decisions=count, tasks=len(new_tasks))
    draft.policy.save(db, draft.row)
    return copies


def shortens_window(source: Campaign, draft: Campaign) -> bool:
    """It then applies to earlier decisions too."""
    return draft.settings.reward_window < source.settings.reward_window


def _rewards_in(receipts: str | None) -> int:
    return 0 if receipts is None else max(len(json.loads(receipts)), 1)


def _idempotency_keys(draft: Campaign, row: DecisionRow) -> str | None:
    """Under a sum, a retry of the one reward so far must be known as such."""
    if row.receipts == NO_IDEMPOTENCY_KEYS and draft.settings.aggregation == "sum":
        return json.dumps([row.reward])
    return row.receipts
