"""Creating, changing and deleting campaigns, tasks and catalogue actions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from grpc import StatusCode

from cobandit_learning.history import fading
from cobandit_server import limits
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.lineup import Lineup
from cobandit_server.core.session import Session
from cobandit_server.inputs import Action
from cobandit_server.refusal import RefusalError, not_found, quoted
from cobandit_server.settings import Settings
from cobandit_store import actions, campaigns, decisions, models, sums, tasks
from cobandit_store.arrays import unpack
from cobandit_store.campaigns import Demand


def create_campaign(session: Session, name: str, settings: Settings, request_id: str) -> Campaign:
    existing = campaigns.find(session.db, name)
    if existing is None:
        campaigns.insert(session.db, name, request_id, settings.to_json(), session.now)
    elif not request_id or existing.request_id != request_id:
        raise RefusalError(StatusCode.ALREADY_EXISTS, f"campaign {quoted(name)} already exists")
    campaign = session.campaign(name)
    session.show(campaign)
    return campaign


def update_campaign(
    session: Session, campaign: Campaign, new: Mapping[str, Any], reset: Sequence[str]
) -> Campaign:
    db, before = session.db, campaign.settings
    after = before.changed(new, reset)
    if after.given == before.given:
        return campaign
    campaign.advance(db, revision=1)
    since = campaign.row.holdout_since
    if (after.holdout, after.holdout_choice) != (before.holdout, before.holdout_choice):
        # The policy improves with time, so means over different shares cannot be compared.
        since = session.now
        sums.delete(db, campaign.id, campaign.sides.kind)
    campaigns.configure(db, campaign.id, after.to_json(), since)
    if campaign.model_version and after.given.get("max_rank") != before.given.get("max_rank"):
        models.demand_refit(db, campaign.id, Demand.FROM_SCRATCH)
    session.forget(campaign.name)
    return session.campaign(campaign.name)


def delete_campaign(session: Session, campaign: Campaign) -> int:
    """Its id, under which its rows are still to be erased."""
    campaigns.unname(session.db, campaign.id)
    session.forget(campaign.name)
    session.after_commit.append(lambda: session.all_metrics.remove(campaign.name))
    return campaign.id


def delete_task(session: Session, campaign: Campaign, task: str) -> None:
    db, half_life = session.db, campaign.settings.half_life
    if not tasks.find(db, campaign.id, [task], lock=True):
        raise not_found("task", task)
    campaign.advance(db, revision=1, tasks=-1)
    if lessons := decisions.action_lessons(db, campaign.id, task):
        taken = [-unpack(added) * fading(session.now - at, half_life) for _, added, at in lessons]
        names = [action_id for action_id, *_ in lessons]
        campaign.add(db, campaign.actions, names, np.array(taken), session.now)
    tasks.erase(db, campaign.id, task)
    models.demand_refit(
        db, campaign.id, Demand.FROM_SCRATCH if campaign.model_version else Demand.NONE
    )
    session.forget(campaign.name)


def put_actions(session: Session, campaign: Campaign, task: str, new: Sequence[Action]) -> None:
    db = session.db
    Lineup.of_actions(campaign, "actions", new)  # refuses features of the wrong kind or length
    wires = {action.id: action.wire for action in new}
    size = actions.count(db, campaign.id, task) + len(wires)
    size -= sum(actions.find(db, campaign.id, task, wires).values())
    limits.CATALOGUE.check("actions", size)
    limits.CELLS.check("actions", size * campaign.settings.most_columns)
    _save_actions(session, campaign, task, wires)


def retire_actions(session: Session, campaign: Campaign, task: str, ids: Sequence[str]) -> None:
    if unknown := set(ids) - actions.find(session.db, campaign.id, task, ids).keys():
        raise not_found("catalogue action", min(unknown))
    _save_actions(session, campaign, task, dict.fromkeys(ids))


def _save_actions(
    session: Session, campaign: Campaign, task: str, wires: Mapping[str, bytes | None]
) -> None:
    campaign.advance(session.db, catalogue_revision=1)
    actions.save(session.db, campaign.id, task, campaign.row.catalogue_revision, wires)
