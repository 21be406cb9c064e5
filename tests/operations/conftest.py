import shutil

import pytest

from cobandit_client import Client, Event
from cobandit_simulator import local_server
from cobandit_store import backup
from cobandit_store.database import Database
from tests.cli.conftest import run  # noqa: F401 (a fixture)
from tests.operations import sample
from tests.waiting import PATIENCE


@pytest.fixture(scope="session")
def _filled(tmp_path_factory):
    file = tmp_path_factory.mktemp("filled") / "cobandit.db"
    with local_server() as up, Client(up.address, timeout=PATIENCE) as client:
        sample.fill(client)
        client.record_events("paper", [Event("north", "guest", "item-1", "purchase", value=2)])
        client.merge_visitors("paper", "north", "guest", "u7")
        client.create_campaign("deleted")
        client.delete_campaign("deleted")
        backup.copy(Database(up.db).file, file)
        return file, sample.answers(client)


@pytest.fixture
def filled(_filled, tmp_path):
    """A SQLite file with the sample campaigns, which no server holds."""
    return shutil.copy(_filled[0], tmp_path / "filled.db")


@pytest.fixture
def filled_answers(_filled):
    return _filled[1]
