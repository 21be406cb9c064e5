from contextlib import ExitStack

import pytest

from tests.cli.conftest import run  # noqa: F401 (a fixture)
from tests.faults.postgres import own_cluster
from tests.faults.replica import Replica


@pytest.fixture(scope="session")
def full(request):
    """Whether trials run at full length, as `make faults` asks."""
    return request.config.getoption("--full")


@pytest.fixture
def report(request, full, capsys):
    """Prints a full trial's figures."""

    def report(**figures):
        if full:
            lines = [f"    {name.replace('_', ' ')}: {value}" for name, value in figures.items()]
            with capsys.disabled():
                print("", request.node.name, *lines, sep="\n", flush=True)

    return report


@pytest.fixture
def start_replica():
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(Replica(*arguments, **options))


@pytest.fixture(scope="module")
def cluster():
    with own_cluster() as running:
        yield running
