"""Small versions of the benchmarks' regret checks."""

import numpy as np
import pytest

from benchmarks import platforms
from tests.server.calls import on_one_database, teach

pytestmark = on_one_database


@pytest.mark.slow
def test_adaptive_beats_independent_without_refresh_with_uneven_traffic_and_late_rewards(client):
    def regret(policy):
        world = platforms.Tastes(0, tasks=30, dimension=30)
        return platforms.live(client, world, rounds=150, policy=policy, seed=0)

    assert regret("adaptive") < 0.75 * regret("independent")


@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_the_rewards_units_do_not_change_the_regret(client, policy):
    def regret(low, high):
        name, rng = f"{low} {high}", np.random.default_rng(0)
        client.create_campaign(name, policy=policy, seed=0)
        total = 0.0

        def pay(request, decision):
            nonlocal total
            rates = [0.1 + 0.6 * candidate["quality"] for candidate in request[1]]
            total += max(rates) - rates[decision.index]
            return high if rng.random() < rates[decision.index] else low

        for _ in range(20):
            offers = [[{"quality": q, "fad": f} for q, f in rng.random((5, 2))] for _ in range(20)]
            teach(client, name, list(zip(5 * "abcd", offers, strict=True)), pay)
        return total

    at_random = 400 * 0.6 * (5 / 6 - 1 / 2)
    regrets = [regret(0, 1), regret(-1, 0), regret(0, 500)]
    assert max(regrets) < at_random / 3
    assert np.ptp(regrets) < at_random / 20
