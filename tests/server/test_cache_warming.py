"""A new model's posteriors are formed before it is published."""

import asyncio
from unittest.mock import patch

import numpy as np

from cobandit_client import Client
from cobandit_learning.linear.adaptive.model import AdaptiveModel
from cobandit_server.options import Address, Options
from cobandit_server.policies.linear.cache_warming import FEWEST_OUTCOMES
from cobandit_server.server import running
from tests.server.calls import DIMENSION, TASKS, play, scores


def test_no_call_waits_for_a_busy_tasks_posterior_and_the_scores_are_the_same(tmp_path):
    anywhere = Address("127.0.0.1", 0)
    options = Options(f"sqlite:///{tmp_path}/c.db", anywhere, anywhere)

    def scores_and_posteriors_formed(client):
        with patch.object(
            AdaptiveModel, "posterior", autospec=True, side_effect=AdaptiveModel.posterior
        ) as forming:
            found = [scores(client, "c", task, np.eye(DIMENSION)) for task in TASKS]
        return found, forming.call_count

    def after_a_refit(client):
        client.create_campaign("c", dimension=DIMENSION, seed=0)
        play(client, "c", range(FEWEST_OUTCOMES + 3))
        version = client.refresh("c")
        client.update_campaign("c", max_rank=3)  # makes a refit due, and empties the cache
        client.select_actions("c", [(task, np.eye(DIMENSION)) for task in TASKS])
        assert client.refresh("c") > version
        return scores_and_posteriors_formed(client)

    async def on_a_new_server(work):
        async with running(options) as (address, *_):
            with Client(str(address), timeout=60) as client:
                return await asyncio.to_thread(work, client)

    warmed, formed = asyncio.run(on_a_new_server(after_a_refit))
    restarted, formed_afresh = asyncio.run(on_a_new_server(scores_and_posteriors_formed))
    assert (formed, formed_afresh) == (0, len(TASKS))
    np.testing.assert_allclose(warmed, restarted, rtol=1e-7)
