"""Takes a task out of a campaign."""

from cobandit_server.core.campaign import Campaign
from cobandit_server.core.session import Session
from cobandit_server.refusal import not_found
from cobandit_store import tasks


def delete_task(session: Session, campaign: Campaign, task: str) -> None:
    db = session.db
    if not tasks.find(db, campaign.id, [task], lock=True):
        raise not_found("task", task)
    campaign.advance(db, revision=1, tasks=-1)
    campaign.policy.erase_task(db, campaign.row, task, session.now)
    tasks.erase(db, campaign.id, task)
    campaign.start_over(db)
    session.forget(campaign.name)
