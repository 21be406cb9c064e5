"""Learns a campaign again from its log, in a draft that then takes its place in one commit.

The two share the decisions and their windows. The draft goes once through all decisions, and then
follows the outcomes that have come since.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from enum import Enum, auto
from typing import Any

from cobandit_server.campaigns import changes, delays
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.jobs import event_tasks, relearning
from cobandit_server.jobs.job import Job, raise_revision
from cobandit_server.refusal import not_now
from cobandit_server.reports import compaction
from cobandit_server.settings import Settings
from cobandit_store import campaigns, jobs, models, sums
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.jobs import JobRow, Stage

REBUILD = "rebuild"
LONGEST_UNFITTED = 500_000  # outcomes, so that no one refit keeps the worker for long
_EVENTS_ARE_FILED = (
    "settings.shared_visitors cannot change once there are events, as it says whose they are: "
    "export them, and import them into a new campaign"
)


class Wait(Enum):
    """What a job needs done outside its steps."""

    REFIT = auto()
    DRAFT_REFIT = auto()
    DRAFT_MODEL = auto()
    EVENT_FIT = auto()


def begin(
    session: Session,
    campaign: Campaign,
    job_id: str,
    new: Mapping[str, Any],
    reset: Sequence[str],
    accept_loss: bool,
    key: str,
) -> JobRow:
    db, row = session.db, campaign.row
    if retried := jobs.find(db, row.origin, job_id):
        return retried
    if _refiles_events(campaign, after := campaign.settings.rebuilt(new, reset)):
        raise not_now(_EVENTS_ARE_FILED)
    changes.check_holdout(db, row, after)
    if row.pruned and not accept_loss:
        raise not_now(
            f"retention has removed {row.pruned:,} rows from the log, and a rebuild would lose all "
            "that they taught: set accept_loss to go ahead"
        )
    for earlier in _relearning(db, campaign, lambda other: other.kind == REBUILD):
        earlier.finish("a later rebuild took its place")
        earlier.save(db)
    plan = {"new": new, "reset": reset, "key": key}
    return Job.create(session, campaign, job_id, REBUILD, Stage.RELEARNING, plan)


def overrule(db: Connection, campaign: Campaign, names: Collection[str]) -> bool:
    """A later update of these settings wins over a rebuild under way. Says whether there is one."""
    found = _relearning(db, campaign, lambda other: other.kind == REBUILD)
    for job in found:
        job.plan["new"] = {name: v for name, v in job.plan["new"].items() if name not in names}
        job.plan["reset"] = [name for name in job.plan["reset"] if name not in names]
        job.save(db)
    return bool(found)


def step(session: Session, source: Campaign, job: Job, most: int) -> Wait | None:
    db = session.db
    if not job.is_reading(source):
        _start_draft(session, source, job)
        return None
    draft = session.campaign(source.row.draft_name)
    fitted, fresh = draft.row.fitted_learned, draft.row.learned - draft.row.fitted_learned
    is_due = draft.refit_due(session.now)
    if job.row.stage == Stage.RELEARNING and compaction.compact_some(db, draft.row, session.now):
        return None
    if job.row.stage == Stage.RELEARNING and event_tasks.copy_some(db, source, draft, job, most):
        return None
    if job.row.stage == Stage.FITTING:
        return Wait.DRAFT_REFIT if is_due else _fit_from_scratch(session, draft, job)
    if job.row.stage == Stage.RELEARNING and is_due and fresh >= min(fitted, LONGEST_UNFITTED):
        return Wait.DRAFT_REFIT
    keys = job.read_log(db, source, most)
    if keys is None:
        keys, is_all = job.read_outcomes(db, source, most)
        if is_all and job.row.stage == Stage.RELEARNING:
            job.row = job.row._replace(stage=int(Stage.FITTING))
        elif is_all:
            relearning.copy(session, source, draft, keys)
            _try_to_swap(session, source, draft, job, most)
            return None
    relearning.copy(session, source, draft, keys)
    return None


def abandon(session: Session, source: Campaign, job: Job, error: str) -> None:
    raise_revision(session, source)
    campaigns.discard_draft(session.db, source.row)
    job.row = job.row._replace(error=error)
    job.enter(Stage.TIDYING)


def _start_draft(session: Session, source: Campaign, job: Job) -> None:
    db = session.db
    settings = source.settings.rebuilt(job.plan.get("new", {}), job.plan.get("reset", ()))
    source.lock(db)
    campaigns.discard_draft(db, source.row)
    campaigns.insert_draft(db, source.row, settings.to_json(), session.now)
    job.enter(Stage.RELEARNING)
    job.start_reading(source)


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
    source.lock(db)  # so that no outcome comes
    keys, is_all = job.read_outcomes(db, source, most)
    relearning.copy(session, source, draft, keys)
    if not is_all or event_tasks.copy_some(db, source, draft, job, most):
        return
    if _refiles_events(source, draft.settings):  # the first ones came meanwhile
        abandon(session, source, job, _EVENTS_ARE_FILED)
        return
    old = source.row
    _inherit_sums(db, old, draft, delays.KIND)
    key = job.plan.get("key", "")
    since = changes.note_settings(db, old, draft.settings, key, session.now, rebuilt=True)
    old = old._replace(holdout_since=since)
    if 0 < draft.row.model_version <= old.model_version:
        models.renumber(db, draft.id, old.model_version + 1)
    campaigns.replace(db, old, draft.row)
    for erasure in _relearning(
        db, source, lambda other: other.kind != REBUILD and other.id != job.row.id
    ):
        erasure.enter(Stage.TIDYING)  # this pass began after its rows had gone
        erasure.save(db)
    job.plan = {"swapped": True, "shortened_window": relearning.shortens_window(source, draft)}
    session.forget(source.name)
    session.forget(draft.name)
    job.enter(Stage.TIDYING)


def _refiles_events(campaign: Campaign, settings: Settings) -> bool:
    has_any = bool(campaign.row.events or campaign.row.merges)
    return has_any and settings.shared_visitors != campaign.settings.shared_visitors


def _inherit_sums(db: Connection, old: CampaignRow, draft: Campaign, kind: str) -> None:
    rows = sums.of_kind(db, old.id, kind)
    sums.save(db, [row._replace(campaign_id=draft.id, learned=draft.row.learned) for row in rows])


def _relearning(db: Connection, campaign: Campaign, wanted: Callable[[JobRow], bool]) -> list[Job]:
    """The jobs that are to learn it again, with their rows held."""
    origin = campaign.row.origin
    rows = (
        jobs.find(db, origin, row.id, lock=True)
        for row in jobs.unfinished(db, origin)
        if wanted(row)
    )
    return [Job(row) for row in rows if row and Stage.RELEARNING <= row.stage < Stage.FINISHED]
