"""Long jobs on the log, done in steps so small that calls hardly wait behind one."""

from collections.abc import Callable

from cobandit_server import costs
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.feedback import misses, silence, windows
from cobandit_server.jobs import lift_upkeep, retention
from cobandit_server.reports import compaction
from cobandit_store import campaigns, sums

ERASED_AT_ONCE = 1000  # rows
FEWEST_TO_CLOSE, MOST_TO_CLOSE = 50, 4000  # rows in a step
MOST_ACTION_EFFECTS = 400_000  # for a campaign, all of which are kept in memory


async def close_windows(engine: Engine, name: str) -> None:
    """Those that have run out by now."""
    await _in_steps(engine, name, windows.close_some)


async def judge_silence(engine: Engine, name: str) -> None:
    await engine.call_on(name, lambda s, c: silence.judge(s.db, c, s.now), sheddable=False)


async def count_misses(engine: Engine, name: str) -> None:
    """Those that are due by now."""
    await _in_steps(engine, name, misses.count_some)


async def shuffle(engine: Engine, name: str) -> None:
    """Has an online model learn its log anew, in random order."""

    def start_over(session: Session, campaign: Campaign) -> None:
        if campaign.settings.is_online and campaign.miss is not None:
            campaign.lock(session.db)
            campaign.start_over(session.db)

    await engine.call_on(name, start_over, sheddable=False)


async def _in_steps(
    engine: Engine, name: str, take: Callable[[Session, Campaign, float, int], bool]
) -> None:
    """`take` gets the time at which this began, and how many rows it may handle."""
    until: float | None = None
    seen: int | None = None

    def step(session: Session, campaign: Campaign) -> bool:
        nonlocal until, seen
        cost = costs.size(campaign.status.width)
        session.check_light(cost)
        # Steps take turns with commits, so they must grow with them, or windows would pile up.
        opened = max(campaign.opened_here - (seen or campaign.opened_here), 0)
        seen, until = campaign.opened_here, until or session.now
        fewest = min(FEWEST_TO_CLOSE, 1 + int(costs.STEP / cost))
        return take(session, campaign, until, min(fewest + 2 * opened, MOST_TO_CLOSE))

    while await engine.call_on(name, step, sheddable=False):
        pass


async def erase(engine: Engine, campaign_id: int) -> None:
    """A campaign that has no name."""
    while await engine.maintain_rows(
        lambda session: campaigns.erase_some(session.db, campaign_id, ERASED_AT_ONCE)
    ):
        pass
    await engine.maintain_rows(lambda s: s.after_commit.append(s.db.empty_journal))


async def compact(engine: Engine, name: str) -> None:
    """Brings the statistics up to date."""
    # On the main runner, as another thread would take the interpreter lock from it at each row.
    while await engine.maintain(lambda s: compaction.compact_some(s.db, s.row(name), s.now)):
        pass
    await count_visitors(engine, name)


async def count_visitors(engine: Engine, name: str) -> None:
    """Brings the lift up to date."""
    more = await engine.call_on(
        name, lambda s, c: lift_upkeep.has_work(s.db, c, s.now), writes=False, sheddable=False
    )
    while more and engine.available:
        more = await engine.call_on(name, lift_upkeep.do_some, sheddable=False)


async def prune(engine: Engine, name: str) -> None:
    while await engine.call_on(name, retention.prune_some, sheddable=False):
        pass


def has_too_many_actions(campaign: Campaign) -> bool:
    return len(campaign.sums.kinds.get("action", ())) > MOST_ACTION_EFFECTS


def forget_old_actions(name: str, session: Session) -> None:
    """Drops the effects of the half of the ids that were rewarded longest ago."""
    campaign = session.campaign(name)
    if has_too_many_actions(campaign):
        campaign.add_counts(session.db, revision=1)
        actions = campaign.sums.kinds["action"]
        sums.delete(session.db, campaign.id, actions.kind, actions.median_change())
        session.forget(name)
