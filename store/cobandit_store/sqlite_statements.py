"""The SQL of bulk statements on SQLite, with parameters by position, as a row has its values."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import count
from typing import Any

from sqlalchemy import ClauseElement, ColumnElement, literal_column, select, text
from sqlalchemy.dialects import sqlite

from cobandit_store.bulk import Delete, Insert, Lookup, Update, Write
from cobandit_store.columns import Columns, varies

_DIALECT = sqlite.dialect(paramstyle="named")
_ROWS_AT_ONCE = 48, 8, 1
_FEWEST = 4  # rows that are worth a look for shared values
_SMALL_ROW = 4096  # bytes. Larger ones gain little in groups, and the driver keeps their values


@cache
def for_one(statement: Lookup | Write) -> str:
    if isinstance(statement, Lookup):
        return _compiled(statement.query(*_parameters(len(statement.key))))
    if isinstance(statement, Insert):
        insert = statement.table.insert().inline().values(_parameters(len(statement.table.c)))
        return _compiled(insert.prefix_with(_on_conflict(statement)))
    return _compiled(_change(statement))


@cache
def for_keys(lookup: Lookup, keys: int) -> str:
    """CROSS JOIN keeps the keys in the outer loop, so it is one index probe for each."""
    query = lookup.query(*(literal_column(f"given.column{n + 1}") for n in range(len(lookup.key))))
    given = _given(keys, len(lookup.key))
    return _compiled(query).replace("FROM ", f"FROM {given} CROSS JOIN ", 1)


def for_columns(
    statement: Write, columns: Columns
) -> Iterator[tuple[str, Iterable[Sequence[Any]]]]:
    """Statements, each with the parameters of its runs.

    A value that the rows of a group share is bound only once, and a NULL not at all. Only
    inserts are grouped: an update of many rows is a join, for which stale statistics can make the
    planner scan the whole table.
    """
    rows = columns.rows
    values = list(map(columns.narrowed, statement.names)) if rows >= _FEWEST else []
    own = list(filter(varies, values))
    if not (isinstance(statement, Insert) and own) or _is_large(values):
        yield for_one(statement), columns.tuples(*statement.names)
        return
    shared = [each for each in values if each is not None and not varies(each)]
    kinds, width = tuple([None if each is None else varies(each) for each in values]), len(own)
    by_row: list[Any] = [None] * (width * rows)
    for place, column in enumerate(own):
        by_row[place::width] = column
    done = 0
    for size in _ROWS_AT_ONCE:
        if starts := range(done, rows - size + 1, size):
            groups = [shared + by_row[at * width : (at + size) * width] for at in starts]
            yield _for_rows(statement, kinds, size), groups
            done += size * len(starts)


def _is_large(columns: Sequence[Any]) -> bool:
    first_row = [each[0] if varies(each) else each for each in columns]
    return sum([len(value) for value in first_row if isinstance(value, str | bytes)]) > _SMALL_ROW


@lru_cache(maxsize=256)
def _for_rows(statement: Insert, kinds: tuple[bool | None, ...], rows: int) -> str:
    """A column's kind says whether it varies, and is None if it is NULL.

    The parameters are the values that do not vary, and then each row's others.
    """
    shared, own = count(1), count(1)
    values: list[ColumnElement[Any]] = [
        literal_column(
            "NULL" if kind is None else f"given.column{next(own)}" if kind else f"?{next(shared)}"
        )
        for kind in kinds
    ]
    # A bare parameter takes the number after the highest so far, so the first one is numbered.
    given = _given(rows, kinds.count(True)).replace("?", f"?{next(shared)}", 1)
    query = select(*values).select_from(text(given))
    insert = statement.table.insert().from_select(list(statement.table.c), query)
    return _compiled(insert.prefix_with(_on_conflict(statement)))


def _on_conflict(statement: Insert) -> str:
    # FAIL needs no journal for the statement. The whole transaction is rolled back anyway.
    return "OR REPLACE" if statement.replaces else "OR FAIL"


def _change(statement: Update | Delete) -> ClauseElement:
    values = _parameters(len(statement.columns))
    table, given = statement.table, dict(zip(statement.columns, values, strict=True))
    where = [column == given.pop(column) for column in table.primary_key]
    if isinstance(statement, Delete):
        return table.delete().where(*where)
    return table.update().where(*where).values(given)


def _parameters(number: int) -> list[ColumnElement[Any]]:
    return [literal_column(f"?{n + 1}") for n in range(number)]


def _given(rows: int, width: int) -> str:
    row = f"({', '.join('?' * width)})"
    return f"(VALUES {', '.join([row] * rows)}) AS given"


def _compiled(statement: ClauseElement) -> str:
    return str(statement.compile(dialect=_DIALECT))
