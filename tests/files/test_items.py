import json

import pandas as pd
import pytest

from cobandit_files import FileError, FileOptions, Kind, read_items
from cobandit_files.items import open_items

ITEMS = {
    "a": {"price": 1.5, "new": True, "colour": "red", "genres": ["x", "y"], "image": [1.0, -2.0]},
    "b": {"new": False, "colour": "7", "genres": ["x"], "image": [0.5, 0.0]},
    "c": {"price": 1200.0, "colour": "blue"},
}
ROWS = [{"id": item, **features} for item, features in ITEMS.items()]


def column(saved, cells, **kinds):
    rows = "".join(f"i{n};{cell}\n" for n, cell in enumerate(cells))
    items = read_items(saved(f"item;x\n{rows}"), FileOptions(kinds=kinds))
    return [features.get("x") for features in items.values()]


def test_each_kind_is_read_from_csv(saved):
    path = saved(
        "SKU,PRICE,New,colour,genres,image\n"
        'a,1.5,TRUE,red,x|y,"[1, -2]"\nb,n/a,false,7,x,[0.5 0. ]\nc,"1,200",,blue,,\n'
    )

    assert read_items(path) == ITEMS


def test_json_lines_parquet_and_what_pandas_saves_agree(saved, tmp_path):
    frame = pd.DataFrame(ROWS)
    frame.to_parquet(tmp_path / "items.parquet")
    frame.to_csv(tmp_path / "items.csv")

    assert read_items(saved("\n".join(map(json.dumps, ROWS)))) == ITEMS
    assert read_items(tmp_path / "items.parquet") == ITEMS
    assert read_items(tmp_path / "items.csv") == ITEMS


def test_a_file_without_a_header_has_the_id_first(saved):
    assert read_items(saved("1::Heat, The::x|y\n2::Up::x\n"))["1"] == {
        "column 2": "Heat, The",
        "column 3": ["x", "y"],
    }


def test_the_last_row_can_settle_the_kind_of_the_first(saved):
    assert column(saved, ["x"] * 300 + ["x|y"])[0] == ["x"]
    assert column(saved, ["94110"] * 300 + ["02134"])[0] == "94110"


@pytest.mark.parametrize(
    ("cells", "line"),
    [
        (["1", "two", "3"], 3),
        (["1", "two"], 3),
        (["0,5", "05", "0,5"], 3),
        (["true", "false", "maybe"], 4),
        (["$1", "$2", "€3"], 4),
        (["1", "2", "3 kg"], 4),
        (["5%", "0.1"], 3),
        (["€1.299", "€5"], 2),
        (["[1, 2]", "[1, 2, 3]"], 3),
        (["[1, 2]", "[0.1 0.2 ... 0.9]"], 3),
    ],
)
def test_a_cell_of_another_kind_is_an_error(saved, cells, line):
    with pytest.raises(FileError, match=f"line {line}: column 'x'"):
        column(saved, cells)


def test_a_number_among_json_text_is_an_error(saved):
    path = saved('{"id":1,"x":"a"}\n{"id":2,"x":"b"}\n{"id":3,"x":4}\n')

    with pytest.raises(FileError, match=r"line 3: .*'category', like 'a' on line 1.*--kind"):
        read_items(path)


def test_a_declared_kind_wins(saved):
    assert column(saved, ["1", "two"], x=Kind.CATEGORY) == ["1", "two"]
    assert column(saved, ["yes", "0"], x=Kind.FLAG) == [True, False]
    assert column(saved, ["1|2,5"], x=Kind.EMBEDDING) == [[1, 2.5]]
    assert column(saved, ["1", "two"], x=Kind.IGNORE) == [None, None]


def test_titles_are_kept_and_unique_codes_only_if_asked_for(saved, caplog):
    titles, codes = ([f"{stem}{n}" for n in range(60)] for stem in ("Film number ", "img/f"))

    assert column(saved, titles) == titles
    assert column(saved, codes) == [None] * 60
    assert "'x' has no words and hardly ever repeats" in caplog.text
    assert column(saved, codes, x=Kind.CATEGORY) == codes


def test_a_role_that_a_catalogue_lacks_gets_a_notice(saved, caplog):
    path, options = saved("item,shop\na,x\n"), FileOptions(columns={"task": "shop"})
    open_items(path, options, companion=True)  # the flag is then meant for the other file
    assert not caplog.text
    assert "shop" in open_items(path, options, companion=False).features
    assert "--column task does nothing" in caplog.text


def test_other_ids_are_not_amounts(saved, caplog):
    rows = "".join(f"p{n},17,{n},3\n" for n in range(60))
    items = read_items(saved(f"item,brand_id,row_id,paid\n{rows}"))
    assert items["p1"] == {"brand_id": "17", "paid": 3}
    assert "'row_id' holds ids" in caplog.text


def test_an_item_listed_twice_must_agree_with_itself(saved):
    assert read_items(saved("item,x\na,1\na,1.0\n")) == {"a": {"x": 1}}
    with pytest.raises(FileError, match="line 3: 'a' is listed earlier"):
        read_items(saved("item,x\na,1\na,2\n"))


def test_text_that_is_padded_with_nuls_is_not_taken_for_prose(saved):
    items = read_items(saved("sku,colour\na,red\0\0\nb,blue\0\n"))

    assert items == {"a": {"colour": "red"}, "b": {"colour": "blue"}}
