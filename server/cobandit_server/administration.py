"""Creates, changes and deletes campaigns."""

from collections.abc import Mapping, Sequence
from typing import Any

from grpc import StatusCode

from cobandit_server.campaigns import changes
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.restrictions import Restrictions
from cobandit_server.engine.session import Session
from cobandit_server.jobs import rebuild
from cobandit_server.refusal import RefusalError, quoted
from cobandit_server.settings import Settings
from cobandit_store import api_keys, campaigns
from cobandit_store.campaigns import CampaignRow


def create_campaign(
    session: Session, name: str, settings: Settings, request_id: str, key: str
) -> None:
    """It changes nothing if the campaign is there with these settings, as when an app starts."""
    db, existing = session.db, campaigns.find(session.db, name)
    if existing is None:
        campaigns.insert(db, name, request_id, settings.to_json(), session.now)
        changes.note_creation(db, session.row(name), key)
    elif (not request_id or existing.request_id != request_id) and (
        differing := settings.differences(Settings.from_json(existing.settings))
    ):
        message = f"campaign {quoted(name)} already exists, with another {differing[0]}"
        raise RefusalError(StatusCode.ALREADY_EXISTS, message)
    campaign = session.campaign(name)
    session.report(campaign, campaign.show)


def update_campaign(
    session: Session, campaign: Campaign, new: Mapping[str, Any], reset: Sequence[str], key: str
) -> None:
    db, before = session.db, campaign.settings
    after = before.changed(new, reset)
    changes.check_holdout(db, campaign.row, after)
    overruled = rebuild.overrule(db, campaign, {*new, *reset})
    if after.given == before.given and not overruled:
        return
    campaign.add_counts(db, revision=1)
    since = changes.note_settings(db, campaign.row, after, key, session.now, rebuilt=False)
    campaigns.configure(db, campaign.id, after.to_json(), since)
    relearned = ["max_rank", "half_life"] if before.is_online else ["max_rank"]
    if any(after.given.get(n) != before.given.get(n) for n in relearned):
        campaign.start_over(db)
    session.forget(campaign.name)


def set_rules(
    session: Session, campaign: CampaignRow, task: str, rules: Mapping[str, Any], key: str
) -> None:
    db = session.db
    campaigns.lock(db, campaign)
    Restrictions.of(db, campaign).check_task(task)
    if changes.note_rules(db, campaign.origin, task, rules, key, session.now):
        campaigns.add_counts(db, campaign, rules_revision=1)


def delete_campaign(session: Session, campaign: Campaign) -> int:
    """Its origin, by which its rows are still to be erased."""
    campaign.lock(session.db)
    campaigns.unname(session.db, campaign.id)
    campaigns.discard_draft(session.db, campaign.row)
    # Keys know a campaign by its name, which anyone may now take.
    api_keys.revoke_of_campaign(session.db, campaign.name, session.now)
    session.after_commit.append(lambda: session.forget_deleted(campaign.name))
    return campaign.row.origin
