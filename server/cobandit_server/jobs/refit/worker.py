"""A second process for the heavy maths, so that it never holds the server's interpreter lock.

It only reads the database. What it works out goes back to the engine to be written.
"""

import asyncio
import os
import sys
from collections.abc import Awaitable, Callable, Generator
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any, TypeVar

from cobandit_server import compilation

T = TypeVar("T")
Part = TypeVar("Part")


class WorkerError(Exception):
    pass


class WorkerDiedError(WorkerError):
    pass


class Worker:
    def __init__(self, url: str) -> None:
        self.turn = asyncio.Lock()  # held around `run`
        self._url = url
        self._process: asyncio.subprocess.Process | None = None

    def another(self) -> "Worker":
        return Worker(self._url)

    async def start(self) -> None:
        """Not by `multiprocessing.Process`, which could not give it an environment of its own."""
        if self._process is None or self._process.returncode is not None:
            self._pipe, theirs = Pipe()
            with theirs:
                self._process = await asyncio.create_subprocess_exec(
                    *(sys.executable, "-P", "-m", f"{__package__}.worker_main"),
                    stdin=theirs.fileno(),
                    stdout=2,  # LAPACK prints its complaints to standard output
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                )

    async def run(self, job: Callable[..., T], *arguments: Any) -> T:
        """Calls `job(connection, *arguments)` there. A process that has died is replaced."""
        return await self._run(job, arguments, None)  # type: ignore[no-any-return]

    async def stream(
        self,
        job: Callable[..., Generator[Part, None, T]],
        take: Callable[[Part], Awaitable[None]],
        *arguments: Any,
    ) -> T:
        """As `run`, for a result that is too large to come at once."""
        return await self._run(job, arguments, take)  # type: ignore[no-any-return]

    async def _run(self, job: object, arguments: object, take: Any) -> Any:
        while compilation.is_under_way():  # or it would compile the same a second time
            await asyncio.sleep(compilation.POLL)
        await self.start()
        try:
            # The URL may hold a password, so it goes through the pipe and not on a command line.
            await asyncio.to_thread(self._pipe.send, (self._url, job, arguments))
            while True:
                result, failure, more = await asyncio.to_thread(self._pipe.recv)
                if not more:
                    break
                await take(result)
        except (EOFError, OSError):
            await self.dismiss()
            raise WorkerDiedError("the worker process died") from None
        except BaseException:
            await self.dismiss()  # or its answer would be taken for the next job's
            raise
        if failure:
            raise failure
        return result

    async def stop(self) -> None:
        """Ends any job under way, and waits until its caller has let go of the pipe."""
        if self._process is not None:
            with suppress(ProcessLookupError):
                self._process.kill()
        async with self.turn:
            await self.dismiss()

    async def dismiss(self) -> None:
        """Ends the process, until the next job. The caller has the turn."""
        process, self._process = self._process, None
        if process is not None:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()
