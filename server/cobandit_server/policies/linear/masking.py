"""Callers' text in the names of a linear policy's columns, which outlasts a refit from scratch."""

from collections.abc import Collection

from cobandit_learning.features.vocabulary import Vocabulary, Word
from cobandit_server.settings import Settings
from cobandit_store import features
from cobandit_store.connection import Connection


def words(db: Connection, campaign_id: int, settings: Settings) -> set[Word]:
    return _stored(db, campaign_id, settings).words()


def mask(db: Connection, campaign_id: int, settings: Settings, erased: Collection[Word]) -> None:
    """Only along with a new revision of the campaign."""
    vocabulary = _stored(db, campaign_id, settings)
    vocabulary.mask(erased)
    features.rename(db, campaign_id, vocabulary.take_renamed())


def _stored(db: Connection, campaign_id: int, settings: Settings) -> Vocabulary:
    vocabulary = Vocabulary(settings.max_dimension)
    vocabulary.load(features.names(db, campaign_id, 0))
    return vocabulary
