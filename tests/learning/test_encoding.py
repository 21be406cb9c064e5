import numpy as np

from cobandit_learning import encoding
from cobandit_learning.encoding import FeatureTable, Named
from cobandit_learning.vocabulary import Vocabulary


def named(features):
    return Named(tuple(features), tuple(features.values()))


def encode(candidates, context, vocabulary, rows=None):
    """Each candidate's entries that are not 0, by label."""
    table = FeatureTable(list(map(named, candidates)))
    matrix = table.encode(vocabulary, rows or {}, named(context))
    labels = vocabulary.labels()
    assert matrix.shape == (len(candidates), len(labels))
    return [{labels[n]: row[n] for n in row.nonzero()[0]} for row in matrix]


def test_a_missing_feature_is_zero_and_columns_carry_over():
    vocabulary = Vocabulary(64)
    offered = [{("price",): 2.0}, {("colour", "red"): 1.0}, {}]
    assert encode(offered, {}, vocabulary) == [{"price": 2}, {"colour=red": 1}, {}]
    assert encode([{("new",): 1.0, ("price",): 3.0}], {}, vocabulary) == [{"new": 1, "price": 3}]
    assert vocabulary.labels() == ["price", "colour=red", "new"]


def test_context_is_multiplied_with_features_and_with_the_ids_that_have_columns():
    vocabulary = Vocabulary(64)
    vocabulary.admit(["a", "not offered"])
    assert encode([{("price",): 2.0}, {}], {("hour",): 3.0}, vocabulary, {"b": 0, "a": 1}) == [
        {"price": 2, "context.hour": 3, "context.hour × price": 6},
        {"id:a": 1, "context.hour": 3, "context.hour × id:a": 3},
    ]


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
    assert FeatureTable([named(item)]).crosses(named(visitor)) == len(crosses)


def test_features_that_share_a_column_add_up_in_dense_and_sparse_form(monkeypatch):
    rng, vocabulary = np.random.default_rng(0), Vocabulary(16)
    offered = [
        named({("tag", str(n)): rng.normal() for n in rng.permutation(60)[:30]}) for _ in "ab"
    ]
    dense = FeatureTable(offered).encode(vocabulary, {}, Named())
    wanted = np.zeros((2, 16))
    for row, candidate in zip(wanted, offered, strict=True):
        for name, value in zip(*candidate, strict=True):
            column, sign = vocabulary.place(("feature", name))
            row[column] += sign * value
    np.testing.assert_allclose(dense, wanted)
    monkeypatch.setattr(encoding, "_LARGEST_DENSE", 0)
    np.testing.assert_allclose(FeatureTable(offered).encode(vocabulary, {}, Named()), wanted)
