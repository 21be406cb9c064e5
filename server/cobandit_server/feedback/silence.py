"""Whether a decision without a reward is a miss, judged from the traffic where no setting says.

It is if the caller reports only what went well: rewards are positive, and most decisions get none.
"""

from collections.abc import Sequence
from itertools import pairwise

from cobandit_server.campaigns.campaign import Campaign
from cobandit_store import campaigns, decisions, latest, log, outcomes
from cobandit_store.campaigns import Silence
from cobandit_store.connection import Connection
from cobandit_store.log import Slot
from cobandit_store.outcomes import State

FEWEST_REWARDS, FEWEST_SLOTS = 5, 20
LATEST_OUTCOMES, LATEST_SLOTS = 200, 500
STRAY_MISSES = 0.02  # of the rewards, such as free orders
SOME_SILENCE = 0.1  # of the slots: enough if all rewards are equal, as those then teach nothing
SURE_AFTER = 100  # rewards. A caller that starts to report misses later did mean its silence


def heed(db: Connection, campaign: Campaign, first_rewards: Sequence[float]) -> None:
    """With the campaign's row held. A caller that reports a miss needs none inferred."""
    row = campaign.row
    is_open = row.silence == Silence.UNKNOWN or (
        row.silence == Silence.MISS and row.rewards < SURE_AFTER
    )
    if is_open and campaign.settings.infers_misses and min(first_rewards, default=1) <= 0:
        campaign.row = campaigns.set_silence(db, row, Silence.NOTHING)


def is_in_question(campaign: Campaign) -> bool:
    is_unsettled = campaign.settings.infers_misses and campaign.row.silence != Silence.MISS
    return is_unsettled and campaign.delays.count > FEWEST_REWARDS - 0.5


def judge(db: Connection, campaign: Campaign, now: float) -> None:
    seen = campaign.row
    verdict = _verdict(db, campaign, now) if is_in_question(campaign) else seen.silence
    if verdict != seen.silence:
        campaign.lock(db)
        if campaign.row.silence == seen.silence:
            recount = campaign.row.outcomes if verdict == Silence.MISS else 0
            campaign.row = campaigns.set_silence(db, campaign.row, verdict, recount)


def _verdict(db: Connection, campaign: Campaign, now: float) -> int:
    latest_rewards = _latest_rewards(db, campaign)
    if not _has_misses([reward for _, reward in latest_rewards]):
        return _of_slots(_old_enough(db, campaign, now), campaign.row.silence)
    # Some tasks may report every outcome, beside others that report only what went well.
    thorough = {task for task, reward in latest_rewards if reward <= 0}
    others = sum(task not in thorough for task, _ in latest_rewards)
    if others < FEWEST_REWARDS or campaign.row.rewards < SURE_AFTER:
        return Silence.NOTHING
    slots = _old_enough(db, campaign, now)
    theirs = [slot for slot in slots if slot.decision.task in thorough]
    if len(theirs) < FEWEST_SLOTS * len(thorough) or _silent_share(theirs) > SOME_SILENCE:
        return Silence.NOTHING
    return _of_slots([s for s in slots if s.decision.task not in thorough], Silence.NOTHING)


def _of_slots(slots: Sequence[Slot], so_far: int) -> int:
    if len(slots) < FEWEST_SLOTS:
        return so_far
    rewards, silent = [slot.reward or 0.0 for slot in slots if slot.reports], _silent_share(slots)
    if so_far == Silence.NOTHING:
        # When a caller's rewards stop for a while, the silence is all in one run.
        after_rewards = [after for slot, after in pairwise(slots) if slot.reports]
        silent = min(silent, _silent_share(after_rewards)) if len(rewards) > 1 else 0.0
    enough = SOME_SILENCE if len(set(rewards)) == 1 else 0.5
    return Silence.MISS if silent > enough and not _has_misses(rewards) else Silence.NOTHING


def _silent_share(slots: Sequence[Slot]) -> float:
    return sum(not slot.reports for slot in slots) / len(slots)


def _has_misses(rewards: Sequence[float]) -> bool:
    return sum(reward <= 0 for reward in rewards) > STRAY_MISSES * len(rewards)


def _latest_rewards(db: Connection, campaign: Campaign) -> list[tuple[str, float]]:
    """Each slot's first, with its task. An import says nothing of the live caller."""
    row = campaign.row
    found = outcomes.between(db, row.id, max(row.outcomes - LATEST_OUTCOMES, 0), row.outcomes)
    rewards = {each.key: each.reward or 0.0 for each in found if each.reports == 1}
    shown = decisions.find_slots(db, row.origin, rewards)
    return [(each.task, rewards[each.key]) for each in shown if each.import_id is None]


def _old_enough(db: Connection, campaign: Campaign, now: float) -> list[Slot]:
    """The latest slots that were shown, and whose rewards would mostly have come."""
    place = latest.Place(now - 2 * campaign.delays.usual_miss_after())
    places = latest.before(db, campaign.row.origin, place, LATEST_SLOTS)
    slots = log.find(db, campaign.row, [each.id for each in places])
    slots.sort(key=lambda slot: slot.decision.decided_at)
    return [s for s in slots if s.decision.import_id is None and s.state not in State.UNSHOWN]
