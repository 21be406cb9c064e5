"""From the engine's values to the wire. Those that take a campaign run on the engine's thread."""

from cobandit.v1 import campaigns_pb2, decisions_pb2, jobs_pb2, log_pb2, values_pb2
from cobandit_learning.arrays import Matrix
from cobandit_server import limits
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide.answers import Answer, Choice
from cobandit_server.engine.session import Session
from cobandit_server.log_entries import Entry, state_of
from cobandit_store import campaigns, jobs
from cobandit_store.arrays import pack
from cobandit_store.campaigns import CampaignRow
from cobandit_store.jobs import JobRow, Stage
from cobandit_store.tasks import TaskRow


def fill_decision(message: decisions_pb2.Decision, answer: Answer) -> None:
    message.id, first, warmup, message.model_version, holdout, shadow, slots, explained = answer
    _fill_choice(message, first)
    message.phase = _phase(warmup)
    if holdout or shadow:
        message.holdout, message.shadow = bool(holdout), shadow
    for choice in slots:
        _fill_choice(message.slots.add(), choice)
    for choice in explained:
        _fill_choice(message.candidates.add(), choice)


def campaign_summary(session: Session, campaign: Campaign) -> campaigns_pb2.Campaign:
    row = campaigns.with_all_decisions(session.db, campaign.row)
    lift, status = campaign.lift(), campaign.policy.status()
    message = campaigns_pb2.Campaign(
        name=campaign.name,
        settings=campaigns_pb2.Settings(**campaign.settings.given),
        tasks=row.tasks,
        decisions=row.decisions,
        rewards=row.rewards,
        learned=row.learned,
        phase=_phase(status.warming_up),
        model_version=status.model_version,
        dimension=status.dimension,
        rank=status.rank,
        lift=campaigns_pb2.Lift(**lift._asdict()) if lift else None,
        slot_exposures=campaign.exposures()[
            : max(map(int, campaign.slots.names()), default=-1) + 1
        ].tolist(),
        muted_tasks=len(campaign.muted()),
        pruned=row.pruned,
    )
    message.create_time.FromMicroseconds(round(row.created_at * 1e6))
    return message


def campaign_with_jobs(session: Session, campaign: Campaign) -> campaigns_pb2.Campaign:
    message, row = campaign_summary(session, campaign), campaign.row
    row = row._replace(decisions=message.decisions)
    message.jobs.extend(job(row, each) for each in jobs.unfinished(session.db, row.origin))
    return message


def campaign_in_full(session: Session, campaign: Campaign) -> campaigns_pb2.Campaign:
    status = campaign.policy.status()
    session.check_light(0.02 * status.dimension * status.rank)
    message, basis = campaign_with_jobs(session, campaign), campaign.policy.basis(session.db)
    message.dimension = len(basis.columns)
    message.basis.CopyFrom(matrix(basis.columns))
    message.feature_names.extend(basis.feature_names)
    message.feature_spreads.extend(basis.spreads.tolist())
    return message


def task_summary(campaign: Campaign, row: TaskRow) -> campaigns_pb2.Task:
    status = campaign.policy.status()
    message = campaigns_pb2.Task(
        name=row.task,
        rewards=row.rewards,
        learned=row.learned,
        influence=status.influence.get(row.task, 1.0),
        model_version=status.model_version,
    )
    message.create_time.FromMicroseconds(round(row.created_at * 1e6))
    return message


def log_entry(logged: Entry) -> log_pb2.LogEntry:
    entry, row = logged.message(), logged.row
    if len(row.shown or b"") > 2 * limits.FEATURE_BYTES.most:
        _drop_repeats(entry)
    entry.MergeFrom(
        log_pb2.LogEntry(
            task=row.task,
            request_id=row.request_id,
            slot=row.slot,
            reward=row.reward,
            probability=row.probability,
            state=state_of(row),
            holdout=bool(row.holdout),
            model_version=row.model_version,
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


def _drop_repeats(entry: log_pb2.LogEntry) -> None:
    """The first release took a tag any number of times, and fields that it did not know."""
    entry.DiscardUnknownFields()
    for feature in (*entry.action.features.values(), *entry.context.values()):
        if feature.tags.values:
            feature.tags.values[:] = list(dict.fromkeys(feature.tags.values))


def _fill_choice(message: decisions_pb2.Decision | decisions_pb2.Choice, choice: Choice) -> None:
    message.index, message.action_id, message.probability = choice[:3]
    message.expected_reward, message.width = choice[3:]


def _phase(warming_up: bool) -> values_pb2.Phase:
    return values_pb2.PHASE_WARMUP if warming_up else values_pb2.PHASE_OPTIMISTIC
