import json
from dataclasses import dataclass

import pytest

from cobandit_cli.main import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def error(self):
        """The one line of a failure."""
        assert self.status != 0
        [line] = self.err.splitlines()
        return line


@pytest.fixture
def run(capsys):
    """Runs `cobandit` in this process."""

    def run(*words):
        status = main([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def operate(run, server):
    """The same, against the shared server."""
    return lambda *words: run(*words, "--server", server.address)
