"""Named features and context."""

import numpy as np
import pytest

from cobandit_client import Candidate, Request
from tests.server.calls import metric, on_one_database, scores, teach

A_AND_B = [Candidate("a"), Candidate("b")]
learning_policies = pytest.mark.parametrize("policy", ["factor", "adaptive"])


def share_of_best(client, rounds, offer, rng, noise=0.1):
    """Of the last quarter's choices. `offer` gives a request and its candidates' mean rewards."""
    hits = []
    for _ in range(rounds):
        offers = [offer() for _ in range(20)]
        means = {id(request): np.asarray(mean) for request, mean in offers}

        def pay(request, decision, means=means):
            mean = means[id(request)]
            hits.append(mean[decision.index] == mean.max())
            return mean[decision.index] + rng.normal(0, noise)

        teach(client, "c", [request for request, _ in offers], pay)
    return np.mean(hits[-len(hits) // 4 :])


def test_each_kind_of_feature_gets_its_columns(client):
    client.create_campaign("c", policy="adaptive")
    features = {"sale": True, "tags": ["y", "x"], "colour": "red", "text": [0.5, 2], "gone": None}
    client.select_action("c", "t", [Candidate("a", features)])
    names = ["colour=red", "sale", "tags=x", "tags=y", "text[0]", "text[1]"]
    assert sorted(client.get_campaign("c").feature_names) == names


def test_the_order_of_keys_and_tags_does_not_matter(client):
    one = {"price": 2.0, "colour": "red", "tags": ["x", "y"]}
    other = {"tags": ["y", "x", "y"], "colour": "red", "price": 2}
    for name, features in [("a", one), ("b", other)]:
        client.create_campaign(name, policy="independent")
        client.report_reward(name, client.select_action(name, "t", [features]).id, 1.0)
    assert client.get_campaign("a").feature_names == client.get_campaign("b").feature_names
    assert client.select_action("a", "t", [one, other]).probability == 0.5


def test_a_name_that_is_a_number_here_and_text_there_is_two_features(client):
    client.create_campaign("c", policy="independent")
    client.report_reward("c", client.select_action("c", "t", [{"size": 42}]).id, 1.0)
    number, text = scores(client, "c", "t", [{"size": 42}, {"size": "42"}])[:, 0]
    assert number > text == 0
    assert {"size", "size=42"} <= set(client.get_campaign("c").feature_names)


@pytest.mark.parametrize("policy", ["factor", "adaptive", "independent", "paper"])
def test_candidates_with_nothing_at_all_are_valid(client, policy):
    client.create_campaign("c", policy=policy)
    for _ in range(2):
        requests = 25 * [Request("t", [{}, {}], context={})]
        decisions = teach(client, "c", requests, lambda _, decision: decision.index)
    assert {decision.probability for decision in decisions} == {0.5}
    assert client.select_action("c", "t", [{"new": 1.0}]).probability == 1


@on_one_database
@pytest.mark.parametrize(
    "settings",
    [{}, {"policy": "adaptive"}, {"policy": "independent"}, {"dimension": 3}],
    ids=lambda s: str(s),
)
def test_with_only_ids_and_an_empty_context_the_better_id_wins(client, settings):
    client.create_campaign("c", seed=0, **settings)
    rng = np.random.default_rng(0)
    share = share_of_best(
        client, 12, lambda: (Request("t", A_AND_B, context={}), [0.3, 0.6]), rng, noise=0.4
    )
    assert share > 0.9


@on_one_database
@pytest.mark.parametrize(
    "candidates",
    [A_AND_B, [Candidate(id_, {"kind": "banner"}) for id_ in "ab"], [{"look": x} for x in "ab"]],
    ids=["ids", "ids with like features", "features"],
)
@pytest.mark.parametrize(
    "contexts",
    [({"device": "mobile"}, {"device": "desktop"}), ({"width": 400}, {"width": 1900})],
    ids=["category", "number"],
)
@learning_policies
def test_the_best_action_is_learned_for_each_context(client, candidates, contexts, policy):
    client.create_campaign("c", policy=policy, seed=0)
    rng = np.random.default_rng(0)

    def offer():
        device = rng.integers(2)
        return Request("t", candidates, context=contexts[device]), np.eye(2)[device]

    assert share_of_best(client, 12, offer, rng) > 0.9


@on_one_database
@learning_policies
def test_a_visitors_embedding_is_matched_with_the_candidates(client, policy):
    client.create_campaign("c", policy=policy, seed=0)
    rng = np.random.default_rng(0)

    def offer():
        visitor, items = rng.standard_normal(4), rng.standard_normal((3, 4))
        request = Request("t", [{"text": row} for row in items], context={"taste": visitor})
        return request, items @ visitor

    assert share_of_best(client, 8, offer, rng) > 0.85


@on_one_database
@learning_policies
def test_a_number_far_from_zero_is_learned_though_it_is_often_missing(client, policy):
    client.create_campaign("c", policy=policy, seed=0)
    rng = np.random.default_rng(0)

    def offer():
        (ages, qualities), known = rng.standard_normal((2, 4)), rng.random(4) < 0.8
        years = np.where(known, 2000 - 10 * ages, None)
        offered = [{"year": y, "quality": q} for y, q in zip(years, qualities, strict=True)]
        return Request("t", offered), ages * known + qualities

    assert share_of_best(client, 20, offer, rng) > 0.8


@on_one_database
@pytest.mark.parametrize("centre", [0, 100])
@learning_policies
def test_a_number_that_appears_late_is_learned(client, centre, policy):
    client.create_campaign("c", policy=policy, seed=0)
    rng = np.random.default_rng(0)

    def offer(priced):
        qualities, prices = rng.standard_normal((2, 4))
        offered = [
            {"quality": quality, "price": centre + price if priced else None}
            for quality, price in zip(qualities, prices, strict=True)
        ]
        return Request("t", offered), qualities - priced * prices

    share_of_best(client, 5, lambda: offer(False), rng)
    assert share_of_best(client, 20, lambda: offer(True), rng) > 0.8


def test_passing_the_bound_shows_in_a_metric_and_keeps_what_matters(client, server):
    client.create_campaign("c", max_dimension=16, seed=0)
    rng = np.random.default_rng(0)
    client.select_action("c", "t", [{"quality": 1.0}])
    assert metric(server, "feature_overflows_total", campaign="c") == 0

    def offer():
        values = rng.standard_normal(3)
        noise = rng.integers(10**6, size=3)
        offered = [{"quality": q, "sku": str(n)} for q, n in zip(values, noise, strict=True)]
        return Request("t", offered), values

    assert share_of_best(client, 8, offer, rng) > 0.8
    assert client.get_campaign("c").dimension == 1 + 8 + 2  # quality, skus and shared columns
    assert metric(server, "feature_overflows_total", campaign="c") > 400
