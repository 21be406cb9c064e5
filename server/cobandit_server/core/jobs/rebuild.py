"""Learns a campaign again from its log, in a draft that then takes its place in one commit."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import Any

from cobandit_server.core import logged, reward_window
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.jobs import relearning
from cobandit_server.core.jobs.job import Job, renew
from cobandit_server.core.session import Session
from cobandit_server.refusal import not_now
from cobandit_store import campaigns, jobs, models, sums
from cobandit_store.decisions import DecisionRow, State
from cobandit_store.jobs import JobRow, Stage
from cobandit_store.scans import Key

REBUILD = "rebuild"
LONGEST_UNFITTED = 500_000  # outcomes, so that no one refit keeps the worker for long


class Wait(Enum):
    """What a job needs done outside its steps."""

    REFIT = auto()
    DRAFT_REFIT = auto()
    DRAFT_MODEL = auto()


def begin(
    session: Session,
    campaign: Campaign,
    job_id: str,
    changes: tuple[Mapping[str, Any], Sequence[str]],
    accept_loss: bool,
) -> JobRow:
    """`changes` are the new settings, and those to reset."""
    db, row = session.db, campaign.row
    if retried := jobs.find(db, row.origin, job_id):
        return retried
    campaign.settings.rebuilt(*changes)
    if row.pruned and not accept_loss:
        raise not_now(
            f"retention has removed {row.pruned:,} rows from the log, and a rebuild would lose all "
            "that they taught: set accept_loss to go ahead"
        )
    for earlier in jobs.unfinished(db, row.origin):
        held = earlier.kind == REBUILD and jobs.find(db, row.origin, earlier.id, lock=True)
        if held and Stage.RELEARNING <= held.stage < Stage.FINISHED:
            replaced = Job(held)
            replaced.finish("a later rebuild took its place")
            replaced.save(db)
    return Job.create(session, campaign, job_id, REBUILD, Stage.RELEARNING, {"changes": changes})


def step(session: Session, source: Campaign, job: Job, most: int) -> Wait | None:
    db = session.db
    if not job.is_reading(source):
        _start_draft(session, source, job)
        return None
    draft = session.campaign(source.row.draft_name)
    fitted, fresh = draft.row.fitted_learned, draft.row.learned - draft.row.fitted_learned
    is_due = draft.refit_due(session.now)
    if job.row.stage == Stage.FITTING:
        return Wait.DRAFT_REFIT if is_due else _fit_from_scratch(session, draft, job)
    if job.row.stage == Stage.RELEARNING and is_due and fresh >= min(fitted, LONGEST_UNFITTED):
        return Wait.DRAFT_REFIT
    keys = job.read_log(db, source, most)
    if keys is not None:
        _close_overdue(session, source, draft, keys)
    else:
        keys, is_all = job.read_changes(db, source, most)
        if is_all and job.row.stage == Stage.RELEARNING:
            job.row = job.row._replace(stage=int(Stage.FITTING))
        elif is_all:
            relearning.copy(session, source, draft, logged.rows_of(db, source.row, keys))
            _try_to_swap(session, source, draft, job, most)
            return None
    relearning.copy(session, source, draft, logged.rows_of(db, source.row, keys))
    return None


def abandon(session: Session, source: Campaign, job: Job, error: str) -> None:
    renew(session, source)
    campaigns.discard_draft(session.db, source.row)
    job.row = job.row._replace(error=error)
    job.enter(Stage.TIDYING)


def _start_draft(session: Session, source: Campaign, job: Job) -> None:
    db = session.db
    settings = source.settings.rebuilt(*job.plan.get("changes", ({}, ())))
    source.advance(db)
    campaigns.discard_draft(db, source.row)
    campaigns.insert_draft(db, source.row, settings.to_json(), session.now)
    job.enter(Stage.RELEARNING)
    job.start_reading(source)


def _close_overdue(session: Session, source: Campaign, draft: Campaign, keys: set[Key]) -> None:
    """Left open, all decisions without a reward would be learned last, and sway the model.

    They close in the source, which then refuses their rewards as late and loses none in silence.
    """

    def is_overdue(row: DecisionRow) -> bool:
        return row.state == State.OPEN and relearning.closing_time(source, draft, row) < session.now

    db = session.db
    if late := {row[1:3] for row in logged.rows_of(db, source.row, keys) if is_overdue(row)}:
        held = logged.rows_of(db, source.row, late, lock=True)
        reward_window.close(session, source, list(filter(is_overdue, held)))


def _fit_from_scratch(session: Session, draft: Campaign, job: Job) -> Wait | None:
    """Once, as the log came in the order of its keys, which may be anything."""
    if not job.progress.get("from_scratch"):
        job.progress["from_scratch"] = True
        draft.start_over(session.db)
        return None
    job.row = job.row._replace(stage=int(Stage.SWAPPING))
    return Wait.DRAFT_MODEL


def _try_to_swap(session: Session, source: Campaign, draft: Campaign, job: Job, most: int) -> None:
    db = session.db
    source.advance(db)  # so that the journal stands still
    keys, is_all = job.read_changes(db, source, most)
    relearning.copy(session, source, draft, logged.rows_of(db, source.row, keys))
    if not is_all:
        return
    old, kind = source.row, source.sides.kind
    sums.delete(db, draft.id, kind)
    if draft.settings.given == source.settings.given:
        lift = sums.find(db, old.id, kind, source.sides.names())
        sums.save(db, [r._replace(campaign_id=draft.id, learned=draft.row.learned) for r in lift])
    else:  # the lift was another policy's, or in other terms
        old = old._replace(holdout_since=session.now)
    if 0 < draft.row.model_version <= old.model_version:
        models.renumber(db, draft.id, old.model_version + 1)
    campaigns.replace(db, old, draft.row)
    session.forget(source.name)
    session.forget(draft.name)
    job.enter(Stage.TIDYING)
