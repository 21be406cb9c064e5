"""A name is taken for a slip only if one letter is wrong, and looking for slips stays cheap."""

import pytest

from cobandit.v1.values_pb2 import Candidate
from cobandit_server import codec, spelling

NAMES = "stock", "Price", "image2", "age"


@pytest.mark.parametrize("given", ["stok", "tock", "stocks", "stick", "st0ck", "stcok", "stokc"])
def test_one_letter_too_few_too_many_wrong_or_swapped_is_a_slip(given):
    assert spelling.meant(given, NAMES) == "stock"


@pytest.mark.parametrize("given", ["stack1", "prices2", "image3", "image", "image21", "ago"])
def test_another_word_a_short_one_and_the_next_of_a_series_are_none(given):
    assert spelling.meant(given, NAMES) is None


def test_a_change_with_many_new_names_compares_only_a_few(monkeypatch):
    def wire(word):
        features = {f"{word}{n}": {"number": 1} for n in range(500)}
        return Candidate(action_id="a", features=features).SerializeToString()

    compared = []
    monkeypatch.setattr(spelling, "meant", lambda name, others: compared.append(name))

    assert len(codec.updated("a", wire("colour"), wire("weight"), []).named.names) == 1000
    assert len(compared) == codec.MOST_SPELT
