"""Saves `every_state` as commit d410787 leaves it, with that commit's answers.

It stops that commit's jobs halfway, through its own modules. So run it with that commit installed:

OLD/.venv/bin/python -m tests.operations.make_format_2_states
"""

import gzip
import json
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import AsyncMock, patch

from cobandit_server.core import compaction
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.jobs import stepping
from cobandit_server.core.session import Session

from cobandit_client import Candidate, Client, LogEntry
from cobandit_server import server
from cobandit_server.metrics import Metrics
from cobandit_store import backup, jobs
from cobandit_store.database import Database
from cobandit_store.jobs import Stage
from tests.operations import dumps, every_state
from tests.operations.every_state import AT_REST, BUSY, WINDOW, Clock, Visits
from tests.waiting import PATIENCE, eventually


def main():
    clock = Clock(1_790_000_000.0)
    with TemporaryDirectory() as scratch:
        live, saved = Path(scratch, "live.db"), Path(scratch, "saved.db")
        url = f"sqlite:///{live}"
        dumps.serve(url, lambda address: _fill(address, clock), clock=clock)
        no_scheduler = patch.object(server.Scheduler, "run", AsyncMock())
        with no_scheduler, patch.object(server.JobDriver, "drive"):
            dumps.serve(url, lambda address: _leave_work(address, clock), clock=clock)
        # A rebuild would wait for its draft's refit, and no worker runs here.
        no_refits = patch.object(Campaign, "refit_due", return_value=False)
        with closing(Database(url).connect()) as db, no_refits:
            _do_part_of_the_work(Session(db, Metrics(0), 2**24, clock, may_block=True))
        backup.copy(live, saved)
        dumps.save(saved, dumps.EVERY_STATE)
        expected = {"time": clock.now}
        expected["answers"] = dumps.serve(
            url, lambda address: every_state.answers(address, url, clock), clock=clock
        )
    packed = gzip.compress(json.dumps(expected).encode(), mtime=0)
    (dumps.EVERY_STATE / "expected.json.gz").write_bytes(packed)
    print(f"Wrote {dumps.EVERY_STATE}")


def _fill(address, clock):
    with Client(address, timeout=PATIENCE) as client:
        every = [Visits(client, address, clock, name) for name in AT_REST | BUSY]
        for visits, settings in zip(every, (AT_REST | BUSY).values(), strict=True):
            client.create_campaign(visits.name, seed=1, reward_window=WINDOW, **settings)
            visits.of_the_past()
        clock.now += 2 * WINDOW
        for visits in every:
            every_state.wait_until_closed(client, visits.name)
            client.refresh(visits.name)
        for name in "pruned", "pruned paper":
            eventually(lambda name=name: not list(client.export_log(name)), f"{name} is pruned")
        for visits in every:
            visits.of_today()
        client.rebuild_campaign("rebuilt", policy="adaptive")
        for visits in every:
            client.refresh(visits.name)


def _leave_work(address, clock):
    """With nothing running in the background, the statistics stay queued too."""
    with Client(address, timeout=PATIENCE) as client:
        for name in AT_REST | BUSY:
            Visits(client, address, clock, name).since_the_last_refit()
        # More than the statistics take at once.
        many = [LogEntry("many", "many", Candidate("0"), 0.5)]
        many += [LogEntry("many", f"many-{n}", Candidate(str(n)), n % 3) for n in range(260)]
        client.import_log("counting", many)
        client.forget("counting", import_id="first", wait=0)
        client.rebuild_campaign("relearning", policy="adaptive", wait=0)
        client.rebuild_campaign("fitting", max_rank=1, wait=0)
        client.forget("deleting", import_id="first", wait=0)
        client.forget("sweeping", decision_id="north/large", wait=0)


def _do_part_of_the_work(session):
    def step_until(name, is_far_enough, most=3):
        def job():
            return session.run(lambda s: jobs.unfinished(s.db, s.row(name).origin)[0])

        while not is_far_enough(seen := job()):
            session.run(lambda s: stepping.step(s, name, seen, most))

    step_until("relearning", lambda job: job.done > 3)
    step_until("fitting", lambda job: job.stage == Stage.FITTING, most=1000)
    step_until("deleting", lambda job: job.erased > 0)
    step_until("sweeping", lambda job: job.stage == Stage.SWEEPING and job.done > 0)
    step_until("counting", lambda job: job.stage == Stage.UNLEARNING)
    session.run(lambda s: compaction.sum_many(s.db, s.row("counting")))


if __name__ == "__main__":
    main()
