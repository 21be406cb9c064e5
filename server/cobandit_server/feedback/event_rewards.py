"""From events to the rewards that `event_rewards` says they are."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback import rewards, windows
from cobandit_server.feedback.appending import Outcome, append
from cobandit_server.inputs import Event, Report
from cobandit_server.refusal import RefusalError
from cobandit_server.settings import OWN_VALUE, Settings
from cobandit_store.decisions import SlotKey
from cobandit_store.log import Slot
from cobandit_store.outcomes import State

# Begins a receipt that lets its kind count again. No caller's `reward_id` has a tab.
_WITHDRAWN = "withdrawn\t"


def places_among(settings: Settings, events: Sequence[Event]) -> set[int]:
    """Of those that are rewards if they follow a showing."""
    if not settings.event_rewards:
        return set()
    return {n for n, e in enumerate(events) if settings.worth(e.kind, e.value) is not None}


def give(
    session: Session,
    campaign: Campaign,
    new: Sequence[Event],
    shown: Mapping[int, Sequence[Slot]],
    first_number: int,
) -> dict[int, str]:
    """`shown` is from `attribution.showings_of`. An event is recorded whatever its reward meets.

    Gives what `withdraw` needs, by the place of each event whose reward counted.
    """
    reports = {}
    for n, slots in shown.items():
        event = new[n]
        if (reward := campaign.settings.worth(event.kind, event.value)) is None:
            continue
        open_ones = [s for s in slots if _follows(event, s) and _is_open(campaign, s, session.now)]
        if open_ones:
            # One that may never have been shown comes last.
            slot = min(open_ones, key=lambda slot: slot.state == State.DEFERRED)
            receipt = _receipt(campaign.settings, event.kind, first_number + n, slot)
            reports[n] = Report(slot.decision.id, slot.decision.slot, reward, None, receipt)
    results = rewards.report(session, campaign, list(reports.values())) if reports else []
    return {
        n: json.dumps([*one.id, one.slot, one.reward, new[n].kind])
        for (n, one), result in zip(reports.items(), results, strict=True)
        if result is True
    }


def withdraw(session: Session, campaign: Campaign, given: Sequence[str]) -> None:
    """Takes rewards back from the slots that are still in the log, whether open or not."""
    taken: dict[SlotKey, list[tuple[float, str]]] = defaultdict(list)
    for request_id, task, slot_number, reward, kind in map(json.loads, given):
        if task not in campaign.restrictions.erased_tasks:
            taken[request_id, task, slot_number].append((reward, kind))
    slots = windows.held_slots(session, campaign, taken) if taken else []
    new = [_without(campaign, slot, taken[slot.decision.key]) for slot in slots if slot.reports]
    append(session, campaign, new)


def _without(campaign: Campaign, slot: Slot, taken: Sequence[tuple[float, str]]) -> Outcome:
    receipts = [_WITHDRAWN + kind for _, kind in taken]
    if (reports := slot.reports - len(taken)) > 0:
        left = math.fsum([slot.reward or 0.0, *(-reward for reward, _ in taken)])
        return Outcome(slot, slot.state, slot.closes_at, left, reports, receipts)
    if slot.state == State.DEFERRED:
        return Outcome(slot, slot.state, slot.closes_at, receipts=receipts)
    silent = State.OPEN if slot.pending else State.EXPIRED
    state = silent if campaign.miss is None else State.LEARNED
    return Outcome(slot, state, slot.closes_at, campaign.miss, 0, receipts)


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


def _receipt(settings: Settings, kind: str, number: int, slot: Slot) -> str:
    """Unless a sum was asked for, ten clicks on one showing are one, but every amount adds."""
    is_amount = (settings.event_rewards or {})[kind] == OWN_VALUE
    if is_amount or settings.aggregation == "sum":
        return f"event\t{number}"
    return f"kind\t{kind}\t{slot.receipts.count(_WITHDRAWN + kind)}"
