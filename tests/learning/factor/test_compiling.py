"""Where the machine code is kept, and that no call waits for more of it."""

import sys

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from cobandit_learning import code_cache
from cobandit_learning.factor.algorithm import compile_hot_loops
from cobandit_learning.features.values import Candidates
from cobandit_learning.request import Request
from tests.learning.factor.harness import scored, taught
from tests.learning.factor.test_state import SMALL, reloaded, traffic
from tests.learning.factor.traffic import Site


def signatures():
    modules = [m for name, m in sys.modules.items() if name.startswith("cobandit_learning.factor")]
    found = (each for module in modules for each in vars(module).values())
    return {(f.__name__, str(s)) for f in found if isinstance(f, Dispatcher) for s in f.signatures}


def test_the_start_compiles_all_that_calls_need():
    compile_hot_loops()
    at_the_start = signatures()
    model = reloaded(taught(traffic(300), half_life=50, most_slots=SMALL), most_slots=SMALL)
    model.learn(traffic(50))
    site = Site(0)
    site.serve("abc", [0.6, 0.3, 0.1], 1000)
    site.serve("abc", [0.1, 0.3, 0.6], 1000, amounts=100.0)
    scored(model, ["a", {}, {"text": np.ones(3)}], now=5)
    model.score([Request("t", Candidates(None, np.eye(2)))], 0.0)
    summary = model.summary(["t0", "t1"], 0.0)
    model.estimates(summary, ["t0"], 0.0)
    assert signatures() == at_the_start


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("CACHE_DIRECTORY", str(tmp_path / "first"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "second"))
    return lambda: code_cache.cache_folder.__wrapped__(tmp_path).relative_to(tmp_path).parts[0]


def test_the_first_place_that_can_be_written_is_taken(folder, tmp_path):
    (tmp_path / "first").touch()
    assert folder() == "second"
    (tmp_path / "first").unlink()
    assert folder() == "first"


def test_a_folder_that_others_can_write_is_not_trusted(folder, tmp_path):
    (tmp_path / "first/cobandit").mkdir(parents=True)
    (tmp_path / "first/cobandit").chmod(0o777)
    assert folder() == "second"
