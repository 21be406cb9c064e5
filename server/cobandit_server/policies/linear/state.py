"""What the tasks of a linear campaign share, in memory: the model, its columns and ids' sums."""

from typing import Any
from weakref import WeakKeyDictionary

from cobandit_learning.features.values import Candidates
from cobandit_learning.features.vocabulary import Vocabulary
from cobandit_learning.linear.encoding import Encoder
from cobandit_learning.linear.protocols import Algorithm, Model
from cobandit_server.policies.linear.action_sums import ActionSums
from cobandit_server.policies.sums import CampaignSums
from cobandit_server.settings import Settings
from cobandit_store import arrays, campaigns, features, models
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

DECAY_STEPS = 16  # in a half-life: weights then move by 4% at a time


class SharedState:
    def __init__(self, algorithm: Algorithm, settings: Settings, sums: CampaignSums) -> None:
        self.id, self.algorithm, self.settings, self.sums = sums.id, algorithm, settings, sums
        self.vocabulary = Vocabulary(settings.max_dimension)
        self.encoder = Encoder(self.vocabulary)
        self.model = algorithm.initial_model(self.dimension)
        self.model_version = 0
        self._model_dimension = self.dimension
        self._ranked: tuple[Model, int] | None = None
        self._stored_features = 0
        # Whole catalogues, as `encoded_candidates.py` keeps them.
        self.catalogues: WeakKeyDictionary[Candidates, Any] = WeakKeyDictionary()
        # An action's first sum counts its outcomes, and the rest are the algorithm's.
        self.actions = sums.keep("action", 1 + algorithm.action_columns, settings.half_life)
        self.corrected_actions = ActionSums(self.actions, settings.half_life)
        # Its one number is the last model version under which there was an outlier or a drift.
        self.drift = sums.keep("drift", 1)
        self.pack_features = arrays.pack_sparse if settings.named else arrays.pack
        self.unpack_features = arrays.unpack_sparse if settings.named else arrays.unpack

    @property
    def dimension(self) -> int:
        return self.settings.dimension or len(self.vocabulary)

    @property
    def rank(self) -> int:
        """Cached, as a model may have to build its basis to give it."""
        if self._ranked is None or self._ranked[0] is not self.model:
            self._ranked = self.model, self.model.basis.shape[1]
        return self._ranked[1]

    def catch_up(self, db: Connection, row: CampaignRow) -> None:
        is_new = row.model_version > self.model_version
        if is_new and (stored := models.load(db, self.id)):
            self.model_version = stored[0]
            self.model = self.algorithm.restore(stored[1])
            self._model_dimension = len(self.model.basis)
            self.corrected_actions.correct(self.model.corrections)
        # Columns are loaded after the model, which may know newer ones than the row does.
        if self.settings.named and (is_new or row.features > self._stored_features):
            self.vocabulary.load(features.names(db, self.id, self._stored_features))
            self._stored_features = len(self.vocabulary)
        self.widen_model()

    def widen_model(self) -> None:
        if self._model_dimension < self.dimension:
            self.model, self._model_dimension = self.model.widened(self.dimension), self.dimension

    def save_columns(self, db: Connection, row: CampaignRow) -> None:
        features.rename(db, self.id, self.vocabulary.take_renamed())
        if new := self.vocabulary.stored(self._stored_features):
            campaigns.add_counts(db, row, features=len(new))
            features.append(db, self.id, self._stored_features, new)
            self._stored_features = len(self.vocabulary)

    def decay_time(self, now: float) -> float:
        """The time to which weights are decayed. It moves in steps, as each resets posteriors."""
        half_life = self.settings.half_life
        return now - now % (half_life / DECAY_STEPS) if half_life else 0.0
