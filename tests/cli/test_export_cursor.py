"""`export --cursor-file`: between them, the files hold each row once."""

import json
import os
from contextlib import suppress
from pathlib import Path

import filelock
import pytest

from cobandit_client import Candidate, Event, LogEntry


class Feed:
    def __init__(self, operate, client, campaign, folder):
        self._operate, self._client, self._campaign = operate, client, campaign
        self.folder, self.cursor = folder, folder / "cursor"
        client.create_campaign(campaign)

    def add(self, name):
        self._client.import_log(self._campaign, [LogEntry(name, "r", Candidate("a"), 1.0)])
        self._client.record_events(self._campaign, [Event(name, "u", "a", "view")])

    def export(self, name, *flags):
        words = self._campaign, self.folder / name, "--cursor-file", self.cursor, "--json"
        return self._operate("export", *words, *flags)

    def rows(self):
        """Of each file that a loader would find."""
        return {
            path.name: [json.loads(line)["task"] for line in path.read_text().splitlines()]
            for path in self.folder.glob("*.jsonl")
        }


@pytest.fixture
def feed(operate, client, campaign, tmp_path):
    return Feed(operate, client, campaign, tmp_path)


class Killed(BaseException):
    pass


def die(feed, name, at_step, monkeypatch):
    """As kill -9 would: from that rename or removal on, no file changes. Says whether it did."""
    steps = 0

    def mortal(change):
        def changed(path, *rest, **options):
            nonlocal steps
            if (steps := steps + 1) > at_step:
                raise Killed
            return change(path, *rest, **options)

        return changed

    with monkeypatch.context() as patched:
        for method in "replace", "unlink":
            patched.setattr(Path, method, mortal(getattr(Path, method)))
        with suppress(Killed):
            feed.export(name)
    return steps > at_step


@pytest.mark.parametrize("flags", [(), ("--events",)])
def test_each_file_holds_what_came_since_the_last(feed, flags):
    feed.add("a")
    assert list(feed.export("1.jsonl", *flags).json.values()) == [1]
    assert list(feed.export("2.jsonl", *flags).json.values()) == [0]
    feed.add("b")
    # As Notepad saves it.
    feed.cursor.write_text(feed.cursor.read_text(), encoding="utf-8-sig", newline="\r\n")

    assert feed.export("3.jsonl", *flags).status == 0

    assert feed.rows() == {"1.jsonl": ["a"], "2.jsonl": [], "3.jsonl": ["b"]}


@pytest.mark.parametrize("again", ["the same name", "a new name"])
def test_a_crash_at_any_step_doubles_and_loses_nothing(feed, monkeypatch, again):
    feed.export("first.jsonl")
    for step in range(20):
        feed.add(str(step))
        if not die(feed, f"{step}.jsonl", step, monkeypatch):
            break
        name = f"{step}.jsonl" if again == "the same name" else f"{step}-again.jsonl"
        assert feed.export(name).status == 0
        assert sorted(int(task) for rows in feed.rows().values() for task in rows) == [
            *range(step + 1)
        ]

    assert 5 < step < 19 and feed.export("last.jsonl").json == {"entries": 0}
    assert not (feed.folder / "cursor.next").exists()


@pytest.mark.parametrize("was_loaded", [True, False])
def test_a_file_that_went_after_a_crash_needs_a_word_from_its_owner(feed, monkeypatch, was_loaded):
    feed.add("a")
    assert die(feed, "1.jsonl", 3, monkeypatch) and not feed.cursor.exists()
    (feed.folder / "1.jsonl").unlink()

    assert "If its rows were loaded, rename this file to cursor." in feed.export("2.jsonl").error
    coming = feed.folder / "cursor.next"
    coming.rename(feed.cursor) if was_loaded else coming.unlink()

    assert feed.export("2.jsonl").json == {"entries": 0 if was_loaded else 1}


def test_a_refusal_changes_nothing(feed, operate, campaign):
    feed.export("taken.jsonl")
    feed.add("a")
    saved = feed.cursor.read_bytes()

    assert "exists already" in feed.export("taken.jsonl").error
    assert "No such file" in feed.export("missing/1.jsonl").error
    assert "must end in" in feed.export("1.txt").error
    assert "written whole" in feed.export("1.npz").error
    assert "cannot be both" in feed.export("cursor", "--force").error
    assert "not one of events" in feed.export("1.jsonl", "--events").error
    with filelock.FileLock(f"{feed.cursor}.lock"):
        assert "in use by another export" in feed.export("1.jsonl").error
    plain = "export", campaign, feed.folder / "1.jsonl"
    assert "needs --cursor-file" in operate(*plain, "--accept-loss").error
    for path in feed.folder, feed.folder / "missing/cursor", os.devnull:
        assert "must be a file" in operate(*plain, "--cursor-file", path).error

    assert (feed.cursor.read_bytes(), feed.rows()) == (saved, {"taken.jsonl": []})
    assert feed.export("1.jsonl").json == {"entries": 1}


@pytest.mark.parametrize(
    "content", [b"a,b\n1,2\n", b"{}", b"7", b"\xff\xfe\xfd", b"[" * 5000], ids=len
)
def test_another_file_is_neither_taken_for_a_cursor_nor_replaced(feed, content):
    feed.cursor.write_bytes(content)

    assert "is not a cursor file" in feed.export("1.jsonl").error

    assert (feed.cursor.read_bytes(), feed.rows()) == (content, {})
