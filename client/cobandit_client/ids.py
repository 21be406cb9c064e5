"""The ids that make a retry safe."""

import os
import time


def new_request_id() -> str:
    """The microsecond and 48 random bits, as 25 hex digits.

    The time comes first so that new rows land together in the store's index. No state is kept, so
    forked processes cannot repeat each other.
    """
    return f"{time.time_ns() // 1000:013x}{os.urandom(6).hex()}"
