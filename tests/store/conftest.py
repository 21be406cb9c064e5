from contextlib import closing

import pytest

from cobandit_store import campaigns, migrations
from cobandit_store.database import Database
from tests.conftest import new_database


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def database(request, tmp_path_factory):
    with new_database(request.param, tmp_path_factory.mktemp("store")) as url:
        migrations.upgrade(migrated := Database(url))
        yield migrated


@pytest.fixture
def db(database):
    with closing(database.connect()) as connection:
        yield connection


@pytest.fixture
def other(database):
    """Another replica's connection."""
    with closing(database.connect()) as connection:
        yield connection


@pytest.fixture
def row(db, campaign):
    """A new campaign."""
    with db.transaction():
        campaigns.insert(db, campaign, "", "{}", 0.0)
        return campaigns.find(db, campaign)
