"""Single calls, sent as ready bytes: the floor gets the same ones, and the sender stays light."""

import asyncio
import gc
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Any

import grpc
import numpy as np

from benchmarks.speed.workload import Workload
from cobandit.v1.decisions_pb2 import Decision, ReportRewardRequest, SelectActionRequest
from cobandit_client.decisions import encode_request

SELECT, REPORT = "/cobandit.v1.Cobandit/SelectAction", "/cobandit.v1.Cobandit/ReportReward"


class Load:
    def __init__(self, address: str, work: Workload) -> None:
        self._address, self._work = address, work
        campaign = SelectActionRequest(campaign=work.campaign).SerializeToString()
        self._offers = [
            campaign + encode_request(work.request(0, n)) for n in range(len(work.offers))
        ]

    def one_by_one(self, count: int) -> float:
        """The median latency of a lone caller's decisions."""
        latencies = []
        with grpc.insecure_channel(self._address) as channel:
            select = channel.unary_unary(SELECT)
            for visit in self._work.visits(count):
                request = self._select(*visit)[0]
                started = time.perf_counter()
                select(request)
                latencies.append(time.perf_counter() - started)
        return float(np.median(latencies))

    def closed_loop(self, calls: int, callers: int = 64, rewards: bool = True) -> None:
        """With `rewards`, every second call reports one."""
        visits = self._work.visits(calls // (1 + rewards))

        async def run(select: Any, report: Any) -> None:
            async def caller() -> None:
                for task, offer in visits:
                    request, decision_id = self._select(task, offer)
                    chosen = Decision.FromString(await select(request)).index
                    if rewards:
                        await report(self._report(decision_id, task, offer, chosen))

            await asyncio.gather(*(caller() for _ in range(callers)))

        self._with_channel(run)

    def open_loop(
        self, rate: float, seconds: float, over: Callable[[], bool] = bool, rewards: bool = False
    ) -> np.ndarray:
        """For each decision, when it was due and how long after that it was answered.

        Calls leave on a schedule whatever became of earlier ones, so a stall counts in full.
        One that is shed is sent again. They stop early once it is `over`.
        """
        gaps = self._work.rng.exponential(1 / rate, int(rate * seconds))
        timings = []

        async def run(select: Any, report: Any) -> None:
            async def call(visit: tuple[int, int], due: float) -> None:
                request, decision_id = self._select(*visit)
                chosen = Decision.FromString(await _until_taken(select, request)).index
                timings.append((due, time.time() - due))
                if rewards:
                    await _until_taken(report, self._report(decision_id, *visit, chosen))

            async with asyncio.TaskGroup() as calls:
                schedule = (time.time() + gaps.cumsum()).tolist()
                for due, visit in zip(schedule, self._work.visits(len(gaps)), strict=True):
                    if over():
                        break
                    await asyncio.sleep(due - time.time())
                    calls.create_task(call(visit, due))

        self._with_channel(run)
        return np.array(timings)

    def _with_channel(self, run: Callable[[Any, Any], Awaitable[None]]) -> None:
        async def connected() -> None:
            async with grpc.aio.insecure_channel(self._address) as channel:
                await channel.channel_ready()
                await run(channel.unary_unary(SELECT), channel.unary_unary(REPORT))

        with _no_collections():
            asyncio.run(connected())

    def _select(self, task: int, offer: int) -> tuple[bytes, str]:
        name, request_id = self._work.tasks[task], f"{time.time_ns():x}"
        own = SelectActionRequest(task=name, request_id=request_id).SerializeToString()
        return self._offers[offer] + own, f"{name}/{request_id}"  # the later fields win

    def _report(self, decision_id: str, task: int, offer: int, chosen: int) -> bytes:
        reward = self._work.rewards(task, offer, chosen)
        request = ReportRewardRequest(
            campaign=self._work.campaign, decision_id=decision_id, reward=reward
        )
        return request.SerializeToString()


async def _until_taken(method: Callable[[bytes], Awaitable[bytes]], request: bytes) -> bytes:
    while True:
        try:
            return await method(request)
        except grpc.aio.AioRpcError as error:
            if "overloaded" not in (error.details() or ""):
                raise
        await asyncio.sleep(0.1)


@contextmanager
def _no_collections() -> Iterator[None]:
    """The sender's own pauses would count as the server's."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
