import re
from datetime import UTC, datetime, timedelta

import pytest

from cobandit import limits
from cobandit_client import CATALOGUE, Candidate, Client
from cobandit_files import feature_sizes


@pytest.fixture
def load(operate, campaign, tmp_path):
    def load(content, *flags):
        (tmp_path / "items.csv").write_text(content)
        return operate("catalogue", "load", campaign, tmp_path / "items.csv", *flags)

    return load


def test_loaded_actions_are_listed_and_offered_until_retired(load, operate, client, campaign):
    client.create_campaign(campaign)

    assert "Loaded 2 actions" in load("sku;price;genres\na;1,5;x|y\nb;2;x\n").out
    assert operate("catalogue", "list", campaign, "--json").json == [
        {"action_id": "a", "features": {"genres": ["x", "y"], "price": 1.5}},
        {"action_id": "b", "features": {"genres": ["x"], "price": 2}},
    ]
    assert operate("catalogue", "retire", campaign, "a").status == 0
    assert client.select_action(campaign, "t", CATALOGUE).action_id == "b"


def test_a_task_has_a_catalogue_of_its_own(load, operate, client, campaign):
    client.create_campaign(campaign, dimension=2)
    load("id,x,y\na,1,2\n", "--task", "t")

    assert "a       [1.0, 2.0]" in operate("catalogue", "list", campaign, "--task", "t").out
    assert "no actions" in operate("catalogue", "list", campaign).out


def test_a_bad_last_row_loads_nothing(load, client, campaign):
    client.create_campaign(campaign)
    rows = "".join(f"a{n},{n}\n" for n in range(1500))

    assert "line 1502: column 'price'" in load(f"id,price\n{rows}z,cheap\n").error
    assert not list(client.list_actions(campaign))
    assert load(f"id,price\n{rows}", "--json").json == {"loaded": 1500}
    assert len(list(client.list_actions(campaign))) == 1500


def test_retiring_an_unknown_action_retires_none(operate, client, campaign):
    client.create_campaign(campaign)
    client.put_actions(campaign, [Candidate("a")])

    assert "no live action 'b'" in operate("catalogue", "retire", campaign, "a", "b").error
    assert list(client.list_actions(campaign)) == [Candidate("a")]


def live(client, campaign):
    return {each.action_id: each.features for each in client.list_actions(campaign)}


def test_a_price_list_is_merged_and_a_full_list_is_synced(load, client, campaign):
    client.create_campaign(campaign)
    load("sku,kind,price\na,tea,1\nb,tea,2\nc,tea,3\n")
    before, prices = live(client, campaign), "sku,price\na,5\nb,2\nd,4\n"

    report = load(prices, "--merge", "--sync", "--dry-run", "--json").json
    assert report == {"checked": 3, "added": 1, "changed": 1, "retired": 1}
    assert live(client, campaign) == before

    load(prices, "--merge", "--sync")
    assert live(client, campaign) == {
        "a": {"kind": "tea", "price": 5},
        "b": {"kind": "tea", "price": 2},
        "d": {"price": 4},
    }


def test_a_merge_keeps_a_category_one(load, client, campaign):
    client.create_campaign(campaign)
    load("sku,size\na,38\nb,M\nc,L\n")
    load("sku,size\na,40\n", "--merge")

    assert live(client, campaign)["a"] == {"size": "40"}


def test_bad_rows_can_be_skipped_but_not_retired(load, client, campaign, tmp_path):
    client.create_campaign(campaign)
    content = "sku,price\na,1\nb,cheap\nc,3\n"

    assert "would retire" in load(content, "--skip-bad-rows", "--sync").error
    load(content, "--skip-bad-rows")

    assert list(live(client, campaign)) == ["a", "c"]
    assert (tmp_path / "items.bad-rows.csv").read_text() == "sku,price\nb,cheap\n"


def test_a_dry_run_finds_a_catalogue_that_is_too_large(load, client, campaign, monkeypatch):
    client.create_campaign(campaign)
    monkeypatch.setattr(limits, "CATALOGUE", 2)
    load("sku\na\n")

    assert "3 actions, over the limit of 2" in load("sku\nb\nc\n", "--dry-run").error
    assert load("sku\nb\nc\n", "--sync", "--yes").status == 0


@pytest.mark.parametrize(("room", "order"), [(4, ["put", "retire"]), (3, ["retire", "put"])])
def test_sync_retires_first_only_if_this_campaign_has_no_room(
    load, client, campaign, monkeypatch, room, order
):
    client.create_campaign(campaign, dimension=2)
    monkeypatch.setattr(limits, "CELLS", 2 * room)
    load("sku,x,y\na,1,0\nb,0,1\n")
    calls = []
    monkeypatch.setattr(Client, "put_actions", lambda *_: calls.append("put"))
    monkeypatch.setattr(Client, "retire_actions", lambda *_: calls.append("retire"))

    assert load("sku,x,y\nc,1,0\nd,0,1\n", "--sync", "--yes").status == 0
    assert calls == order


def test_a_refusal_half_way_is_undone(load, client, campaign, monkeypatch):
    client.create_campaign(campaign)
    load("sku,tags\na0,old\n")
    monkeypatch.setattr(feature_sizes, "FEATURES", 10**6)
    rows = "".join(f"a{n},x\n" for n in range(1200))

    error = load(f"sku,tags\n{rows}z,{'|'.join(map(str, range(9000)))}\n").error

    assert "as it was" in error
    assert live(client, campaign) == {"a0": {"tags": "old"}}


@pytest.mark.parametrize("ending", ["csv", "jsonl", "parquet", "json"])
def test_what_is_exported_or_listed_loads_as_it_stands(operate, client, campaign, tmp_path, ending):
    odd = {"brand_id": 7, "price": "$5", "note": "a|b", "tags": ["x, y"], "v": [1, 2], "on": True}
    actions = [Candidate("=1+1", odd), Candidate("007", {"price": 2}), Candidate("bare")]
    for name in campaign, f"{campaign}-copy":
        client.create_campaign(name)
    client.put_actions(campaign, actions)
    path = tmp_path / f"catalogue.{ending}"
    if ending == "json":
        path.write_text(operate("catalogue", "list", campaign, "--json").out)
    else:
        operate("catalogue", "export", campaign, path)
        assert "exists already" in operate("catalogue", "export", campaign, path).error

    operate("catalogue", "load", f"{campaign}-copy", path)

    assert live(client, f"{campaign}-copy") == live(client, campaign)


def test_a_dry_run_shows_every_column_as_it_is_read(operate, client, campaign, tmp_path):
    client.create_campaign(campaign)
    traits = [f"trait{n}" for n in range(40)]
    header = ["sku", "weight", "ean", "specs", "valid_to", *traits]
    rows = [
        [sku, weight, "4006381333931", f"fit={sku}", "2099-03-31", *"1" * 40]
        for sku, weight in (("a", "1 kg"), ("b", "300 g"))
    ]
    (path := tmp_path / "items.csv").write_text("\n".join(map(",".join, [header, *rows])))

    printed = operate("catalogue", "load", campaign, path, "--dry-run").out

    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert lines[1:6] == [
        'sku action "a", "b"',
        "weight feature weight: number 1, 0.3",
        'ean not used "4006381333931"',
        "specs spread into features",
        "valid_to available_until 2099-04-01 00:00:00 UTC",
    ]
    assert lines[6:46] == [f"{name} feature {name}: number 1" for name in traits]
    assert lines[46] == 'fit feature fit: category "a", "b"'


@pytest.mark.parametrize("ending", ["csv", "jsonl", "parquet"])
def test_availability_is_obeyed_merged_and_exported(operate, client, campaign, tmp_path, ending):
    client.create_campaign(campaign)
    path, today = tmp_path / "items.csv", datetime.now(UTC).date()
    path.write_text(
        "sku,price,available_from,available_until\n"
        f"now,1,{today},{today + timedelta(1)}\nsoon,2,2099-01-01,\ngone,3,,2020-01-01\n"
    )
    printed = operate("catalogue", "load", campaign, path).out
    assert "1 actions are not available yet" in printed and "1 actions are no longer" in printed

    path.write_text("sku,price\nsoon,5\ngone,6\n")
    operate("catalogue", "load", campaign, path, "--merge")
    shown = {client.select_action(campaign, "t", CATALOGUE).action_id for _ in range(10)}
    assert shown == {"now"}
    assert "2099-01-01" in operate("catalogue", "list", campaign).out

    before = list(client.list_actions(campaign))
    operate("catalogue", "export", campaign, saved := tmp_path / f"saved.{ending}")
    assert "2 changed" in operate("catalogue", "load", campaign, path).out
    assert "2 changed" in operate("catalogue", "load", campaign, saved).out
    assert list(client.list_actions(campaign)) == before


def test_an_order_of_a_variant_counts_for_its_product(operate, client, campaign, tmp_path):
    client.create_campaign(campaign)
    path = tmp_path / "file.csv"
    path.write_text("ID,Type,SKU,Parent\n1,variable,hood,\n2,variation,hood-b,hood\n")
    operate("catalogue", "load", campaign, path)
    path.write_text("order,customer,sku,note\n1,ADA@a.example,hood-b,x\n2,bo,hood,y\n")

    printed = operate("events", "import", campaign, path, "--task", "t", "--dry-run").out
    operate("events", "import", campaign, path, "--task", "t")

    assert re.search(r'visitor +"ada@a.example", "bo"\n.*\nnote +not used', printed)
    assert [event.action_id for event in client.export_events(campaign)] == ["hood"] * 2
    assert [action.action_id for action in client.list_actions(campaign)] == ["hood"]


def test_products_that_come_after_their_orders_keep_the_ids_with_the_history(
    load, operate, client, campaign, tmp_path
):
    orders = "order,sku,product_name\n1,B-40,Boot - 40\n1,B-41,Boot - 41\n2,,Cap\n"
    (tmp_path / "orders.csv").write_text(orders)
    operate("events", "import", campaign, tmp_path / "orders.csv", "--task", "t")
    products = (
        "Handle,Title,Option1 Name,Option1 Value,Variant SKU,Variant Inventory Qty\n"
        "boot,Boot,Size,40,B-40,-2\nboot,,,41,B-41,3\nboot,,,42,B-42,4\n"
        "cap,Cap,Size,M,,1\nnew,New,Size,M,N-1,0\n"
    )

    assert "1 added, 3 changed" in load(products).out
    assert "0 added, 0 changed, 0 retired" in load(products, "--sync").out

    stock = {
        a.action_id: a.features["variant inventory qty"] for a in client.list_actions(campaign)
    }
    assert stock == {"B-40": 7, "B-41": 7, "Cap": 1, "new": 0}
