"""Makes decisions, and logs them."""

from collections.abc import Sequence
from functools import partial

from cobandit_learning.request import RequestBatch
from cobandit_server import statistics_events
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide import answers, drawing, recording
from cobandit_server.decide.admission import Admission
from cobandit_server.decide.answers import Answer
from cobandit_server.decide.recording import Record
from cobandit_server.decide.regret import RegretEstimate
from cobandit_server.engine.session import Session
from cobandit_server.inputs import DecisionRequest
from cobandit_server.refusal import RefusalError
from cobandit_store import campaigns, decisions, requests


def decide(
    session: Session, campaign: Campaign, asked: Sequence[DecisionRequest]
) -> list[Answer | RefusalError]:
    keys = [(request.request_id, request.task) for request in asked]
    new: dict[tuple[str, str], DecisionRequest] = {}
    for key, request in zip(keys, asked, strict=True):
        new.setdefault(key, request)
    results: dict[tuple[str, str], Answer | RefusalError] = {}
    for key, rows in decisions.find_repeated(session.db, campaign.id, new).items():
        results[key] = answers.from_log(rows)
        del new[key]
    admission = Admission(session, campaign, new.values())
    for key, request in list(new.items()):
        try:
            admission.admit(request)
        except RefusalError as refusal:
            results[key] = refusal
            del new[key]
    if new:
        record, given = _choose(session, campaign, RequestBatch(new.values()))
        results.update(zip(new, given, strict=True))
        # Last, so that no lock is held while other campaigns are scored.
        session.before_commit.append(partial(_save, session, campaign, admission, record))
    if campaign.row.lease_until <= session.now and campaign.refit_due(session.now):
        session.after_commit.append(lambda: session.on_refit_due(campaign.name))
    return list(map(results.__getitem__, keys))


def _choose(
    session: Session, campaign: Campaign, batch: RequestBatch[DecisionRequest]
) -> tuple[Record, list[Answer]]:
    settings, regret = campaign.settings, RegretEstimate(session, campaign)
    chances = drawing.Chances.of(settings, session.rng, campaign.row.decisions, len(batch))
    for request, is_held_out in zip(batch, chances.holdouts, strict=True):
        request.needs_every_width |= is_held_out or settings.shadow
    ranked = campaign.policy.rank(session.db, batch, session.now)
    drawn = drawing.draw(settings, batch, ranked.rankings, chances)
    regrets = regret.of_batch(batch, ranked.rankings, drawn.candidates)
    record = recording.record(campaign, session.now, batch, ranked, drawn, chances, regrets)
    session.count(campaign, decisions=len(batch))
    session.count_regret(campaign, "estimated_regret", regret.by_task)
    return record, answers.of_batch(batch, ranked.rankings, drawn, record.slots)


def _save(session: Session, campaign: Campaign, admission: Admission, record: Record) -> None:
    """Most commits never take the campaign's row, so replicas do not wait for each other."""
    db, count = session.db, record.requests.rows
    decisions.insert_columns(db, record.slots)
    requests.insert(db, record.requests)
    if campaign.settings.seed is None:
        statistics_events.shown(db, record.slots, decisions=count)
    else:  # the next draws depend on the count
        statistics_events.shown(db, record.slots)
        campaign.add_counts(db, decisions=count)
    admission.save_new_tasks()
    session.count(campaign, **campaign.policy.save(db, campaign.row))
    campaign.candidate_log.keep(db, record.actions, session.now, campaign.lock)
    campaign.note_changes(db, record.requests.tuples("request_id", "task"))
    campaigns.confirm_revision(db, campaign.row)
    campaign.decided_here += count
