"""A job within one step: what it is to do, and how far it has come."""

import json
import secrets
from collections.abc import Mapping
from typing import Any

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_store import jobs, outcomes, scans
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionId
from cobandit_store.jobs import JobRow, Stage

MOST_FINISHED = 20  # that a campaign remembers
MOST_OUTCOMES = 4000  # in one step


class Job:
    def __init__(self, row: JobRow) -> None:
        self.row = row
        self.plan: dict[str, Any] = json.loads(row.plan)
        self.progress: dict[str, Any] = json.loads(row.progress)

    @classmethod
    def create(
        cls,
        session: Session,
        campaign: Campaign,
        job_id: str,
        kind: str,
        stage: Stage,
        plan: Mapping[str, Any],
    ) -> JobRow:
        db, origin = session.db, campaign.row.origin
        raise_revision(session, campaign)
        earlier = jobs.every(db, origin)
        jobs.delete(db, [row for row in earlier if row.stage == Stage.FINISHED][:-MOST_FINISHED])
        serial = 1 + max((row.serial for row in earlier), default=0)
        row = JobRow(origin, job_id or secrets.token_hex(8), serial, kind, session.now, int(stage))
        jobs.save(db, row := row._replace(plan=json.dumps(plan)))
        return row

    def enter(self, stage: Stage) -> None:
        self.row, self.progress = self.row._replace(stage=int(stage), done=0), {}

    def finish(self, error: str = "") -> None:
        self.enter(Stage.FINISHED)
        self.row, self.plan = self.row._replace(error=error or self.row.error), {}

    def count(self, done: int = 0, erased: int = 0) -> None:
        self.row = self.row._replace(done=self.row.done + done, erased=self.row.erased + erased)

    def save(self, db: Connection) -> JobRow:
        plan, progress = json.dumps(self.plan), json.dumps(self.progress)
        self.row = self.row._replace(steps=self.row.steps + 1, plan=plan, progress=progress)
        jobs.save(db, self.row)
        return self.row

    def is_reading(self, campaign: Campaign) -> bool:
        """Whether its pass over the log still holds. Another job or a new setting ends it."""
        return self.progress.get("revision") == [campaign.id, campaign.row.revision]

    def start_reading(self, campaign: Campaign) -> None:
        self.row = self.row._replace(done=0)
        revision = [campaign.id, campaign.row.revision]
        self.progress = {
            "revision": revision,
            "after": scans.FIRST,
            "cursor": campaign.row.outcomes,
        }

    def read_log(self, db: Connection, campaign: Campaign, most: int) -> set[DecisionId] | None:
        """The next decisions in the order of their keys, or None once it has been through all."""
        if (after := self.progress["after"]) is None:
            return None
        keys = scans.keys(db, campaign.row.origin, after, most)
        self.progress["after"] = keys[-1] if len(keys) == most else None
        self.count(done=len(set(keys)))
        return set(keys)

    def read_outcomes(
        self, db: Connection, campaign: Campaign, most: int
    ) -> tuple[set[DecisionId], bool]:
        """The decisions of some outcomes since its pass began, and whether those were all."""
        cursor, last = self.progress["cursor"], campaign.row.outcomes
        # Steps take turns with commits, so they must grow with them, or they would never catch up.
        most = min(most + last - self.progress.get("last", last), MOST_OUTCOMES)
        self.progress |= {"last": last, "cursor": (until := min(cursor + most, last))}
        return {row.id for row in outcomes.between(db, campaign.id, cursor, until)}, until == last


def raise_revision(session: Session, campaign: Campaign) -> None:
    """Has every replica read the campaign and its restrictions again. Holds its row."""
    campaign.add_counts(session.db, revision=1)
    session.before_commit.append(lambda: session.forget(campaign.name))
