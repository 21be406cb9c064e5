"""A campaign of format 1 or 2 takes features as they come, until it is rebuilt."""

import json

from cobandit_learning.factor.algorithm import LiteralFactor
from cobandit_learning.features.values import Named
from cobandit_learning.features.vocabulary import Vocabulary
from cobandit_learning.linear.encoding import Encoder
from cobandit_server.settings import Settings


def test_settings_of_earlier_formats_stay_literal_until_a_rebuild():
    def stored(settings):
        return Settings.from_json(settings.to_json())

    old = Settings.from_json('{"policy": "factor"}')
    assert isinstance(stored(old.changed({"exploration": 2.0}, [])).algorithm, LiteralFactor)
    for new in old.rebuilt({}, []), Settings.of({}).changed({"exploration": 2.0}, []):
        assert not isinstance(stored(new).algorithm, LiteralFactor)


def test_a_vocabulary_of_earlier_formats_stays_literal():
    def columns(stored):
        vocabulary = Vocabulary(64)
        vocabulary.load(stored)
        features = Named((("Shop Id",), ("shop_id",)), (1.0, 1.0))
        Encoder(vocabulary).plain([features], {})
        return vocabulary

    assert columns([json.dumps(["id", "a"])]).labels() == ["id:a", "Shop Id", "shop_id"]
    new = columns([])
    assert columns(new.stored(0)).labels() == new.labels()
    assert "shop_id" not in new.labels() and "Shop Id=1" in new.labels()
