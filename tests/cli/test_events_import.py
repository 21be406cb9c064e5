from datetime import UTC, datetime

import pytest

from cobandit_client import Candidate, Event

ORDERS = """\
Order,Date,Customer,SKU,Item Name,Quantity,Price
1,2024-03-01 10:00,ada,tea,Green tea,2,2.50
1,2024-03-01 10:00,ada,pot,Teapot,1,20.00
1,2024-03-01 10:00,ada,pot,Teapot,1,20.00
2,2024-03-02 10:00,,cup,Cup,1,4.00
3,2024-03-03 10:00,bo,jar,Jar,-1,4.00
"""


@pytest.fixture
def import_events(operate, campaign, tmp_path):
    def import_events(text, *flags):
        (path := tmp_path / "orders.csv").write_text(text)
        return operate("events", "import", campaign, path, "--task", "north", *flags)

    return import_events


def catalogue(client, campaign):
    return {each.action_id: each.features for each in client.list_actions(campaign)}


def test_it_creates_the_campaign_and_its_catalogue(import_events, client, campaign):
    outcome = import_events(ORDERS)
    assert f"Created the campaign {campaign}" in outcome.out
    assert "Imported 5 of 5 events" in outcome.out
    assert catalogue(client, campaign) == {
        "cup": {"title": "Cup", "price": 4},
        "pot": {"title": "Teapot", "price": 20},
        "tea": {"title": "Green tea", "price": 2.5},
    }
    first = next(iter(client.export_events(campaign)))
    assert (first.task, first.visitor, first.action_id, first.value) == ("north", "ada", "tea", 5)


@pytest.mark.parametrize(
    ("text", "flags", "status"),
    [(ORDERS, ["--dry-run"], 0), (f"{ORDERS}4,soon,a,b,c,1,1\n", [], 1)],
)
def test_a_dry_run_or_a_bad_file_creates_nothing(
    import_events, client, campaign, text, flags, status
):
    assert import_events(text, *flags).status == status
    assert campaign not in [each.name for each in client.list_campaigns()]


def test_a_grown_file_adds_only_its_new_events(import_events):
    import_events(ORDERS)
    grown = f"{ORDERS}4,2024-03-04 10:00,ada,tea,Green tea,2,2.50\n"
    report = import_events(grown.replace("\n", ",x\n"), "--json").json
    assert (report["counted"], report["already_counted"], report["created"]) == (1, 5, False)


def test_the_printed_command_undoes_it(import_events, operate, client, campaign):
    undo = import_events(ORDERS).out.split("To undo it: cobandit ")[1].split()
    assert operate(*undo).status == 0
    assert not list(client.export_events(campaign))
    assert import_events(ORDERS, "--json").json["counted"] == 5


def test_no_action_is_overwritten_or_revived(import_events, client, campaign):
    client.create_campaign(campaign)
    client.put_actions(campaign, [Candidate("tea", {"price": 9}), Candidate("pot")])
    client.retire_actions(campaign, ["pot"])
    assert import_events(ORDERS, "--json").json["products_added"] == 1
    assert catalogue(client, campaign) == {"cup": {"title": "Cup", "price": 4}, "tea": {"price": 9}}


def test_products_are_found_in_a_catalogue_of_handles(import_events, client, campaign):
    client.create_campaign(campaign)
    shirt = Candidate("shirt", {"title": "Shirt", "variant sku": "S-RED"})
    client.put_actions(campaign, [shirt, Candidate("7", {"title": "Cap"})])
    text = "order,sku,product_name\n1,S-RED,Top\n2,S-BLUE,Shirt - Blue\n3,,Cap\n4,C2,Cap 2\n"
    assert import_events(text, "--json").json["products_added"] == 1
    found = [each.action_id for each in client.export_events(campaign)]
    assert found == ["shirt", "shirt", "7", "C2"]


def test_import_names_this_command_for_a_file_of_orders(operate, campaign, tmp_path):
    (path := tmp_path / "orders.csv").write_text(ORDERS)
    outcome = operate("import", campaign, path, "--task", "north")
    assert f"cobandit events import {campaign} {path} --task north" in outcome.error


@pytest.mark.parametrize("name", ["events.csv", "events.jsonl.gz", "events.parquet"])
def test_an_export_imports_again_exactly_and_counts_once(operate, client, campaign, tmp_path, name):
    time = datetime(2024, 3, 1, 10, 0, 0, 123456, tzinfo=UTC)
    sent = [
        Event("north", "Guest", "null", "rating", time, 1.0),
        Event("007", "A@x.org", "=1+1", "return", time, -2.5, "12.0"),
        Event("007", 1234567890123456789, "a|b", "view", time),
    ]
    client.create_campaign(campaign)
    assert client.record_events(campaign, sent) == [True] * 3
    assert operate("export", campaign, tmp_path / name, "--events", "--json").json == {"events": 3}
    assert operate("events", "import", campaign, tmp_path / name, "--json").json["counted"] == 0
    assert operate("events", "import", f"{campaign}-2", tmp_path / name).status == 0
    assert list(client.export_events(f"{campaign}-2")) == list(client.export_events(campaign))
