import numpy as np
import pandas as pd
import pytest
from grpc import StatusCode

from cobandit_client import CATALOGUE, Candidate, CobanditError, Decision, Phase, Request
from cobandit_client.ids import new_request_id

ROWS = np.arange(1.0, 7.0).reshape(3, 2)


@pytest.fixture
def vectors(client, campaign):
    client.create_campaign(campaign, dimension=2, seed=0)
    return campaign


@pytest.fixture
def named(client, campaign):
    client.create_campaign(campaign, seed=0)
    return campaign


@pytest.mark.parametrize(
    "candidates",
    [
        ROWS,
        ROWS.tolist(),
        list(ROWS),
        ROWS.astype(np.float32),
        ROWS.astype(">f8"),
        ROWS.astype(int),
        np.asfortranarray(ROWS),
        np.repeat(ROWS, 2, axis=1)[:, ::2],
        pd.DataFrame(ROWS, columns=["a", "b"]),
        [Candidate("", row) for row in ROWS],
        [Candidate(f"action-{n}", tuple(row)) for n, row in enumerate(ROWS)],
    ],
)
def test_every_form_of_matrix_reaches_the_server_as_the_same_rows(client, vectors, candidates):
    decision = client.select_action(vectors, "shop", candidates, slots=3)

    logged = [entry.action.features for entry in client.export_log(vectors)]
    np.testing.assert_array_equal(logged, ROWS[[slot.index for slot in decision.slots]])


def test_a_decision_names_its_task_its_action_and_its_chance(client, vectors):
    candidates = [Candidate(name, [1, 0]) for name in "abc"]

    decision = client.select_action(vectors, "shop", candidates, request_id="visit-1")

    assert decision.id == "shop/visit-1"
    assert decision.action_id == "abc"[decision.index]
    assert decision.probability == pytest.approx(1 / 3)
    assert isinstance(decision.phase, Phase)
    assert (decision.slots, decision.candidates, decision.fallback) == ((), (), False)


def test_the_same_request_id_returns_the_first_answer(client, vectors):
    first, again = (client.select_action(vectors, "shop", ROWS, request_id="r") for _ in range(2))

    assert first == again
    assert client.get_campaign(vectors).decisions == 1


def test_explain_scores_every_candidate_that_is_not_excluded(client, named):
    candidates = [Candidate(name) for name in "abcd"]

    decision = client.select_action(named, "shop", candidates, exclude={"b"}, explain=True)

    assert {(c.index, c.action_id) for c in decision.candidates} == {(0, "a"), (2, "c"), (3, "d")}
    assert sum(c.probability for c in decision.candidates) == pytest.approx(1)


def test_catalogue_actions_are_offered_by_id_or_all_at_once(client, named):
    client.put_actions(named, [Candidate(name, {"letter": name}) for name in "abc"])

    by_id = client.select_action(named, "shop", np.array(["c", "a"]), slots=5)
    whole = client.select_action(named, "shop", CATALOGUE, exclude=["a"], slots=5)

    assert {slot.action_id for slot in by_id.slots} == {"a", "c"}
    assert {slot.action_id for slot in whole.slots} == {"b", "c"}


def test_plain_mappings_and_the_context_are_logged_as_they_were_sent(client, named):
    client.select_action(named, "shop", [{"price": 3}], context={"device": "phone"})

    [entry] = client.export_log(named)
    assert (entry.action.features, entry.context) == ({"price": 3.0}, {"device": "phone"})


BAD_REQUESTS = [
    (Request("shop", [[1, 2], [3]]), "all of one length"),
    (Request("shop", [["1", "2"]]), "rows of numbers"),
    (Request("shop", [[1, None]]), "rows of numbers"),
    (Request("shop", [[10**400, 1]]), "rows of numbers"),
    (Request("shop", np.ones((2, 2), complex)), "rows of numbers"),
    (Request("shop", np.ones(2)), "rows of numbers"),
    (Request("shop", np.ones((2, 2, 2))), "rows of numbers"),
    (Request("shop", []), "candidates"),
    (Request("shop", None), "candidates"),
    (Request("shop", "abc"), "candidates"),
    (Request("shop", ["a", 7.0]), "candidates"),
    (Request("shop", [Candidate("a", [1, 2]), [3, 4]]), "Candidate"),
    (Request("shop", [Candidate("a", [1, 2]), Candidate("b", {"x": 1})]), "features"),
    (Request("shop", [Candidate(7.5, [1, 2])]), "action_id"),
    (Request(True, ROWS), "task"),
    (Request("\ud800", ROWS), "task"),
    (Request("shop", ROWS, context=[1]), "context"),
    (Request("shop", ROWS, exclude="abc"), "exclude"),
    (Request("shop", ROWS, slots=0), "slots"),
    (Request("shop", ROWS, slots=-1), "slots"),
    (Request("shop", ROWS, request_id=7.0), "request_id"),
    (("shop",), "(task, candidates)"),
    (None, "(task, candidates)"),
    # The server finds these.
    (Request("shop", np.ones((2, 3))), "dimension"),
    (Request("shop", [[1, np.nan]]), "finite"),
]


def test_a_bad_item_fails_alone_and_names_its_cause(client, vectors):
    items = [item for bad, _ in BAD_REQUESTS for item in (bad, ("shop", ROWS))]

    results = client.select_actions(vectors, iter(items))

    assert all(isinstance(result, Decision) for result in results[1::2])
    for error, (_, cause) in zip(results[::2], BAD_REQUESTS, strict=True):
        assert error.code is StatusCode.INVALID_ARGUMENT
        assert cause in error.message
    assert client.get_campaign(vectors).decisions == len(BAD_REQUESTS)


def test_an_empty_batch_has_no_results(client, vectors):
    assert client.select_actions(vectors, []) == []


def test_an_unknown_campaign_raises_not_found(client, campaign):
    with pytest.raises(CobanditError, match=campaign) as raised:
        client.select_actions(campaign, [("shop", ROWS)])

    assert raised.value.code is StatusCode.NOT_FOUND


def test_messages_may_pass_the_usual_four_mebibytes_but_not_sixty_four(client, campaign):
    client.create_campaign(campaign, dimension=100, policy="independent")
    item = ("shop", np.ones((1000, 100)))

    assert {type(d) for d in client.select_actions(campaign, [item] * 6)} == {Decision}
    with pytest.raises(CobanditError, match=r"INVALID_ARGUMENT.*64 MiB"):
        client.select_actions(campaign, [item] * 90)


def test_generated_ids_are_distinct_and_sort_by_time(monkeypatch):
    moments = [10**18] * 1000 + [10**18 + 1000, 4 * 10**18]
    with monkeypatch.context() as patch:
        patch.setattr("time.time_ns", iter(moments).__next__)
        ids = [new_request_id() for _ in moments]

    assert len(set(ids)) == len(ids)
    assert sorted(ids)[-2:] == ids[-2:]
