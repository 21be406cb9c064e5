import numpy as np

from tests.server.calls import metric, teach


def test_the_warm_up_is_priced_afterwards_in_the_rewards_own_units(client, server):
    client.create_campaign("c", dimension=1, seed=0)
    rng, true = np.random.default_rng(0), 0.0

    def pay(request, decision):
        return request[1][decision.index, 0] / 1e5 + rng.normal(0, 1e-5)

    for round_ in range(3):
        requests = [("t", rng.uniform(10, 150, (6, 1))) for _ in range(60)]
        for (_, prices), decision in zip(requests, teach(client, "c", requests, pay), strict=True):
            true += (prices.max() - prices[decision.index, 0]) / 1e5
        if round_ == 0:
            assert not metric(server, "estimated_regret_total", campaign="c")
    assert 1 / 1.5 < metric(server, "estimated_regret_total", campaign="c") / true < 1.5
