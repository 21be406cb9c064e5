from contextlib import ExitStack
from functools import cache

import pytest

from benchmarks.clocked import ClockedServer
from tests.conftest import new_database


@pytest.fixture(scope="session")
def clocked_servers(tmp_path_factory):
    """One for each kind of database, started when it is first asked for."""
    with ExitStack() as stack:

        @cache
        def on(kind):
            folder = tmp_path_factory.mktemp(kind)
            server = ClockedServer(stack.enter_context(new_database(kind, folder)), folder)
            stack.callback(server.stop)
            return server

        yield on


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def database_kind(request):
    return request.param


@pytest.fixture
def server(clocked_servers, database_kind):
    """With no campaigns: those left behind would work whenever a later test moves the clock."""
    running = clocked_servers(database_kind)
    yield running
    for campaign in list(running.client.list_campaigns()):
        running.client.delete_campaign(campaign.name)


@pytest.fixture
def client(server):
    return server.client
