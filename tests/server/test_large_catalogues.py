"""Lists that are made from a pool of the catalogue, and what a change makes the server read."""

from collections import Counter

import numpy as np
import pytest

from cobandit_client import CATALOGUE, Candidate, Event, Request, Reward
from cobandit_learning.features.shelf import Shelf
from cobandit_server import codec
from cobandit_server.campaigns import catalogue
from tests.server.small_pools import with_small_pools

COUNT, AISLES = 3000, 50
IDS = sorted(f"p{n}" for n in range(COUNT))


def product(n, price=None):
    return Candidate(f"p{n}", {"aisle": f"a{n % AISLES}", "price": price or n % 10})


@pytest.fixture
def client(monkeypatch, sqlite_url):
    with with_small_pools(monkeypatch, sqlite_url) as server:
        yield server.client


@pytest.fixture
def shelved(monkeypatch):
    """The ids that any runner has read from the store."""
    ids, add = [], Shelf.add
    monkeypatch.setattr(
        Shelf, "add", lambda self, new: ids.extend(e.id for e in new) or add(self, new)
    )
    return ids


def open_shop(client, *, with_events=True, **settings):
    """Only the first 300 products sell: six in each aisle, to visitors who keep to that aisle."""
    client.create_campaign("c", seed=0, **settings)
    client.put_actions("c", map(product, range(COUNT)))
    if with_events:
        rng = np.random.default_rng(0)
        events = [
            Event("t", f"v{visitor}", f"p{visitor % AISLES + AISLES * place}", "purchase")
            for visitor in range(330)
            for place in rng.choice(6, 3, replace=False)
        ]
        client.record_events("c", events)
        client.refresh("c")


def served(decision):
    return [slot.action_id for slot in decision.slots]


def test_a_pool_has_what_goes_with_the_visitor_and_counts_as_the_whole_catalogue_does(client):
    open_shop(client)
    client.retire_actions("c", ["p1"])
    client.put_actions("c", [Candidate("own", {"price": 1})], "t")
    ids = sorted({*IDS, "own"} - {"p1"})
    rules = {"exclude_had": ["purchase"], "filter": {"price": {"$lt": 8}}}
    made = client.select_action("c", "t", CATALOGUE, slots=3, visitor="v7", explain=True, **rules)

    assert {int(id_[1:]) % AISLES for id_ in served(made)} == {7}
    assert [ids[slot.index] for slot in made.slots] == served(made)
    assert all(ids[each.index] == each.action_id for each in made.candidates)
    logged = client.get_decision("c", made.id)
    assert logged.offered == COUNT * 8 // 10 - 3
    assert all(ids[each.index] == each.action_id for each in logged.candidates)


def test_a_page_without_sales_leads_to_products_like_it_that_have_none_either(client):
    open_shop(client)
    rare = [Candidate(f"rare{n}", {"aisle": "rare", "brand": "odd"}) for n in range(4)]
    client.put_actions("c", rare)
    made = client.select_action("c", "t", CATALOGUE, viewing=["rare0"], slots=5, explain=True)
    assert {"rare1", "rare2", "rare3"} <= {each.action_id for each in made.candidates}


def test_a_random_holdout_draws_from_all_that_is_allowed(client):
    open_shop(client, holdout=0.5)
    request = Request("t", CATALOGUE, slots=2, filter={"price": {"$lt": 5}})
    made = client.select_actions("c", [request] * 200)
    held_out = [each for each in made if each.holdout]
    numbers = np.array([int(id_[1:]) for each in held_out for id_ in served(each)])

    assert 70 < len(held_out) < 130 and (numbers % 10 < 5).all()
    assert 0.03 < (numbers < COUNT / 10).mean() < 0.2  # those are all that have ever sold
    assert np.median([each.probability for each in held_out]) == pytest.approx(0.5 / (COUNT / 2))


def test_without_events_what_is_rewarded_stays_in_the_pool(client):
    open_shop(client, with_events=False)
    liked = set(IDS[5::20])
    for _ in range(20):
        made = client.select_actions("c", [Request("t", CATALOGUE)] * 20)
        client.report_rewards("c", [Reward(each.id, each.action_id in liked) for each in made])
    assert Counter(each.action_id in liked for each in made)[True] >= 15


@pytest.mark.parametrize("with_events", [True, False])
def test_a_change_reads_only_what_it_changes(client, shelved, monkeypatch, with_events):
    read_for_filters, some = [], codec.some_features
    monkeypatch.setattr(codec, "some_features", lambda *a: read_for_filters.append(1) or some(*a))
    open_shop(client, with_events=with_events)

    def dear(task="t"):
        rules = {"filter": {"price": {"$gt": 100}}}
        return sorted(served(client.select_action("c", task, CATALOGUE, slots=5, **rules)))

    assert dear() == [] and len(shelved) == len(read_for_filters) == COUNT
    client.update_actions("c", [Candidate("p5", {"price": 500})])
    assert dear() == ["p5"]
    client.forget("c", task="t", visitor="v1")
    client.update_campaign("c", reward_window=100)
    client.put_actions("c", [product(5, 1), product(6, 600)], "other")
    assert dear("other") == ["p6"] and dear() == ["p5"]
    assert shelved[COUNT:] == ["p5", "p5", "p6"] and len(read_for_filters) == COUNT + 3


def test_an_erased_tasks_own_actions_do_not_come_back_with_its_name(client):
    client.create_campaign("c")
    client.put_actions("c", [product(0)])
    client.put_actions("c", [product(1)], "t")
    assert len(client.select_action("c", "t", CATALOGUE, slots=5).slots) == 2
    client.delete_task("c", "t")
    client.put_actions("c", [product(2)], "t")
    assert sorted(served(client.select_action("c", "t", CATALOGUE, slots=5))) == ["p0", "p2"]


def test_another_tasks_features_are_not_named_in_a_refusal(client):
    client.create_campaign("c")
    client.put_actions("c", [product(0)])
    client.put_actions("c", [Candidate("own", {"secret": 1, "price": "free"})], "other")
    client.select_action("c", "other", CATALOGUE)
    made = client.select_action("c", "t", CATALOGUE, slots=1, filter={"secrets": {"$ne": 1}})
    assert served(made) == ["p0"] and "did you mean" not in str(made)


def test_a_catalogue_that_keeps_changing_is_read_anew_so_that_memory_stays_bounded(
    client, shelved, monkeypatch
):
    monkeypatch.setattr(catalogue, "_MOST_WASTED", 0)
    sizes, add = [], Shelf.add
    monkeypatch.setattr(Shelf, "add", lambda self, new: sizes.append(len(self)) or add(self, new))
    client.create_campaign("c")
    for price in range(1, 12):
        client.put_actions("c", [product(n, price) for n in range(20)])
        made = client.select_action("c", "t", CATALOGUE, slots=30, filter={"price": price})
        assert len(made.slots) == 20
    assert 20 < max(sizes) <= 60
