"""Adds, changes and retires the actions of a catalogue."""

from collections.abc import Mapping, Sequence

from cobandit_learning.features.values import Action
from cobandit_server import codec, limits
from cobandit_server.campaigns import shelving
from cobandit_server.campaigns.restrictions import Restrictions
from cobandit_server.refusal import not_found
from cobandit_server.settings import Settings
from cobandit_store import actions, campaigns
from cobandit_store.actions import Saved
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

_EVEN_SHARE = limits.CATALOGUE_BYTES.most // limits.CATALOGUE.most


def put_actions(db: Connection, campaign: CampaignRow, task: str, new: Sequence[Action]) -> None:
    settings = Settings.from_json(campaign.settings)
    settings.check_listed("actions", new)
    wires = {action.id: action.wire for action in new}
    if added := len(wires) - sum(actions.find(db, campaign.origin, task, wires).values()):
        size = actions.count(db, campaign.origin, task) + added
        limits.CATALOGUE.check("actions", size)
        if not (settings.named and settings.is_online):
            limits.CELLS.check("actions", size * settings.most_columns)
    if settings.named:
        _check_bytes(db, campaign, task, wires)
    _save_actions(db, campaign, task, {action.id: shelving.saved(action) for action in new})


def add_new_actions(
    db: Connection, campaign: CampaignRow, task: str, sent: Sequence[Action]
) -> int:
    """Those that the catalogue has never had. Returns their number."""
    known = actions.find(db, campaign.origin, task, [action.id for action in sent])
    if new := [action for action in sent if action.id not in known]:
        put_actions(db, campaign, task, new)
    return len(new)


def update_actions(
    db: Connection,
    campaign: CampaignRow,
    task: str,
    changes: Sequence[Action],
    reset: Sequence[str],
) -> None:
    campaigns.lock(db, campaign)  # or of two changes to one action, one could be lost
    stored = actions.live(db, campaign.origin, task, [each.id for each in changes])
    new = []
    for n, change in enumerate(changes):
        if change.id not in stored:
            raise not_found("the task's own action" if task else "catalogue action", change.id)
        new.append(codec.updated(f"actions[{n}]", stored[change.id], change.wire, reset))
    settings = Settings.from_json(campaign.settings)
    # A stored vector may be from before the dimension grew.
    settings.check_listed("actions", new if settings.named else changes)
    # A feed sends every product's stock, though few have changed.
    if wires := {each.id: each.wire for each in new if each.wire != stored[each.id]}:
        if settings.named:
            _check_bytes(db, campaign, task, wires)
        changed = {each.id: shelving.saved(each) for each in new if each.id in wires}
        _save_actions(db, campaign, task, changed)


def retire_actions(db: Connection, campaign: CampaignRow, task: str, ids: Sequence[str]) -> None:
    if unknown := set(ids) - actions.find(db, campaign.origin, task, ids).keys():
        raise not_found("catalogue action", min(unknown))
    _save_actions(db, campaign, task, dict.fromkeys(ids))


def _check_bytes(
    db: Connection, campaign: CampaignRow, task: str, wires: Mapping[str, bytes]
) -> None:
    """Adding up takes a pass over the catalogue, so that is only done as a large action grows."""
    if max(map(len, wires.values()), default=0) <= _EVEN_SHARE:
        return
    replaced = actions.live(db, campaign.origin, task, wires).values()
    if (growth := sum(map(len, wires.values())) - sum(map(len, replaced))) > 0:
        total = actions.total_bytes(db, campaign.origin, task) + growth
        limits.CATALOGUE_BYTES.check("actions", total)


def _save_actions(
    db: Connection, campaign: CampaignRow, task: str, new: Mapping[str, Saved | None]
) -> None:
    Restrictions.of(db, campaign).check_task(task)
    revision = campaigns.add_counts(db, campaign, catalogue_revision=1).catalogue_revision
    actions.save(db, campaign.origin, task, revision, new)
