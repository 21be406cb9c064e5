"""Lists that come from what visitors did."""

import signal
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from cobandit_client import CATALOGUE, Candidate, Client, Event, Request, Reward
from cobandit_store import tables
from tests.server.calls import on_one_database
from tests.stored_log import of_campaign
from tests.waiting import eventually

GROUPS, SIZE = 40, 4
START = datetime(2024, 1, 1, tzinfo=UTC)


def group(number):
    return [f"p{number}-{place}" for place in range(SIZE)]


def orders(count=400, task="north"):
    """Each buys three of one group. Low groups sell most."""
    rng = np.random.default_rng(0)
    return [
        Event(task, f"u{n}", id_, "purchase", START + timedelta(hours=n))
        for n in range(count)
        for id_ in rng.choice(group(int(GROUPS * rng.random() ** 2)), 3, replace=False).tolist()
    ]


def open_shop(client, **settings):
    client.create_campaign("c", seed=0, **settings)
    ids = [id_ for number in range(GROUPS) for id_ in group(number)]
    client.put_actions("c", [Candidate(id_, {"Name": f"item{n}"}) for n, id_ in enumerate(ids)])
    events = orders()
    client.record_events("c", events[:1000])
    client.record_events("c", events[1000:])
    client.refresh("c")


def listed(client, task="north", slots=3, **options):
    decision = client.select_action("c", task, CATALOGUE, slots=slots, **options)
    return {slot.action_id for slot in decision.slots}


@pytest.mark.slow
def test_the_first_lists_follow_the_orders_and_outlast_a_kill_and_a_rebuild(server):
    open_shop(server.client)
    for change in (
        lambda: None,
        lambda: server.client.rebuild_campaign("c"),
        lambda: server.restart(signal.SIGKILL),
    ):
        change()
        assert listed(server.client, slots=4, preview=True) == set(group(0))
        assert listed(server.client, viewing=["p7-0"], preview=True) == set(group(7)[1:])
        assert listed(server.client, "new shop", viewing=["p9-0"]) == set(group(9)[1:])


@on_one_database
def test_an_event_counts_in_its_visitors_next_list_and_in_no_other_tasks(client):
    open_shop(client)
    client.record_events("c", [Event("north", "ann", "p12-0", "purchase")])
    assert listed(client, visitor="ann", preview=True) <= set(group(12))
    assert listed(client, "south", visitor="ann", preview=True) <= set(group(0))
    client.merge_visitors("c", "north", "ann", "account")
    assert listed(client, visitor="account", preview=True) <= set(group(12))


@on_one_database
def test_events_count_before_any_fit_and_are_fitted_unasked(client):
    client.create_campaign("c")
    client.put_actions("c", [Candidate(id_) for n in range(GROUPS) for id_ in group(n)])
    client.record_events("c", orders(300))
    assert listed(client, slots=4, preview=True) == set(group(0))
    eventually(lambda: listed(client, viewing=["p7-0"], preview=True) == set(group(7)[1:]))


@on_one_database
def test_a_preview_gives_reasons_and_leaves_no_trace(client):
    open_shop(client)
    best = client.select_action("c", "south", CATALOGUE, viewing=["p7-0"], preview=True)
    assert (best.id, best.slots[0].reason) == ("", "bought with item28")
    assert best.slots[0].title in ("item29", "item30", "item31")
    campaign = client.get_campaign("c")
    assert (campaign.decisions, campaign.tasks, campaign.phase) == (0, 1, "optimistic")
    assert client.select_action("c", "north", CATALOGUE).phase == "optimistic"


@on_one_database
@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_a_preview_without_events_is_the_best_list(client, policy):
    client.create_campaign("c", policy=policy)
    offer = [Candidate(id_) for id_ in "abc"]
    shown = client.select_actions("c", [("t", offer)] * 300)
    client.report_rewards("c", [(d.id, {"a": 1, "b": 3, "c": 2}[d.action_id]) for d in shown])
    client.refresh("c")
    new = [Candidate("d", {"never": "seen"})]
    best = client.select_action("c", "t", offer + new, slots=4, exclude=["d"], preview=True)
    assert [slot.action_id for slot in best.slots] == ["b", "c", "a"]
    assert client.select_action("c", "t", new).action_id == "d"


@on_one_database
def test_what_a_visitor_ignores_again_and_again_is_shown_less(client):
    open_shop(client)
    shown = [listed(client, visitor="ann") for _ in range(25)]
    assert shown[0] <= set(group(0)) and not set.union(*shown[-5:]) <= set(group(0))
    assert listed(client, visitor="bob", preview=True) <= set(group(0))


@on_one_database
@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_the_holdout_draws_from_the_whole_catalogue_with_true_probabilities(client, policy):
    open_shop(client, holdout=0.5, policy=policy)
    made = client.select_actions("c", [Request("north", CATALOGUE, slots=2)] * 200)
    held = [d for d in made if d.holdout]
    assert len({slot.action_id for d in held for slot in d.slots}) > 90
    assert min(d.probability for d in held) == pytest.approx(0.5 / (GROUPS * SIZE))
    assert client.report_rewards("c", [Reward(d.id, 1, slot=1) for d in made]) == [True] * 200
    past = client.get_decision("c", held[0].id)
    assert held[0].action_id in [each.action_id for each in past.candidates]


@on_one_database
def test_clicks_correct_the_events_and_signals_are_among_the_reasons(client):
    open_shop(client)
    for _ in range(6):
        made = client.select_actions("c", [Request("north", CATALOGUE, slots=6)] * 50)
        liked = [
            Reward(d.id, float(slot.action_id in group(1)), slot=n)
            for d in made
            for n, slot in enumerate(d.slots)
        ]
        client.report_rewards("c", liked)
    assert listed(client, preview=True) <= set(group(1))
    page = client.select_action("c", "north", CATALOGUE, viewing=["p7-0"])
    assert any("first score" in each.name for each in client.get_decision("c", page.id).reasons)


def test_erasing_visitors_removes_what_was_learned_from_them(client, server):
    open_shop(client)
    secret = [Event("north", v, id_, "purchase") for v in "xyz" for id_ in ("p39-0", "rare-thing")]
    client.record_events("c", secret)
    client.put_actions("c", [Candidate("p39-0")])
    client.refresh("c")
    assert b"rare-thing" in stored_recommender(server)
    for visitor in "xyz":
        client.forget("c", task="north", visitor=visitor)
    assert b"rare-thing" not in stored_recommender(server)
    assert listed(client, viewing=["p7-0"], preview=True) == set(group(7)[1:])


def stored_recommender(server):
    chunks = of_campaign(server.db, "c", tables.recommender_chunks)
    return b"".join(bytes(row.data) for row in sorted(chunks)).replace(b"\0", b"")


@pytest.mark.slow
def test_another_replica_follows_the_fit_and_the_latest_event(postgres_url, start_server):
    one, other = (Client(start_server(db=postgres_url).address, timeout=60) for _ in range(2))
    with one, other:
        open_shop(one)
        assert listed(other, viewing=["p7-0"], preview=True) == set(group(7)[1:])
        assert listed(other, visitor="ann", preview=True) <= set(group(0))
        one.record_events("c", [Event("north", "ann", "p12-0", "purchase")])
        assert listed(other, visitor="ann", preview=True) <= set(group(12))


@on_one_database
def test_what_visitors_had_matters_in_the_report_as_it_does_in_their_lists(client):
    open_shop(client)
    for n in range(20):
        listed(client, visitor=f"u{n}")
    shares = {each.name: each.effect for each in client.get_feature_effects("c").importance}
    assert (
        sum(share for name, share in shares.items() if "history" in name or "taste" in name) > 0.05
    )
    assert "signal: goes with the page" not in shares
