"""Erases a task, a visitor, a decision or an import: its rows, and then what they taught."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from cobandit_learning.features.values import Named
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback import tallies
from cobandit_server.jobs import event_erasure, lift_erasure, retention, slot_recount
from cobandit_server.jobs.event_erasure import NamedVisitor
from cobandit_server.jobs.job import Job, raise_revision
from cobandit_server.jobs.targets import OneVisitor, target_of
from cobandit_server.policies.policy import Erasure
from cobandit_server.refusal import not_found, not_now, try_again
from cobandit_server.reports import compaction
from cobandit_store import (
    actions,
    api_keys,
    campaigns,
    candidates,
    decisions,
    history,
    jobs,
    log,
    models,
    scans,
    statistics,
    statistics_queue,
    tasks,
)
from cobandit_store.campaigns import CampaignRow, Demand
from cobandit_store.connection import Connection
from cobandit_store.jobs import JobRow, Stage
from cobandit_store.log import Slot
from cobandit_store.outcomes import State
from cobandit_store.statistics_queue import Change

FORGET, DELETE_TASK = "forget", "delete_task"
# A whole log is rebuilt if it is short, or if it has lost an import or more than a trace.
SHORT_LOG, TRACE = 100_000, 0.001  # decisions, and a share of them


def delete_task(session: Session, campaign: Campaign, task: str) -> JobRow:
    db, origin = session.db, campaign.row.origin
    if task in campaign.restrictions.erased_tasks:  # a retry
        for row in reversed(jobs.unfinished(db, origin)):
            if Job(row).plan.get("task") == task:
                return row
    campaign.lock(db)
    exists = bool(tasks.find(db, campaign.id, [task]))
    has_own = actions.changed_tasks(db, origin, [(task, 0)]) or history.rules(db, origin, [task])
    if not (exists or has_own):
        if any(Job(row).plan.get("swapped") for row in jobs.unfinished(db, origin)):
            raise try_again("a rebuild has yet to count the latest tasks")
        raise not_found("task", task)
    campaign.add_counts(db, tasks=-exists)
    tasks.delete(db, campaign.id, task)
    api_keys.withdraw_task(db, campaign.name, task, session.now)  # or they would start it again
    return _begin(session, campaign, "", DELETE_TASK, {"task": task})


def forget(session: Session, campaign: Campaign, job_id: str, target: Mapping[str, Any]) -> JobRow:
    db, row = session.db, campaign.row
    if retried := jobs.find(db, row.origin, job_id):
        return retried
    if (key := target.get("decision")) and not decisions.find(db, row.origin, [key]):
        raise not_found("decision", f"{key[1]}/{key[0]}")
    if "context" in target and not campaign.settings.named:
        raise not_now("context: a campaign with a dimension has none")
    if "visitor" in target:
        target = event_erasure.plan_for(db, campaign, *target["visitor"])
    relearned = not row.pruned and ("import" in target or _decisions(db, row) <= SHORT_LOG)
    return _begin(session, campaign, job_id, FORGET, {**target, "relearned": relearned})


def delete_some(session: Session, campaign: Campaign, job: Job, most: int) -> None:
    if event_erasure.delete_some(session, campaign, job, most):
        return
    db, row = session.db, campaign.row
    target = NamedVisitor.of(job.plan) if "visitor" in job.plan else target_of(job.plan)
    found = target.search(db, row, job.progress.get("after", scans.FIRST), most)
    if found.keys:
        campaign.lock(db)
    every = log.find(db, row, found.keys)
    if slots := target.among(db, row, every):
        if learned := [slot for slot in slots if slot.state == State.LEARNED]:
            campaign.policy.erase(db, _erasure(job), learned, session.now)
            taken_back = [tallies.Term(s.decision, s.reward or 0.0, 0, -1) for s in learned]
            tallies.count_imported(session, campaign, taken_back)
        listed = decisions.digests(db, row.origin, {slot.decision.id for slot in slots})
        candidates.disclaim(db, row.origin, listed)
        log.delete(db, row, slots)
        lift_erasure.withdraw_slots(session, campaign, slots)
        _uncount(db, campaign, slots, every)
        job.plan["listed"] = job.plan.get("listed", 0) + sum(s.decision.slots > 1 for s in learned)
    job.count(done=found.passed, erased=len(slots))
    job.progress["after"] = found.resume_after
    if found.resume_after is None:
        job.enter(Stage.UNLEARNING)


def finish_unlearning(session: Session, campaign: Campaign, job: Job, most: int) -> None:
    db, task = session.db, job.plan.get("task")
    if compaction.compact_some(db, campaign.row, session.now):
        return
    if task and statistics.delete_some_of_task(db, campaign.id, task, most) == most:
        return
    if task and actions.delete_some_of_task(db, campaign.row.origin, task, most) == most:
        return
    if task and history.delete_some_of_task(db, campaign.row.origin, task, most) == most:
        return
    if task and lift_erasure.withdraw_some_of_task(session, campaign, task, most):
        return
    if campaign.row.pruned or campaign.settings.retention is not None:
        campaign.lock(db)
        # Some may be left over from decisions that retention has removed.
        if candidates.disclaim_some(db, campaign.row.origin, most):
            return
        if retention.prune_statistics(session, campaign, most):
            return
    is_rebuilt = _is_rebuilt(db, campaign, job)
    recounts = not is_rebuilt and slot_recount.is_needed(campaign, job)
    if recounts and slot_recount.count_some(session, campaign, job, most):
        return
    raise_revision(session, campaign)
    if recounts:
        slot_recount.save(session, campaign, job)
    if campaign.row.last_event and event_erasure.has_events(job.plan):
        campaign.add_counts(db, event_erasures=1)  # even if retention had left it none to find
    if not campaign.policy.erase(db, _erasure(job), (), session.now):
        campaign.start_over(db)
        # The text has done its work, and goes with the rest.
        job.plan = {"relearned": is_rebuilt}
        job.enter(Stage.SWEEPING)


def _begin(
    session: Session, campaign: Campaign, job_id: str, kind: str, plan: Mapping[str, Any]
) -> JobRow:
    row = Job.create(session, campaign, job_id, kind, Stage.DELETING, plan)
    campaigns.discard_draft(session.db, campaign.row)
    models.demand_refit(session.db, campaign.id, Demand(campaign.row.refit_demand))  # a fence
    return row


def _is_rebuilt(db: Connection, campaign: Campaign, job: Job) -> bool:
    """That also takes out what the erased rows did to the lessons of the others."""
    if campaign.row.pruned or not job.row.erased:
        return False
    if job.row.kind == DELETE_TASK and not campaign.settings.is_online:
        return False  # a linear policy's refits would fall elsewhere, and move every other task
    left = _decisions(db, campaign.row)
    return job.plan.get("relearned") or left <= SHORT_LOG or job.row.erased > TRACE * left


def _decisions(db: Connection, row: CampaignRow) -> int:
    return campaigns.with_all_decisions(db, row).decisions


def _uncount(
    db: Connection, campaign: Campaign, going: Sequence[Slot], every: Sequence[Slot]
) -> None:
    """`every` has all the slots of their decisions."""
    counted = [slot for slot in going if slot.is_counted_by(campaign.id)]
    left = Counter(s.decision.id for s in every) - Counter(s.decision.id for s in going)
    gone = {slot.decision.id for slot in counted} - left.keys()
    shown = [_withdrawal(slot) for slot in counted if slot.state not in State.UNSHOWN]
    statistics_queue.append(db, campaign.id, shown, -len(gone))
    rewards: Counter[str] = Counter()
    for slot in counted:
        rewards[slot.decision.task] += slot.reports
    learned = Counter(slot.decision.task for slot in counted if slot.state == State.LEARNED)
    campaign.add_counts(db, rewards=-rewards.total(), erased=learned.total())
    changed = [
        row._replace(rewards=row.rewards - rewards[task], erased=row.erased + learned[task])
        for task, row in tasks.find(db, campaign.id, rewards).items()
    ]
    tasks.update(db, changed)


def _withdrawal(slot: Slot) -> Change:
    learned = slot.state == State.LEARNED
    return Change(slot.decision, slot.closes_at, -1, -learned, slot.reward or 0.0)


def _erasure(job: Job) -> Erasure:
    plan = job.plan
    context = OneVisitor(*plan["context"]).values if "context" in plan else Named()
    return Erasure(plan.get("task", ""), context, job.row.created_at, plan.get("relearned", False))
