"""Refits and checkpoints, which run in the background."""

import numpy as np

from cobandit_client import Phase
from cobandit_store import campaigns, models, tables
from cobandit_store.arrays import unpack
from tests.server.calls import (
    DIMENSION,
    TASKS,
    metric,
    on_one_database,
    play,
    refused,
    scores,
    stored,
    teach,
)
from tests.waiting import eventually


def test_the_warm_up_ends_without_a_refresh_or_another_call(client):
    client.create_campaign("c", dimension=DIMENSION)
    decisions = client.select_actions("c", 30 * [("t", np.eye(DIMENSION))])
    client.report_rewards("c", [(decision.id, decision.index) for decision in decisions])
    assert eventually(lambda: client.get_campaign("c").phase is Phase.OPTIMISTIC)


def test_the_store_holds_the_basis_and_each_tasks_estimate(client, server):
    client.create_campaign("c", dimension=DIMENSION, seed=0)
    play(client, "c", range(12))
    found, columns = client.get_campaign("c"), tables.estimates.c
    current = tables.estimates.select().with_only_columns(
        columns.task, columns.weights, columns.gram
    )
    current = current.where(columns.learned == 12, columns.model_version == found.model_version)

    def saved():
        with stored(server) as db:
            rows = db.read(current)
        return len(rows) == len(TASKS) and rows

    for name, weights, gram in eventually(saved):
        task = client.get_task("c", name)
        np.testing.assert_allclose(unpack(weights), task.weights, rtol=1e-6)
        np.testing.assert_allclose(unpack(gram), task.gram.ravel(), rtol=1e-6)
    with stored(server) as db:
        version, arrays = models.load(db, campaigns.find(db, "c").id)
    assert version == found.model_version
    np.testing.assert_array_equal(arrays["basis"], found.basis)


def test_a_refit_that_fails_is_counted_and_leaves_the_old_model(client, server):
    client.create_campaign("c", dimension=DIMENSION, seed=0)
    teach(client, "c", [("damaged", np.zeros((1, DIMENSION)))], lambda *_: 0.0)
    play(client, "c", range(4))
    probe = np.eye(DIMENSION)
    version, before = client.refresh("c"), scores(client, "c", TASKS[0], probe)

    def set_features(data):
        rows = tables.examples
        with stored(server) as db:
            db.write(rows.update().where(rows.c.task == "damaged").values(features=data))

    set_features(b"cut")
    with refused("ABORTED", "old model stays"):
        teach(client, "c", 20 * [(TASKS[1], probe)], lambda _, decision: decision.index / 4)
    assert metric(server, "refits_total", campaign="c", result="failed") >= 1
    assert client.get_campaign("c").model_version == version
    np.testing.assert_allclose(scores(client, "c", TASKS[0], probe), before)
    set_features(bytes(8 * DIMENSION))
    assert client.refresh("c") > version


@on_one_database
def test_a_task_that_sends_junk_is_muted_and_a_metric_shows_it(client, server):
    client.create_campaign("c", dimension=DIMENSION, seed=0)
    rng = np.random.default_rng(0)

    def pay(request, decision):
        task, offer = request
        return offer[decision.index, 0] + rng.normal(0, 1e4 if task == "junk" else 0.1)

    for _ in range(20):
        requests = [(task, rng.standard_normal((4, DIMENSION))) for task in [*"abcdefg", "junk"]]
        teach(client, "c", requests, pay)
    assert client.get_campaign("c").muted_tasks == 1
    assert client.get_task("c", "junk").influence < 0.1 < client.get_task("c", "a").influence
    assert metric(server, "muted_tasks", campaign="c") == 1
    assert metric(server, "task_influence", campaign="c", task="junk") < 0.1
    assert metric(server, "task_influence", campaign="c", task="a") is None
