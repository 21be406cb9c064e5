"""A model follows from its outcomes alone, stays within its bound, and can be saved."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cobandit_learning.factor import table, window
from cobandit_learning.factor.algorithm import Factor
from cobandit_learning.factor.model import FactorModel
from cobandit_learning.factor.terms import task_key
from cobandit_learning.features.values import Candidates
from cobandit_learning.online import Outcome, RewardRule
from cobandit_learning.request import Request
from cobandit_store.arrays import pack_named, unpack_named
from tests.learning.factor.harness import (
    action,
    chances,
    expected,
    named,
    outcome,
    same_state,
    scored,
    shuffled,
    taught,
    views,
)

SMALL = 1 << 12  # slots


def traffic(count, seed=0):
    rng = np.random.default_rng(seed)
    return [
        outcome(
            {"id": f"i{rng.integers(20)}", "price": rng.lognormal(), "text": rng.normal(size=3)},
            rng.lognormal(2) * (rng.random() < 0.3),
            f"t{rng.integers(5)}",
            {"visitor": f"v{rng.integers(10**6)}", "taste": rng.normal(size=4)},
            time=float(n),
        )
        for n in range(count)
    ]


def reloaded(model, half_life=None, **more):
    arrays = unpack_named(pack_named(model.arrays()))
    return FactorModel(RewardRule(half_life=half_life), arrays=arrays, **more)


def weights_are_all_found(model):
    weights = model.arrays()["weights"]
    held = model._table
    return all(held[table.find(held, key)]["key"] == key for key in weights["key"])


@pytest.mark.parametrize("half_life", [None, 1.0, 100.0])
@pytest.mark.parametrize("batch", [1, 37])
def test_batches_and_restarts_change_no_bit(half_life, batch):
    log = traffic(400)
    model = taught([], half_life=half_life, most_slots=SMALL)
    for start in range(0, len(log), batch):
        model.learn(log[start : start + batch])
        if start % 111 == 0:
            model = reloaded(model, half_life, most_slots=SMALL)
    assert model.arrays()["counters"]["evictions"] > 0
    assert same_state(model, taught(log, half_life=half_life, most_slots=SMALL))


@pytest.mark.parametrize("order", [1, -1], ids=["clicks last", "clicks first"])
def test_an_outcome_counts_once_in_whatever_order(order):
    log = sorted(views("new", 400, 0.1), key=lambda each: order * each.reward)
    model = taught(shuffled(views("a", 600, 0.3) + views("b", 600, 0.2)) + log)
    assert expected(model, ["a", "b", "new"]) == pytest.approx([0.3, 0.2, 0.1], abs=0.02)


def test_at_the_bound_the_least_informed_go_and_a_newcomer_still_gets_in():
    def with_visitors(log, first):
        strangers = [outcome("", 0, context={"v": f"v{first + n}"}) for n in range(len(log))]
        return [each._replace(context=s.context) for each, s in zip(log, strangers, strict=True)]

    early = shuffled(views("a", 2000, 0.3) + views("b", 2000, 0.1))
    model = taught(with_visitors(early, 0), most_slots=SMALL)
    model.learn(with_visitors(views("filler", 4000, 0.2), 10_000))
    model.learn(with_visitors(views("late", 1000, 0.5), 20_000))
    assert len(model.arrays()["weights"]) <= table.LOAD * SMALL
    found = expected(model, ["a", "b", "late"], context={"v": "new"})
    assert found == pytest.approx([0.3, 0.1, 0.5], abs=0.04)
    assert weights_are_all_found(model)


def test_outcomes_that_have_left_the_window_still_count_once():
    wide = {"tags": [f"tag{n}" for n in range(60)]}
    log = shuffled(views("a", 4000, 0.3, context=wide) + views("b", 4000, 0.1, context=wide))
    model = taught(log)
    stored = model.arrays()
    assert stored["counters"]["oldest"] > 2000
    assert len(stored["terms"]) == window.MOST_TERMS
    assert expected(model, "ab", context=wide) == pytest.approx([0.3, 0.1], abs=0.02)


def test_an_outcome_weighs_half_after_a_half_life():
    old, new = views("a", 1200, 0.6, time=0.0), views("a", 600, 0.2, time=100.0)
    model = taught(shuffled(old + new), half_life=100.0)
    assert expected(model, "a", now=100.0) == pytest.approx([0.4], abs=0.02)
    widths = [scored(model, "ab", now=now).widths[0] for now in (100.0, 900.0)]
    assert widths[1] > widths[0]


def test_a_new_half_life_applies_from_the_latest_outcome_on():
    model = taught(views("a", 1000, 0.6, time=1e6), half_life=1.0)
    before = expected(model, "a", now=1e6)
    assert expected(reloaded(model), "a", now=1e9) == pytest.approx(before)


def test_a_forgotten_task_is_as_new_and_leaves_no_key():
    others = [each._replace(task="other") for each in views("a", 300, 0.2) + views("b", 300, 0.4)]
    model = taught(shuffled(others + views("a", 600, 0.9, 7.0) + views("b", 600, 0.05, 7.0)))
    key = task_key("t0").to_bytes(8, "little")
    assert expected(model, "ab").argmax() == 0
    assert key in pack_named(model.arrays())
    model.forget(Factor().digest("t0"))
    assert expected(model, "ab").tolist() == expected(model, "ab", task="new").tolist()
    assert key not in pack_named(model.arrays())
    assert weights_are_all_found(model)
    model.learn(others)
    assert expected(model, "ab", task="other") == pytest.approx([0.2, 0.4], abs=0.05)


@pytest.mark.parametrize("value", ["ann", ["ann", "bob"], 4711])
def test_a_visitor_is_forgotten_by_a_category_a_tag_or_a_number(value):
    others = views("a", 300, 0.2) + views("b", 300, 0.4)
    model = taught(shuffled(others + views("secret", 200, 0.9, context={"user": value})))
    assert "id:secret" in model.summary([], 0.0).basis.feature_names
    model.forget(Factor().context_digest(named({"user": 4711 if value == 4711 else "ann"})))
    assert model.summary([], 0.0).basis.feature_names == ["id:a", "id:b"]
    offer, as_if_never_sent = ["secret", "a", "b"], taught(shuffled(others))
    wanted = expected(as_if_never_sent, offer, context={"user": value})
    assert expected(model, offer, context={"user": value}) == pytest.approx(wanted, abs=0.04)


def test_alike_outcomes_are_forgotten_only_as_often_as_they_were_erased():
    clicks = views("a", 200, 1.0, time=5.0)
    model = taught(shuffled(views("a", 400, 0.0) + views("b", 400, 0.3) + clicks))
    model.forget(Factor().outcome_digest(clicks[:100]))
    model.learn(views("b", 2000, 0.3))
    assert expected(model, "a") == pytest.approx(100 / 500, abs=0.03)


NUMBERS = st.floats(-1e50, 1e50) | st.sampled_from([0.0, 1.0, 5e-324])
FEATURES = st.dictionaries(
    st.sampled_from("abc"),
    NUMBERS | st.sampled_from(["x", ["x", "y"]]) | st.lists(NUMBERS, max_size=3).map(np.array),
)


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(FEATURES, NUMBERS, st.sampled_from("tuv"), FEATURES), min_size=1, max_size=12
    ),
    st.sampled_from([None, 1e-3]),
)
def test_any_valid_input_gives_finite_scores_and_a_distribution(visits, half_life):
    log = [outcome(*visit, time=float(n)) for n, visit in enumerate(visits * 8)]
    model = taught(log, half_life=half_life)
    found = scored(model, [shown for shown, *_ in visits], task="t", context=visits[0][3])
    assert np.isfinite([found.expected, found.widths]).all()
    assert chances(found).sum() == pytest.approx(1)
    summary = model.summary("tuv", 0.0)
    assert all(np.isfinite(each.gram).all() for each in model.estimates(summary, "tuv", 0.0))


def test_visitors_who_share_features_get_the_scores_that_each_would_alone():
    rng = np.random.default_rng(0)

    def context():
        tags = rng.choice(list("xyz"), rng.integers(1, 4), replace=False).tolist()
        return named({"device": f"d{rng.integers(2)}", "tags": tags, "age": rng.normal()})

    shown = [action({"id": f"p{n}", "price": float(n)}) for n in range(12)]
    model = taught(
        [
            Outcome(f"t{n % 3}", context(), shown[n % 10], rng.choice([0, 1 + rng.random()]))
            for n in range(600)
        ]
    )
    requests = [
        Request(f"t{n % 4}", Candidates.of([shown[k] for k in rng.permutation(12)[:5]]), context())
        for n in range(60)
    ]

    for request, together in zip(requests, model.score(requests, 0.0), strict=True):
        [alone] = model.score([request], 0.0)
        assert together.expected.tolist() == alone.expected.tolist()
        assert together.widths.tolist() == alone.widths.tolist()
