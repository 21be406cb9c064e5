"""The servers under measurement, and what they use."""

import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import grpc
import psutil

FLOOR = Path(__file__).resolve().parents[3] / "shared" / "yardstick" / "floor.py"


class Floor(NamedTuple):
    address: str
    process: subprocess.Popen[bytes]


@contextmanager
def floor() -> Iterator[Floor]:
    """A gRPC server that does nothing."""
    if not FLOOR.exists():
        sys.exit("this benchmark needs ../shared/yardstick/floor.py")
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    with subprocess.Popen([sys.executable, FLOOR, address]) as process:
        try:
            with grpc.insecure_channel(address) as channel:
                grpc.channel_ready_future(channel).result(30)
            yield Floor(address, process)
        finally:
            process.kill()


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
    statuses = (Path(f"/proc/{each.pid}/status").read_text() for each in family(process))
    return sum(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) / 1024
