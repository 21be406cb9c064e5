"""Joins the clicks and other rewards that have rows of their own to the rows of their showings.

The rows are matched in a temporary database, so they may come in any order, and memory does not
grow with them.
"""

import re
import sqlite3
import weakref
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from enum import Enum, IntEnum, StrEnum, auto
from itertools import groupby, starmap
from typing import Any

from cobandit_files.bad_rows import BadRows, read_blocks
from cobandit_files.block import Block
from cobandit_files.cell_types import is_missing
from cobandit_files.column import Column
from cobandit_files.column_roles import normalised_name
from cobandit_files.errors import FileError
from cobandit_files.feature_columns import is_id
from cobandit_files.options import Kind
from cobandit_files.table import Table

_KIND_COLUMN = re.compile(
    r"(event|interaction)(name)?|(event|interaction|record|row|action)?(type|kind)"
)
_IMPRESSION = re.compile(r"\w*impression|imp|impr|shown|served|exposure|exposed")
_SHOWING = re.compile(rf"{_IMPRESSION.pattern}|show|serve|view(ed)?|display(ed)?|decision|rank")
_HIT = re.compile(
    r"\w*(click(ed)?|purchased?|conversion|cart)|converted|reward|outcome|buy|order|tap|play|like"
)
_SHOWING_ID = re.compile(r"(impression|decision|recommendation|reco?|exposure|ranking|serve)id")
_VISITOR_ID = re.compile(r"(user|visitor|customer|member|session|anonymous|client)(id)?")
# Where so many clicks have a showing for each one that has none, the log has lost those showings.
_MOSTLY_JOINED = 4
# A key that only the rows vouch for must tell most showings apart, and fit nearly every click.
_MOSTLY_DISTINCT, _NEARLY_ALL_JOINED, _FEWEST_JOINED = 0.7, 0.95, 20
_MOST_GUESSES = 3

_TABLES = """
CREATE TABLE IF NOT EXISTS rows (n INTEGER PRIMARY KEY, part, key, task, action, slot, time,
    reward);
CREATE TABLE IF NOT EXISTS joins (n INTEGER PRIMARY KEY, showing, time, reward);
CREATE TABLE IF NOT EXISTS fates (n INTEGER PRIMARY KEY, fate, reward);
DROP INDEX IF EXISTS showings; DELETE FROM rows; DELETE FROM joins; DELETE FROM fates;
"""


class Fate(StrEnum):
    """Of a row that is no showing."""

    JOINED = "joined"
    ORPHAN = "reward without a decision"
    OTHER = "neither a showing nor a reward"
    UNCLEAR = "several actions have its id: the row of a reward must name its action or its slot"


class _Part(IntEnum):
    """The queries know these by their numbers."""

    SHOWING = 0
    REWARD = 1
    OTHER = 2


class _Key(Enum):
    """What is known of a column that a click may share with its showing."""

    REQUEST = auto()
    SHOWING = auto()  # by its name, it is the showing's id
    VISITOR = auto()  # in a file that says which rows are impressions
    GUESS = auto()


def may_name_kinds(name: str, cells: Iterable[object]) -> bool:
    """Whether a column may tell showings from clicks, going by some of its cells."""
    return bool(_KIND_COLUMN.fullmatch(normalised_name(name))) and any(
        _SHOWING.fullmatch(normalised_name(str(cell))) for cell in cells
    )


def rewards_of(block: Block, own: Sequence[float | None]) -> Sequence[float | None]:
    """Each row's reward from the rows that were joined to it, or else its `own`."""
    if not (joined := block.extras.get("reward")):
        return own
    return [mine if theirs is None else theirs for mine, theirs in zip(own, joined, strict=True)]


class ClickRows:
    """Several rewards of one showing are `summed`, or else the first counts.

    `joined` is the number of rows that found their showing, and `kinds` the column that tells the
    two sorts of row apart, if there is one.
    """

    def __init__(self, table: Table, *, summed: bool) -> None:
        self._table, self._summed = table, summed
        self.kinds = next(filter(self._names_kinds, table.features), None)
        words = table.columns[self.kinds].distinct() if self.kinds else []
        has_impressions = any(_IMPRESSION.fullmatch(normalised_name(word)) for word in words)
        has_impressions |= (
            bool(words) and "reward" not in table.roles and "probability" in table.roles
        )
        self.joined, self.only_hits = 0, False
        self._bad_rows = BadRows(table)  # reported by the pass that reads them whole
        # An empty name makes a temporary database, which spills to disk past a small cache.
        self._db = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._db.close)
        if any(starmap(self._join, self._keys(has_impressions))):
            return
        if has_impressions:
            self._bad_rows.report_and_check(skip=False, any_good=False)
            raise FileError(
                table.path,
                None,
                f"{self.kinds!r} has impressions and clicks, and no id ties them together: name "
                "one with --column request_id=NAME. If each row is a showing of its own, give "
                f"--kind {self.kinds}=ignore",
            )

    def merged(self, skipped: Counter[str]) -> Iterator[Block | FileError]:
        """The table's showings. See `rewards_of`."""
        for block in _numbered(self._table.blocks()):
            if isinstance(block, FileError):
                yield block
                continue
            numbers = block.extras["number"]
            query = "SELECT n, fate, reward FROM fates WHERE n BETWEEN ? AND ?"
            found = {n: rest for n, *rest in self._db.execute(query, (numbers[0], numbers[-1]))}
            fates, rewards = zip(*(found.get(n, (None, None)) for n in numbers), strict=True)
            skipped.update(fate for fate in fates if fate in (Fate.ORPHAN, Fate.OTHER))
            for line, fate in zip(block.lines, fates, strict=True):
                if fate == Fate.UNCLEAR:
                    yield FileError(self._table.path, line, fate)
            yield replace(block, extras={"reward": rewards}).only([not fate for fate in fates])

    def _names_kinds(self, name: str) -> bool:
        words = self._table.columns[name].distinct()
        return may_name_kinds(name, words) and any(
            _HIT.fullmatch(normalised_name(word)) for word in words
        )

    def _keys(self, has_impressions: bool) -> Iterator[tuple[str, _Key]]:
        table = self._table
        names = {n: normalised_name(n) for n in table.columns if not table.is_ignored(n)}
        yield from ((n, _Key.SHOWING) for n, key in names.items() if _SHOWING_ID.fullmatch(key))
        if request_id := table.roles.get("request_id"):
            yield request_id, _Key.REQUEST
        visitors = [name for name, key in names.items() if _VISITOR_ID.fullmatch(key)]
        if self._may_have_showings():
            guesses = [
                name
                for name, key in names.items()
                if (is_id(name) or name in visitors) and not _SHOWING_ID.fullmatch(key)
                if name not in (request_id, table.roles.get("action"))
                if len(table.columns[name].distinct() or table.columns[name].sample)
                > _FEWEST_JOINED
            ]
            yield from ((name, _Key.GUESS) for name in guesses[:_MOST_GUESSES])
        if has_impressions:
            yield from ((name, _Key.VISITOR) for name in visitors)

    def _may_have_showings(self) -> bool:
        """A file of ratings has no row without one."""
        table = self._table
        if table.mixed_kinds or (name := table.roles.get("reward")) is None:
            return bool(self.kinds) and "probability" in table.roles
        column = table.columns[name]
        has_gaps = column.cell_types.total() < table.size
        return has_gaps or column.least == 0 or column.kind() is Kind.FLAG

    def _join(self, key: str, trust: _Key) -> bool:
        """Whether the rows are joined by this key."""
        db = self._db
        db.executescript(_TABLES)
        blocks = _numbered(self._table.blocks())
        for rows in read_blocks(blocks, lambda block: self._rows(block, key), self._bad_rows):
            db.executemany("INSERT INTO rows VALUES (?, ?, ?, ?, ?, ?, ?, ?)", rows)
        db.execute("CREATE INDEX showings ON rows (key, action, time) WHERE part = 0")
        if trust in (_Key.SHOWING, _Key.GUESS) and not self._tells_showings_apart():
            return False
        lone = self._match()
        [joined] = db.execute("SELECT count(*) FROM joins").fetchone()
        is_own_id = trust in (_Key.REQUEST, _Key.SHOWING)
        are_lost = joined >= (1 if is_own_id and self.kinds else _MOSTLY_JOINED * lone)
        is_sure = joined >= max(_FEWEST_JOINED, _NEARLY_ALL_JOINED * (joined + lone))
        if not (is_own_id or is_sure or (trust is _Key.VISITOR and joined and are_lost)):
            db.execute("DELETE FROM fates")
            return False
        if are_lost or self._table.mixed_kinds:
            db.execute(
                "INSERT OR IGNORE INTO fates SELECT n, ?, NULL FROM rows WHERE part = 1",
                [Fate.ORPHAN],
            )
        if joined:
            db.execute("INSERT INTO fates SELECT n, ?, NULL FROM rows WHERE part = 2", [Fate.OTHER])
            db.executemany("INSERT OR IGNORE INTO fates VALUES (?, NULL, ?)", self._rewards())
            self.only_hits = db.execute("SELECT min(reward) FROM joins").fetchone()[0] > 0
        self.joined = joined
        return bool(joined)

    def _tells_showings_apart(self) -> bool:
        """Otherwise a click finds a row like its own by chance."""
        [distinct, rows] = self._db.execute(
            "SELECT count(*), total(size) FROM (SELECT count(*) size FROM rows WHERE part = 0 "
            "AND (reward IS NULL OR NOT ?) GROUP BY key, task, action, slot)",
            [self._has_blanks()],
        ).fetchone()
        return bool(distinct >= _MOSTLY_DISTINCT * rows)

    def _has_blanks(self) -> bool:
        query = "SELECT max(reward IS NULL) FROM rows WHERE part = 0"
        return bool(self._db.execute(query).fetchone()[0])

    def _rows(self, block: Block, key: str) -> list[tuple[Any, ...]]:
        rewards = block.values("reward", Column.number)
        kinds: Sequence[_Part | None]
        kinds = block.converted(self.kinds, _kind) if self.kinds else [None] * len(block)
        if self._table.mixed_kinds:  # in dsjson, only the line of a reward has no action
            kinds = [_Part.SHOWING if "action" in block.cells else _Part.REWARD] * len(block)
        rows = zip(
            block.extras["number"],
            map(_part_and_reward, kinds, rewards),
            block.converted(key, _id),
            block.values("task", Column.identifier),
            block.values("action", Column.identifier),
            block.values("slot", Column.number),
            [time and time.timestamp() for time in block.times()],
            strict=True,
        )
        return [(n, part, *rest, reward) for n, (part, reward), *rest in rows]

    def _match(self) -> int:
        """Gives the number of rewards that found no showing."""
        db, lone = self._db, 0
        # Where showings have no reward, a row with a 0 may say that one was not clicked.
        takes_zeros = self._has_blanks() and not (self.kinds or self._table.mixed_kinds)
        rewards = db.execute(
            "SELECT * FROM rows WHERE part = 1 OR (? AND part = 0 AND reward = 0)", [takes_zeros]
        )
        for n, part, key, task, action, slot, time, reward in rewards:
            showings = db.execute(
                "SELECT n, task, action, slot FROM rows WHERE part = 0 AND key = :key "
                f"{'AND action = :action' if action else ''} "
                "AND coalesce(task = :task, 1) AND coalesce(slot = :slot, 1) "
                "AND (:part OR reward IS NULL) "
                "ORDER BY coalesce(time > :time, n > :n), coalesce(abs(time - :time), abs(n - :n)) "
                "LIMIT 2",
                {"key": key, "action": action, "task": task, "slot": slot}
                | {"part": part, "time": time, "n": n},
            ).fetchall()
            if not showings:
                lone += part
            elif not action and showings[0][1:] != showings[-1][1:]:
                db.execute("INSERT INTO fates VALUES (?, ?, NULL)", (n, Fate.UNCLEAR))
            else:
                db.execute("INSERT INTO fates VALUES (?, ?, NULL)", (n, Fate.JOINED))
                db.execute(
                    "INSERT INTO joins VALUES (?, ?, ?, ?)", (n, showings[0][0], time, reward)
                )
        return lone

    def _rewards(self) -> Iterator[tuple[int, float]]:
        joins = self._db.execute(
            "SELECT showing, rows.reward, joins.reward, min(joins.n) first FROM joins "
            "JOIN rows ON rows.n = showing GROUP BY showing, joins.time, joins.reward "
            "ORDER BY showing, joins.time, first"
        )
        for (showing, own), rows in groupby(joins, lambda row: row[:2]):
            rewards = [reward for reward in (own, *(row[2] for row in rows)) if reward]
            yield showing, sum(rewards if self._summed else rewards[:1], 0.0)


def _numbered(blocks: Iterable[Block | FileError]) -> Iterator[Block | FileError]:
    """Lines would not do, as one may hold several rows."""
    start = 0
    for block in blocks:
        if isinstance(block, Block):
            block = replace(block, extras={"number": range(start, start := start + len(block))})
        yield block


def _id(column: Column, cell: object) -> str | None:
    return None if is_missing(cell) else column.identifier(cell)


def _part_and_reward(kind: _Part | None, reward: float | None) -> tuple[int, float | None]:
    if kind is _Part.REWARD or (reward and kind is not _Part.SHOWING):
        return _Part.REWARD.value, 1.0 if reward is None else reward
    return (kind or _Part.SHOWING).value, reward


def _kind(column: Column, cell: object) -> _Part | None:
    if is_missing(cell):
        return None
    if _SHOWING.fullmatch(word := normalised_name(str(cell))):
        return _Part.SHOWING
    return _Part.REWARD if _HIT.fullmatch(word) else _Part.OTHER
