"""What the client remembers of an encoding never stands in for something else."""

import copy
import pickle
from dataclasses import asdict
from itertools import chain

import numpy as np
import pytest

from cobandit.v1.decisions_pb2 import SelectActionRequest, SelectActionsRequest
from cobandit_client import Candidate
from cobandit_client.candidates import read_candidate
from cobandit_client.decisions import encode_request
from cobandit_client.selection import select_actions


def test_a_candidate_that_has_been_sent_is_still_a_plain_value():
    sent = Candidate("a", {"price": 2.0})
    wire = encode_request(("t", [sent]))

    always = {"available_from": None, "available_until": None}
    assert asdict(sent) == {"action_id": "a", "features": {"price": 2.0}, **always}
    for other in copy.deepcopy(sent), pickle.loads(pickle.dumps(sent)):
        assert other == sent
        again = SelectActionRequest.FromString(encode_request(("t", [other])))
        assert again.candidates == SelectActionRequest.FromString(wire).candidates


def test_a_product_that_has_changed_is_not_taken_for_the_one_remembered():
    features = {"sale": 1, "tags": None}
    offer = [Candidate("a", features)]
    for change in {}, {"sale": True}, {"sale": 2.0}, {"tags": ["new"]}, {"tags": ["old"]}:
        features.update(change)
        (sent,) = SelectActionRequest.FromString(encode_request(("t", offer))).candidates
        read = read_candidate(sent).features
        assert read == {name: value for name, value in features.items() if value is not None}
        assert isinstance(read["sale"], bool) == isinstance(features["sale"], bool)


def test_candidates_that_a_batch_shares_or_makes_on_the_way_are_each_sent_as_given():
    shared = Candidate("shared", {"tags": ["a", "b"]})
    # These mappings would die, and pass their identity on, as soon as their request is encoded.
    items = [("t", chain([shared], map(dict, [[("price", float(n))]]))) for n in range(50)]

    sent = SelectActionsRequest.FromString(select_actions("c", items).request)

    assert [list(map(read_candidate, each.candidates)) for each in sent.requests] == [
        [shared, Candidate("", {"price": float(n)})] for n in range(50)
    ]


@pytest.mark.parametrize("rows", [1, 40, 600])
def test_a_batch_keeps_its_order_whatever_the_size_of_its_items(rows):
    items = [(f"t{n}", np.full((rows, 10), n)) for n in range(25)]

    sent = SelectActionsRequest.FromString(select_actions("c", items).request)

    assert sent.campaign == "c"
    assert [(r.task, r.matrix.data) for r in sent.requests] == [
        (task, matrix.astype(float).tobytes()) for task, matrix in items
    ]
