"""Creates, changes and deletes campaigns."""

from collections.abc import Mapping, Sequence
from typing import Any

from grpc import StatusCode

from cobandit_server.campaigns import lift_sums
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.jobs import rebuild
from cobandit_server.refusal import RefusalError, quoted
from cobandit_server.settings import Settings
from cobandit_store import api_keys, campaigns


def create_campaign(session: Session, name: str, settings: Settings, request_id: str) -> None:
    existing = campaigns.find(session.db, name)
    if existing is None:
        campaigns.insert(session.db, name, request_id, settings.to_json(), session.now)
    elif not request_id or existing.request_id != request_id:
        raise RefusalError(StatusCode.ALREADY_EXISTS, f"campaign {quoted(name)} already exists")
    campaign = session.campaign(name)
    session.report(campaign, campaign.show)


def update_campaign(
    session: Session, campaign: Campaign, new: Mapping[str, Any], reset: Sequence[str]
) -> None:
    db, before = session.db, campaign.settings
    after = before.changed(new, reset)
    overruled = rebuild.overrule(db, campaign, {*new, *reset})
    if after.given == before.given and not overruled:
        return
    campaign.add_counts(db, revision=1)
    since = campaign.row.holdout_since
    if any(
        getattr(after, n) != getattr(before, n) for n in ("holdout", "holdout_choice", "shadow")
    ):
        # The policy improves with time, so means over different shares cannot be compared.
        since = session.now
        lift_sums.clear(db, campaign.id)
    campaigns.configure(db, campaign.id, after.to_json(), since)
    relearned = ["max_rank", "half_life"] if before.is_online else ["max_rank"]
    if any(after.given.get(n) != before.given.get(n) for n in relearned):
        campaign.start_over(db)
    session.forget(campaign.name)


def delete_campaign(session: Session, campaign: Campaign) -> int:
    """Its origin, by which its rows are still to be erased."""
    campaign.lock(session.db)
    campaigns.unname(session.db, campaign.id)
    campaigns.discard_draft(session.db, campaign.row)
    # Keys know a campaign by its name, which anyone may now take.
    api_keys.revoke_of_campaign(session.db, campaign.name, session.now)
    session.after_commit.append(lambda: session.forget_deleted(campaign.name))
    return campaign.row.origin
