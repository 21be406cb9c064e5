"""`cobandit import` against the first release, each with its own server and default policy.

COBANDIT_BENCH_ROWS sets the number of rows. The release slows down greatly as a log grows, and
would take hours for a million rows. So it is stopped once it has taken `PATIENCE` times as long,
which gives a lower bound, and it is also measured on a log so short that it is still at its best.
"""

import math
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.speed.figures import Figure, cost_ratio, speed_ratio
from benchmarks.speed.processes import cpu_seconds, peak_mebibytes
from cobandit_client import Client
from cobandit_simulator import local_server

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "9cd05f0574f8730e2d1df4691472c947c442de24"
PACKAGE_FOLDERS = "protos", "learning", "store", "server", "client", "evaluation", "cli"
PATIENCE, SHORT_LOG_ROWS = 3, 20_000
SHOPS, PRODUCTS, ROWS_A_VISITOR, CLICK_RATE = 50, 2000, 5, 0.03
DEVICES, COUNTRIES = ("phone", "desktop", "tablet"), ("DE", "FR", "GB", "US", "ES", "IT", "NL")
SIDES = "command", "server"
CONTEXT = "visitor_id", "device", "country", "basket"


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mebibytes: float
    finished: bool = True


class ImportCost(NamedTuple):
    command: Usage
    server: Usage
    rows: int  # that were learned


def against_the_release(rows: int | None = None) -> Iterator[Figure]:
    rows = rows or int(os.environ.get("COBANDIT_BENCH_ROWS", 1_000_000))
    with TemporaryDirectory() as name:
        folder = Path(name)
        release = unpack_commit(RELEASE, folder / "release")
        new = {size: _import(folder, size, {}) for size in (SHORT_LOG_ROWS, rows // 10, rows)}
        for size in dict.fromkeys([SHORT_LOG_ROWS, rows]):
            old = _import(folder, size, release, PATIENCE * new[size].command.seconds)
            yield from _compared(size, new[size], old)
    large, small = new[rows], new[rows // 10]
    growth = f"{rows:,} rows, against {rows // 10:,}"
    yield cost_ratio(f"Time to import {growth}", large.command.seconds, small.command.seconds)
    for side, more, fewer in zip(SIDES, large, small, strict=False):
        yield Figure(
            f"The {side}'s peak memory with {growth}",
            f"{more.peak_mebibytes / fewer.peak_mebibytes:.2f}×",
            f"{more.peak_mebibytes:,.0f} MiB against {fewer.peak_mebibytes:,.0f} MiB",
        )


def _compared(rows: int, new: ImportCost, old: ImportCost) -> Iterator[Figure]:
    measure = f"Importing {rows:,} rows, against the first release"
    figure = speed_ratio(measure, new.command.seconds, old.command.seconds)
    if not old.command.finished:
        source = f"{figure.source}, when it was stopped at row {old.rows:,}"
        yield Figure(measure, f"over {figure.result}", source)
        return
    yield figure
    for side, ours, theirs in zip(SIDES, new, old, strict=False):
        measure = f"The {side}'s CPU time for each of those rows"
        yield speed_ratio(measure, ours.cpu_seconds / rows, theirs.cpu_seconds / rows)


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


def run_command(
    *words: object, env: Mapping[str, str] | None = None, most_seconds: float = math.inf
) -> Usage:
    """Runs `cobandit` with these words, and watches what it uses."""
    command = [sys.executable, "-P", "-m", "cobandit_cli", *map(str, words)]
    start, cpu, peak = time.perf_counter(), 0.0, 0.0
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, env={**os.environ, **(env or {})}
    ) as process:
        while process.poll() is None:
            # It may end between the two looks.
            with suppress(psutil.Error, OSError, IndexError):
                cpu, peak = cpu_seconds(process), peak_mebibytes(process)
            if (seconds := time.perf_counter() - start) > most_seconds:
                process.kill()
                return Usage(seconds, cpu, peak, finished=False)
            time.sleep(0.05)
    if process.returncode:
        raise SystemExit(process.returncode)
    return Usage(time.perf_counter() - start, cpu, peak)


def unpack_commit(commit: str, folder: Path) -> dict[str, str]:
    """Returns the environment that puts its packages ahead of the installed ones."""
    archive = folder.with_suffix(".tar")
    if subprocess.run(["git", "archive", f"--output={archive}", commit], cwd=ROOT).returncode:
        sys.exit(f"this benchmark needs commit {commit} in the checkout's history")
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    return {"PYTHONPATH": os.pathsep.join(str(folder / each) for each in PACKAGE_FOLDERS)}


def _import(
    folder: Path, rows: int, env: Mapping[str, str], most_seconds: float = math.inf
) -> ImportCost:
    write_log(log := folder / "log.csv", rows)
    flags = [word for column in CONTEXT for word in ("--context", column)]
    flags += "--kind", "visitor_id=category"  # the release leaves out a column that seldom repeats
    with local_server(env=env) as server:
        connection = "--server", server.address, "--timeout", 60
        run_command("campaign", "create", "shops", *connection, env=env)
        idle = cpu_seconds(server.process)
        command = run_command(
            "import", "shops", log, *flags, *connection, env=env, most_seconds=most_seconds
        )
        used = cpu_seconds(server.process) - idle
        with Client(server.address, timeout=600) as client:
            learned = client.get_campaign("shops").learned
        usage = Usage(command.seconds, used, peak_mebibytes(server.process))
        return ImportCost(command, usage, learned)
