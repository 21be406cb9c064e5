"""From starting a server to its answers, with an empty cache of machine code and a full one."""

import time
from collections.abc import Iterator, Mapping
from itertools import pairwise
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.speed.figures import Figure, cost_ratio, duration
from benchmarks.speed.release import COMMIT, unpacked_commit
from cobandit_client import Candidate, Client
from cobandit_simulator import local_server

PRODUCTS = [Candidate(f"p{n}", {"kind": f"k{n % 5}", "price": 3.0 + n}) for n in range(30)]
ROUNDS = 300  # enough for a young model to calibrate itself, and to look for changes and products


class Start(NamedTuple):
    listening: float
    answering: float  # a decision, its reward, and a decision that has learned from it
    complete: float
    longest_round: float


def against_the_commit() -> Iterator[Figure]:
    with TemporaryDirectory() as old_cache, TemporaryDirectory() as cache:
        old = _start(unpacked_commit() | {"NUMBA_CACHE_DIR": old_cache})
        new, later = (_start({"NUMBA_CACHE_DIR": cache}) for _ in range(2))
    for name, step in (
        ("listening", "listening"),
        ("a decision that has learned from a reward", "answering"),
        (f"all that is compiled, and {ROUNDS} rewarded decisions", "complete"),
    ):
        measure = f"The first start until {name}, against {COMMIT}"
        yield cost_ratio(measure, getattr(new, step), getattr(old, step))
    source = f"of {ROUNDS}, in a row"
    yield Figure("Its slowest decision with a reward", duration(new.longest_round), source)
    source = f"{duration(later.listening)} until it listens"
    yield Figure("A later start until such a decision", duration(later.answering), source)


def _start(env: Mapping[str, str]) -> Start:
    started = time.perf_counter()
    with local_server(env=env) as server, Client(server.address, timeout=120) as client:
        times = [time.perf_counter() - started]
        client.create_campaign("shop")
        for n in range(ROUNDS):
            decision = client.select_action("shop", "store", PRODUCTS, context={"hour": n % 24})
            client.report_reward("shop", decision.id, float(n % 7 == 0))
            times.append(time.perf_counter() - started)
        while "compiling the" in (log := server.log.read_text()) and "compiling took" not in log:
            time.sleep(0.1)
        longest = max(later - before for before, later in pairwise(times))
        return Start(times[0], times[2], time.perf_counter() - started, longest)
