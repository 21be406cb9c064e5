"""What the client frames or remembers itself decodes as protobuf's own encoding would."""

import numpy as np
import pytest

from cobandit.v1.decisions_pb2 import SelectActionRequest
from cobandit.v1.values_pb2 import Matrix
from cobandit_client import Candidate
from cobandit_client.candidates import encode_offer, read_candidate
from cobandit_client.wire import nested


@pytest.mark.parametrize("length", [1, 127, 128, 16_383, 16_384, 2**21])
def test_a_field_is_framed_as_protobuf_frames_it(length):
    data = np.random.default_rng(0).bytes(length)
    assert nested(Matrix.DATA_FIELD_NUMBER, data) == Matrix(data=data).SerializeToString()


def test_a_product_that_has_changed_is_not_taken_for_the_one_remembered():
    features = {"sale": 1, "tags": None}
    offer = [Candidate("a", features)]
    for change in {}, {"sale": True}, {"sale": 2.0}, {"tags": ["new"]}, {"tags": ["old"]}:
        features.update(change)
        (sent,) = SelectActionRequest.FromString(encode_offer(offer)).candidates
        read = read_candidate(sent).features
        assert read == {name: value for name, value in features.items() if value is not None}
        assert isinstance(read["sale"], bool) == isinstance(features["sale"], bool)
