"""The lift by visitor: each is on one side for a whole period, and counts with all their rewards.

Where there are `event_rewards`, those are what count, whether or not a list had shown the action.
Otherwise the rewards of their decisions do. Whoever calls these holds the campaign's row.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from cobandit_server.campaigns import lift_sums, visitors
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.lift_sums import Term
from cobandit_server.campaigns.periods import Period
from cobandit_store import events, participants
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow
from cobandit_store.events import EventRow, Visitor
from cobandit_store.participants import Participant

MOST_RECOUNTED = 1000  # of each one's events, in a merge


def count_events(
    db: Connection, campaign: Campaign, rows: Sequence[EventRow], sign: int, now: float
) -> None:
    """`sign` is 1 for events that get their numbers, and -1 for such as are being erased."""
    worthy = [
        ((period.start, row.visitor_key), row, worth)
        for period in campaign.periods(db)
        if period.settings.event_rewards
        for row in rows
        if (worth := _worth(period, row))
    ]
    found = participants.find(db, campaign.row.origin, [key for key, *_ in worthy])
    new = dict(found)
    for key, row, worth in worthy:
        if key in found and _follows(row, found[key]):
            new[key] = _with(new[key], worth, sign)
    replace(db, campaign, found.values(), new.values(), now)


def count_rewards(
    db: Connection, campaign: Campaign, terms: Sequence[tuple[DecisionRow, float, int]], now: float
) -> None:
    """Each is a slot that was for a visitor, its reward, and 1 or else -1 to take that back."""
    named = [(row.task, row.visitor or "") for row, *_ in terms]
    people = visitors.resolve(db, campaign.row, campaign.settings, named)
    keys = [
        (row.period or 0.0, events.visitor_key(*people[each].visitor))
        for (row, *_), each in zip(terms, named, strict=True)
    ]
    found = participants.find(db, campaign.row.origin, keys)
    new = dict(found)
    for key, (row, reward, sign) in zip(keys, terms, strict=True):
        if key in found and row.decided_at >= found[key].joined_at:
            new[key] = _with(new[key], reward, sign)
    replace(db, campaign, found.values(), new.values(), now)


def count_some_new(db: Connection, campaign: Campaign, now: float, most: int) -> int:
    """Says how many. They go in order, so those who have bought do not come first."""
    new = participants.uncounted(db, campaign.row.origin, most)
    replace(db, campaign, new, [row._replace(counted=True) for row in new], now)
    return len(new)


def merge(db: Connection, campaign: Campaign, one: Visitor, into: Visitor, now: float) -> None:
    """Before their events are moved. The side is that of whoever got a list first.

    That is as random as any one side, which "the holdout if either was" would not be.
    """
    periods, origin = campaign.periods(db), campaign.row.origin
    keys = {each: events.visitor_key(*each) for each in (into, one)}
    found = participants.find(db, origin, [(p.start, k) for p in periods for k in keys.values()])
    merged = []
    for period in periods:
        own = {each: found.get((period.start, key)) for each, key in keys.items()}
        if not (rows := [row for row in own.values() if row]):
            continue
        whole = min(rows, key=lambda row: row.joined_at)._replace(
            visitor=keys[into],
            last_event=min(row.last_event for row in rows),
            total=str(sum(Fraction(row.total) for row in rows)),
            rewards=sum(row.rewards for row in rows),
        )
        for visitor, row in own.items() if period.settings.event_rewards else ():
            span = whole.joined_at - 1, row.joined_at + 1 if row else min(period.end, now + 1)
            for event in events.between(db, origin, visitor, *span, MOST_RECOUNTED):
                if _follows(event, whole) and not (row and _follows(event, row)):
                    whole = _with(whole, _worth(period, event), 1)
        merged.append(whole)
    replace(db, campaign, found.values(), merged, now)


def of_people(db: Connection, campaign: Campaign, people: Iterable[Visitor]) -> list[Participant]:
    """In every period."""
    keys = [(p.start, events.visitor_key(*each)) for each in people for p in campaign.periods(db)]
    return list(participants.find(db, campaign.row.origin, keys).values())


def erase(db: Connection, campaign: Campaign, people: Iterable[Visitor], now: float) -> None:
    replace(db, campaign, of_people(db, campaign, people), (), now)


def replace(
    db: Connection,
    campaign: Campaign,
    before: Iterable[Participant],
    after: Iterable[Participant],
    now: float,
) -> None:
    """In their table, and in the sums."""
    origin, old, new = campaign.row.origin, set(before), set(after)
    old, new = old - new, new - old
    participants.delete(db, origin, {row.key for row in old} - {row.key for row in new})
    participants.save(db, origin, new)
    signed = [(row, -1) for row in old] + [(row, 1) for row in new]
    lift_sums.add(db, origin, [(_term(row), sign) for row, sign in signed if row.counted], now)


def _worth(period: Period, event: EventRow) -> float:
    is_within = period.start <= _latest_time(event) < period.end
    return (period.settings.worth(event.kind, event.value) or 0.0) if is_within else 0.0


def _follows(event: EventRow, row: Participant) -> bool:
    """One that is waiting counts once it has its number."""
    return row.last_event < event.number < events.WAITING and _latest_time(event) >= row.joined_at


def _latest_time(event: EventRow) -> float:
    """A time in whole seconds has usually had its fraction cut off."""
    return min(event.time + (0.999 if event.time.is_integer() else 1e-6), event.recorded_at)


def _with(row: Participant, reward: float, sign: int) -> Participant:
    total = Fraction(row.total) + sign * Fraction(reward)
    return row._replace(total=str(total), rewards=row.rewards + sign * bool(reward))


def _term(row: Participant) -> Term:
    unit, total = lift_sums.VISITORS, Fraction(row.total)
    return Term(row.task, row.period, unit, row.joined_at, bool(row.holdout), total, 1, row.rewards)
