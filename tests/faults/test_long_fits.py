"""Rebuilds and erasures outlive the worker process, and a long one holds up no other campaign."""

import os
import signal

import numpy as np
import pytest

from cobandit_client import Client, Event, LogEntry
from tests.faults.watching import metric
from tests.server.calls import scores, teach
from tests.server.test_forget import ITEMS, SHOP, past
from tests.waiting import PATIENCE, eventually

pytestmark = pytest.mark.slow


def held_worker(folder):
    [held] = eventually(lambda: list(folder.glob("held-*")), "a fit is under way")
    return int(held.name.removeprefix("held-"))


def test_jobs_go_on_when_the_worker_dies(sqlite_url, start_replica, tmp_path):
    server = start_replica(sqlite_url, f"hold_fits {tmp_path}")
    with Client(server.address, timeout=PATIENCE) as client:
        client.create_campaign("c")
        client.import_log("c", past("good", 200, [0.1, 0.5]))
        client.import_log("c", past("bad", 600, [1.0, 0.0]), import_id="bad")
        client.create_campaign("events")
        client.record_events("events", [Event(SHOP, f"v{n}", "hat", "view") for n in range(20)])
        for name, begin in [
            ("c", lambda: client.rebuild_campaign("c", default_reward=0, wait=0)),
            ("c", lambda: client.forget("c", import_id="bad", wait=0)),
            ("events", lambda: client.forget("events", task=SHOP, visitor="v0", wait=0)),
        ]:
            client.refresh("c"), client.refresh("events")
            (tmp_path / "armed").touch()
            job = begin()
            os.kill(pid := held_worker(tmp_path), signal.SIGKILL)
            (tmp_path / "armed").unlink()

            ended = client.get_job(name, job.id, wait=PATIENCE)
            assert ended.finished and not ended.error
            (tmp_path / f"held-{pid}").unlink()
        assert client.get_campaign("c").settings["default_reward"] == 0
        assert scores(client, "c", SHOP, ITEMS)[:, 0].argmax() % 2 == 1
    assert server.log.read_text().count("the worker process died") == 3


def test_a_long_log_is_learned_anew_after_an_erasure_beside_other_refits(
    sqlite_url, start_replica, tmp_path
):
    """The two campaigns differ only in the reward that is erased."""
    server = start_replica(sqlite_url, f"long_logs {tmp_path}")
    with Client(server.address, timeout=PATIENCE) as client:
        for name, reward in {"one": 0.0, "other": 1.0}.items():
            client.create_campaign(name)
            client.import_log(name, [LogEntry(SHOP, "wrong", ITEMS[0], reward)])
            for part in "first", "second":
                client.import_log(name, past(part, 600, [0.1, 0.5]))
            client.refresh(name)

        def refits():
            return metric(server, "cobandit_refits_total", result="published")

        def estimates():
            return [scores(client, name, SHOP, ITEMS).tolist() for name in ("one", "other")]

        (tmp_path / "armed").touch()
        for name in "one", "other":
            job = client.forget(name, decision_id=f"{SHOP}/wrong")
            assert job.finished and not job.error
        held_worker(tmp_path)
        client.create_campaign("neighbour")
        teach(client, "neighbour", 20 * [(SHOP, ITEMS)], lambda _, d: float(d.index % 2))
        assert client.get_campaign("neighbour").model_version > 0
        client.refresh("one")
        assert not np.array_equal(*estimates())

        before = refits()
        (tmp_path / "armed").unlink()
        eventually(lambda: refits() >= before + 2, "both are learned anew")
        assert np.array_equal(*estimates())


def test_the_rebuild_of_a_long_log_ends_as_that_of_a_short_one(start_replica, tmp_path):
    """A sorted file would skew a draft that kept the order of its keys."""
    server = start_replica(None, f"long_logs {tmp_path}")
    with Client(server.address, timeout=PATIENCE) as client:
        client.create_campaign("c", policy="independent")
        client.import_log("c", past("a", 400, 1.0) + past("b", 400, 0.0))
        (tmp_path / "armed").touch()
        job = client.rebuild_campaign("c", policy="factor", wait=0)
        held_worker(tmp_path)
        (tmp_path / "armed").unlink()
        assert not client.get_job("c", job.id, wait=PATIENCE).error
        assert scores(client, "c", SHOP, ITEMS)[:, 0] == pytest.approx(0.5, abs=0.07)
