"""Whole numbers keep all their digits, and an erasure takes no neighbour."""

from decimal import Decimal

import numpy as np
import pytest

from cobandit.v1 import values_pb2
from cobandit_client import Candidate, Request
from cobandit_server import codec
from cobandit_server.refusal import RefusalError
from tests.web.calls import http

ANN = 1234567890123456789
WHOLE = [7, 2**53 - 1, 2**53, 2**53 + 1, ANN, -ANN, 2**64 - 1, 2**128 + 1]


def visit(client, campaign, users):
    client.create_campaign(campaign)
    offer = [Candidate("a"), Candidate("b")]
    client.select_actions(campaign, [Request("t", offer, context={"user": u}) for u in users])


def users(client, campaign):
    return sorted(repr(entry.context["user"]) for entry in client.export_log(campaign))


def test_the_log_and_the_catalogue_keep_every_digit(client, campaign):
    visit(client, campaign, [*WHOLE, np.uint64(2**64 - 3), np.int64(ANN + 1), Decimal(ANN + 2)])
    assert users(client, campaign) == sorted(map(repr, [*WHOLE, 2**64 - 3, ANN + 1, ANN + 2]))
    client.put_actions(
        campaign, [Candidate("a", {"maker": ANN}), Candidate("b", {"maker": ANN + 1})]
    )
    assert [each.features["maker"] for each in client.list_actions(campaign)] == [ANN, ANN + 1]


def test_json_and_personalizer_keep_every_digit(server, client, campaign):
    client.create_campaign(campaign)
    body = {"task": "t", "candidates": [{"action_id": "a"}], "context": {"user": ANN}}
    http(server, "POST", f"/v1/campaigns/{campaign}/decisions", body)
    body = {"contextFeatures": [{"user": ANN + 1}], "actions": [{"id": "a", "features": [{}]}]}
    http(server, "POST", f"/azure/{campaign}/t/personalizer/v1.0/rank", body)
    log = http(server, "GET", f"/v1/campaigns/{campaign}/log").json()
    assert sorted(entry["context"]["user"] for entry in log["entries"]) == [ANN, ANN + 1]


@pytest.mark.parametrize("id_", [7, ANN, 2**256 + 1])
@pytest.mark.parametrize("asked_as", [int, str])
def test_an_erasure_takes_the_number_and_the_text_but_no_neighbour(client, campaign, id_, asked_as):
    others = [id_ - 1, id_ + 1, str(id_ + 1), f"00{id_}"]
    visit(client, campaign, [id_, str(id_), *others])
    assert client.forget(campaign, context={"user": asked_as(id_)}).erased == 2
    assert len(users(client, campaign)) == len(others)


@pytest.mark.parametrize("code", ["007", "7e0", "0_7"])
def test_a_code_that_only_parses_as_a_number_is_another_visitor(client, campaign, code):
    visit(client, campaign, [7, code])
    client.forget(campaign, context={"user": code})
    assert users(client, campaign) == ["7"]


def test_an_id_that_an_older_client_rounded_is_still_erased(client, campaign):
    visit(client, campaign, [float(ANN), ANN + 1])
    client.forget(campaign, context={"user": ANN})
    assert users(client, campaign) == [repr(ANN + 1)]


@pytest.mark.parametrize(
    "sent", [{"integer": "1.5"}, {"integer": "9" * 5000}, {"integer": "1", "category": "a"}]
)
def test_a_malformed_integer_is_refused(sent):
    with pytest.raises(RefusalError, match="integer"):
        codec.named("context", {"user": values_pb2.Feature(**sent)})
