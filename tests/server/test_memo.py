"""A memo gives what its function would, within a bound."""

from cobandit_server.memo import LONGEST_KEY, Memo


def test_it_works_each_value_out_once_and_stays_within_its_bound():
    asked = []
    memo = Memo(lambda key: asked.append(key) or key.upper(), most=3)

    assert [memo[key] for key in "abacbde"] == list("ABACBDE")
    assert asked == list("abcde")
    assert list(memo) == ["d", "e"]


def test_it_keeps_no_large_key():
    memo = Memo(len, most=3)

    assert memo["x" * (LONGEST_KEY + 1)] == LONGEST_KEY + 1
    assert not memo
