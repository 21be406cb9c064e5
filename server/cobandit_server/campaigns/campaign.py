"""A campaign in memory: a copy of what the store holds, brought up to date before each use."""

from collections.abc import Iterable, Sequence

import numpy as np

from cobandit_learning import exposure, lift
from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.decay import decay_factor
from cobandit_learning.policy import Progress
from cobandit_server import limits
from cobandit_server.campaigns.candidate_log import CandidateLog
from cobandit_server.campaigns.restrictions import Restrictions
from cobandit_server.policies.policies import Policies
from cobandit_server.policies.sums import CampaignSums
from cobandit_server.settings import Settings
from cobandit_store import campaigns, jobs, models, tasks
from cobandit_store.campaigns import CampaignRow, Demand
from cobandit_store.connection import Connection

MUTED_BELOW = 0.5  # influence
MOST_KNOWN_TASKS = 20_000


class Campaign:
    """It lives for one revision of the campaign's row, so its settings never change."""

    def __init__(self, db: Connection, row: CampaignRow, policies: Policies) -> None:
        self.row = row
        self.id, self.name = row.id, row.name
        self.settings = Settings.from_json(row.settings)
        self.restrictions = Restrictions.of(db, row)
        self.sums = CampaignSums(row.id)
        self.slots = self.sums.keep("slot", exposure.COLUMNS)
        self.sides = self.sums.keep("lift", lift.COLUMNS)
        self.policy = policies.create(row, self.settings, self.sums)
        self.candidate_log = CandidateLog(row.origin, self.settings.reward_window)
        self.warm_up_decisions_left = 0  # this server's in the warm-up, not yet in estimated regret
        self.decided_here = 0  # by this runner
        self.decided_before_learning = 0  # of those, before it last learned ahead
        self.known_tasks: set[str] = set()  # none goes without a new revision

    def catch_up(self, db: Connection, row: CampaignRow) -> None:
        self.row = row
        self.policy.catch_up(db, row)
        self.sums.follow(db, row.learned)

    def lock(self, db: Connection) -> None:
        """Holds the row until the commit, which keeps off every writer but those that decide."""
        self.add_counts(db)

    def pause(self, db: Connection) -> None:
        """As `lock`, and keeps decisions off too."""
        self.lock(db)
        campaigns.pause_decisions(db, self.id)

    def add_counts(self, db: Connection, **more: int) -> None:
        """Takes the `lock`, so the sums are then those of all replicas."""
        self.row = campaigns.add_counts(db, self.row, **more)
        self.sums.follow(db, self.row.learned, own=more.get("learned", 0))

    def note_changes(self, db: Connection, ids: Iterable[tuple[str, str]]) -> None:
        """Every change to the log needs this, so that a job that reads the log sees it."""
        if self.restrictions.journals:
            jobs.note_changes(db, self.row.origin, set(ids))

    def start_over(self, db: Connection) -> None:
        """Has what is published fitted from scratch, and fences off a refit under way."""
        demand = Demand.FROM_SCRATCH if self.row.model_version else Demand.NONE
        models.demand_refit(db, self.id, demand)

    def existing_tasks(self, db: Connection, names: set[str]) -> set[str]:
        if unknown := names - self.known_tasks:
            if len(self.known_tasks) > MOST_KNOWN_TASKS:
                self.known_tasks &= names
            self.known_tasks.update(tasks.find(db, self.id, unknown))
        return names & self.known_tasks

    def remembered(self, now: float) -> float:
        """The weight that is left of the outcomes before the last refit."""
        return self.row.fitted_weight * decay_factor(
            now - self.row.fitted_at, self.settings.half_life
        )

    def refit_due(self, now: float) -> bool:
        row = self.row
        if self.restrictions.erasing:
            return False
        if row.refit_demand:
            return True
        fresh, dimension = row.learned - row.fitted_learned, self.policy.status().dimension
        progress = Progress(
            row.tasks, dimension, row.learned, fresh, self.remembered(now), now - row.fitted_at
        )
        return fresh > 0 and self.policy.refit_due(progress)

    def muted(self) -> dict[str, float]:
        influence = self.policy.status().influence
        return {task: weight for task, weight in influence.items() if weight < MUTED_BELOW}

    def exposures(self, slots: Sequence[int] = (), tallies: Matrix | None = None) -> Vector:
        """With the tallies of outcomes about to be learned, or the first would get only a guess."""
        totals = self.slots.at(self.slots.rows(list(map(str, range(limits.SLOTS.most)))), 0.0)
        if tallies is not None:
            np.add.at(totals, np.array(slots, np.intp), tallies)
        return exposure.exposures(totals)

    def lift(self) -> lift.Lift | None:
        if not self.settings.holdout:
            return None
        return lift.lift(*self.sides.at(self.sides.rows(["policy", "holdout"]), 0.0))
