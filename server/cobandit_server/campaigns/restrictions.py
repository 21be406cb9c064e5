"""What a campaign's unfinished jobs ask of everything else. It changes only with the revision."""

import json
import math
from typing import NamedTuple

from cobandit_server.refusal import quoted, try_again
from cobandit_server.settings import Settings
from cobandit_store import jobs
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.jobs import JobRow, Stage

_READS_THE_LOG = {Stage.SWEEPING, Stage.RELEARNING, Stage.FITTING, Stage.SWAPPING}
_OF_MISSES = {"default_reward", "ignore_silence", "event_rewards"}  # settings


class Restrictions(NamedTuple):
    any_job: bool = False
    erasing: bool = False  # so no refit or checkpoint may save what is still there
    erased_tasks: frozenset[str] = frozenset()
    holds_the_log: bool = False  # so retention waits
    # A rebuild with a shorter window takes earlier decisions as closed, so they take no reward.
    closed_before: float = -math.inf
    longest_window: float = math.inf  # which then holds before each window has been shortened
    erased_visitors: frozenset[tuple[str, ...]] = frozenset()  # each a scope and an id
    # A rebuild's draft may then hold a miss as open, and has to hear that its window has ended.
    rejudges_misses: bool = False

    @classmethod
    def of(cls, db: Connection, campaign: CampaignRow) -> "Restrictions":
        rows = [] if campaign.is_draft else jobs.unfinished(db, campaign.origin)
        erasures = [json.loads(row.plan) for row in rows if row.stage <= Stage.UNLEARNING]
        tasks = frozenset(plan["task"] for plan in erasures if "task" in plan)
        reading = [row for row in rows if row.stage in _READS_THE_LOG]
        closed_before = max((_closed_before(campaign, row) for row in reading), default=-math.inf)
        tidying = [json.loads(row.plan) for row in rows if row.stage == Stage.TIDYING]
        is_shorter = any(plan.get("shortened_window") for plan in tidying)
        window = Settings.from_json(campaign.settings).reward_window if is_shorter else math.inf
        holds = bool(erasures or reading)
        visitors = frozenset(tuple(plan["visitor"]) for plan in erasures if "visitor" in plan)
        rejudges = any(map(_rejudges_misses, reading))
        return cls(
            bool(rows), bool(erasures), tasks, holds, closed_before, window, visitors, rejudges
        )

    def check_task(self, task: str) -> None:
        if task in self.erased_tasks:
            raise try_again(f"task {quoted(task)} is being erased")


def _closed_before(campaign: CampaignRow, job: JobRow) -> float:
    window: float = json.loads(job.plan).get("new", {}).get("reward_window", math.inf)
    is_shorter = window < Settings.from_json(campaign.settings).reward_window
    return job.created_at - window if is_shorter else -math.inf


def _rejudges_misses(job: JobRow) -> bool:
    plan = json.loads(job.plan)
    return not _OF_MISSES.isdisjoint([*plan.get("new", ()), *plan.get("reset", ())])
