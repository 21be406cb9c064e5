"""The SQL of bulk statements on SQLite, with parameters by position, as a row has its values."""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import chain, compress, count
from typing import Any

from sqlalchemy import ClauseElement, ColumnElement, literal_column, select, text
from sqlalchemy.dialects import sqlite

from cobandit_store.bulk import Delete, Insert, Lookup, Row, Update, Write

_DIALECT = sqlite.dialect(paramstyle="named")
_ROWS_AT_ONCE = 48, 10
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
    """CROSS JOIN makes it one index probe for each, whatever the statistics."""
    query = lookup.query(*(literal_column(f"given.column{n + 1}") for n in range(len(lookup.key))))
    given = _given(keys, len(lookup.key))
    return _compiled(query).replace("FROM ", f"FROM {given} CROSS JOIN ", 1)


def in_groups(
    statement: Write, rows: Sequence[Row]
) -> tuple[list[tuple[str, list[Any]]], Sequence[Row]]:
    """Statements for many rows each, with their values. Then the rows that are left over.

    A value that all rows share is bound only once. Only inserts are grouped: an update of many
    rows is a join, for which stale statistics can make the planner scan the whole table.
    """
    if not isinstance(statement, Insert) or len(rows) < min(_ROWS_AT_ONCE) or _is_large(rows[0]):
        return [], rows
    columns = list(zip(*rows, strict=True))
    varies = tuple(each[0] != each[-1] or each.count(each[0]) < len(rows) for each in columns)
    shared = [each[0] for each, own in zip(columns, varies, strict=True) if not own]
    values = list(chain.from_iterable(zip(*compress(columns, varies), strict=True)))
    groups, width, done = [], sum(varies), 0
    for size in _ROWS_AT_ONCE if width else ():
        while done + size <= len(rows):
            own = values[done * width : (done + size) * width]
            groups.append((_for_rows(statement, varies, size), shared + own))
            done += size
    return groups, rows[done:]


def _is_large(row: Row) -> bool:
    return sum([len(value) for value in row if isinstance(value, str | bytes)]) > _SMALL_ROW


@lru_cache(maxsize=256)
def _for_rows(statement: Insert, varies: tuple[bool, ...], rows: int) -> str:
    """Its parameters are the values that do not vary, and then each row's others."""
    shared, own, width = count(1), count(1), sum(varies)
    values: list[ColumnElement[Any]] = [
        literal_column(f"given.column{next(own)}" if each else f"?{next(shared)}")
        for each in varies
    ]
    # A bare parameter takes the number after the highest so far, so the first one is numbered.
    first = len(varies) - width + 1
    given = _given(rows, width).replace("?", f"?{first}", 1)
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
