"""What spreadsheets, shop systems and databases write."""

import bz2
import json
import lzma
import zipfile
from datetime import UTC, date, datetime, time
from uuid import UUID

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cobandit_files import FileError, FileOptions, Kind, read_items
from cobandit_files.log_file import LogFile


def column(saved, name, cells, **kinds):
    rows = "".join(f"i{n}\t{cell}\n" for n, cell in enumerate(cells))
    items = read_items(saved(f"item\t{name}\n{rows}"), FileOptions(kinds=kinds))
    return [features.get(name) for features in items.values()]


def entries(path, **options):
    return list(LogFile(path, FileOptions(**options), {}).entries())


@pytest.mark.parametrize(
    ("name", "cells", "values"),
    [
        ("price", ["$1,299", "$5", "-$2", "($3)", "-"], [1299, 5, -2, -3, None]),
        ("price", ["1.299 €", "12,50\xa0€", "5,- €"], [1299, 12.5, 5]),
        ("price", ["1299.00 USD", "USD 5", "0"], [1299, 5, 0]),
        ("price", ["R$ 1.299,00", "R$ 5,50"], [1299, 5.5]),
        ("price", ["CHF 1'299.50"], [1299.5]),
        ("price", ["1 299,00 zł"], [1299]),
        ("price", ["$ - ", "$(4.00)", "$1.50"], [0, -4, 1.5]),
        ("price", ["₹1,29,999", "₹999"], [129999, 999]),
        ("price", ["R 199.00"], [199]),
        ("category_ids", ["12,15", "3"], [["12", "15"], ["3"]]),
        ("sorts", ["{1,2}", "{3}"], [["1", "2"], ["3"]]),
        ("kind", ["\\N", '"Big" TV'], [None, '"Big" TV']),
        ("off", ["15%", "2.5 %", "0"], [0.15, 0.025, 0]),
        ("new", ["t", "f", ""], [True, False, None]),
        ("new", ["Yes", "NO"], [True, False]),
        ("new", ["WAHR", "FALSCH"], [True, False]),
        ("sex", ["f", "m"], ["f", "m"]),
        ("code", ["ABC 1", "ABC 2"], ["ABC 1", "ABC 2"]),
        ("tags", ["wool, winter", "sale"], [["wool", "winter"], ["sale"]]),
        ("maker", ["Acme, Inc."], ["Acme, Inc."]),
        ("sorts", ['{a,"b, c",NULL}', "{}", "{d}"], [["a", "b, c"], None, ["d"]]),
        ("image", ["{1,2.5}", "{0,1}"], [[1, 2.5], [0, 1]]),
        ("zip", ["94110", "10115"], ["94110", "10115"]),
        ("ean", ["40063813", "40063814"], [None, None]),
        ("number", ["4006381333931", "4006381333948"], ["4006381333931", "4006381333948"]),
        ("body", ['"one\ntwo"', "three"], ["one\ntwo", "three"]),
        ("link", ["x" * 300] + ["y"] * 9, ["x" * 300] + ["y"] * 9),
    ],
)
def test_a_column_is_read_as_people_mean_it(saved, name, cells, values):
    read = [value or None if value == [] else value for value in column(saved, name, cells)]
    assert [(type(v) is bool, v) for v in read] == [(type(v) is bool, v) for v in values]


def test_what_is_left_out_is_named_and_can_be_kept(saved, caplog):
    column(saved, "ean", ["4006381333931"])
    assert "'ean' holds barcodes" in caplog.text
    assert column(saved, "ean", ["40063813"], ean=Kind.CATEGORY) == ["40063813"]
    assert column(saved, "x", ["a; b"], x=Kind.TAGS) == [["a", "b"]]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-14 11:00:05+01",
        "2024-03-14 11:00:05 CET",
        "2024-03-14 06:00:05 America/New_York",
        "2024-03-14T11:00:05+01:00[Europe/Paris]",
        "2024-03-14 11:00:05 +0100 CET",
        "14-MAR-24 10.00.05.000000 AM",
        "Mar 14 2024 10:00:05:000AM",
        "[14/Mar/2024:11:00:05 +0100]",
        "Thu Mar 14 2024 11:00:05 GMT+0100 (Central European Standard Time)",
    ],
)
def test_times_as_systems_print_them(saved, cell):
    [entry] = entries(saved(f"shop,sku,is_clicked,occurred_at\ns,a,t,{cell}\n"))
    assert (entry.time, entry.reward) == (datetime(2024, 3, 14, 10, 0, 5, tzinfo=UTC), 1)


@pytest.mark.parametrize(
    ("header", "cells"),
    [("time", "202403141000"), ("time", "2024031410"), ("date,hour", "2024-03-14,10:00")],
)
def test_times_without_punctuation_or_a_usual_name(saved, header, cells):
    [entry] = entries(saved(f"shop,sku,click,{header}\ns,a,1,{cells}\n"))
    assert entry.time == datetime(2024, 3, 14, 10, tzinfo=UTC)


def test_a_stray_cell_does_not_hide_a_time_column_with_a_less_usual_name(saved):
    with pytest.raises(FileError, match="line 3: column 'shown_at'"):
        entries(saved("shop,sku,click,shown_at\ns,a,1,2024-03-14 10:00\ns,a,1,12\n"))


def test_what_could_be_misread_is_refused(saved):
    with pytest.raises(FileError, match="--decimal"):
        column(saved, "price", ["$12.990", "$990"])
    with pytest.raises(FileError, match="rounded"):
        entries(saved("shop,sku,click,time\ns,a,1,1.71041E+12\n"))


def test_ids_are_those_that_live_calls_send(saved):
    [entry] = entries(saved('shop,sku,click,request_id\ns,="00123",1,NULL\n'))
    assert (entry.action.action_id, entry.request_id) == ("00123", "")
    assert list(read_items(saved(",code,price\n,a,1\n"))) == ["a"]


def test_lists_in_json_may_hold_gaps_or_objects(saved):
    line = json.dumps({"id": "a", "tags": ["x", None], "variants": [{"size": "M"}]})
    assert read_items(saved(line)) == {"a": {"tags": ["x"]}}


def test_a_date_and_a_time_in_two_columns(saved):
    [entry] = entries(saved("Filiale;Artikel;Klick;Datum;Uhrzeit\ns;a;ja;14.03.2024;10:30\n"))
    assert (entry.time, entry.action.features) == (datetime(2024, 3, 14, 10, 30, tzinfo=UTC), {})


def test_a_workbook_is_read_by_sheet(tmp_path, caplog):
    book = openpyxl.Workbook()
    for row in ["Spring prices"], [], ["SKU", "Price", "New"], ["007", 1.299, True], [8, 6, False]:
        book.active.append(row)
    log = book.create_sheet("Log")
    log.append(["shop", "sku", "click", "date", "time"])
    log.append(["s", 8, 1, date(2024, 3, 14), time(10, 30)])
    book.save(path := tmp_path / "shop.xlsx")

    assert read_items(path) == {
        "007": {"price": 1.299, "new": True},
        "8": {"price": 6, "new": False},
    }
    assert "--sheet" in caplog.text
    assert entries(path, sheet="Log")[0].time == datetime(2024, 3, 14, 10, 30, tzinfo=UTC)
    with pytest.raises(FileError, match="no sheet 'Logs'"):
        entries(path, sheet="Logs")
    log.append(["s", 8, "x"])
    book.save(path)
    with pytest.raises(FileError, match="row 3: column 'click'"):
        entries(path, sheet="Log")


def test_parquet_ids_may_be_uuids_or_bytes(tmp_path):
    key = UUID(int=2**127 + 5)
    ids = {"user_id": pa.array([key.bytes], pa.uuid()), "sku": [key.bytes], "event_id": [b"\0\1"]}
    pq.write_table(pa.table({**ids, "kind": [b"tea"], "click": [1]}), tmp_path / "log")

    [entry] = entries(tmp_path / "log")

    assert (entry.task, entry.action.action_id, entry.request_id) == (str(key), str(key), "0001")
    assert entry.action.features == {"kind": "tea"}


def test_other_forms_of_one_table_agree(saved, tmp_path):
    text, items = b"sku,price\na,1\nb,2\n", {"a": {"price": 1}, "b": {"price": 2}}
    with zipfile.ZipFile(tmp_path / "items.zip", "w") as archive:
        archive.writestr("items.csv", text)
        archive.writestr("__MACOSX/._items.csv", "")
    array = json.dumps([{"sku": sku, **features} for sku, features in items.items()], indent=1)
    psql = " sku | price\n-----+------\n a   |     1\n b   |     2\n(2 rows)\n"

    assert read_items(tmp_path / "items.zip") == items
    for content in lzma.compress(text), bz2.compress(text), array, psql:
        assert read_items(saved(content, "items")) == items


def test_shopifys_variants_and_pictures_add_no_actions(saved):
    path = saved("Handle,Type,Variant Price\nboot,shoes,89\nboot,,95\nboot,,\n")
    assert read_items(path) == {"boot": {"type": "shoes", "variant price": 89}}
