import json

import pytest

from cobandit_learning.features.vocabulary import Vocabulary

PRICE, RED, TEXT = (("feature", name) for name in [("price",), ("colour", "red"), ("text", 3)])
HOUR = ("context", ("hour",))


def feature(n):
    return "feature", (f"number-{n}",)


def filled(bound):
    vocabulary = Vocabulary(bound)
    for n in range(bound):
        vocabulary.place(feature(n))
    return vocabulary


def test_terms_keep_the_columns_that_they_got_when_first_seen():
    vocabulary = Vocabulary(16)
    places = [vocabulary.place(term) for term in (RED, PRICE, RED, TEXT, PRICE)]
    assert places == [(0, 1), (1, 1), (0, 1), (2, 1), (1, 1)]


def test_labels_say_what_each_column_is():
    vocabulary = Vocabulary(16)
    vocabulary.admit(["boots"])
    for term in PRICE, TEXT, HOUR, ("cross", HOUR, RED):
        vocabulary.place(term)
    labels = ["id:boots", "price", "text[3]", "context.hour", "context.hour × colour=red"]
    assert vocabulary.labels() == labels


def test_terms_that_read_alike_stay_apart():
    vocabulary = Vocabulary(16)
    terms = [("feature", name) for name in [("a", "1"), ("a", 1), ("a=1",), ("a[1]",)]]
    assert len({vocabulary.place(term) for term in [*terms, ("context", ("a", 1))]}) == 5


@pytest.mark.parametrize("bound", [16, 17, 100])
def test_past_the_bound_terms_share_the_last_eighth_with_both_signs(bound):
    vocabulary, own = filled(bound), bound - bound // 8
    assert (len(vocabulary), vocabulary.overflows) == (bound, bound - own)
    places = {vocabulary.place(feature(n)) for n in range(own, 1000)}
    assert places == {(column, sign) for column in range(own, bound) for sign in (-1, 1)}
    assert (vocabulary.place(feature(0)), len(vocabulary)) == ((0, 1), bound)


def test_ids_and_crosses_leave_room_for_features_that_come_later():
    vocabulary = Vocabulary(64)
    vocabulary.admit(map(str, range(1000)))
    for n in range(1000):
        vocabulary.place(("cross", HOUR, feature(n)))
    assert len(vocabulary.ids) == 16
    column, _ = vocabulary.place(PRICE)
    assert vocabulary.labels()[column] == "price"


@pytest.mark.parametrize("kind", ["feature", "context"])
def test_one_category_takes_at_most_half_of_the_columns(kind):
    vocabulary = Vocabulary(64)
    for n in range(1000):
        vocabulary.place((kind, ("title", str(n))))
    assert sum("title=" in label for label in vocabulary.labels()) == 32


def test_many_categories_and_a_long_embedding_leave_room_for_new_names():
    vocabulary = Vocabulary(128)
    crowd = [("feature", (name, str(n))) for name in ("title", "url") for n in range(500)]
    crowd += [("feature", ("picture", n)) for n in range(500)]
    places = list(map(vocabulary.place, crowd))
    columns = [vocabulary.place(term)[0] for term in (PRICE, RED, HOUR)]
    assert [vocabulary.terms[column] for column in columns] == [PRICE, RED, HOUR]
    assert list(map(vocabulary.place, crowd)) == places


@pytest.mark.parametrize(
    ("origin", "value", "measured"),
    [(2000.0, 3.0, -1997.0), (2000.0, 2003.0, 3.0), (9e18, 3.0, 3.0)],
)
def test_the_first_releases_origins_hold_unless_they_are_absurd(origin, value, measured):
    vocabulary = Vocabulary(64)
    vocabulary.load([json.dumps(PRICE), json.dumps(["feature", ["price", "from", origin]])])
    assert vocabulary.measured(PRICE, value)[0][1] == measured


def test_a_stored_vocabulary_goes_on_as_the_first_does():
    first, second = Vocabulary(32), Vocabulary(32)
    terms = [TEXT, HOUR, *(("cross", HOUR, feature(n)) for n in range(30))]
    first.admit(["é", "b"])
    second.load(first.stored(0))
    for term in terms:
        first.place(term)
    second.load(first.stored(len(second)))
    terms += map(feature, range(30))
    assert list(map(second.place, terms)) == list(map(first.place, terms))
    assert (second.ids, second.terms) == (first.ids, first.terms)


def test_shared_columns_are_the_same_in_every_process_and_release():
    vocabulary = filled(64)
    assert [vocabulary.place(term) for term in (PRICE, RED, TEXT)] == [(58, 1), (56, 1), (58, -1)]


def test_a_masked_word_is_stored_nowhere_and_gets_its_columns_back_if_it_returns():
    visitor = ("context", ("user", "ann"))
    terms = [RED, visitor, ("cross", visitor, RED), ("id", "ann"), TEXT]
    first = Vocabulary(64)
    places = [first.place(term) for term in terms]
    words = {("context", "user", "ann"), ("id", "ann")}
    first.mask(words)
    assert set(first.take_renamed()) == {1, 2, 3}
    assert "ann" not in str(first.stored(0))
    assert {word[-1] for word in first.words()} == {"colour", "red", "user", "text"}
    assert first.labels()[2] == "context.user=(erased) × colour=red"
    second = Vocabulary(64)
    second.load(first.stored(0))
    second.unmask([("feature", "user", "ann"), ("context", "friend", "ann")])
    assert "ann" not in str(second.stored(0))
    second.unmask(words)
    assert [second.place(term) for term in terms] == places
