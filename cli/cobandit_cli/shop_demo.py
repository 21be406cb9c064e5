"""`make demo`: a made-up shop's orders become lists, on a temporary server."""

import shlex
import sys
from contextlib import chdir
from tempfile import TemporaryDirectory

from cobandit_cli.main import main
from cobandit_simulator import local_server
from cobandit_simulator.shop import write_orders

COMMANDS = {
    "Load a year of orders": "events import shop orders.csv --task web",
    "What goes with a teapot?": "recommend shop --task web --viewing teapot --slots 5",
    "What should a regular see?": "recommend shop --task web --visitor c3 --slots 5",
}


def run() -> int:
    print("Starting a server. The first time, that takes about a minute.", flush=True)
    with local_server() as server, TemporaryDirectory(prefix="cobandit-") as folder, chdir(folder):
        write_orders("orders.csv")
        for purpose, command in COMMANDS.items():
            print(f"\n# {purpose}\n$ cobandit {command}", flush=True)
            if status := main([*shlex.split(command), "--server", server.address]):
                return status
    print()
    return 0


if __name__ == "__main__":
    sys.exit(run())
