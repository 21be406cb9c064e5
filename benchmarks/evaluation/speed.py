"""`evaluate --log` against `import --dry-run` on the same file: their times, and peak memory."""

import csv
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cobandit_client import Client
from cobandit_simulator import local_server

# Actions, and how many values each column of the context has.
SHAPES = {
    "20 actions, 50 shops, 2 context columns": (20, {"device": 3, "weather": 4}),
    "20 actions, and a visitor id": (20, {"device": 3, "visitor": 50_000}),
    "200 actions, and a visitor id": (200, {"device": 3, "visitor": 50_000}),
}


def write_log(path: Path, rows: int, actions: int, context: dict[str, int]) -> None:
    rng = np.random.default_rng(0)
    chances = rng.dirichlet(np.full(actions, 2.0))
    shown = rng.choice(actions, rows, p=chances)
    values = [rng.integers(count, size=rows) for count in context.values()]
    rates = rng.beta(2, 40, (actions, 3))[shown, values[0]]
    columns = {
        "time": np.datetime64("2026-01-01") + np.arange(rows).astype("m8[s]"),
        "shop": np.char.add("s", rng.integers(50, size=rows).astype(str)),
        "action": np.char.add("a", shown.astype(str)),
        "click": (rng.random(rows) < rates).astype(int),
        "probability": chances[shown].round(6),
    }
    for name, own in zip(context, values, strict=True):
        columns[f"context.{name}"] = np.char.add(name[0], own.astype(str))
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([columns])
        csv.writer(file).writerows(zip(*columns.values(), strict=True))


def measured(*words: object) -> tuple[float, float]:
    """Seconds, and peak MiB."""
    command, started = [sys.executable, "-m", "cobandit_cli", *map(str, words)], time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def main(rows: int = 1_000_000) -> None:
    with TemporaryDirectory() as folder, local_server() as server, Client(server.address) as client:
        client.create_campaign("c")
        for name, shape in SHAPES.items():
            path, peaks = Path(folder, "log.csv"), []
            # Unless it is told, the reader leaves out a column whose values seldom repeat.
            kinds = [f"--kind={column}=category" for column in shape[1]]
            for size in rows // 4, rows:
                # In a process of its own, or the commands would start with this one's peak.
                with ProcessPoolExecutor(1) as pool:
                    pool.submit(write_log, path, size, *shape).result()
                seconds, peak = measured("evaluate", "--log", path, *kinds)
                peaks.append(f"{peak:.0f} MiB at {size:,} rows")
            checking, _ = measured(
                "import", "c", path, *kinds, "--dry-run", "--server", server.address
            )
            times = f"{seconds / checking:.2f} times as long ({seconds:.0f} s to {checking:.0f} s)"
            print(f"{name}: {times}; {', '.join(peaks)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
