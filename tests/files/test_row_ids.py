import pandas as pd
import pytest

from cobandit_files import FileOptions
from cobandit_files.bad_rows import BadRows
from cobandit_files.import_entries import ImportEntries
from cobandit_files.log_file import LogFile

HEADER = "task,action,reward,time,size,genres\n"
TIMED = ["s,a,0.1,2024-03-14T10:00:00,1,x\n"] * 2 + ["s,b,1,2024-03-14T10:00:01,2.3,y\n"]
UNTIMED = ["s,a,0.1,,1,x\n"] * 2 + ["s,b,1,2024-03-14,2.3,y\n"]
either = pytest.mark.parametrize("rows", [TIMED, UNTIMED])


def ids_of(path, source=""):
    log = LogFile(path, FileOptions(), {})
    blocks = ImportEntries(log, {}, source, BadRows(log.table), checking=False)
    return [request_id for entries in blocks for request_id in entries.request_ids]


@pytest.fixture
def ids(saved):
    return lambda rows, source="": ids_of(saved(HEADER + "".join(rows)), source)


@either
def test_equal_rows_both_count(ids, rows):
    assert len(set(ids(rows))) == 3


@either
def test_ids_stay_as_a_file_grows_even_if_its_columns_change_kind(ids, rows):
    assert ids(rows + ["s,c,0,,large,x|y\n"] * 4)[:3] == ids(rows)


@either
def test_ids_stay_in_another_form(saved, tmp_path, rows):
    path = saved(HEADER + "".join(rows))
    frame = pd.read_csv(path, parse_dates=["time"], dtype={"size": "float32"}).iloc[:, ::-1]
    frame.to_parquet(tmp_path / "a")
    frame.to_json(tmp_path / "b", orient="records", lines=True, date_format="iso")
    frame.rename(columns=str.upper).to_csv(tmp_path / "c", sep=";", decimal=",", encoding="utf-16")

    assert [ids_of(tmp_path / name) for name in "abc"] == [ids_of(path)] * 3


def test_timed_rows_keep_their_ids_when_sorted_or_in_an_overlapping_file(ids):
    assert set(ids(TIMED[::-1])) == set(ids(TIMED))
    assert ids(TIMED[2:]) == ids(TIMED)[2:]


def test_untimed_rows_in_two_files_do_not_collide(ids):
    assert not set(ids(["s,c,0,,1,x\n", *UNTIMED])) & set(ids(UNTIMED))


@either
def test_sources_share_no_id(ids, rows):
    assert not set(ids(rows, "east")) & set(ids(rows, "west"))


def test_ids_are_stored_and_so_never_change(ids):
    assert ids([TIMED[0], UNTIMED[0]]) == [
        "import-60ec882b42fd8f0e344668aaeae55db0",
        "import-7387f77342cb62a6a3b677e64e7f1361",
    ]


def test_ids_depend_on_neither_the_name_of_a_role_nor_the_spelling_of_a_time(saved):
    usual = ids_of(saved("task,action,reward,slot,time\ns,a,1,2,2024-03-14 10:00\n"))

    assert ids_of(saved("task,handle,reward,position,shown_at\ns,a,1,2,202403141000\n")) == usual
