"""Measures the position bias anew from the log, after an erasure that no rebuild follows.

What a list added to those sums depends on what they were then, so it cannot be subtracted.
"""

import numpy as np

from cobandit_learning import exposure
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback import tallies
from cobandit_server.feedback.tallies import Term
from cobandit_server.jobs.job import MOST_OUTCOMES, Job
from cobandit_store import decisions, log, outcomes, sums
from cobandit_store.arrays import pack
from cobandit_store.outcomes import State
from cobandit_store.sums import SumRow

LATEST_OUTCOMES = 200_000
# Of the outcomes. Fewer are left in the sums, which also have all that retention has removed.
SLIGHT = 0.01
_FOR_AN_ERASED_ROW = 4  # outcomes that are counted in the time of one


def is_needed(campaign: Campaign, job: Job) -> bool:
    erased: int = job.plan.get("listed", 0)
    return erased > SLIGHT * min(campaign.row.outcomes - erased, LATEST_OUTCOMES)


def count_some(session: Session, campaign: Campaign, job: Job, most: int) -> bool:
    """Into the job's progress, the latest first. Says whether there were any."""
    db, row = session.db, campaign.row
    state = job.progress.setdefault("recount", {"from": row.outcomes, "left": LATEST_OUTCOMES})
    totals: dict[str, list[float]] = job.progress.setdefault("slots", {})
    most = min(_FOR_AN_ERASED_ROW * most, MOST_OUTCOMES, state["left"])
    if not (found := outcomes.up_to(db, row.id, state["from"], most)):
        return False
    state |= {"from": found[-1].number - 1, "left": state["left"] - len(found)}
    numbers = {each.number for each in found}
    shown = decisions.find_slots(db, row.origin, {each.key for each in found})
    terms = [
        Term(slot.decision, slot.reward or 0.0, slot.outcomes[-1].position or 0, 1)
        for slot in log.slots(db, row, shown)
        if slot.state == State.LEARNED and slot.outcomes[-1].number in numbers
    ]
    so_far = np.array([totals[name] for name in sorted(totals)]).reshape(-1, exposure.COLUMNS)
    for name, amounts in zip(*tallies.slot_amounts(campaign, terms, so_far), strict=True):
        totals[name] = (amounts + totals.get(name, 0.0)).tolist()
    return True


def save(session: Session, campaign: Campaign, job: Job) -> None:
    """Along with a new revision, or replicas would go on from the sums that they have."""
    kind, learned = campaign.bias.slots.kind, campaign.row.learned
    sums.delete(session.db, campaign.id, kind)
    rows = [
        SumRow(campaign.id, kind, name, learned, session.now, pack(np.array(totals)))
        for name, totals in job.progress["slots"].items()
    ]
    sums.save(session.db, rows)
