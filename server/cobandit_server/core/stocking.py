"""Adds, replaces and retires the actions of a catalogue."""

from collections.abc import Mapping, Sequence

from cobandit_learning.request import Action
from cobandit_server import limits
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.session import Session
from cobandit_server.refusal import not_found
from cobandit_store import actions


def put_actions(session: Session, campaign: Campaign, task: str, new: Sequence[Action]) -> None:
    db = session.db
    campaign.settings.check_actions("actions", new)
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
