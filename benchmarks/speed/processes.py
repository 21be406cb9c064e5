"""The servers under measurement, and what they use."""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from tests.waiting import eventually

FLOORS = Path(__file__).with_name("floors.py")


class Floor(NamedTuple):
    address: str
    process: subprocess.Popen[bytes]


@contextmanager
def floor(protocol: str = "grpc") -> Iterator[Floor]:
    """A server that does nothing."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen([sys.executable, FLOORS, protocol, str(port)]) as process:
        try:
            eventually(lambda: _listens(port), "the floor listens")
            yield Floor(f"127.0.0.1:{port}", process)
        finally:
            process.kill()


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until_idle(process: subprocess.Popen) -> None:
    before = -1.0
    while (used := cpu_seconds(process)) - before > 0.025:
        before = used
        time.sleep(0.25)


def family(process: subprocess.Popen) -> list[psutil.Process]:
    """A server's costs include those of its refit process."""
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def cpu_seconds(process: subprocess.Popen) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in family(process))


def mebibytes(process: subprocess.Popen) -> float:
    return sum(each.memory_info().rss for each in family(process)) / 2**20


def peak_mebibytes(process: subprocess.Popen) -> float:
    """The sum of each process's own peak, which Linux keeps."""
    return sum(map(peak_mebibytes_of, family(process)))


def peak_mebibytes_of(one: psutil.Process) -> float:
    return int(Path(f"/proc/{one.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
