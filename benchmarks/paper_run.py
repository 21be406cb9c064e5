"""Time and peak memory of the paper's set-up: 60,000 decisions and rewards, in batches.

python -m benchmarks.paper_run [POLICY]...
"""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import psutil
from threadpoolctl import threadpool_limits

from cobandit_client import Client
from cobandit_simulator import local_server
from cobandit_simulator.arena import Arena
from cobandit_simulator.synthetic import Synthetic

WORLD = Synthetic(tasks=100, dimension=100, rank=2, rounds=600, candidates=20)


class Run(NamedTuple):
    seconds: float
    server_cpu: float
    client_cpu: float
    server_megabytes: float
    client_megabytes: float
    regret: float


def peak_megabytes(process: psutil.Process) -> float:
    """Linux keeps the true peak. Elsewhere this is the present size, so call it often."""
    status = Path(f"/proc/{process.pid}/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return float(process.memory_info().rss) / 1e6


def run(policy: str) -> Run:
    with local_server() as server, Client(server.address, timeout=60) as client:
        sides = psutil.Process(server.process.pid), psutil.Process()
        peaks = [0.0, 0.0]

        def watch(*_: object) -> None:
            peaks[:] = map(max, peaks, map(peak_megabytes, sides))

        def cpu() -> list[float]:
            return [sum(side.cpu_times()[:2]) for side in sides]

        start, before = time.perf_counter(), cpu()
        regrets = Arena(client, watch).compare(WORLD, [policy], trials=1, seed=0)
        seconds, after = time.perf_counter() - start, cpu()
    used = after[0] - before[0], after[1] - before[1]
    return Run(seconds, *used, peaks[0], peaks[1], regrets[policy][0, -1])


def main(policies: Sequence[str] = ()) -> None:
    threadpool_limits(1)
    print(f"{WORLD}, on SQLite")
    print("| Policy | Seconds | Server CPU s | Client CPU s | Server MB | Client MB | Regret |")
    print("| --- " * 7 + "|")
    for policy in policies or ("paper", "independent", "adaptive"):
        print(f"| {policy} | {' | '.join(f'{value:.1f}' for value in run(policy))} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
