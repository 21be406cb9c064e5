import csv
import json
from decimal import Decimal

import pyarrow.parquet
import pytest

from cobandit_client import Candidate

LONG = 1234567890123456789


def catalogue(client, campaign):
    return {each.action_id: each.features for each in client.list_actions(campaign)}


@pytest.mark.parametrize("form", ["csv", "jsonl", "int64", "decimal", "dsjson"])
def test_whole_numbers_keep_their_digits_in_and_out(operate, client, campaign, tmp_path, form):
    users, path = [-LONG, -LONG - 1], tmp_path / "log"
    rows = [{"task": "t", "action": "a", "reward": 1, "context.who": user} for user in users]
    if form == "csv":
        path.write_text("task,action,reward,context.who\n" + "".join(f"t,a,1,{u}\n" for u in users))
    elif form in ("jsonl", "dsjson"):
        label = {"_label_cost": -1, "_label_probability": 0.5, "_labelIndex": 0}
        events = [label | {"c": {"who": user, "_multi": [{"_tag": "a"}]}} for user in users]
        path.write_text("\n".join(map(json.dumps, rows if form == "jsonl" else events)))
    else:
        kind = int if form == "int64" else Decimal
        table = [row | {"context.who": kind(row["context.who"])} for row in rows]
        pyarrow.parquet.write_table(pyarrow.Table.from_pylist(table), path)
    for name in campaign, f"{campaign}-2":
        client.create_campaign(name)
        assert operate("import", name, path, "--task", "t").status == 0
        assert {entry.context["who"] for entry in client.export_log(name)} == {*users}
        path = tmp_path / f"{name}.csv"
        assert operate("export", name, path).status == 0


def test_a_catalogue_keeps_titles_and_descriptions_whole(operate, client, campaign, tmp_path):
    client.create_campaign(campaign)
    products = {
        f"p{n}": {"title": f"Mug {n} | Blue", "description": "नीला मग\n" * 200 + str(n)}
        for n in range(60)
    }
    with (path := tmp_path / "items.csv").open("w", newline="") as file:
        rows = [[sku, *each.values(), f"https://x.org/{sku}"] for sku, each in products.items()]
        csv.writer(file).writerows([["sku", "title", "description", "link"], *rows])
    assert operate("catalogue", "load", campaign, path).status == 0
    assert catalogue(client, campaign) == products
    assert operate("catalogue", "export", campaign, tmp_path / "out.csv").status == 0
    assert operate(
        "catalogue", "load", campaign, tmp_path / "out.csv", "--sync", "--json"
    ).json == {
        "loaded": 60,
        "added": 0,
        "changed": 0,
        "retired": 0,
    }


def test_codes_are_as_a_call_would_send_them(operate, client, campaign, tmp_path):
    client.create_campaign(campaign)
    (path := tmp_path / "items.csv").write_text(
        "sku,zip,brand_id,new\na,10115.0,7,TRUE\nb,,7,FALSE\n"
    )
    operate("catalogue", "load", campaign, path)
    assert catalogue(client, campaign)["a"] == {"zip": "10115", "brand_id": "7", "new": True}


def test_a_price_list_replaces_a_price_however_it_is_spelled(operate, client, campaign, tmp_path):
    client.create_campaign(campaign)
    client.put_actions(campaign, [Candidate(n, {"unitPrice": 4, "size": 2}) for n in "ab"])
    (path := tmp_path / "prices.csv").write_text("sku,Unit Price\na,5\nb,4\n")
    assert operate("catalogue", "load", campaign, path, "--merge", "--json").json["changed"] == 1
    assert catalogue(client, campaign)["a"] == {"unitPrice": 5, "size": 2}


def test_sync_needs_a_yes_to_retire_over_half(operate, client, campaign, tmp_path):
    client.create_campaign(campaign)
    client.put_actions(campaign, map(Candidate, "abc"))
    (path := tmp_path / "items.csv").write_text("sku,price\na,1\n")
    command = "catalogue", "load", campaign, path, "--sync"
    assert "retire 2 of the 3 actions: add --yes" in operate(*command).error
    assert catalogue(client, campaign) == dict.fromkeys("abc")
    assert operate(*command, "--yes").status == 0
    assert list(catalogue(client, campaign)) == ["a"]
