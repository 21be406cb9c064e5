import numpy as np
import pytest

from cobandit_client import CATALOGUE, Candidate
from tests.server.calls import on_one_database, refused, scores, teach

SIZES = [Candidate("small", [1.0]), Candidate("large", [3.0]), Candidate("medium", [2.0])]


@pytest.fixture
def sizes(client):
    """Nothing is learned, so the largest feature has the best score."""
    client.create_campaign("c", dimension=1, policy="independent")
    client.put_actions("c", SIZES)


def ranking(client, task="t", offered=CATALOGUE, **options):
    decision = client.select_action("c", task, offered, slots=10, **options)
    return [slot.action_id for slot in decision.slots]


def test_actions_are_added_changed_retired_and_listed_by_id(client):
    client.create_campaign("c")
    many = [Candidate(f"{n:03}", {"price": float(n), "tags": ["x"]}) for n in range(510)]
    client.put_actions("c", many[::-1])
    client.put_actions("c", [changed := Candidate("001", {"colour": "red"})])
    client.retire_actions("c", ["000", "002"])
    client.retire_actions("c", ["000"])
    assert list(client.list_actions("c")) == [changed, *many[3:]]


def test_each_change_reaches_the_next_decision(client, sizes):
    assert ranking(client) == ["large", "medium", "small"]
    client.put_actions("c", [Candidate("small", [9.0])])
    assert ranking(client) == ["small", "large", "medium"]
    client.retire_actions("c", ["large"])
    assert ranking(client) == ["small", "medium"]
    client.put_actions("c", SIZES)
    assert ranking(client) == ["large", "medium", "small"]


def test_a_tasks_own_actions_join_and_hide_the_shared_ones(client, sizes):
    client.put_actions("c", [Candidate("large", [0.5]), Candidate("own", [5.0])], task="t")
    assert ranking(client) == ["own", "medium", "small", "large"]
    assert ranking(client, "other") == ["large", "medium", "small"]
    client.retire_actions("c", ["small"])
    ranking(client, "other")
    client.retire_actions("c", ["large"], task="t")
    assert ranking(client) == ["own", "large", "medium"]
    assert [action.action_id for action in client.list_actions("c", task="t")] == ["own"]


def test_a_request_names_live_ids_and_its_index_counts_them(client, sizes):
    decision = client.select_action("c", "t", ["small", "medium"])
    assert (decision.index, decision.action_id) == (1, "medium")
    client.retire_actions("c", ["small"])
    for id_ in "small", "unheard of":
        decision = client.select_action("c", "t", [id_, "medium"])
        assert (decision.index, decision.left_out) == (1, (id_,))


@pytest.mark.parametrize(
    "offered", [CATALOGUE, ["small", "large", "medium"], SIZES], ids=["whole", "ids", "inline"]
)
def test_without_the_best_comes_the_second_best_and_without_all_an_error(client, sizes, offered):
    decision = client.select_action("c", "t", offered, exclude=["large", "unheard of"])
    assert (decision.action_id, decision.probability) == ("medium", 1)
    assert ranking(client, offered=offered, exclude=["medium"]) == ["large", "small"]
    with refused("FAILED_PRECONDITION", "every candidate is excluded"):
        client.select_action("c", "t", offered, exclude=["small", "medium", "large"])


def test_an_empty_catalogue_is_a_clear_error(client):
    client.create_campaign("c")
    with refused("FAILED_PRECONDITION", "no live action"):
        client.select_action("c", "t", CATALOGUE)


def test_a_change_with_one_bad_action_changes_nothing(client, sizes):
    good = Candidate("huge", [9.0])
    for bad in Candidate("wide", [1.0, 2.0]), Candidate("", [1.0]), Candidate("a", {"x": 1}), good:
        with refused("INVALID_ARGUMENT", "actions"):
            client.put_actions("c", [good, bad])
    with refused("NOT_FOUND", "'unheard of'"):
        client.retire_actions("c", ["large", "unheard of"])
    assert ranking(client) == ["large", "medium", "small"]


def test_a_late_reward_is_learned_with_the_features_that_were_shown(client):
    client.create_campaign("c", policy="independent")
    client.put_actions("c", [Candidate("coat", {"colour": "red"})])
    decision = client.select_action("c", "t", CATALOGUE)
    client.put_actions("c", [Candidate("coat", {"colour": "blue"})])
    client.select_action("c", "t", CATALOGUE)
    client.retire_actions("c", ["coat"])
    assert client.report_reward("c", decision.id, 4.0)
    found = scores(client, "c", "t", [{"colour": "red"}, {"colour": "blue"}])
    np.testing.assert_allclose(found[:, 0], [2, 0], atol=1e-12)


@on_one_database
@pytest.mark.parametrize("features", [None, {"kind": "shoe"}], ids=["bare", "alike"])
@pytest.mark.parametrize("policy", ["factor", "adaptive"])
@pytest.mark.slow
def test_a_better_action_added_late_is_tried_then_preferred(client, features, policy):
    client.create_campaign("c", policy=policy, seed=0)
    rates = {"a": 0.1, "b": 0.2, "c": 0.5, "d": 0.3, "e": 0.15, "new": 0.7}
    rng = np.random.default_rng(0)

    def visit(visitors, batch):
        for _ in range(visitors // batch):
            requests = batch * [("t", CATALOGUE)]
            made = teach(client, "c", requests, lambda _, d: rng.random() < rates[d.action_id])
            yield from (decision.action_id for decision in made)

    client.put_actions("c", [Candidate(id_, features) for id_ in "abcde"])
    assert [*visit(500, 20), *visit(4500, 250)][-1000:].count("c") >= 750
    client.put_actions("c", [Candidate("new", features)])
    chosen = list(visit(600, 10))
    assert "new" in chosen[:50]
    assert chosen[-200:].count("new") > 180
    expected = scores(client, "c", "t", list("abcde"))[:, 0]
    assert expected.argmax() == 2
    assert expected[2] == pytest.approx(rates["c"], abs=0.05)
