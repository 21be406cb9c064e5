from collections import Counter, defaultdict

import pytest

from cobandit_client import Candidate
from cobandit_files.events import read_events
from cobandit_simulator.made_up import made_up_shop
from cobandit_simulator.shop import GROUPS, order_lines, write_orders


def test_the_seed_fixes_the_orders():
    assert list(order_lines(50, 1)) == list(order_lines(50, 1)) != list(order_lines(50, 2))


def test_the_file_is_read_as_baskets_of_one_group_and_customers_who_return(tmp_path):
    write_orders(tmp_path / "orders.csv", 1000)
    baskets = defaultdict(set)
    for event in read_events(tmp_path / "orders.csv"):
        baskets[event.visitor, event.time].add(event.action_id)

    with_teapot = Counter(sku for each in baskets.values() if "teapot" in each for sku in each)
    assert {sku for sku, _ in with_teapot.most_common(5)} <= {each.sku for each in GROUPS["tea"]}
    assert max(Counter(visitor for visitor, _ in baskets).values()) > 5


def test_made_up_visitors_stay_out_of_a_real_shop(server, client, campaign, monkeypatch):
    monkeypatch.setenv("COBANDIT_SERVER", server.address)
    monkeypatch.setattr("sys.argv", ["visits"])
    client.create_campaign(campaign)
    client.put_actions(campaign, [Candidate("teapot"), Candidate("dog-lead")])
    with pytest.raises(SystemExit, match="dog-lead"), made_up_shop(campaign, {"teapot"}):
        pass
