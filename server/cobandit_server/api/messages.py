"""From the engine's values to the wire. Those that take a campaign run on the engine's thread."""

import math

from cobandit.v1 import campaigns_pb2, jobs_pb2, log_pb2, values_pb2
from cobandit_learning.arrays import Matrix
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.reports import lifts
from cobandit_server.reports.entries import STATES, Entry
from cobandit_store import campaigns, jobs
from cobandit_store.arrays import pack
from cobandit_store.campaigns import CampaignRow
from cobandit_store.jobs import JobRow, Stage
from cobandit_store.log import Slot
from cobandit_store.tasks import TaskRow


def campaign_summary(session: Session, campaign: Campaign) -> campaigns_pb2.Campaign:
    row = campaigns.with_all_decisions(session.db, campaign.row)
    settled, status = campaign.settled_before(session.db, session.now), campaign.status
    message = campaigns_pb2.Campaign(
        name=campaign.name,
        settings=campaigns_pb2.Settings(**campaign.settings.given),
        tasks=row.tasks,
        decisions=row.decisions,
        rewards=row.rewards,
        learned=_standing(row),
        phase=values_pb2.PHASE_WARMUP
        if campaign.chooses_at_random
        else values_pb2.PHASE_OPTIMISTIC,
        model_version=status.model_version,
        dimension=status.dimension,
        rank=status.rank,
        slot_exposures=campaign.bias.against_first().tolist(),
        muted_tasks=len(campaign.muted()),
        pruned=row.pruned,
        events=row.events,
        counts_misses=campaign.miss is not None,
    )
    message.create_time.FromMicroseconds(round(row.created_at * 1e6))
    for time in status.changes:
        message.change_times.add().FromMicroseconds(round(time * 1e6))
    if message.counts_misses and settled < session.now:
        message.settled_time.FromMicroseconds(round(max(settled, 0.0) * 1e6))
    for own in lifts.of_periods(session.db, campaign, settled):
        if own.period.end == math.inf:
            message.lift.CopyFrom(own.message())
        message.lifts.extend(own.message(u) for u, lift in own.totals.items() if any(lift[:2]))
    return message


def campaign_with_jobs(session: Session, campaign: Campaign) -> campaigns_pb2.Campaign:
    message, row = campaign_summary(session, campaign), campaign.row
    row = row._replace(decisions=message.decisions)
    message.jobs.extend(job(row, each) for each in jobs.unfinished(session.db, row.origin))
    return message


def campaign_in_full(session: Session, campaign: Campaign) -> campaigns_pb2.Campaign:
    status = campaign.status
    session.check_light(status.dimension * status.rank)
    message, basis = campaign_with_jobs(session, campaign), campaign.policy.describe(session.db)
    message.dimension = len(basis.columns)
    message.basis.CopyFrom(matrix(basis.columns))
    message.feature_names.extend(basis.feature_names)
    message.feature_spreads.extend(basis.spreads.tolist())
    return message


def task_summary(campaign: Campaign, row: TaskRow) -> campaigns_pb2.Task:
    status = campaign.status
    message = campaigns_pb2.Task(
        name=row.task,
        rewards=row.rewards,
        learned=_standing(row),
        influence=status.influence.get(row.task, 1.0),
        model_version=status.model_version,
    )
    message.create_time.FromMicroseconds(round(row.created_at * 1e6))
    return message


def log_entry(slot: Slot, logged: Entry) -> log_pb2.LogEntry:
    entry, row = logged.message(), slot.decision
    entry.MergeFrom(
        log_pb2.LogEntry(
            task=row.task,
            request_id=row.request_id,
            slot=row.slot,
            reward=slot.reward,
            probability=row.probability,
            state=STATES[slot.state],
            holdout=bool(row.holdout),
            model_version=row.model_version,
            pinned=bool(row.pinned),
            turn=row.turn,
        )
    )
    entry.time.FromMicroseconds(round(row.decided_at * 1e6))
    return entry


def job(campaign: CampaignRow, row: JobRow) -> jobs_pb2.Job:
    counts = row.stage in (Stage.DELETING, Stage.SWEEPING, Stage.RELEARNING)
    message = jobs_pb2.Job(
        id=row.id,
        kind=row.kind,
        stage=Stage(row.stage).name.lower(),
        done=min(row.done, campaign.decisions) if counts else 0,
        total=campaign.decisions if counts else 0,
        erased=row.erased,
        finished=row.stage == Stage.FINISHED,
        error=row.error,
    )
    message.create_time.FromMicroseconds(round(row.created_at * 1e6))
    return message


def matrix(values: Matrix) -> values_pb2.Matrix:
    return values_pb2.Matrix(rows=values.shape[0], columns=values.shape[1], data=pack(values))


def _standing(row: CampaignRow | TaskRow) -> int:
    """The outcomes that are learned, less the retractions and what those took back."""
    return row.learned - 2 * row.retracted - row.erased
