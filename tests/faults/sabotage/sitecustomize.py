"""Changes a server from the outside. Python imports this at its start, if it is on the path."""

import ctypes
import os
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path


def answer_before_commit():
    """Transactions end well, and are left open: all looks right until the process dies."""
    from cobandit_store.sqlite import SqliteConnection

    sound = SqliteConnection.transaction
    kept_open = []

    @contextmanager
    def transaction(self, *, writes=True):
        # Only the engine's connection lives to write twice.
        if writes and vars(self).get("has_written") and not kept_open:
            kept_open.extend([self, sound(self)])
            kept_open[1].__enter__()
        self.has_written = writes or vars(self).get("has_written")
        if self in kept_open:
            yield
        else:
            with sound(self, writes=writes):
                yield

    SqliteConnection.transaction = transaction


def count_retries():
    """A reward that is sent again is counted again."""
    from cobandit_server.feedback import rewards, windows
    from cobandit_store.outcomes import State

    def with_reward(settings, before, logged, one):
        return before._replace(state=State.LEARNED, reward=one.reward, reports=before.reports + 1)

    rewards._with_reward = with_reward
    windows.check_open = lambda campaign, slot, now: None


def keep_calls():
    """Every call that was queued stays in memory, shed or not."""
    from cobandit_server.engine.backlog import Backlog

    sound, kept = Backlog.add, []
    Backlog.add = lambda self, call: (kept.append(call), sound(self, call))[1]


class _Mallinfo2(ctypes.Structure):
    _fields_ = (
        ("heap", ctypes.c_size_t * 4),
        ("mapped", ctypes.c_size_t),
        ("unused", ctypes.c_size_t * 2),
        ("allocated", ctypes.c_size_t),
        ("free", ctypes.c_size_t * 2),
    )


def show_allocated_bytes(*sabotage):
    """Adds a metric of what glibc has handed out and not got back. May be given a sabotage."""
    from prometheus_client import Gauge

    from cobandit_server.metrics import Metrics

    sound, mallinfo2 = Metrics.__init__, ctypes.CDLL(None).mallinfo2
    mallinfo2.restype = _Mallinfo2

    def with_gauge(self, *args):
        sound(self, *args)
        gauge = Gauge("allocated_bytes", "", registry=self.registry)
        gauge.set_function(lambda: (info := mallinfo2()).allocated + info.mapped)

    Metrics.__init__ = with_gauge
    for name in sabotage:
        globals()[name]()


def hold_one_refit(folder):
    """The first refit to find the file `armed` names its server, and ends once that file goes."""
    from cobandit_learning.linear.adaptive import Adaptive

    sound = Adaptive.refit

    def refit(self, model, sample):
        fitted = sound(self, model, sample) or model
        held = Path(folder, f"held-{os.getppid()}")
        with suppress(FileNotFoundError):
            Path(folder, "armed").rename(held)
        while held.exists():
            time.sleep(0.02)
        return fitted

    Adaptive.refit = refit


def hold_fits(folder):
    """While the file `armed` exists, a fit of a model or of events names its worker, and waits."""
    from cobandit_learning.collaborative import fitting as of_events
    from cobandit_server.policies.online import fitting as of_models

    def held(sound):
        def fit(*arguments):
            while "worker_main" in sys.argv[0] and Path(folder, "armed").exists():
                Path(folder, f"held-{os.getpid()}").touch()
                time.sleep(0.02)
            return sound(*arguments)

        return fit

    of_models.refit, of_events.fit = held(of_models.refit), held(of_events.fit)


def long_logs(folder):
    """A log of 100 counts as long, and learning it anew waits while the file `armed` exists."""
    from cobandit_server.jobs import erasure
    from cobandit_server.policies.online import fitting
    from cobandit_server.policies.online.relearning import Relearning

    sound = Relearning.teach

    def teach(self, model):
        while self.until > 100 and Path(folder, "armed").exists():
            Path(folder, f"held-{os.getpid()}").touch()
            time.sleep(0.02)
        sound(self, model)

    erasure.SHORT_LOG = fitting.MOST_RELEARNED = 100
    Relearning.teach = teach


name, *arguments = os.environ["SABOTAGE"].split(" ", 1)
globals()[name](*arguments)
