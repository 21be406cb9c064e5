"""The SQL of bulk statements on SQLite."""

from collections.abc import Callable
from functools import cache
from operator import itemgetter
from typing import Any

from sqlalchemy import ClauseElement, bindparam, literal_column
from sqlalchemy.dialects import sqlite

from cobandit_store.bulk import Insert, Lookup, Rekey, Row, Update, Write

_DIALECT = sqlite.dialect(paramstyle="qmark")


@cache
def for_each_row(statement: Write) -> tuple[str, Callable[[Row], Row]]:
    """With what puts a row's values in the order of its parameters."""
    places = {f"given_{column.name}": n for n, column in enumerate(statement.columns)}
    compiled: Any = _core(statement, list(map(bindparam, places))).compile(dialect=_DIALECT)
    return str(compiled), itemgetter(*(places[name] for name in compiled.positiontup))


@cache
def for_keys(lookup: Lookup, keys: int) -> str:
    """CROSS JOIN keeps the keys in the outer loop, so it is one index probe for each."""
    width = len(lookup.columns)
    query = lookup.query(*(literal_column(f"given.column{n + 1}") for n in range(width)))
    rows = ", ".join([f"({', '.join('?' * width)})"] * keys)
    sql, table = str(query.compile(dialect=_DIALECT)), lookup.columns[0].table.name
    before, _, after = sql.rpartition(f"FROM {table}")
    return f"{before}FROM (VALUES {rows}) AS given CROSS JOIN {table}{after}"


@cache
def for_one_key(lookup: Lookup) -> str:
    """Its parameters are `key0`, `key1` and so on. In a join, SQLite would sort before a LIMIT."""
    key: list[Any] = [literal_column(f":key{n}") for n in range(len(lookup.columns))]
    return str(lookup.query(*key).compile(dialect=_DIALECT))


def _core(statement: Write, values: list[Any]) -> ClauseElement:
    table, given = statement.table, dict(zip(statement.columns, values, strict=True))
    if isinstance(statement, Insert):
        # FAIL needs no journal for the statement. The whole transaction is rolled back anyway.
        on_conflict = "OR REPLACE" if statement.replaces else "OR FAIL"
        return table.insert().inline().values(given).prefix_with(on_conflict)
    where = [column == given.pop(column) for column in table.primary_key]
    if isinstance(statement, Rekey):
        return table.update().where(*where).values({statement.columns[-2]: values[-1]})
    if isinstance(statement, Update):
        return table.update().where(*where).values(given)
    return table.delete().where(*where)
