from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cobandit.v1 import decisions_pb2 as pb
from cobandit_client import Candidate, Client, Phase, Request
from tests.server.calls import DIMENSION, POLICIES, TASKS, play, scores, stub


def test_the_papers_warm_up_is_uniform_and_ends_when_it_has_its_rewards(client):
    client.create_campaign("c", dimension=DIMENSION, **POLICIES["paper"])
    decisions = play(client, "c", range(6))
    seen = [(d.phase, d.probability, d.model_version) for d in decisions]
    assert seen == 20 * [(Phase.WARMUP, 1 / 6, 0)] + 4 * [(Phase.OPTIMISTIC, 1, 1)]


@pytest.mark.parametrize("policy", POLICIES)
def test_identical_candidates_share_the_choices_equally(client, policy):
    client.create_campaign("c", dimension=DIMENSION, seed=0, **POLICIES[policy])
    play(client, "c", range(6))
    alike = np.tile([0.1, -0.7, 1 / 3, 2.0, 1e-3], (5, 1))
    decisions = client.select_actions("c", 1000 * [(TASKS[0], alike)])
    assert {(d.phase, d.probability) for d in decisions} == {(Phase.OPTIMISTIC, 0.2)}
    counts = Counter(decision.index for decision in decisions)
    assert all(155 < counts[index] < 245 for index in range(5))


def test_a_retry_gets_the_first_answer_whatever_was_learned_since(client):
    client.create_campaign("c", dimension=DIMENSION)
    first = client.select_action("c", "t", np.eye(DIMENSION), request_id="r", slots=3)
    play(client, "c", range(3))
    assert client.select_action("c", "t", np.eye(DIMENSION), request_id="r", slots=3) == first
    assert client.select_action("c", "u", np.eye(DIMENSION), request_id="r").id == "u/r"
    assert client.get_campaign("c").decisions == 14


def test_one_id_sent_twice_in_a_batch_or_at_once_makes_one_decision(client):
    client.create_campaign("c", dimension=50)
    batch = 2 * [Request("t", np.eye(50), request_id="r")]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(client.select_actions, 8 * ["c"], 8 * [batch]))
    assert len({decision for answer in answers for decision in answer}) == 1
    assert client.get_campaign("c").decisions == 1


def test_requests_without_an_id_are_different_decisions(client, server):
    client.create_campaign("c")
    request = pb.SelectActionRequest(campaign="c", task="t", candidates=[{"action_id": "a"}])
    with stub(server) as raw:
        ids = {raw.SelectAction(request).id for _ in range(3)}
    assert client.report_rewards("c", [(id_, 1.0) for id_ in ids]) == [True, True, True]


def test_names_are_only_text(client):
    name = "a/b'; DROP TABLE tasks; -- %s \"{é}\\"
    client.create_campaign(name)
    decision = client.select_action(name, name, [Candidate(name, {name: name})])
    assert client.report_reward(name, decision.id, 1.0)
    assert (decision.action_id, client.get_task(name, name).rewards) == (name, 1)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_seed_gives_the_same_choices_and_another_seed_others(client, policy):
    runs = []
    for name, seed in [("a", 7), ("b", 7), ("c", 8)]:
        client.create_campaign(
            name, dimension=DIMENSION, seed=seed, holdout=0.2, **POLICIES[policy]
        )
        runs.append([(d.index, d.probability, d.holdout) for d in play(client, name, range(9))])
    assert runs[0] == runs[1] != runs[2]


def test_seeded_choices_do_not_depend_on_batching_or_on_refused_items(client):
    good, bad = ("t", np.eye(20)), ("t", np.eye(3))
    for name in "ab":
        client.create_campaign(name, dimension=20, seed=1)
    singly = [client.select_action("a", *good).index for _ in range(10)]
    assert [d.index for d in client.select_actions("b", 10 * [bad, good])[1::2]] == singly


def test_a_seeded_warm_up_ends_at_the_same_call_without_a_refresh(client):
    client.create_campaign("c", dimension=DIMENSION, seed=0, **POLICIES["paper"])
    decisions = client.select_actions("c", 5 * [(task, np.eye(DIMENSION)) for task in TASKS])
    client.report_rewards("c", [(decision.id, decision.index) for decision in decisions])
    assert client.select_action("c", TASKS[0], np.eye(DIMENSION)).phase is Phase.OPTIMISTIC


@pytest.mark.parametrize("database_kind", ["sqlite"])
def test_a_cache_with_no_room_changes_no_score(client, start_server):
    with Client(start_server("--cache-mib", "0").address, timeout=120) as cramped:
        for name, settings in POLICIES.items():
            seen = []
            for each in client, cramped:
                each.create_campaign(name, dimension=DIMENSION, seed=0, **settings)
                made = [(d.expected_reward, d.width) for d in play(each, name, range(18))]
                seen.append([*made, *scores(each, name, TASKS[0], np.eye(DIMENSION))])
            np.testing.assert_allclose(*seen, rtol=1e-6, atol=1e-9, err_msg=name)
