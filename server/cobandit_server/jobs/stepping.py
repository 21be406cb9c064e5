"""Takes a job one step further."""

from collections.abc import Callable
from typing import NamedTuple

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.jobs import erasure, rebuild, relearning, sweep
from cobandit_server.jobs.job import Job
from cobandit_server.jobs.rebuild import Wait
from cobandit_server.jobs.refit import event_fits, refits
from cobandit_store import campaigns, candidates, jobs, scans
from cobandit_store.jobs import JobRow, Stage


class Step(NamedTuple):
    job: JobRow
    wait: Wait | None = None
    draft_name: str = ""


def step(session: Session, name: str, seen: JobRow, most: int) -> Step | None:
    """On about `most` rows. None if another replica has taken a step since the job was `seen`."""
    campaign = session.campaign(name)
    if jobs.find(session.db, campaign.row.origin, seen.id, lock=True) != seen:
        return None
    job = Job(seen)
    wait = _STEPS.get(Stage(seen.stage), rebuild.step)(session, campaign, job, most)
    return Step(job.save(session.db), wait, campaign.row.draft_name)


def abandon(session: Session, name: str, seen: JobRow, error: str) -> None:
    """One whose learning cannot go on. A rebuild leaves the campaign as it was."""
    campaign = session.campaign(name)
    row = jobs.find(session.db, campaign.row.origin, seen.id, lock=True)
    if row and row.stage == seen.stage:
        job = Job(row)
        rebuild.abandon(session, campaign, job, error)
        job.save(session.db)


def _await_refit(session: Session, campaign: Campaign, job: Job, most: int) -> Wait | None:
    if campaign.row.refit_demand:
        return Wait.REFIT
    job.enter(Stage.TIDYING)
    return None


def _tidy(session: Session, campaign: Campaign, job: Job, most: int) -> Wait | None:
    """Removes what may still hold erased text: earlier forms of the campaign, and snapshots."""
    db, row = session.db, campaign.row
    if job.plan.get("swapped") and (after := job.progress.get("after", scans.FIRST)):
        shortens = job.plan["shortened_window"]
        after = relearning.take_over_windows(session, campaign, after, most, shortens=shortens)
        job.progress["after"] = after
        return None
    for earlier in campaigns.unnamed(db, row.origin):
        if campaigns.erase_some(db, earlier, 4 * most):
            return None
    if job.plan.get("shortened_window"):
        campaign.lock(db)
        until = campaign.candidate_log.needed_until(session.now)
        if candidates.shorten_some(db, row.origin, until, most):
            return None
    # One whose fit has failed ends with that error. One that erases meanwhile has its own wait.
    may_wait = not (job.row.error or campaign.restrictions.erasing)
    if may_wait and event_fits.knows_erased_events(db, row):
        return Wait.EVENT_FIT
    if not (
        refits.drop_old_chunk(session, campaign) or event_fits.drop_old_chunk(session, campaign)
    ):
        job.finish()
        if job.row.kind != rebuild.REBUILD:
            session.after_commit.append(db.empty_journal)
    return None


_STEPS: dict[Stage, Callable[[Session, Campaign, Job, int], Wait | None]] = {
    Stage.DELETING: erasure.delete_some,
    Stage.UNLEARNING: erasure.finish_unlearning,
    Stage.SWEEPING: sweep.sweep_some,
    Stage.REFITTING: _await_refit,
    Stage.TIDYING: _tidy,
}
