"""A server process to which things happen."""

import os
import signal
from contextlib import ExitStack
from pathlib import Path

from cobandit_simulator import local_server

SABOTAGE = Path(__file__).with_name("sabotage")


class Replica:
    """`sabotage` names a function of sabotage/sitecustomize.py, and may give it an argument."""

    def __init__(self, db, sabotage=None):
        self._stack, self._db = ExitStack(), db
        self._start([], sabotage)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def __getattr__(self, name):
        return getattr(self._server, name)

    def kill(self):
        self.process.kill()
        self._stack.close()

    def restart(self, sabotage=None):
        self._start(["--listen", self.address], sabotage)

    def pause(self):
        self.process.send_signal(signal.SIGSTOP)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    def _start(self, flags, sabotage):
        path = os.pathsep.join(filter(None, [str(SABOTAGE), os.environ.get("PYTHONPATH")]))
        env = sabotage and {"PYTHONPATH": path, "SABOTAGE": sabotage}
        self._server = self._stack.enter_context(local_server(self._db, flags, env=env))
