"""A server whose cache lacks machine code."""

import asyncio
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from cobandit_client import Candidate, Client
from cobandit_learning import code_cache, precompiling
from cobandit_learning.compiling import NotCompiledError
from cobandit_learning.factor import priors
from cobandit_server.options import Address, Options
from cobandit_server.server import running
from cobandit_simulator import local_server
from tests.programs import plain_shell
from tests.waiting import eventually

FILMS = [Candidate(name, {"length": 90.0 + n}) for n, name in enumerate("abc")]


def play(client, campaign):
    """Past the first calibration, which comes in the middle of a batch."""
    client.create_campaign(campaign, seed=0)
    found = []
    for _ in range(3):
        made = client.select_actions(campaign, [("cinema", FILMS)] * 5)
        client.report_rewards(campaign, [(each.id, float(each.index == 1)) for each in made])
        found += [(each.index, each.probability, each.expected_reward) for each in made]
    return found


@pytest.fixture
def cache_without(tmp_path):
    """Gives the environment for a copy of the tests' cache, less these entry points."""

    def copy(*names):
        learning = Path(precompiling.__file__).parent
        for package in {file.parent for file in learning.rglob("*.py")}:
            own = code_cache.cache_folder(package)
            folder = tmp_path / "cache/cobandit" / own.name
            shutil.copytree(own, folder, ignore=shutil.ignore_patterns(*names))
        return {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    return copy


def test_a_call_that_lacks_a_loop_lets_others_pass_and_gives_the_same(sqlite_url, monkeypatch):
    missed, compiled, fitted = threading.Event(), threading.Event(), priors.fitted

    def once_compiled(*arguments):
        if not compiled.is_set():
            missed.set()
            raise NotCompiledError
        return fitted(*arguments)

    def work(client):
        undisturbed = play(client, "usual")
        monkeypatch.setattr(priors, "fitted", once_compiled)
        with ThreadPoolExecutor(1) as pool:
            waiting = pool.submit(play, client, "waiting")
            try:
                assert missed.wait(60)
                client.select_action("usual", "cinema", FILMS)
                client.check_health()
                assert not waiting.done()
            finally:
                compiled.set()
            assert waiting.result() == undisturbed

    async def serve():
        anywhere = Address("127.0.0.1", 0)
        async with running(Options(sqlite_url, anywhere, anywhere)) as (address, *_):
            with Client(str(address), timeout=60) as client:
                await asyncio.to_thread(work, client)

    asyncio.run(serve())


@pytest.mark.slow
def test_only_a_new_database_is_served_before_all_is_compiled(cache_without, sqlite_url, client):
    env = cache_without("_pick", "_weights", "_remeasure")
    with local_server(sqlite_url, env=env) as first, Client(first.address, timeout=60) as own:
        assert "the default policy is compiled" in first.log.read_text()
        assert play(own, "first-start") == play(client, "first-start")
        eventually(lambda: "compiling took" in first.log.read_text())
    shutil.rmtree(env["NUMBA_CACHE_DIR"])
    with local_server(sqlite_url, env=cache_without("_pick", "widths")) as second:
        assert "the default policy is compiled" not in (said := second.log.read_text())
        assert "compiling took" in said


@pytest.mark.slow
def test_servers_that_start_at_once_compile_once(cache_without):
    env = plain_shell() | cache_without("_pick", "_product_keys") | {"NUMBA_DEBUG_CACHE": "1"}
    lane = [sys.executable, "-m", "cobandit_server.compilation"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    said = ""
    for each in [
        subprocess.Popen([*lane, str(n)], env=env | {"PYTHONUNBUFFERED": "1"}, **pipes)
        for n in (0, 0, 1, 1)
    ]:
        with each:
            said += each.stdout.read()
    assert said.count("data saved") == 2


@pytest.mark.slow
def test_the_compilers_end_when_their_server_is_killed(tmp_path, sqlite_url):
    command = [sys.executable, "-m", "cobandit_cli", "serve", "--db", sqlite_url]
    command += ["--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0"]
    with subprocess.Popen(
        command, env=plain_shell() | {"NUMBA_CACHE_DIR": str(tmp_path)}
    ) as server:
        try:
            eventually(lambda: any(tmp_path.rglob("*.checksum")), "they are at work")
            compilers = psutil.Process(server.pid).children()
        finally:
            server.kill()

    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert len(compilers) == len(precompiling.LANES)
    eventually(lambda: all(map(has_ended, compilers)), "they have ended")
    assert not any(tmp_path.rglob("scoring.score*")), "they went on to the end"
