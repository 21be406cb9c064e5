"""How much of the log an erasure by a context's value would take."""

from typing import NamedTuple

from cobandit_server.engine.session import Session
from cobandit_server.jobs.targets import Target
from cobandit_store import log, scans
from cobandit_store.campaigns import CampaignRow
from cobandit_store.decisions import DecisionId

STEP = 500  # rows


class Counted(NamedTuple):
    matching: int = 0
    total: int = 0
    resume_after: DecisionId | None = scans.FIRST


def count_some(target: Target, so_far: Counted, session: Session, campaign: CampaignRow) -> Counted:
    db, after = session.db, so_far.resume_after or scans.LAST
    found = target.search(db, campaign, after, STEP)
    matching = len(target.among(db, campaign, log.find(db, campaign, found.keys)))
    total = scans.count(db, campaign.origin, after, found.resume_after or scans.LAST)
    return Counted(so_far.matching + matching, so_far.total + total, found.resume_after)
