import numpy as np
import pytest

from cobandit_learning.features.values import Named
from cobandit_learning.features.vocabulary import Vocabulary
from cobandit_learning.linear.encoding import Encoder, count_terms


def named(features):
    return Named(tuple(features), tuple(features.values()))


def encode(candidates, context, vocabulary, rows=None):
    """Each candidate's entries that are not 0, by label."""
    encoder = Encoder(vocabulary)
    plain = encoder.plain(list(map(named, candidates)), rows or {})
    matrix = encoder.crossed(plain, named(context))
    labels = vocabulary.labels()
    assert matrix.shape == (len(candidates), len(labels))
    return [{labels[n]: row[n] for n in row.nonzero()[0]} for row in matrix]


def test_a_missing_feature_is_zero_and_columns_carry_over():
    vocabulary = Vocabulary(64)
    offered = [{("price",): 2.0}, {("price",): -1.0, ("colour", "red"): 1.0}, {}]
    assert encode(offered, {}, vocabulary) == [{"price": 2}, {"price": -1, "colour=red": 1}, {}]
    assert encode([{("new",): 1.0, ("price",): 3.0}], {}, vocabulary) == [{"new": 1, "price": 3}]
    assert vocabulary.labels() == ["price", "colour=red", "new"]


def test_context_is_multiplied_with_features_and_with_the_ids_that_have_columns():
    vocabulary = Vocabulary(64)
    vocabulary.admit(["a", "not offered"])
    encode([{("price",): 0.0}], {("hour",): 0.0}, vocabulary)
    assert encode([{("price",): 2.0}, {}], {("hour",): 3.0}, vocabulary, {"b": 0, "a": 1}) == [
        {"price": 2, "context.hour": 3, "context.hour × price": 6},
        {"id:a": 1, "context.hour": 3, "context.hour × id:a": 3},
    ]


def test_a_number_far_from_zero_keeps_its_first_origin_and_says_that_it_is_given():
    first, second = Vocabulary(64), Vocabulary(64)
    offered = [{("year",): 1990.0}, {("year",): 2000.0}, {("year",): 2030.0}, {}]
    assert encode(offered, {}, first) == [
        {"year": -10, "year given": 1},
        {"year given": 1},
        {"year": 30, "year given": 1},
        {},
    ]
    second.load(first.stored(0))
    assert encode([{("year",): 1950.0}], {}, second) == [{"year": -50, "year given": 1}]


def test_a_number_in_the_context_gets_an_origin_too():
    vocabulary = Vocabulary(64)
    encode([{}], {("year",): 2000.0}, vocabulary)
    (row,) = encode([{("new",): 1.0}], {("year",): 2005.0}, vocabulary)
    assert (row["context.year × new"], row["context.year given × new"]) == (5, 1)


@pytest.mark.parametrize("first", [999.0, -1e6, 2.0**63])
def test_values_that_the_first_one_dwarfs_get_a_column_of_their_own(first):
    vocabulary, replica = Vocabulary(64), Vocabulary(64)
    encode([{("price",): first}], {}, vocabulary)
    offered = [{("price",): 3.5}, {("price",): 80.0}, {("price",): first}]
    wanted = [{"price small": 3.5}, {"price small": 80}, {"price given": 1}]
    assert encode(offered, {}, vocabulary) == wanted
    replica.load(vocabulary.stored(0))
    assert encode(offered, {}, replica) == wanted


def test_origins_take_no_more_than_their_share_of_the_columns():
    (row,) = encode([{(f"n{n}",): 100.0 for n in range(20)}], {}, Vocabulary(32))
    assert sorted(row.values()) == 4 * [1] + 16 * [100]


def test_two_embeddings_meet_place_by_place():
    item = {("text", 0): 2.0, ("text", 1): 3.0, ("price",): 1.0}
    visitor = {("taste", 0): 5.0, ("taste", 1): 7.0}
    (row,) = encode([item], visitor, Vocabulary(64))
    crosses = {label: value for label, value in row.items() if "×" in label}
    assert crosses == {
        "context.taste[0] × text[0]": 10,
        "context.taste[1] × text[1]": 21,
        "context.taste[0] × price": 5,
        "context.taste[1] × price": 7,
    }
    assert count_terms(item, named(visitor)) == len(item) + len(crosses)


def test_features_that_share_a_column_add_up_and_count_at_each_use():
    rng, vocabulary = np.random.default_rng(0), Vocabulary(16)
    offered = [
        named({(f"tag-{n}", "yes"): rng.normal() for n in rng.permutation(60)[:30]}) for _ in "ab"
    ]
    encoder = Encoder(vocabulary)
    first, overflows = encoder.plain(offered, {}), vocabulary.overflows
    again = encoder.plain(offered, {})
    assert vocabulary.overflows == 2 * overflows > 0
    wanted = np.zeros((2, 16))
    for row, candidate in zip(wanted, offered, strict=True):
        for name, value in candidate.items():
            column, sign = vocabulary.place(("feature", name))
            row[column] += sign * value
    np.testing.assert_allclose(first, wanted)
    np.testing.assert_allclose(again, wanted)
