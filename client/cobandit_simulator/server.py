"""A real server in a process of its own, for as long as a `with` block lasts."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

READY = re.compile(r"cobandit is serving on (\S+), metrics on (\S+)")
START_SECONDS = 600  # a start may compile, or upgrade a large database
STOP_SECONDS = 30


@dataclass(frozen=True, slots=True)
class LocalServer:
    address: str
    metrics_address: str
    db: str
    process: subprocess.Popen[str]
    log: Path  # its standard error, removed when the block ends
    http_url: str | None = None  # if its flags have --http


@contextmanager
def local_server(
    db: str | None = None, flags: Sequence[str] = (), *, env: Mapping[str, str] | None = None
) -> Iterator[LocalServer]:
    """Run `cobandit serve` on free loopback ports, by default on a temporary SQLite file.

    `flags` come last, so they can name other ports. The server sees no COBANDIT_ variables but
    those in `env`. Raises ChildProcessError, with the server's last message, if it does not start.
    """
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("COBANDIT_")}
    with TemporaryDirectory(prefix="cobandit-") as folder:
        db = db or f"sqlite:///{Path(folder, 'cobandit.db')}"
        log = Path(folder, "server.log")
        # -P keeps the files in the user's working directory from shadowing modules.
        command = [sys.executable, "-P", "-m", "cobandit_cli", "serve", "--db", db]
        command += ["--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0", *flags]
        with (
            log.open("w") as errors,
            subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=inherited | dict(env or {}),
                text=True,
            ) as process,
        ):
            try:
                ready = _wait_until_ready(process, log)
                url = None
                if (
                    process.stdout
                    and "--http" in flags
                    and flags[flags.index("--http") + 1] != "off"
                ):
                    url = process.stdout.readline().split()[-1]
                yield LocalServer(ready[1], ready[2], db, process, log, url)
            finally:
                _stop(process)


def _wait_until_ready(process: subprocess.Popen[str], log: Path) -> re.Match[str]:
    # Killing a server that hangs closes its output, which ends the loop.
    watchdog = threading.Timer(START_SECONDS, process.kill)
    watchdog.start()
    try:
        for line in process.stdout or ():
            if ready := READY.match(line):
                return ready
        status = process.wait()
    finally:
        watchdog.cancel()
    said = log.read_text(errors="replace").strip().rpartition("\n")[2].removeprefix("cobandit: ")
    raise ChildProcessError(f"the server did not start: {said or f'exit status {status}'}")


def _stop(process: subprocess.Popen[str]) -> None:
    try:
        process.terminate()
        process.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
