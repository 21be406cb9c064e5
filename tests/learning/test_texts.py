"""Which names are the same, and what a text's words are."""

import pytest

from cobandit_learning.features import texts
from cobandit_learning.features.meaning import names_a_code


def test_a_name_is_the_same_in_any_case_and_spacing():
    names = ["Device Type", "device_type", " device\xa0 type", "deviceType", "DEVICE-TYPE"]
    assert len(set(map(texts.folded, names))) == 1
    assert texts.folded("GRÖSSE") == texts.folded("gro\u0308ße")


def test_names_that_differ_in_more_stay_apart():
    names = ["x_1_2", "x_12", "lag_1", "lag_-1", "a.b", "ab", "_", "__"]
    assert len(set(map(texts.folded, names))) == len(names)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Storm hits coast;\nSTORM passes", "storm hits coast passes"),
        ("प्रधानमंत्री का दौरा।", "प्रधानमंत्री का दौरा"),
        ("台风登陆，iPhone降价", "台风 风登 登陆 iphone 降价"),
        ("น้ำท่วม", None),
    ],
)
def test_words_are_found_in_any_script(text, words):
    found = texts.words([text])
    if words:
        assert found == tuple(words.split())
    else:  # the same in a longer text
        assert found and set(found) < set(texts.words([f"ข่าว{text}วันนี้"]))


@pytest.mark.parametrize(
    "text", ["red", "AB-123-X", "SW1A 1AA", "ann@example.com", "2026-01-31 12:00", "北京", "José"]
)
def test_codes_and_ids_have_no_words(text):
    assert texts.words([text]) == ()


def test_the_words_of_a_text_or_of_tags_are_bounded():
    many = [f"word w{n}" for n in range(5000)]
    assert len(texts.words([" ".join(many)])) == len(texts.words(many)) == texts.MOST_WORDS
    assert "late" not in texts.words(["again " * 1000 + "late"])


def test_only_a_clear_name_makes_a_number_a_code_alone():
    assert all(map(names_a_code, ["postcode", "ZIP", "Customer Number", "shop.userId", "store"]))
    amounts = ["paid", "number_of_rooms", "lines_of_code", "price_per_item", "page_number", "age"]
    assert not any(map(names_a_code, amounts))
