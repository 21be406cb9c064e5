"""The events and merged ids that go with an erasure, and the decisions of a named visitor."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cobandit_server.campaigns import participation, visitors
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback import event_rewards
from cobandit_server.jobs.job import Job
from cobandit_server.jobs.targets import Found
from cobandit_store import events, merges, scans, showings
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionId
from cobandit_store.events import Visitor
from cobandit_store.log import Slot

_FOR_A_DECISION = 5  # events that are erased in the time of one
_IDS_AT_ONCE = 10


def plan_for(db: Connection, campaign: Campaign, task: str, id_: str) -> dict[str, Any]:
    """An id that was merged stands for whom it became, with all their other ids."""
    campaign.lock(db)
    [person] = visitors.resolve(db, campaign.row, campaign.settings, [(task, id_)]).values()
    return {"visitor": person.visitor}


def has_events(plan: Mapping[str, Any]) -> bool:
    return not plan.keys().isdisjoint(["visitor", "task", "import"])


def delete_some(session: Session, campaign: Campaign, job: Job, most: int) -> bool:
    """Says whether that was a step's work."""
    if not has_events(job.plan):
        return False
    db = session.db
    campaign.lock(db)  # so that no event is numbered or moved
    plan, origin, most = job.plan, campaign.row.origin, most * _FOR_A_DECISION
    if "visitor" in plan:
        participation.erase(db, campaign, [NamedVisitor.of(plan).visitor], session.now)
        numbers = NamedVisitor.of(plan).events(db, origin, most)
    elif "task" in plan:
        numbers = events.of_task(db, origin, plan["task"], most)
    else:
        numbers = events.of_import(db, origin, plan["import"], most)
    if numbers:
        rows = events.numbered(db, origin, numbers)
        if "import" in plan:
            event_rewards.withdraw(session, campaign, [r.rewarded for r in rows if r.rewarded])
        participation.count_events(db, campaign, rows, -1, session.now)
        events.delete(db, origin, numbers)
        campaign.add_counts(db, events=-sum(not row.is_waiting for row in rows))
        job.count(erased=len(numbers))
        return True
    if "visitor" in plan:
        return NamedVisitor.of(plan).delete_unused_ids(db, origin)
    return "task" in plan and merges.delete_some_of_task(db, origin, plan["task"], most) > 0


@dataclass(frozen=True)
class NamedVisitor:
    """All is found by an index. A former id is kept until nothing is left under it."""

    visitor: Visitor

    @classmethod
    def of(cls, plan: Mapping[str, Any]) -> "NamedVisitor":
        scope, id_ = plan["visitor"]
        return cls((scope, id_))

    def events(self, db: Connection, origin: int, most: int) -> list[int]:
        """A former id has some only if its merge was cut short."""
        ids = [self.visitor, *self._former(db, origin)]
        return next(filter(None, (events.of_visitor(db, origin, each, most) for each in ids)), [])

    def delete_unused_ids(self, db: Connection, origin: int) -> bool:
        """Once they have no events. Says whether there were any."""
        former = self._former(db, origin)
        unused = [each for each in former if not showings.of_visitor(db, origin, each, 1)]
        merges.delete(db, origin, merges.of(db, origin, unused))
        return bool(unused)

    def search(self, db: Connection, campaign: CampaignRow, after: DecisionId, most: int) -> Found:
        for each in [*self._former(db, campaign.origin), self.visitor]:
            if keys := set(showings.of_visitor(db, campaign.origin, each, most)):
                return Found(keys, scans.FIRST, len(keys))
        return Found(set(), None, 0)

    def among(self, db: Connection, campaign: CampaignRow, slots: list[Slot]) -> list[Slot]:
        return slots

    def _former(self, db: Connection, origin: int) -> list[Visitor]:
        return [(m.scope, m.visitor) for m in merges.into(db, origin, self.visitor, _IDS_AT_ONCE)]
