"""A campaign in memory: a copy of what the store holds, brought up to date before each use."""

import math
import time
from collections.abc import Sequence

from cobandit_learning.collaborative.recommender import Recommender
from cobandit_learning.decay import decay_factor
from cobandit_learning.policy import Progress
from cobandit_server import inputs, limits
from cobandit_server.campaigns import periods, recommender
from cobandit_server.campaigns.candidate_log import CandidateLog
from cobandit_server.campaigns.catalogue import Catalogue
from cobandit_server.campaigns.delays import Delays
from cobandit_server.campaigns.favourites import Favourites
from cobandit_server.campaigns.histories import Histories
from cobandit_server.campaigns.periods import Period
from cobandit_server.campaigns.recommender import LoadedRecommenders
from cobandit_server.campaigns.restrictions import Restrictions
from cobandit_server.campaigns.saved_rules import SavedRules
from cobandit_server.costs import Need
from cobandit_server.metrics import CampaignMetrics
from cobandit_server.policies.policy import Readiness
from cobandit_server.policies.position_bias import PositionBias
from cobandit_server.policies.runtimes import Runtimes
from cobandit_server.policies.sums import CampaignSums
from cobandit_server.refusal import RefusalError
from cobandit_server.settings import Settings
from cobandit_store import campaigns, models, pending, tasks
from cobandit_store.campaigns import CampaignRow, Demand, Silence
from cobandit_store.connection import Connection

MUTED_BELOW = 0.5  # influence
MOST_KNOWN_TASKS = 20_000
COUNTING_LAG = 2.0  # seconds, within which a slot that is due is usually counted


class Campaign:
    """It lives for one revision of the campaign's row, so its settings never change."""

    def __init__(
        self,
        db: Connection,
        row: CampaignRow,
        runtimes: Runtimes,
        recommenders: LoadedRecommenders,
        catalogues: dict[int, Catalogue] | None = None,
    ) -> None:
        self.row, self.recommenders = row, recommenders
        self.id, self.name = row.id, row.name
        self.settings = Settings.from_json(row.settings)
        self.restrictions = Restrictions.of(db, row)
        self.sums = CampaignSums(row.id)
        self.bias = PositionBias(self.sums)
        self.delays = Delays(self.sums)
        self.policy = runtimes.create(row, self.settings, self.sums)
        self.status = self.policy.status  # as of the transaction's start, or of `load_model`
        # A draft decides nothing, and must not replace the one that its campaign is using.
        kept = {} if catalogues is None or row.is_draft else catalogues
        if row.origin not in kept or kept[row.origin].dimension != self.settings.dimension:
            kept[row.origin] = Catalogue(self.settings.dimension)
        self.catalogue = kept[row.origin]
        self.catalogue.doubt_tasks()
        self.favourites = Favourites()
        self.histories = Histories(self.settings)
        self.saved_rules = SavedRules()
        self.candidate_log = CandidateLog(row.origin, self.settings.reward_window)
        self.warm_up_decisions_left = 0  # this server's in the warm-up, not yet in estimated regret
        self.decided_here = self.opened_here = 0  # decisions and slots, by this runner
        self.used_at = 0.0  # when a call last needed its model or its catalogue
        self._known_tasks: set[str] = set()  # none goes without a new revision
        self._periods: list[Period] | None = None
        self._overflows = 0
        self._considered: tuple[int, ...] = ()

    def catch_up(self, db: Connection, row: CampaignRow) -> None:
        self.row = row
        self.policy.load(db, row)
        self.status = self.policy.status
        self.catalogue.width = self.status.width
        if row.learned != self.sums.learned:
            self.sums.follow(db, row.learned)

    def load_model(self, db: Connection, outcomes: int, *, may_block: bool) -> Need | None:
        """What is missing for it to know the outcomes up to this number."""
        outcomes = min(outcomes, self.row.outcomes)  # which may have gone back since the call came
        need = self.policy.load(db, self.row, Readiness(outcomes, may_block))
        self.status = self.policy.status
        return need

    def load_recommender(self, db: Connection, last_event: int, *, may_block: bool) -> Need | None:
        if not self.row.last_event:
            return None
        return recommender.get_ready(
            db, self.row, self.recommenders, last_event, may_block=may_block
        )

    @property
    def recommender(self) -> Recommender | None:
        """Once it is loaded, if there are events to go by."""
        loaded = self.recommenders.get(self.row.origin)
        return loaded.recommender if loaded and self.row.events else None

    def takes_a_pool(self, actions: int) -> bool:
        """Whether a list from a whole catalogue of so many looks at only some of them."""
        return actions > (limits.WEIGHED if self.row.events else limits.SCORED)

    def note_use(self) -> None:
        self.used_at = time.monotonic()

    def lock(self, db: Connection) -> None:
        """Holds the row until the commit, which keeps off every writer but those that decide."""
        if not db.is_alone:
            self.add_counts(db)

    def add_counts(self, db: Connection, **more: int) -> None:
        """Takes the `lock`, so the sums are then those of all replicas."""
        self.row = campaigns.add_counts(db, self.row, **more)
        self.sums.follow(db, self.row.learned, own=more.get("learned", 0))

    def start_over(self, db: Connection) -> None:
        """Has what is published fitted from scratch, and fences off a refit under way."""
        demand = Demand.FROM_SCRATCH if self.row.model_version else Demand.NONE
        models.demand_refit(db, self.id, demand)

    def new_tasks(self, db: Connection, names: set[str]) -> set[str]:
        if unknown := names - self._known_tasks:
            if len(self._known_tasks) > MOST_KNOWN_TASKS:
                self._known_tasks &= names
            self._known_tasks.update(tasks.find(db, self.id, unknown))
        return names - self._known_tasks

    def check_tasks(
        self, db: Connection, names: Sequence[str]
    ) -> tuple[set[str], dict[str, RefusalError]]:
        """Those that are new, and why some cannot be used."""
        new, refusals, count = self.new_tasks(db, set(names)), {}, self.row.tasks
        for task in dict.fromkeys(names) if new else ():  # one that is being erased has no row
            try:
                self.restrictions.check_task(task)
                if task in new:
                    inputs.new_name("task", task)
                    limits.TASKS.check("task", count := count + 1)
            except RefusalError as refusal:
                refusals[task] = refusal.detached()
        return new, refusals

    def add_tasks(self, db: Connection, new: set[str], now: float) -> None:
        if new:
            self.add_counts(db, tasks=len(new))
            tasks.insert(db, self.id, new, now)
            self._known_tasks |= new

    @property
    def has_unsaved_columns(self) -> bool:
        """After scoring that no decision followed."""
        return self.policy.status.dimension != self.status.dimension

    def new_overflows(self) -> int:
        """Since this was last asked."""
        before, self._overflows = self._overflows, self.policy.status.overflows
        return self._overflows - before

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
        fresh, dimension = row.learned - row.fitted_learned, self.status.dimension
        progress = Progress(
            row.tasks, dimension, row.learned, fresh, self.remembered(now), now - row.fitted_at
        )
        return self.policy.refit_due(progress)

    def refit_newly_due(self, now: float) -> bool:
        """Since this was last asked. The scheduler sees to one that only time makes due."""
        row = self.row
        before, self._considered = self._considered, (row.learned, row.lease_epoch)
        return before != self._considered and row.lease_until <= now and self.refit_due(now)

    def muted(self) -> dict[str, float]:
        influence = self.status.influence
        return {task: weight for task, weight in influence.items() if weight < MUTED_BELOW}

    @property
    def chooses_at_random(self) -> bool:
        """With events, an online policy has signals to go by before any reward."""
        return self.status.warming_up and not (self.row.events and self.settings.is_online)

    @property
    def miss(self) -> float | None:
        """What a slot without a reward counts as, if anything."""
        return self.settings.miss(self.row.silence)

    @property
    def may_count_misses(self) -> bool:
        is_unknown = self.settings.infers_misses and self.row.silence == Silence.UNKNOWN
        return is_unknown or self.miss is not None

    @property
    def awaits_outcomes(self) -> bool:
        """Whether the outcomes that come first may be unlike the rest."""
        return self.may_count_misses or self.settings.sums_rewards

    def settled_before(self, db: Connection, now: float) -> float:
        """Earlier decisions have had nearly all their rewards, and their misses are counted."""
        origin = self.row.origin
        if self.row.recount:
            return -math.inf
        if not self.awaits_outcomes or not (first_end := pending.first_due(db, origin, math.inf)):
            return math.inf
        overdue = pending.silent(db, origin, now, 1).values() if self.may_count_misses else ()
        counted_until = min([now - COUNTING_LAG, *overdue])
        closed_until = first_end - self.settings.reward_window
        return max(closed_until, counted_until - self.delays.settled_after())

    def periods(self, db: Connection) -> list[Period]:
        """Of the lift: those with a holdout, the earliest first."""
        if self._periods is None:
            self._periods = periods.with_holdout(db, self.row.origin)
        return self._periods

    def show(self, metrics: CampaignMetrics) -> None:
        """Brings its gauges up to date, apart from the lift's."""
        status = self.status
        metrics.show(
            self.chooses_at_random,
            self.muted(),
            rank=status.rank,
            dimension=status.dimension,
            model_version=status.model_version,
            tasks=self.row.tasks,
            last_change_timestamp_seconds=max(status.changes, default=0.0),
        )
