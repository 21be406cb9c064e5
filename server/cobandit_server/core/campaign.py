"""A campaign in memory: a copy of what the store holds, brought up to date before each use."""

from collections.abc import Sequence

import numpy as np

from cobandit_learning import exposure, lift
from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.encoding import Encoder
from cobandit_learning.history import fading
from cobandit_learning.policy import Progress
from cobandit_learning.vocabulary import Vocabulary
from cobandit_server import limits
from cobandit_server.core.sums import Sums
from cobandit_server.settings import Settings
from cobandit_store import arrays, campaigns, features, models, sums
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

MUTED_BELOW = 0.5  # influence
FADING_STEPS = 16  # in a half-life: weights then move by 4% at a time


class Campaign:
    """It lives for one revision of the campaign's row, so its settings never change."""

    def __init__(self, row: CampaignRow) -> None:
        self.row = row
        self.id, self.name = row.id, row.name
        self.settings = settings = Settings.from_json(row.settings)
        self.vocabulary = Vocabulary(settings.max_dimension)
        self.encoder = Encoder(self.vocabulary)
        self.model = settings.policy.initial_model(self.dimension)
        self.model_version = 0
        self._model_dimension = self.dimension
        self._stored_features = 0
        # An action's first sum counts its outcomes, and the rest are the policy's.
        self.actions = Sums("action", 1 + settings.policy.action_columns, settings.half_life)
        self.slots = Sums("slot", exposure.COLUMNS)
        self.sides = Sums("lift", lift.COLUMNS)
        self._learned = 0  # as far as the sums go
        self.foreign_writes = 0  # rises when another replica has learned something
        self.unpriced_decisions = 0  # this server's in the warm-up, not yet in estimated regret

        self.pack_features = arrays.pack_sparse if settings.named else arrays.pack
        self.unpack_features = arrays.unpack_sparse if settings.named else arrays.unpack

    @property
    def dimension(self) -> int:
        return self.settings.dimension or len(self.vocabulary)

    def catch_up(self, db: Connection, row: CampaignRow) -> None:
        self.row = row
        is_new = row.model_version > self.model_version
        if is_new and (stored := models.load(db, self.id)):
            self.model_version = stored[0]
            self.model = self.settings.policy.restore(stored[1])
            self._model_dimension = len(self.model.basis)
        # After the model, which may know columns that are newer than the row.
        if self.settings.named and (is_new or row.features > self._stored_features):
            self.vocabulary.load(features.names(db, self.id, self._stored_features))
            self._stored_features = len(self.vocabulary)
        self.widen_model()
        self._follow(db, row.learned)

    def widen_model(self) -> None:
        if self._model_dimension < self.dimension:
            self.model, self._model_dimension = self.model.widened(self.dimension), self.dimension

    def advance(self, db: Connection, **more: int) -> None:
        """Adds to the counts and stores new feature names. The row is held until the commit."""
        new_features = self.vocabulary.stored(self._stored_features)
        self.row = campaigns.advance(db, self.row, features=len(new_features), **more)
        features.append(db, self.id, self._stored_features, new_features)
        self._stored_features = len(self.vocabulary)
        self._follow(db, self.row.learned - more.get("learned", 0))
        self._learned = self.row.learned

    def add(
        self, db: Connection, to: Sums, names: Sequence[str], amounts: Matrix, now: float
    ) -> None:
        """Only after `advance`, which holds other replicas off and loads what they added."""
        sums.save(db, to.add(self.id, self.row.learned, names, amounts, now))

    def moment(self, now: float) -> float:
        """The time to which outcomes are faded. It moves in steps, as each rebuilds beliefs."""
        half_life = self.settings.half_life
        return now - now % (half_life / FADING_STEPS) if half_life else 0.0

    def remembered(self, now: float) -> float:
        """The weight that is left of the outcomes before the last refit."""
        return self.row.fitted_weight * fading(now - self.row.fitted_at, self.settings.half_life)

    def refit_due(self, now: float) -> bool:
        row = self.row
        if row.refit_demand:
            return True
        fresh = row.learned - row.fitted_learned
        progress = Progress(row.tasks, self.dimension, row.learned, fresh, self.remembered(now))
        return fresh > 0 and self.settings.policy.refit_due(self.model, progress)

    def muted(self) -> dict[str, float]:
        return {task: say for task, say in self.model.influence.items() if say < MUTED_BELOW}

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

    def familiar(self, action_sums: Matrix, now: float) -> Vector:
        """Which actions are rewarded so often that a column of their own would be learned."""
        return np.greater_equal(action_sums[:, 0], max(10, self.actions.total(now) / 100))

    def _follow(self, db: Connection, learned: int) -> None:
        if learned != self._learned:
            by_kind = {kept.kind: kept for kept in (self.actions, self.slots, self.sides)}
            for row in sums.changed_after(db, self.id, self._learned):
                by_kind[row.kind].load(row)
            self._learned = learned
            self.foreign_writes += 1
