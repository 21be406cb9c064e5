"""Bounds the memory that large requests hold, and checks them away from the event loop."""

import asyncio
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar
from weakref import WeakValueDictionary

from cobandit_server import limits
from cobandit_server.engine.backlog import OVERLOADED
from cobandit_server.refusal import try_again

T = TypeVar("T")

LARGE_BYTES = 1 << 17  # named features of this size take about as long to check as a step
# In flight. A decoded request takes up to twenty times its bytes.
MOST_BYTES_OF_A_CALLER, MOST_BYTES = 2 * limits.MESSAGE_BYTES, 4 * limits.MESSAGE_BYTES

_is_large = ContextVar("is_large", default=False)
_threads = ThreadPoolExecutor(8, "large-call")
_turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()


class BytesInFlight:
    def __init__(self) -> None:
        self._held: Counter[object] = Counter()

    @contextmanager
    def holding(self, caller: object, size: int) -> Iterator[None]:
        """Around a large call."""
        if (
            self._held[caller] + size > MOST_BYTES_OF_A_CALLER
            or self._held.total() + size > MOST_BYTES
        ):
            raise try_again(OVERLOADED)
        self._held += Counter({caller: size})
        token = _is_large.set(True)
        try:
            yield
        finally:
            _is_large.reset(token)
            self._held -= Counter({caller: size})


async def converted(campaign: str, convert: Callable[[], T], *, large: bool | None = None) -> T:
    """On a thread if the request is large, and then for one call of a campaign at a time."""
    if not (_is_large.get() if large is None else large):
        return convert()
    async with _turns.setdefault(campaign, asyncio.Lock()):
        return await asyncio.wrap_future(_threads.submit(convert))
