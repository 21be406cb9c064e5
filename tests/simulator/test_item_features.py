import numpy as np
from numpy.testing import assert_allclose

from cobandit_simulator.item_features import MOST_LABELS, item_vectors


def test_categories_tags_and_flags_get_a_column_for_each_label():
    items = [
        {"genres": ["a", "b"], "studio": "a", "colour": True},
        {"genres": ["a"], "studio": "c", "colour": False},
        {"genres": []},
    ]
    assert item_vectors(items).tolist() == [
        [1, 1, 1, 1, 1, 0],
        [1, 1, 0, 0, 0, 1],
        [1, 0, 0, 0, 0, 0],
    ]


def test_numbers_are_standardised_and_a_missing_one_is_the_mean():
    items = [{"year": 1990.0, "size": 0.0}, {"year": 2010.0, "size": 1e200}, {}]
    assert_allclose(item_vectors(items), [[1, -1, -1], [1, 1, 1], [1, 0, 0]])


def test_a_number_that_never_changes_is_left_out():
    assert item_vectors([{"price": 0.0}, {"price": 0.0}]).tolist() == [[1], [1]]


def test_an_embedding_keeps_its_shape():
    vectors = item_vectors([{"text": [3.0, 4.0]}, {"text": [-3.0, -4.0]}])
    assert_allclose(vectors, [[1, 0.6, 0.8], [1, -0.6, -0.8]])


def test_only_the_commonest_labels_get_columns(caplog):
    items = [{"director": f"d{item}"} for item in range(500)] + [{"director": "d499"}]
    vectors = item_vectors(items)
    assert vectors.shape == (501, 1 + MOST_LABELS)
    assert np.flatnonzero(vectors[:, 1]).tolist() == [499, 500]
    assert "100 commonest of the items' 500" in caplog.text


def test_titles_get_no_columns():
    items = [{"title": f"Film {n}", "genre": "drama"} for n in range(60)]
    assert item_vectors(items).shape == (60, 2)
