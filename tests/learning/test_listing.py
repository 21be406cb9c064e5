"""A listing is what a sorted copy of the catalogue would be, whatever has changed."""

import random

import numpy as np
import pytest

from cobandit.v1.values_pb2 import Candidate
from cobandit_learning.collaborative.likeness import COLUMNS
from cobandit_learning.collaborative.postings import BLOCK, Postings
from cobandit_learning.factor.algorithm import Factor
from cobandit_learning.features.columns import Columns
from cobandit_learning.features.filters import Among, Compared, Exists
from cobandit_learning.features.values import Candidates, Named
from cobandit_learning.online import Outcome, RewardRule
from cobandit_learning.request import Request
from cobandit_server import codec
from tests.learning.shelves import Shelved

IDS = [f"{letter}{n}" for letter in "aé漢" for n in range(15)]
CONDITIONS = [
    Among("Brand", ["b1", "b2"]),
    Among("tags", ["x"], wanted=False),
    Among("id", ["a1", "é7"]),
    Compared("price", "$lt", 4),
    Exists("tags", True),
    Exists("unknown", False),
]


def any_action(dice, id_):
    features = {
        dice.choice(["brand", "Brand"]): {"category": f"b{dice.randrange(5)}"},
        "price": dice.choice([{"number": dice.randrange(9)}, {"category": "3.5"}]),
        "tags": {"tags": {"values": dice.sample("xyz", dice.randint(0, 2))}},
    }
    features = {name: each for name, each in features.items() if dice.random() < 0.8}
    times = dice.choice([{}, {}, {"available_from": {"seconds": dice.randrange(1, 20)}}])
    return codec.action(
        "", Candidate(action_id=id_, features=features, **times).SerializeToString()
    )


@pytest.mark.parametrize("seed", range(10))
def test_after_any_changes_it_is_as_a_sorted_copy(seed):
    dice = random.Random(seed)
    live = {id_: any_action(dice, id_) for id_ in dice.sample(IDS, 3 * seed)}
    shelved = Shelved(live.values())
    for _ in range(20):
        # Only new prices at first, which have a quicker way.
        some = dice.sample(IDS if seed % 2 or len(live) < 3 else sorted(live), 3)
        new = {id_: any_action(dice, id_) for id_ in some[seed % 2 :]}
        live = {id_: each for id_, each in live.items() if id_ not in some} | new
        listing = shelved.change(new.values(), retired=some[: seed % 2])
        plain = Candidates.of([live[id_] for id_ in sorted(live)])

        assert listing.ids == plain.ids and list(listing.actions) == plain.actions
        assert listing.places(IDS).tolist() == plain.places(IDS).tolist()
        every = np.arange(len(plain))
        assert listing.taken(every).ids == plain.ids
        places = listing.order.places_of_slots(np.arange(len(listing.shelf)))
        assert places[listing.order.slots(every)].tolist() == every.tolist()
        assert np.count_nonzero(places >= 0) == len(plain)
        assert listing.unavailable(10).tolist() == plain.unavailable(10).tolist()
        columns = Columns.of(plain)
        for each in CONDITIONS:
            assert each.passes(listing.columns).tolist() == each.passes(columns).tolist()
            assert each.mismatch(listing.columns["price"]) == each.mismatch(columns["price"])
        odd = listing.columns["tags"].taken(every[1::2])
        assert [odd.of_row(n) for n in every[: len(every) // 2]] == [
            columns["tags"].of_row(row) for row in every[1::2]
        ]


def test_factor_scores_a_changed_listing_as_it_would_a_copy_and_decodes_only_the_change():
    dice, model = random.Random(0), Factor().model(RewardRule())
    live = {f"p{n}": any_action(dice, f"p{n}") for n in range(1200)}
    context = Named((("device", "phone"),), (1.0,))
    taught = dice.choices(list(live.values())[:50], k=200)
    model.learn([Outcome("t", context, each, float(dice.random() < 0.3)) for each in taught])
    shelved = Shelved(live.values())
    model.score([Request("t", shelved.change([]))], 0.0)
    for id_ in "p7", "new", "p7":
        live[id_] = any_action(dice, id_)
        del live[retired := dice.choice(sorted(live.keys() - {id_}))]
        listing, shelved.decodes = shelved.change([live[id_]], [retired]), 0
        plain = Candidates.of([live[each] for each in sorted(live)])
        [expected] = model.score([Request("t", plain, context)], 0.0)
        for found in model.score([Request("t", listing, context)] * 2, 0.0):
            assert np.array_equal(found.expected, expected.expected)
            assert np.array_equal(found.priorities, expected.priorities)
        assert shelved.decodes == 1


def test_postings_have_each_row_of_a_rare_feature_and_some_from_all_over_of_a_common_one():
    rows = np.arange(2 * BLOCK + 100)
    features = np.column_stack([rows % 2, COLUMNS - 1 - rows % 5000]).ravel()
    starts, postings = 2 * np.arange(len(rows) + 1), Postings()
    for count in 10, BLOCK + 10, len(rows):
        list(postings.adding(starts[: count + 1], features))

    def some(feature, turn):
        return postings.some(np.array([feature]), np.ones(1), 20, turn)

    assert some(COLUMNS - 8, 0.9).tolist() == rows[rows % 5000 == 7].tolist()
    assert some(1, None).tolist() == list(range(1, 40, 2))
    spread = some(1, 0.5)
    assert (spread % 2).all() and np.diff(spread).min() > len(rows) / 21
    assert not len(some(2, 0.5))
