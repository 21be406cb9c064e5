from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from cobandit_store import campaigns, features, tasks
from cobandit_store.errors import ConflictError


def names(db, row):
    with db.transaction(writes=False):
        return features.names(db, row.id, 0)


def test_others_see_a_write_once_it_is_committed(db, other, row):
    with db.transaction():
        features.append(db, row.id, 0, ["a"])
        assert names(other, row) == []
    assert names(other, row) == ["a"]


def test_an_error_undoes_the_transaction_and_the_connection_goes_on(db, row):
    with pytest.raises(KeyError), db.transaction():
        features.append(db, row.id, 0, ["lost"])
        raise KeyError
    with db.transaction():
        features.append(db, row.id, 0, ["kept"])
    assert names(db, row) == ["kept"]


def test_a_key_that_is_taken_is_a_conflict_and_undoes_the_rest(db, other, row):
    with other.transaction():
        features.append(other, row.id, 1, ["theirs"])
    with pytest.raises(ConflictError), db.transaction():
        tasks.insert(db, row.id, ["t"], 0.0)
        features.append(db, row.id, 0, ["a", "b"])
    assert names(db, row) == ["theirs"]
    with db.transaction():
        assert tasks.find(db, row.id, ["t"]) == {}


def test_a_write_based_on_an_old_revision_is_a_conflict(db, other, row):
    with other.transaction():
        campaigns.add_counts(other, row, revision=1)
    with pytest.raises(ConflictError), db.transaction():
        campaigns.add_counts(db, row, decisions=1)


def test_writers_that_hold_the_campaigns_row_lose_no_update(database, db, row):
    def count(_):
        with closing(database.connect()) as own:
            for _ in range(5):
                with own.transaction():
                    campaigns.lock(own, row)
                    task = tasks.find(own, row.id, ["t"])["t"]
                    counted = task._replace(learned=task.learned + 1)
                    tasks.update(own, [counted])
                    campaigns.add_counts(own, row, learned=1)

    with db.transaction():
        tasks.insert(db, row.id, ["t"], 0.0)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(count, range(3)))
    with db.transaction():
        assert tasks.find(db, row.id, ["t"])["t"].learned == 15
        assert campaigns.find(db, row.name).learned == 15
