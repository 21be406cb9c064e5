import numpy as np
import pytest

from cobandit.v1 import campaigns_pb2 as pb
from cobandit_client import Candidate, Phase
from tests.server.calls import DIMENSION, POLICIES, TASKS, play, refused, scores, stub


def test_a_new_campaign_is_adaptive_empty_and_warming_up(client, server):
    client.create_campaign("c", dimension=3, seed=0)
    found = client.get_campaign("c")
    assert found.settings == {"policy": "adaptive", "dimension": 3, "seed": 0}
    assert (found.tasks, found.decisions, found.rewards, found.model_version) == (0, 0, 0, 0)
    assert (found.phase, found.lift) == (Phase.WARMUP, None)
    assert found.create_time.timestamp() == pytest.approx(server.now, abs=1e-3)


def test_a_name_is_taken_once_but_a_retry_succeeds(client, server):
    request = pb.CreateCampaignRequest(campaign="c", request_id="first")
    with stub(server) as raw:
        assert raw.CreateCampaign(request) == raw.CreateCampaign(request)
    with refused("ALREADY_EXISTS", "'c' already exists, with another holdout"):
        client.create_campaign("c", holdout=0.1)


def test_creating_a_campaign_again_with_the_same_settings_changes_nothing(client):
    first = client.create_campaign("c", holdout=0.1)
    client.put_actions("c", [Candidate("a")])
    again = client.create_campaign("c", holdout=0.1, policy="factor")  # which is the default
    assert again.create_time == first.create_time
    assert len(list(client.list_actions("c"))) == len(list(client.list_changes("c"))) == 1


def test_a_campaign_made_under_a_deleted_name_inherits_nothing(client):
    client.create_campaign("c", dimension=DIMENSION)
    client.put_actions("c", [Candidate("a", np.ones(DIMENSION))])
    old = play(client, "c", range(4))[0]
    client.delete_campaign("c")
    with refused("NOT_FOUND", "'c'"):
        client.get_campaign("c")
    fresh = client.create_campaign("c", dimension=2)
    assert (fresh.rewards, fresh.model_version) == (0, 0)
    assert [*client.list_tasks("c"), *client.list_actions("c"), *client.export_log("c")] == []
    with refused("NOT_FOUND", "decision"):
        client.report_reward("c", old.id, 1.0)


def test_pages_of_campaigns_do_not_shift_when_one_goes(client, server):
    for name in ["b", "é", "a", "Z", "c"]:
        client.create_campaign(name)
    with stub(server) as raw:
        pages = [raw.ListCampaigns(pb.ListCampaignsRequest(page_size=2))]
        client.delete_campaign("a")
        while token := pages[-1].next_page_token:
            pages.append(raw.ListCampaigns(pb.ListCampaignsRequest(page_size=2, page_token=token)))
    assert [[c.name for c in page.campaigns] for page in pages] == [["Z", "a"], ["b", "c"], ["é"]]


def test_tasks_are_listed_by_name_in_pages(client, server):
    client.create_campaign("c", dimension=1, policy="independent")
    names = [f"task {n}" for n in range(520)]
    client.select_actions("c", [(name, [[1.0]]) for name in names])
    assert [task.name for task in client.list_tasks("c")] == sorted(names)
    with stub(server) as raw:
        page = raw.ListTasks(pb.ListTasksRequest(campaign="c"))
    assert (len(page.tasks), bool(page.next_page_token)) == (100, True)


def test_a_task_shows_the_ridge_regression_of_its_rewards(client):
    client.create_campaign("c", dimension=2, policy="independent", ridge=2.0)
    for features, reward in [([1.0, 0.0], 3.0), ([0.0, 2.0], 6.0)]:
        client.report_reward("c", client.select_action("c", "t", [features]).id, reward)
    task = client.get_task("c", "t")
    assert (task.rewards, task.learned) == (2, 2)
    np.testing.assert_allclose(task.gram, [[3, 0], [0, 6]], atol=1e-12)
    np.testing.assert_allclose(task.weights, [1, 2])


@pytest.mark.parametrize("policy", POLICIES)
def test_a_campaign_shows_its_counts_and_an_orthonormal_basis(client, policy):
    client.create_campaign("c", dimension=DIMENSION, seed=0, **POLICIES[policy])
    play(client, "c", range(12))
    found, task = client.get_campaign("c"), client.get_task("c", TASKS[0], nearest=2)
    assert (found.tasks, found.decisions, found.rewards, found.learned) == (4, 48, 48, 48)
    assert found.phase is Phase.OPTIMISTIC
    assert found.basis.shape == (DIMENSION, found.rank) and found.rank > 0
    np.testing.assert_allclose(found.basis.T @ found.basis, np.eye(found.rank), atol=1e-9)
    assert (task.weights.shape, task.gram.shape) == ((found.rank,), (found.rank, found.rank))
    distances = {
        other: np.linalg.norm(client.get_task("c", other).weights - task.weights)
        for other in TASKS[1:]
    }
    assert [near.task for near in task.nearest] == sorted(distances, key=distances.get)[:2]


def test_a_live_setting_takes_effect_at_once_and_can_be_reset(client):
    client.create_campaign("c", dimension=DIMENSION, seed=0)
    play(client, "c", range(4))
    before = scores(client, "c", TASKS[0], np.eye(DIMENSION))
    assert client.update_campaign("c", exploration=3).settings["exploration"] == 3
    np.testing.assert_allclose(scores(client, "c", TASKS[0], np.eye(DIMENSION)), before * [1, 3])
    assert "exploration" not in client.update_campaign("c", exploration=None).settings
    np.testing.assert_allclose(scores(client, "c", TASKS[0], np.eye(DIMENSION)), before)


def test_a_fixed_setting_is_refused_with_the_reason_and_nothing_changes(client):
    before = client.create_campaign("c", dimension=2, seed=1).settings
    for name, value in [
        ("dimension", 3),
        ("policy", "paper"),
        ("seed", None),
        ("default_reward", 0),
    ]:
        with refused("FAILED_PRECONDITION", f"{name} cannot change on a live campaign: "):
            client.update_campaign("c", holdout=0.5, **{name: value})
    with refused("INVALID_ARGUMENT", "holdout"):
        client.update_campaign("c", holdout=2)
    assert client.get_campaign("c").settings == before
