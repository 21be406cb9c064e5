"""Change, exploration and position bias through a server. tests/learning has the models' tests."""

import numpy as np
import pytest

from cobandit_client import Candidate, LogEntry, Request, Reward
from tests.server.calls import metric, on_one_database, scores, teach
from tests.waiting import eventually

BANNERS = [Candidate(name) for name in "abc"]
pytestmark = on_one_database


def share_of(best, client, server, rates, batches, rng):
    for _ in range(batches):
        made = teach(
            client, "c", 200 * [("t", BANNERS)], lambda _, d: rng.random() < rates[d.index]
        )
        server.wait(1)
    return np.mean([decision.index == best for decision in made])


def test_a_change_is_followed_and_shown_and_outlasts_a_rebuild(client, server):
    client.create_campaign("c", seed=0)
    rng = np.random.default_rng(0)
    assert share_of(0, client, server, [0.7, 0.4, 0.1], 5, rng) > 0.8
    assert not client.get_campaign("c").change_times
    assert share_of(2, client, server, [0.1, 0.4, 0.7], 8, rng) > 0.8

    [time] = client.get_campaign("c").change_times
    shown = pytest.approx(time.timestamp(), abs=1e-3)
    eventually(lambda: metric(server, "last_change_timestamp_seconds", campaign="c") == shown)
    client.rebuild_campaign("c", wait=60)
    assert scores(client, "c", "t", BANNERS)[:, 0] == pytest.approx([0.1, 0.4, 0.7], abs=0.2)
    assert len(client.get_campaign("c").change_times) == 1


@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_every_action_keeps_a_chance(client, server, policy):
    client.create_campaign("c", policy=policy, seed=0)
    share_of(0, client, server, [0.8, 0.3, 0.05], 3, np.random.default_rng(0))
    offer = client.select_action("c", "t", BANNERS, explain=True).candidates
    assert offer[0].probability > 0.9 and min(each.probability for each in offer) > 5e-5


@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_the_slot_that_is_seen_most_gets_the_best(client, policy):
    client.create_campaign("c", policy=policy, seed=0)
    rng, rates, seen = np.random.default_rng(0), [0.8, 0.2, 0.2, 0.2], [0.2, 0.3, 1.0]
    request = Request("t", [Candidate(f"item-{n}") for n in range(4)], slots=3)
    for _ in range(5):
        made = client.select_actions("c", 150 * [request])
        shown = [(d.id, n, seen[n] * rates[s.index]) for d in made for n, s in enumerate(d.slots)]
        client.report_rewards("c", [Reward(d, rng.random() < p, slot=n) for d, n, p in shown])
        client.refresh("c")
    assert np.mean([decision.slots[2].index == 0 for decision in made]) > 0.9
    first, _, last = client.get_campaign("c").slot_exposures
    assert first == 1 and last > 2.5
    assert (
        client.select_action("c", "t", request.candidates, slots=3, preview=True).slots[2].index
        == 0
    )


@pytest.mark.parametrize("order", ["by list", "by slot"])
def test_imported_lists_teach_position_bias_until_they_are_erased(client, order):
    client.create_campaign("c")
    rng, rates, seen = np.random.default_rng(0), [0.3, 0.5, 0.8], [1.0, 0.4, 0.2]
    lists = [rng.permutation(3) if n % 2 else range(3) for n in range(1300)]
    log = [
        LogEntry("t", str(n), BANNERS[a], float(rng.random() < seen[slot] * rates[a]), slot=slot)
        for n, own in enumerate(lists)
        for slot, a in enumerate(own)
    ]
    log.sort(key=lambda entry: entry.slot * (order == "by slot"))
    for start in range(0, len(log), 1000):
        client.import_log("c", log[start : start + 1000])
    client.refresh("c")

    assert client.get_campaign("c").slot_exposures == pytest.approx(seen, abs=0.08)
    assert scores(client, "c", "t", BANNERS)[:, 0] == pytest.approx(rates, abs=0.12)
    client.delete_task("c", "t")
    assert not client.get_campaign("c").slot_exposures
