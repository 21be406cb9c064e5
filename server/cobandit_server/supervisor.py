"""`--workers N`: replicas that share one port, behind one metrics endpoint."""

import logging
import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from http.client import HTTPConnection, HTTPException
from multiprocessing.connection import Connection

from prometheus_client import CollectorRegistry, Metric
from prometheus_client.parser import text_string_to_metric_families

from cobandit_server import listening, logs, server
from cobandit_server.options import Address, Addresses, Options, StartError
from cobandit_store.database import Database

log = logging.getLogger(__name__)

_SPAWN = multiprocessing.get_context("spawn")  # gRPC does not survive a fork


def supervise(options: Options, ready: Callable[[Addresses], None]) -> None:
    """As `server.serve`. A replica that dies is started again."""
    if Database(options.db).file:
        raise StartError("--workers needs PostgreSQL: a SQLite file has room for one server")
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    replicas: list[_Replica] = []
    registry = CollectorRegistry()
    registry.register(_Merged(replicas))
    with ExitStack() as ports:

        def share(address: Address) -> Address:
            claimed = ports.enter_context(listening.claim(address))
            claimed.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
            return listening.bound(address, claimed)

        address = share(options.listen)
        http = replace(options.http, address=share(options.http.address)) if options.http else None
        scraped_at = ports.enter_context(listening.metrics_endpoint(options.metrics, registry))
        each = replace(options, listen=address, metrics=Address("127.0.0.1", 0), http=http)
        try:
            replicas += [_Replica(each) for _ in range(options.workers)]
            for replica in replicas:
                replica.wait_until_ready()
            ready(Addresses(address, scraped_at, http.address if http else None))
            while not stop.wait(1.0):
                for n, replica in enumerate(replicas):
                    if not replica.process.is_alive():
                        log.error("worker %d ended with %s", n, replica.process.exitcode)
                        replicas[n] = _Replica(each)
                        try:
                            replicas[n].wait_until_ready()
                        except StartError as error:
                            log.error("worker %d did not start: %s", n, error)
        finally:
            for replica in replicas:
                replica.process.terminate()
            for replica in replicas:
                replica.process.join()


class _Replica:
    def __init__(self, options: Options) -> None:
        self.metrics: Address | None = None
        self._pipe, theirs = _SPAWN.Pipe()
        self.process = _SPAWN.Process(target=_run_replica, args=(options, theirs))
        self.process.start()
        theirs.close()

    def wait_until_ready(self) -> None:
        try:
            news = self._pipe.recv()
        except EOFError:
            news = "a worker ended as it started"
        if isinstance(news, str):
            raise StartError(news)
        self.metrics = news

    def scrape(self) -> str:
        with suppress(OSError, HTTPException):
            if self.metrics:
                with closing(HTTPConnection(*self.metrics, timeout=5)) as link:
                    link.request("GET", "/metrics")
                    return link.getresponse().read().decode()
        return ""


class _Merged:
    """Every worker's series, told apart by a label: a sum here would fall when one restarts."""

    def __init__(self, replicas: list[_Replica]) -> None:
        self._replicas = replicas

    def collect(self) -> Iterable[Metric]:
        merged: dict[str, Metric] = {}
        for n, replica in enumerate(list(self._replicas)):
            for family in text_string_to_metric_families(replica.scrape()):
                samples = [s._replace(labels=s.labels | {"worker": str(n)}) for s in family.samples]
                family.samples = []
                merged.setdefault(family.name, family).samples += samples
        return merged.values()


def _run_replica(options: Options, pipe: Connection) -> None:
    def follow_supervisor() -> None:
        with suppress(EOFError, OSError):
            pipe.recv()
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=follow_supervisor, daemon=True).start()
    logs.configure(options.log_format, options.log_level)
    try:
        server.serve(options, lambda addresses: pipe.send(addresses.metrics))
    except ValueError as error:
        pipe.send(str(error))
