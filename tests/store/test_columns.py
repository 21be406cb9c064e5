"""Rows that are written by column are the same rows, whichever values they share."""

from random import Random

import pytest
from sqlalchemy import bindparam

from cobandit_store import tables
from cobandit_store.bulk import Insert, Update
from cobandit_store.columns import Columns

TABLE = tables.decisions
VALUES = {
    int: [0, -1, 2**62],
    float: [0.0, 0.1, -1e300],
    bool: [False, True],
    str: ["", "NULL", "?1', \"{é}\\"],
    bytes: [b"", b"\0\xff"],
}


def random_column(rng, column, count):
    """One value for all, a list of equal ones, a list with one odd value, or any list."""
    values = VALUES[column.type.python_type] + [None] * column.nullable
    usual, odd = rng.sample(values, 2)
    one_odd = [usual] * count
    one_odd[count // 2] = odd
    return rng.choice([usual, [usual] * count, one_odd, rng.choices(values, k=count)])


@pytest.mark.parametrize("count", [1, 3, 4, 8, 47, 48, 57, 113])
def test_any_mix_of_shared_and_varying_columns_is_stored_as_given(db, row, count):
    rng = Random(count)
    key = {"campaign_id": row.id, "request_id": [f"{n:03}" for n in range(count)]}
    key |= {"task": "t", "slot": 0}
    others = [column for column in TABLE.c if column.name not in key]
    query = TABLE.select().where(TABLE.c.campaign_id == bindparam("id")).order_by("request_id")

    for statement in Insert(TABLE), Update(TABLE, TABLE.c.keys()):
        columns = Columns(count, **key, **{c.name: random_column(rng, c, count) for c in others})
        with db.transaction():
            db.write_columns(statement, columns)
            stored = db.read(query, id=row.id)

        assert list(map(tuple, stored)) == list(columns.tuples(*TABLE.c.keys()))
