"""`cobandit import`, as the log grows. COBANDIT_BENCH_ROWS sets the number of rows."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.speed.figures import Figure, cost_ratio
from benchmarks.speed.processes import cpu_seconds, peak_mebibytes
from cobandit_simulator import local_server

SHOPS, PRODUCTS, ROWS_A_VISITOR, CLICK_RATE = 50, 2000, 5, 0.03
DEVICES, COUNTRIES = ("phone", "desktop", "tablet"), ("DE", "FR", "GB", "US", "ES", "IT", "NL")
SIDES = "command", "server"
CONTEXT = "visitor_id", "device", "country", "basket"


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mebibytes: float


class ImportCost(NamedTuple):
    command: Usage
    server: Usage


def longer_file(rows: int | None = None) -> Iterator[Figure]:
    rows = rows or int(os.environ.get("COBANDIT_BENCH_ROWS", 1_000_000))
    with TemporaryDirectory() as folder:
        small, large = (_import(Path(folder), size) for size in (rows // 10, rows))
    growth = f"{rows:,} rows, against {rows // 10:,}"
    yield cost_ratio(f"Time to import {growth}", large.command.seconds, small.command.seconds)
    for side, more, fewer in zip(SIDES, large, small, strict=True):
        yield Figure(
            f"The {side}'s peak memory with {growth}",
            f"{more.peak_mebibytes / fewer.peak_mebibytes:.2f}×",
            f"{more.peak_mebibytes:,.0f} MiB against {fewer.peak_mebibytes:,.0f} MiB",
        )


def write_log(path: Path, rows: int) -> None:
    """A row for each product shown, about two seconds apart. Few products get most of the views."""
    rng, start = np.random.default_rng(0), datetime(2024, 3, 1, 8)
    columns = (
        rng.integers(max(rows // ROWS_A_VISITOR, 1), size=rows),
        (PRODUCTS * rng.random(rows) ** 3).astype(int),
        rng.integers(20_000, size=rows) * (rng.random(rows) < 0.3),
        rng.integers(5, size=rows).cumsum(),
        (rng.random(rows) < CLICK_RATE).astype(int),
    )
    with path.open("w") as file:
        print("task", "sku", *CONTEXT, "time", "click", sep=",", file=file)
        for visitor, product, cents, second, click in np.column_stack(columns).tolist():
            print(
                f"shop-{visitor % SHOPS},SKU-{product:05},v{visitor * 2654435761 % 2**32:08x}",
                f"{DEVICES[visitor % len(DEVICES)]},{COUNTRIES[visitor % len(COUNTRIES)]}",
                f"{cents / 100:.2f},{start + timedelta(seconds=second)},{click}",
                sep=",",
                file=file,
            )


def run_command(*words: object) -> Usage:
    """Runs `cobandit` with these words, and watches what it uses."""
    command = [sys.executable, "-P", "-m", "cobandit_cli", *map(str, words)]
    start, cpu, peak = time.perf_counter(), 0.0, 0.0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            # It may end between the two looks.
            with suppress(psutil.Error, OSError, IndexError):
                cpu, peak = cpu_seconds(process), peak_mebibytes(process)
            time.sleep(0.05)
    if process.returncode:
        raise SystemExit(process.returncode)
    return Usage(time.perf_counter() - start, cpu, peak)


def _import(folder: Path, rows: int) -> ImportCost:
    write_log(log := folder / "log.csv", rows)
    flags = [word for column in CONTEXT for word in ("--context", column)]
    with local_server() as server:
        connection = "--server", server.address, "--timeout", 60
        run_command("campaign", "create", "shops", *connection)
        idle = cpu_seconds(server.process)
        command = run_command(
            "import", "shops", log, *flags, "--kind", "visitor_id=category", *connection
        )
        used = cpu_seconds(server.process) - idle
        return ImportCost(command, Usage(command.seconds, used, peak_mebibytes(server.process)))
