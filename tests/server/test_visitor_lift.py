"""The holdout takes whole visitors, and the lift counts all that they go on to do."""

import numpy as np
import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit_client import CATALOGUE, Candidate, Event, Request, Reward
from tests.server.calls import on_one_database, refused
from tests.server.test_events import at

VISITORS = [f"u{n}" for n in range(40)]


def create(client, **settings):
    client.create_campaign("c", **{"seed": 0, "holdout": 0.5} | settings)
    client.put_actions("c", [Candidate(id_) for id_ in "abcdef"])


def visit(client, visitors, task="t", **options):
    requests = [Request(task, CATALOGUE, slots=2, visitor=each, **options) for each in visitors]
    return dict(zip(visitors, client.select_actions("c", requests), strict=True))


def sides(client, visitors, **options):
    return {name: decision.holdout for name, decision in visit(client, visitors, **options).items()}


def spent(visitor, value, time=None, task="t"):
    return Event(task, visitor, "never shown", "purchase", time and at(time), value)


def summary(lift):
    return lift.policy_outcomes, lift.holdout_outcomes, lift.policy_mean, lift.holdout_mean


def expected(held, totals):
    own = [[totals.get(name, 0) for name in held if held[name] == side] for side in (False, True)]
    return pytest.approx((*map(len, own), *map(np.mean, own)))


@pytest.mark.slow
def test_a_visitor_stays_on_one_side_and_counts_once_with_all_they_spend(server, client):
    create(client, event_rewards={"purchase": "value"})
    client.record_events("c", [spent("u1", 1000)])  # before their first list
    server.wait(5)
    held = sides(client, VISITORS)
    server.restart()
    client = server.client
    for _ in range(2):
        server.wait(20 * DAY)
        assert sides(client, VISITORS) == held
        client.record_events("c", [spent(name, n) for n, name in enumerate(VISITORS)])
    client.record_events("c", [spent("stranger", 500), spent("u2", 700, server.now - 50 * DAY)])

    lift = client.get_campaign("c").lift
    assert lift.unit == "visitors" and 10 < sum(held.values()) < 30
    assert summary(lift) == expected(held, {name: 2 * n for n, name in enumerate(VISITORS)})


@on_one_database
def test_a_policy_that_only_claims_sales_shows_no_lift(server, client):
    """Everyone buys `a` whatever they are shown, which the policy soon shows to all."""
    create(client, event_rewards={"purchase": "value"})
    rng = np.random.default_rng(0)
    for day in range(3):
        visitors = [f"{day}-{n}" for n in range(100)]
        shown = visit(client, visitors)
        server.wait(HOUR)
        bought = [Event("t", v, "a", "purchase", value=rng.exponential()) for v in visitors]
        client.record_events("c", bought)
        client.refresh("c")

    has_it = {True: [], False: []}
    for each in shown.values():
        has_it[each.holdout].append("a" in [slot.action_id for slot in each.slots])
    assert np.mean(has_it[False]) > 1.5 * np.mean(has_it[True])
    lift = client.get_campaign("c").lift
    assert -1 < lift.lower < 0 < lift.upper < 1


def test_merged_visitors_count_as_one_on_the_side_of_their_first_list(server, client):
    create(client, event_rewards={"purchase": "value"})
    guests = [f"guest-{name}" for name in VISITORS]
    first = sides(client, guests[:20] + VISITORS[20:])
    server.wait(5)
    later = sides(client, VISITORS[:10] + guests[30:])
    server.wait(5)
    client.record_events(
        "c", [spent(name, 1) for name in guests] + [spent(v, 10) for v in VISITORS]
    )
    server.wait(5)
    for guest, name in zip(guests, VISITORS, strict=True):
        client.merge_visitors("c", "t", guest, name)

    held = dict(zip(VISITORS, first.values(), strict=True))
    assert any(later[name] != held[name] for name in VISITORS[:10])
    assert sides(client, VISITORS) == held
    assert list(sides(client, guests).values()) == list(held.values())
    assert summary(client.get_campaign("c").lift) == expected(held, dict.fromkeys(held, 11))


@on_one_database
@pytest.mark.parametrize("visitor", [None, "u"])
def test_a_pinned_slot_is_no_evidence(client, visitor):
    create(client, ignore_silence=True)
    requests = [
        Request("t", CATALOGUE, slots=2, pins={0: "a"}, visitor=visitor and f"{visitor}{n}")
        for n in range(20)
    ]
    for decision in client.select_actions("c", requests):
        client.report_rewards("c", [Reward(decision.id, 9, slot=0), Reward(decision.id, 1, slot=1)])
    policy, holdout, *means = summary(client.get_campaign("c").lift)
    assert (policy + holdout, means) == (20, [1, 1])


def test_erasing_leaves_the_lift_as_if_those_visitors_had_never_come(server, client):
    create(client, event_rewards={"purchase": "value"})
    held = sides(client, VISITORS)
    sides(client, VISITORS, task="gone")
    server.wait(5)
    client.record_events("c", [spent(name, 0.1) for name in VISITORS])
    client.record_events("c", [spent("u1", 1e12), spent("u2", 1e12, task="gone")])
    client.record_events("c", [spent("u3", 1e12)], import_id="junk")

    client.forget("c", task="t", visitor="u1")
    client.forget("c", import_id="junk")
    client.delete_task("c", "gone")

    del held["u1"]
    assert summary(client.get_campaign("c").lift) == expected(held, dict.fromkeys(held, 0.1))


@on_one_database
def test_a_new_period_draws_the_sides_anew_and_keeps_the_old_lift(server, client):
    create(client, event_rewards={"purchase": "value"})
    held = sides(client, VISITORS)
    server.wait(5)
    client.record_events("c", [spent(name, 1) for name in VISITORS])
    server.wait(5)
    client.update_campaign("c", holdout=0.4)
    server.wait(5)
    anew = sides(client, VISITORS)
    server.wait(5)
    client.record_events("c", [spent(name, 3) for name in VISITORS])

    new, old = client.get_campaign("c").lifts
    assert any(anew[name] and not held[name] for name in held)
    assert summary(old) == expected(held, dict.fromkeys(held, 1))
    assert summary(new) == expected(anew, dict.fromkeys(held, 3))


def held_out_lists(client, **options):
    found = visit(client, VISITORS, **options).values()
    return {"".join(slot.action_id for slot in each.slots) for each in found if each.holdout}


@on_one_database
def test_the_holdout_can_be_best_sellers_under_the_same_rules(client):
    create(client, holdout_choice="best_sellers")
    assert held_out_lists(client) == set()
    sales = {"e": 9, "c": 6, "f": 3}
    bought = [Event("t", f"{id_}{n}", id_, "purchase") for id_ in sales for n in range(sales[id_])]
    client.record_events("c", bought)
    assert held_out_lists(client) == {"ec"}
    assert held_out_lists(client, exclude=["c"]) == {"ef"}
    assert held_out_lists(client, pins={0: "a"}) == {"ae"}


@on_one_database
def test_first_over_a_whole_catalogue_needs_the_callers_own_list(client):
    create(client, holdout_choice="first")
    with refused("FAILED_PRECONDITION", "baseline"):
        client.select_action("c", "t", CATALOGUE)
    assert held_out_lists(client, baseline=["retired", "f", "d", "a"]) == {"fd"}

    client.update_campaign("c", holdout_choice="random")
    client.select_action("c", "t", CATALOGUE)
    with refused("FAILED_PRECONDITION", "The latest requests have no baseline"):
        client.update_campaign("c", holdout_choice="first")
