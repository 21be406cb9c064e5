"""Findings about events that arrive, and yet can shape no list."""

from collections.abc import Iterator, Sequence

from cobandit_server.campaigns.visitors import visitor_of
from cobandit_server.refusal import quoted
from cobandit_server.reports.finding import Finding
from cobandit_server.settings import Settings
from cobandit_store import actions, decisions, events, latest
from cobandit_store.actions import SHARED
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.events import EventRow

LATEST_EVENTS, LATEST_SLOTS = 1000, 1000
FEWEST_EVENTS, FEWEST_DECISIONS, FEWEST_VISITORS = 100, 30, 30
MOST_TASKS, MOST_VISITORS = 10, 100  # that are looked up


def of(db: Connection, row: CampaignRow, settings: Settings) -> Iterator[Finding | None]:
    recent = events.up_to(db, row.origin, row.last_event, LATEST_EVENTS)
    if len(recent) >= FEWEST_EVENTS:
        yield _unknown_actions(db, row, recent)
        yield _unknown_visitors(db, row, settings, recent[0])


def _unknown_actions(
    db: Connection, row: CampaignRow, recent: Sequence[EventRow]
) -> Finding | None:
    """Without a catalogue, requests bring their own actions."""
    checked, unknown = 0, list[str]()
    for task in list(dict.fromkeys(each.task for each in recent))[:MOST_TASKS]:
        if any(actions.page(db, row.origin, owner, "", 1) for owner in (SHARED, task)):
            ids = [each.action_id for each in recent if each.task == task]
            known = actions.find(db, row.origin, SHARED, set(ids))
            known |= actions.find(db, row.origin, task, set(ids))
            checked += len(ids)
            unknown += [id_ for id_ in ids if id_ not in known]
    if checked < FEWEST_EVENTS or 2 * len(unknown) <= checked:
        return None
    return Finding(
        "unknown_actions",
        f"{len(unknown) / checked:.0%} of the last {checked:,} events name an action that the "
        f"catalogue has never had, such as {quoted(unknown[0])}.",
        "Use the same ids in both: a product's, not its variant's, with the same case and zeros.",
    )


def _unknown_visitors(
    db: Connection, row: CampaignRow, settings: Settings, newest: EventRow
) -> Finding | None:
    keys = [(*place.id, 0) for place in latest.before(db, row.origin, latest.END, LATEST_SLOTS)]
    made = [
        each
        for each in decisions.find_slots(db, row.origin, list(dict.fromkeys(keys)))
        if each.import_id is None
    ]
    named = list(dict.fromkeys((each.task, each.visitor) for each in made if each.visitor))
    if len(made) >= FEWEST_DECISIONS and not named:
        return Finding(
            "no_visitors",
            f"None of the last {len(made):,} requests has a visitor, so no list is personal.",
            "Send each request's `visitor`, with the id that their events have.",
        )
    visitors = (visitor_of(settings, *each) for each in named[:MOST_VISITORS])
    if len(named) < FEWEST_VISITORS or any(
        events.of_visitor(db, row.origin, v, 1) for v in visitors
    ):
        return None
    return Finding(
        "unknown_visitors",
        f"None of the last {min(len(named), MOST_VISITORS):,} visitors has any event. A request "
        f"has task {quoted(named[0][0])}, and an event has task {quoted(newest.task)}.",
        "Use the same tasks and visitor ids in requests and events. If a visitor is one person "
        "in all tasks, the campaign needs `shared_visitors`.",
    )
