"""Long jobs on the log, done in steps so small that calls hardly wait behind one."""

import logging
from functools import partial
from typing import Protocol

from cobandit_server import costs
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.feedback import event_numbers, misses, silence, windows
from cobandit_server.jobs import lift_upkeep, retention
from cobandit_server.refusal import RefusalError, quoted
from cobandit_server.reports import compaction
from cobandit_store import campaigns, events, sums

log = logging.getLogger(__name__)

ERASED_AT_ONCE = 1000  # rows
FEWEST_TO_CLOSE, MOST_TO_CLOSE = 50, 4000  # rows in a step
MOST_ACTION_EFFECTS = 400_000  # for a campaign, all of which are kept in memory


class _Take(Protocol):
    def __call__(
        self, session: Session, campaign: Campaign, until: float, most: int, *, learns: bool
    ) -> bool:
        """`until` is the time at which the steps began. Says whether more may remain."""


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


async def _in_steps(engine: Engine, name: str, take: _Take) -> None:
    """A step that fails is halved until one row is left, and that one is not learned."""
    until: float | None = None
    seen: int | None = None
    most, bound = 0, MOST_TO_CLOSE  # rows: of the last step, and of the next

    def step(session: Session, campaign: Campaign) -> bool:
        nonlocal until, seen, most
        cost = costs.size(campaign.status.width)
        session.check_light(cost)
        # Steps take turns with commits, so they must grow with them, or windows would pile up.
        opened = max(campaign.opened_here - (seen or campaign.opened_here), 0)
        seen, until = campaign.opened_here, until or session.now
        fewest = min(FEWEST_TO_CLOSE, 1 + int(costs.STEP / cost))
        most = min(fewest + 2 * opened, bound or 1)
        return take(session, campaign, until, most, learns=bound > 0)

    while True:
        try:
            if not await engine.call_on(name, step, sheddable=False):
                return
            bound = bound or MOST_TO_CLOSE
        except RefusalError:
            raise
        except Exception:
            if not (most and bound):  # it is not the learning of a row that fails
                raise
            if not (bound := most // 2):
                log.exception(
                    "a decision of %s cannot be learned, and is passed over", quoted(name)
                )
            most = 0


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


async def number_events(engine: Engine, name: str) -> None:
    """Those that are waiting by now."""
    until = await engine.call_on(
        name, lambda s, c: events.last_waiting(s.db, c.row.origin), writes=False, sheddable=False
    )
    while until and await engine.call_on(
        name, partial(event_numbers.number_some, until=until), sheddable=False
    ):
        pass


async def count_visitors(engine: Engine, name: str) -> None:
    """Brings the count of their events and the lift up to date."""
    await number_events(engine, name)
    more = await engine.call_on(
        name, lambda s, c: lift_upkeep.has_work(s.db, c, s.now), writes=False, sheddable=False
    )
    while more and engine.available:
        more = await engine.call_on(name, lift_upkeep.do_some, sheddable=False)


async def prune(engine: Engine, name: str) -> None:
    await number_events(engine, name)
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
