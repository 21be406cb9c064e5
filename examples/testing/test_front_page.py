"""Tests a shop's own code against a throwaway server. Run it with `pytest`."""

import uuid

import pytest

from cobandit_client import CATALOGUE, Candidate, Client, Event
from cobandit_simulator import local_server


def front_page(client, campaign, visitor):
    """This and the next stand for your app."""
    rules = {"filter": {"in_stock": True}, "exclude_had": ["purchase"]}
    page = client.select_action(campaign, "web", CATALOGUE, visitor=visitor, slots=3, **rules)
    return [slot.action_id for slot in page.slots]


def check_out(client, campaign, visitor, product):
    client.record_events(campaign, [Event("web", visitor, product, "purchase")])


@pytest.fixture(scope="session")
def client():
    with local_server() as server, Client(server.address, timeout=60) as connected:
        yield connected


@pytest.fixture
def campaign(client):
    name, stock = f"shop-{uuid.uuid4()}", {"tea": True, "mug": True, "teapot": False}
    client.create_campaign(name, event_rewards={"purchase": 5})
    client.put_actions(name, [Candidate(id_, {"in_stock": has}) for id_, has in stock.items()])
    return name


def test_what_is_sold_out_or_was_bought_is_not_shown(client, campaign):
    check_out(client, campaign, "ann", "tea")

    assert front_page(client, campaign, "ann") == ["mug"]


def test_a_purchase_rewards_the_list_that_showed_it(client, campaign):
    check_out(client, campaign, "bob", front_page(client, campaign, "bob")[0])

    assert [entry.reward for entry in client.export_log(campaign) if entry.reward] == [5]
