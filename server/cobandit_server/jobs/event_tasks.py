"""Brings the tasks that have events over to a draft, which shares the events themselves."""

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.jobs.job import Job
from cobandit_store import events, tasks
from cobandit_store.connection import Connection

EVENTS_AT_ONCE = 10_000


def copy_some(db: Connection, source: Campaign, draft: Campaign, job: Job, most: int) -> bool:
    """It goes once through the tasks, and then follows the events. Says whether more remain."""
    origin, last, progress = source.row.origin, source.row.last_event, job.progress
    cursor = progress.setdefault("last_event", last)
    after = progress.setdefault("after_task", "" if source.row.events else None)
    if after is not None:
        page = [row.task for row in tasks.page(db, source.id, after, most)]
        progress["after_task"] = page[-1] if len(page) == most else None
        names = events.tasks_among(db, origin, page)
    else:
        until = progress["last_event"] = min(cursor + EVENTS_AT_ONCE, last)
        names = events.tasks_between(db, origin, cursor, until) if until > cursor else set()
    if new := tasks.find(db, source.id, draft.new_tasks(db, names)).values():
        draft.add_counts(db, tasks=len(new))
        tasks.insert_like(db, draft.id, new)
    return progress["after_task"] is not None or progress["last_event"] < last
