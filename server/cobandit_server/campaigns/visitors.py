"""Who a visitor's id stands for, given merges and `shared_visitors`."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from cobandit_server.settings import Settings
from cobandit_store import merges
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.events import Visitor
from cobandit_store.merges import MergeRow

Named = tuple[str, str]  # a task, and a visitor's id as it was sent


class Person(NamedTuple):
    visitor: Visitor  # whose events are theirs
    ids: frozenset[str]  # under which their recent decisions are logged
    merged: int = 0  # the number of the last merge into them


def visitor_of(settings: Settings, task: str, id_: str) -> Visitor:
    """Before any merge."""
    return "" if settings.shared_visitors else task, id_


def resolve(
    db: Connection, campaign: CampaignRow, settings: Settings, named: Iterable[Named]
) -> dict[Named, Person]:
    """It reads nothing in a campaign that has had no merge."""
    sent = {each: visitor_of(settings, *each) for each in set(named)}
    became: dict[Visitor, Visitor] = {}
    former: dict[Visitor, list[MergeRow]] = defaultdict(list)
    if campaign.merges:
        for row in merges.of(db, campaign.origin, sent.values()):
            became[row.scope, row.visitor] = row.scope, row.merged_into
        now = [became.get(visitor, visitor) for visitor in sent.values()]
        for row in merges.latest_into(db, campaign.origin, now):
            former[row.scope, row.merged_into].append(row)
    people = {}
    for each, visitor in sent.items():
        own = became.get(visitor, visitor)
        ids = frozenset([visitor[1], own[1], *(row.visitor for row in former[own])])
        people[each] = Person(own, ids, max((row.number for row in former[own]), default=0))
    return people
