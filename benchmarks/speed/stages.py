"""Where a server's time goes. It runs in this process, with a clock around each stage."""

import asyncio
import multiprocessing
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import uvloop

from benchmarks.speed.figures import Figure, duration
from benchmarks.speed.load import Load
from benchmarks.speed.mature import CYCLE, mature_database
from benchmarks.speed.workload import Workload
from cobandit_client import Client
from cobandit_learning.linear.adaptive.task_posterior import AdaptivePosterior
from cobandit_server import server
from cobandit_server.engine.session import Session
from cobandit_server.options import Address, Options
from cobandit_server.policies.linear import task_cache
from cobandit_store.sqlite import SqliteConnection

# A stage's time leaves out that of the stages inside it.
STAGES = {
    "scoring": [(AdaptivePosterior, "score")],
    "learning": [(task_cache.CachedTask, "posterior"), (task_cache.TaskCache, "extend_histories")],
    "rows": [(SqliteConnection, name) for name in ("look_up", "write_rows", "read", "write")],
    "commit": [(SqliteConnection, "_execute")],
    "other engine": [(Session, "run")],
}


class Clocks:
    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self.engine_cpu = 0.0
        self._open: list[str] = []

    def around(self, stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any, **options: Any) -> Any:
            outer = self._open[-1] if self._open else None
            if outer == "rows":  # statements share their last step with the commit
                return function(*arguments, **options)
            self._open.append(stage)
            started, cpu = time.perf_counter(), 0.0 if outer else time.thread_time()
            try:
                return function(*arguments, **options)
            finally:
                spent = time.perf_counter() - started
                self.seconds[self._open.pop()] += spent
                if outer:
                    self.seconds[outer] -= spent
                else:
                    self.engine_cpu += time.thread_time() - cpu

        return timed


def batches(address: str, work: Workload, count: int) -> None:
    with Client(address) as client:
        work.play(client, list(work.visits(count)))


def callers(address: str, work: Workload, count: int) -> None:
    Load(address, work).closed_loop(count)


def lone(address: str, work: Workload, count: int) -> None:
    Load(address, work).one_by_one(count)


LOADS = {
    "a batched decision with its reward": (batches, CYCLE),
    "a call from 64 callers": (callers, CYCLE // 2),
    "a lone caller's decision": (lone, 4000),
}


def profile() -> Iterator[Figure]:
    with mature_database() as (url, work):
        yield from uvloop.run(_profile(url, work))


async def _profile(url: str, work: Workload) -> list[Figure]:
    anywhere, figures = Address("127.0.0.1", 0), []
    run = asyncio.get_running_loop().run_in_executor
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as sender:
        async with server.running(Options(url, anywhere, anywhere)) as (address, *_):
            server.tune_process()
            await run(sender, batches, str(address), work, 1000)
            for name, (load, count) in LOADS.items():
                clocks, cpu = Clocks(), time.process_time()
                with ExitStack() as patches:
                    for stage, functions in STAGES.items():
                        for owner, function in functions:
                            timed = clocks.around(stage, getattr(owner, function))
                            patches.enter_context(patch.object(owner, function, timed))
                    await run(sender, load, str(address), work, count)
                seconds = {"gRPC and edge": time.process_time() - cpu - clocks.engine_cpu}
                seconds |= {stage: clocks.seconds[stage] for stage in STAGES}
                parts = ", ".join(f"{stage} {s / count * 1e6:.0f}" for stage, s in seconds.items())
                total = duration(sum(seconds.values()) / count)
                figures.append(Figure(f"The server's time for {name}", total, parts))
    return figures
