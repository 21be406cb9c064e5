"""The worker process. It ends when the server's end of the pipe closes, however the server died."""

import gc
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Generator
from functools import cache
from typing import BinaryIO

from threadpoolctl import threadpool_limits

from cobandit_server.jobs.refit import worker_calls  # noqa: F401 (loads BLAS, so that it can be limited)
from cobandit_server.jobs.refit.worker import LENGTH, WorkerError, framed
from cobandit_server.refusal import try_again
from cobandit_store.connection import Connection
from cobandit_store.database import Database
from cobandit_store.errors import ConflictError, UnavailableError


@cache
def _connection(url: str) -> Connection:
    return Database(url).connect()


def _listen(orders: queue.SimpleQueue[bytes]) -> None:
    while header := sys.stdin.buffer.read(LENGTH.size):
        orders.put(sys.stdin.buffer.read(LENGTH.unpack(header)[0]))
    os._exit(0)


def _finish(result: object, answers: BinaryIO) -> object:
    """Sends what a generator yields, and gives what it returns."""
    while isinstance(result, Generator):
        try:
            answers.write(framed((next(result), None, True)))
        except StopIteration as end:
            return end.value
    return result


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # sent to the whole group; the server decides
    threadpool_limits(1)
    gc.freeze()
    gc.set_threshold(20_000)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # LAPACK prints its complaints to standard output
    orders: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders,), daemon=True).start()
    while True:
        url, job, arguments = pickle.loads(orders.get())
        try:
            answers.write(
                framed((_finish(job(_connection(url), *arguments), answers), None, False))
            )
        except (ConflictError, UnavailableError):
            answers.write(framed((None, try_again("the database is unavailable"), False)))
        except Exception:
            answers.write(framed((None, WorkerError(traceback.format_exc()), False)))
        answers.flush()


if __name__ == "__main__":
    main()
