"""From events to the rewards that `event_rewards` says they are."""

from collections.abc import Mapping, Sequence

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback import rewards, windows
from cobandit_server.inputs import Event, Report
from cobandit_server.refusal import RefusalError
from cobandit_server.settings import OWN_VALUE, Settings
from cobandit_store.log import Slot
from cobandit_store.outcomes import State


def worth(settings: Settings, event: Event) -> float | None:
    """None if it is no reward."""
    given = settings.event_rewards and settings.event_rewards.get(event.kind)
    return event.value if given == OWN_VALUE else given if isinstance(given, int | float) else None


def give(
    session: Session, campaign: Campaign, new: Sequence[Event], shown: Mapping[int, Sequence[Slot]]
) -> None:
    """`shown` is from `attribution.showings_of`. An event is recorded whatever its reward meets."""
    reports = []
    for n, slots in shown.items():
        event = new[n]
        if (reward := worth(campaign.settings, event)) is None:
            continue
        open_ones = [s for s in slots if _follows(event, s) and _is_open(campaign, s, session.now)]
        if open_ones:
            # One that may never have been shown comes last.
            row = min(open_ones, key=lambda slot: slot.state == State.DEFERRED).decision
            reports.append(
                Report(row.id, row.slot, reward, None, _receipt(campaign.settings, event))
            )
    if reports:
        rewards.report(session, campaign, reports)


def _follows(event: Event, slot: Slot) -> bool:
    """A time in whole seconds has usually had its fraction cut off."""
    if event.time is None:
        return True
    return slot.decision.decided_at < event.time + (1.0 if event.time.is_integer() else 1e-6)


def _is_open(campaign: Campaign, slot: Slot, now: float) -> bool:
    try:
        windows.check_open(campaign, slot, now)
    except RefusalError:
        return False
    return True


def _receipt(settings: Settings, event: Event) -> str:
    """Unless a sum was asked for, ten clicks on one showing are one, but every amount adds.

    The tab keeps it apart from any caller's `reward_id`.
    """
    is_amount = (settings.event_rewards or {})[event.kind] == OWN_VALUE
    each_counts = is_amount or settings.given.get("aggregation") == "sum"
    return f"event\t{event.event_id}" if each_counts else f"kind\t{event.kind}"
