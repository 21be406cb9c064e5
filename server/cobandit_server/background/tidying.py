"""Long jobs on the log, done in steps so small that calls hardly wait behind one."""

from functools import partial

from cobandit_server.core import reward_window
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.session import Session
from cobandit_server.engine import Engine
from cobandit_store import campaigns, candidates, decisions, requests, sums

STEP = 200  # rows
FEWEST_TO_CLOSE, MOST_TO_CLOSE = 50, 4000  # rows in a step
MOST_ACTION_EFFECTS = 400_000  # for a campaign, all of which are kept in memory


async def close_windows(engine: Engine, name: str) -> None:
    """Those that have run out by now."""
    until: float | None = None
    decided: int | None = None

    def step(session: Session) -> bool:
        nonlocal until, decided
        campaign, until = session.campaign(name), until or session.now
        # Steps take turns with commits, so they must grow with them, or windows would pile up.
        opened = campaign.row.decisions - (decided or campaign.row.decisions)
        decided = campaign.row.decisions
        rows = min(FEWEST_TO_CLOSE + 2 * max(opened, 0), MOST_TO_CLOSE)
        return reward_window.close_some(session, campaign, until, rows)

    while await engine.upkeep(step):
        pass


async def erase(engine: Engine, campaign_id: int) -> None:
    while await engine.upkeep(lambda s: campaigns.erase_some(s.db, campaign_id, 5 * STEP)):
        pass


async def prune(engine: Engine, name: str) -> None:
    since: float | None = 0.0
    while since is not None:
        since = await engine.upkeep(partial(_prune_some, name, since))
    while await engine.upkeep(partial(_prune_candidates, name)):
        pass


def _prune_some(name: str, since: float, session: Session) -> float | None:
    campaign = session.campaign(name)
    settings = campaign.settings
    if settings.retention is None:
        return None
    db, until = session.db, session.now - settings.retention
    pruned = decisions.prune(db, campaign.id, since, until, campaign.policy.covered(), STEP)
    requests.delete_unused(db, campaign.id, pruned.requests)
    if pruned.numbered:
        campaign.advance(db, pruned=pruned.numbered)
    return pruned.resume_at


def _prune_candidates(name: str, session: Session) -> bool:
    campaign = session.campaign(name)
    retention = campaign.settings.retention
    return retention is not None and candidates.prune(
        session.db, campaign.id, session.now - retention, STEP
    )


def has_too_many_actions(campaign: Campaign) -> bool:
    return len(campaign.sums.kinds.get("action", ())) > MOST_ACTION_EFFECTS


def forget_old_actions(name: str, session: Session) -> None:
    """Drops the effects of the half of the ids that were rewarded longest ago."""
    campaign = session.campaign(name)
    if has_too_many_actions(campaign):
        campaign.advance(session.db, revision=1)
        actions = campaign.sums.kinds["action"]
        sums.delete(session.db, campaign.id, actions.kind, actions.median_change())
        session.forget(name)
