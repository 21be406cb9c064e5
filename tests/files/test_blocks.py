"""Where a file is cut into blocks must make no difference."""

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from cobandit.v1 import log_pb2
from cobandit_files import FileError, FileOptions, block, delimited
from cobandit_files.cell_types import PLAIN_ID, CellType, type_of_text
from cobandit_files.log_file import LogFile
from cobandit_files.log_import import LogImport
from cobandit_files.times import evident_order
from tests.files.messy_logs import CONTEXT, messy_log

ITEMS = {"SKU-1": {"brand": "x", "tags": ["old"]}, "SKU-2": None}


class Recorder:
    def __init__(self):
        self.entries = []

    def import_log(self, campaign, entries, import_id):
        self.entries += map(log_pb2.LogEntry.FromString, entries)
        return [True] * len(entries)


def imported(path, caplog):
    """What is sent, and all that is said."""
    caplog.clear()
    log = LogFile(path, FileOptions(), {}, context=CONTEXT)
    job, recorder = LogImport(log, ITEMS, "east"), Recorder()
    size = job.check(lambda _: None, skip_bad_rows=True)
    job.send(recorder, "c", lambda _: None)
    try:
        entries = list(log.entries())
    except FileError as error:
        entries = str(error)
    assert size == len(recorder.entries) > 0
    return recorder.entries, entries, job.bad_rows.lines, caplog.messages


@pytest.mark.parametrize("log_seed", range(30))
def test_blocks_give_what_single_rows_give(saved, monkeypatch, caplog, log_seed):
    path = saved(messy_log(log_seed))
    monkeypatch.setattr(delimited, "MOST_ROWS", 20)
    monkeypatch.setattr(block, "MOST_ROWS", 20)
    by_blocks = imported(path, caplog)

    monkeypatch.setattr(block, "MOST_ROWS", 1)
    monkeypatch.setattr(delimited.DelimitedFile, "by_column", lambda *_: None)

    assert by_blocks == imported(path, caplog)


def test_a_block_of_wide_rows_is_short(saved):
    log = LogFile(
        saved("task,action,reward,x\n" + f"t,a,1,{'x' * 100_000}\n" * 20), FileOptions(), {}
    )

    assert max(map(len, log.blocks())) < 10


def test_rows_may_differ_in_their_columns_and_in_the_types_of_equal_values(saved):
    rows = ['"x":1', '"x":true', '"x":1.0', '"y":["a"]', '"y":["a"]', '"x":1']
    path = saved("".join(f'{{"task":"t","action":"a","reward":1,{row}}}\n' for row in rows))
    job = LogImport(LogFile(path, FileOptions(), {}), {})

    assert job.check(lambda _: None, skip_bad_rows=True) == 5
    assert job.bad_rows.lines == {2}


def test_rows_that_are_appended_after_the_survey_are_left_out(saved):
    path = saved("task,action,reward\n" + "t,a,1\n" * 5)
    log = LogFile(path, FileOptions(), {})
    path.write_text(path.read_text() + "t,b,1\n")

    assert [entry.action.action_id for entry in log.entries()] == ["a"] * 5


@seed(0)
@settings(max_examples=500, deadline=None)
@given(st.lists(st.sampled_from([*"019e-_aR", "12", "2024", "EUR", "kr", "inf"]), max_size=7))
def test_a_plain_id_is_nothing_but_text(parts):
    if PLAIN_ID.fullmatch(text := "".join(parts)):
        assert type_of_text(text, typed=False) == (CellType.TEXT, None)
        assert evident_order(text) is None
