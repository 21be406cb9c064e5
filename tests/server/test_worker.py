"""The worker process is replaced when it dies, and ends with its server."""

import asyncio
import operator

import psutil
import pytest

from cobandit_server.jobs.refit.worker import Worker, WorkerError
from tests.waiting import eventually


def test_a_job_fails_with_its_worker_and_the_next_gets_a_new_one(sqlite_url):
    async def work():
        others, worker = set(psutil.Process().children()), Worker(sqlite_url)
        try:
            await worker.start()
            [process] = set(psutil.Process().children()) - others
            assert sqlite_url not in " ".join(process.cmdline())
            job = asyncio.create_task(worker.run(operator.is_, None))
            await asyncio.sleep(0)
            process.kill()
            with pytest.raises(WorkerError, match="died"):
                await job
            assert await worker.run(operator.is_not, bytes(10_000_000)) is True
        finally:
            await worker.stop()
        assert set(psutil.Process().children()) <= others

    asyncio.run(work())


def test_the_worker_ends_when_its_server_is_killed(start_server):
    server = start_server()
    [worker] = psutil.Process(server.process.pid).children()

    def has_ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    server.process.kill()

    eventually(has_ended, "the worker has ended")
