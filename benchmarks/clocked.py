"""A real server process whose clock stands still until it is moved."""

import asyncio
import mmap
import signal
import struct
import subprocess
import sys
from pathlib import Path

from cobandit_client import Client

START = 1_800_000_000.0
HOUR, DAY = 3600.0, 86_400.0
TIME = struct.Struct("d")


def shared_time(path: Path) -> "memoryview[float]":
    with path.open("r+b") as file:
        return memoryview(mmap.mmap(file.fileno(), TIME.size)).cast("d")


class ClockedServer:
    def __init__(self, db: str, folder: Path) -> None:
        self.db, self._path = db, folder / "clock"
        self._path.write_bytes(TIME.pack(START))
        self._time = shared_time(self._path)
        self._start()

    @property
    def now(self) -> float:
        return self._time[0]

    def wait(self, seconds: float) -> None:
        self._time[0] += seconds

    def restart(self, number: int = signal.SIGTERM) -> None:
        self.stop(number)
        self._start()

    def stop(self, number: int = signal.SIGTERM) -> None:
        self.client.close()
        with self.process:
            self.process.send_signal(number)

    def _start(self) -> None:
        command = [sys.executable, "-m", __name__, self.db, self._path]
        root = Path(__file__).parents[1]
        self.process = subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, text=True)
        self.address, self.metrics_address, http = self.process.stdout.readline().split()
        self.http_url = f"http://{http}"
        self.client = Client(self.address, timeout=120)


async def serve(db: str, clock_path: Path) -> None:
    from threadpoolctl import threadpool_limits

    from cobandit_server.options import Address, Http, Options
    from cobandit_server.server import running

    threadpool_limits(1)
    time, stop, anywhere = shared_time(clock_path), asyncio.Event(), Address("127.0.0.1", 0)
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    async with running(
        Options(db, anywhere, anywhere, http=Http(anywhere)), lambda: time[0]
    ) as addresses:
        print(*addresses, flush=True)
        await stop.wait()


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1], Path(sys.argv[2])))
