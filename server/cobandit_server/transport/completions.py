"""gRPC's completion queue, on the event loop."""

import asyncio
import threading
from typing import Any

import grpc._cython.cygrpc as cygrpc

MOST_IN_A_TURN = 512  # events: a flood must not keep the loop from its other work
_DONE = cygrpc.CompletionType.operation_complete


class Completions:
    """An operation's tag is None, or a function that the loop calls with its event.

    The queue has no descriptor to watch, so a thread waits for the first event of each burst.
    The loop then takes the others itself.
    """

    def __init__(self) -> None:
        self.queue = cygrpc.CompletionQueue()
        self._loop = asyncio.get_running_loop()
        self._turn = threading.Lock()  # the thread takes it, and the loop gives it back
        self._ended = self._loop.create_future()

    def start(self) -> None:
        threading.Thread(target=self._watch, name="completions", daemon=True).start()

    async def stop(self) -> None:
        self.queue.shutdown()
        await self._ended

    def _watch(self) -> None:
        while self._turn.acquire() and not self._ended.done():
            self._loop.call_soon_threadsafe(self._drain, self.queue.poll())

    def _drain(self, event: Any) -> None:
        try:
            for left in reversed(range(MOST_IN_A_TURN)):
                if event.completion_type != _DONE:
                    break
                if event.tag:
                    event.tag(event)
                if left:
                    event = self.queue.poll(0.0)
            if event.completion_type == cygrpc.CompletionType.queue_shutdown:
                self._ended.set_result(None)
        finally:
            self._turn.release()
