"""The worker process. It ends when the server's end of the pipe closes, however the server died."""

import gc
import os
import pickle
import queue
import signal
import threading
import traceback
from collections.abc import Generator
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection as Pipe

from threadpoolctl import threadpool_limits

from cobandit_server.jobs.refit import worker_calls  # noqa: F401 (loads BLAS, so that it can be limited)
from cobandit_server.jobs.refit.worker import WorkerError
from cobandit_server.refusal import try_again
from cobandit_store.connection import Connection
from cobandit_store.database import Database
from cobandit_store.errors import ConflictError, UnavailableError


@cache
def _connection(url: str) -> Connection:
    return Database(url).connect()


def _listen(pipe: Pipe, orders: queue.SimpleQueue[bytes]) -> None:
    with suppress(EOFError, OSError):
        while True:
            orders.put(pipe.recv_bytes())
    os._exit(0)


def _finish(result: object, pipe: Pipe) -> object:
    """Sends what a generator yields, and gives what it returns."""
    while isinstance(result, Generator):
        try:
            pipe.send((next(result), None, True))
        except StopIteration as end:
            return end.value
    return result


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # sent to the whole group; the server decides
    threadpool_limits(1)
    gc.freeze()
    gc.set_threshold(20_000)
    pipe, orders = Pipe(0), queue.SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(pipe, orders), daemon=True).start()
    while True:
        url, job, arguments = pickle.loads(orders.get())
        try:
            pipe.send((_finish(job(_connection(url), *arguments), pipe), None, False))
        except (ConflictError, UnavailableError):
            pipe.send((None, try_again("the database is unavailable"), False))
        except Exception:
            pipe.send((None, WorkerError(traceback.format_exc()), False))


if __name__ == "__main__":
    main()
