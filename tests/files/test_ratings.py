import gzip
import sys

import pandas as pd
import pytest

from cobandit_files import DecimalMark, FileError, FileOptions, read_ratings

CLEAN = "user,item,rating\nZoë,10,4.5\nbob,11,-2\n"
RATINGS = [("Zoë", "10", 4.5), ("bob", "11", -2.0)]

FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "Windows line ends": CLEAN.replace("\n", "\r\n").rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'user,item,rating\nZoë,10,"4,5"\nbob,11,"-2,0"\n',
    "double colons, no header": "Zoë::10::4.5::978300760\nbob::11::-2::978302109\n",
    "decimal commas, no header": "Zoë;10;4,5\nbob;11;-2,0\n",
    "usual names in any order": " Rating , MOVIE_ID,userId\n4.5 , 10, Zoë\n\u22122,11,bob\n",
    "unknown names": CLEAN.replace("user,item,rating", "reader,novel,verdict"),
    "title": f"Ratings, all of them\nExported,2024\n\n{CLEAN}",
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\n", "\n,,\n  \n"),
    "joined files": "user,item,rating\nZoë,10,4.5\n\ufeffuser,item,rating\nbob,11,-2\n",
    "pandas": ",user,item,rating\n0,Zoe\u0308,10.0,4.5\n1,bob,11.0,-2.0\n",
    "JSON Lines": '{"user":"Zoë","item":10,"rating":4.5}\n{"rating":"-2","item":11,"user":"bob"}',
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_ratings(saved, form):
    assert list(read_ratings(saved(FORMS[form]))) == RATINGS


def test_parquet_gives_the_same_ratings(tmp_path):
    pd.DataFrame(RATINGS, columns=["user", "item", "rating"]).to_parquet(tmp_path / "data")

    assert list(read_ratings(tmp_path / "data")) == RATINGS


def test_parquet_without_its_extra_gives_the_install_command(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)

    with pytest.raises(FileError, match=r"pip install '\.\[parquet\]'"):
        list(read_ratings(saved("PAR1")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("user,item,rating\n", "no rows"),
        (CLEAN + "cy,12\n", "line 4: 2 fields"),
        (CLEAN + "cy,12,4,5\n", "line 4: 4 fields"),
        (CLEAN + '"cy,12,4\ndi,13,5\n', "line 4: a quotation mark"),
        (CLEAN + '"cy\n",12,4\ndi,13,good\n', "line 6: column 'rating': 'good' is not a number"),
        (CLEAN + "cy,12,NaN\n", "line 4: no reward"),
        (CLEAN + "cy,12,1e999\n", "line 4: .* not a number within"),
        (CLEAN + "cy,12,1_0\n", "line 4: .* not a number"),
        (CLEAN + ",12,4\n", "line 4: no task"),
        (CLEAN + 'cy,12,"4,5"\n', "line 4: .* decimal point"),
        (CLEAN + "cy,1.23E+15,4\n", "line 4: .* spreadsheet has rounded"),
        (CLEAN + "Total,2,2.5\n", "line 4: .* totals"),
        ("1,2,3\n1,2\n4,5,6\n", "line 2: 2 fields"),
        ("1,2\n1,2,3\n4,5,6\n", "line 2: 3 fields"),
        ("user;item;rating\na;b;1.234\n", "line 2: .* could be 1.234 or 1234: .* --decimal"),
        ("user,shop,item,rating\na,b,c,1\n", "line 1: .* --column task=NAME"),
        ("rating,item,who\n1,b,c\n", "line 1: no task column"),
        ("user,item,timestamp\na,b,1\n", "line 1: no reward column"),
        ("user,item,rating,item\na,b,1,c\n", "line 1: 2 columns are called 'item'"),
        ('{"user":1,"user":2}', "line 1: .* given twice"),
        ('{"user":1,"item":2,"rating":3}\n{"user":1,', "line 2: .* not JSON"),
        (CLEAN.encode() + "é,é,1\n".encode() + b"\xe9,1,1", "line 5: byte 0xe9 is not utf-8"),
        (CLEAN.encode("cp1252"), "line 2: byte 0xeb is not utf-8.*--encoding"),  # too short to tell
        (CLEAN.encode("utf-16")[:-1], "line 3: byte"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (b"PK\x03\x04", "Excel"),
        (b"PAR1 and no more", "cannot be read as Parquet"),
    ],
)
def test_a_bad_file_gets_its_line_and_cause(saved, content, message):
    with pytest.raises(FileError, match=f"data.csv.*{message}"):
        list(read_ratings(saved(content)))


def test_options_settle_what_the_file_leaves_open(saved):
    path = saved("note!mark!who!what\nx!1.234!Юля!b\n".encode("cp1251"))
    columns = {"task": "Who", "action": "what", "reward": "mark"}
    options = FileOptions(columns, encoding="cp1251", delimiter="!", decimal=DecimalMark.COMMA)

    assert list(read_ratings(path, options)) == [("Юля", "b", 1234.0)]


def test_a_late_row_settles_the_decimal_mark_of_an_early_one(saved):
    path = saved("user;item;rating\na;b;1.234\n" + "a;b;1\n" * 500 + "a;b;0,5\n")

    assert next(read_ratings(path)).rating == 1234


def test_what_was_assumed_is_told(saved, caplog):
    list(read_ratings(saved(f"My ratings\n{CLEAN}".encode("cp1252"))))

    assert "read as cp1252, as in 'Zoë'" in caplog.text
    assert "starts on line 2, below 'My ratings'" in caplog.text
