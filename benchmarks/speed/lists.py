"""Lists from large catalogues, beside `implicit`, and what a change costs the next one."""

import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from itertools import count

import numpy as np
from implicit.cpu.als import AlternatingLeastSquares
from scipy import sparse

from benchmarks.speed.figures import Figure, cost_ratio, duration, in_turns
from benchmarks.speed.processes import mebibytes, wait_until_idle
from benchmarks.speed.workload import succeeded
from cobandit_client import CATALOGUE, Candidate, Client, Event, Reward
from cobandit_simulator import local_server

CAMPAIGN, TASKS = "shop", [f"shop-{n}" for n in range(8)]
VISITORS, EVENTS_EACH, SLOTS, CALLS = 10_000, 20, 10, 100
CATEGORIES, BRANDS, FACTORS = 500, 2000, 64
FILTER = {"price": {"$lt": 80}}  # four fifths


class _Store:
    """Each visitor buys from a few categories, and mostly their best sellers."""

    def __init__(self, client: Client, size: int) -> None:
        self.client, self.size, self._rng = client, size, np.random.default_rng(0)
        rng, shape = self._rng, (VISITORS, EVENTS_EACH)
        self._brands, self._prices = rng.integers(BRANDS, size=size), rng.uniform(0, 100, size)
        categories = _skewed(rng, CATEGORIES, (VISITORS, 4)).repeat(EVENTS_EACH // 4, axis=1)
        self.bought = _skewed(rng, size // CATEGORIES, shape) * CATEGORIES + categories
        self._visitors, self._changes = count(), count()

    def product(self, n: int, price: float | None = None) -> Candidate:
        features = {"category": f"category-{n % CATEGORIES}", "brand": f"brand-{self._brands[n]}"}
        return Candidate(f"p{n}", {**features, "price": price or round(self._prices[n], 2)})

    def load(self, *, with_events: bool = True) -> None:
        self.client.create_campaign(CAMPAIGN, shared_visitors=True)  # all tasks know their events
        for start in range(0, self.size, 10_000):
            self.client.put_actions(CAMPAIGN, map(self.product, range(start, start + 10_000)))
        began = datetime.now(UTC) - timedelta(days=30)
        for start in range(0, VISITORS * with_events, 50):
            events = [
                Event(TASKS[0], f"v{v}", f"p{n}", "purchase", time=began + timedelta(minutes=v))
                for v in range(start, start + 50)
                for n in self.bought[v].tolist()
            ]
            succeeded(self.client.record_events(CAMPAIGN, events))
        self.client.refresh(CAMPAIGN)

    def ask(self, task: str = TASKS[0], *, is_rewarded: bool = False) -> float:
        """For a visitor who has not asked lately. Gives the seconds that it took."""
        visitor, started = f"v{next(self._visitors) % VISITORS}", time.perf_counter()
        rules = {"filter": FILTER, "exclude_had": ["purchase"]}
        made = self.client.select_action(
            CAMPAIGN, task, CATALOGUE, slots=SLOTS, visitor=visitor, **rules
        )
        seconds = time.perf_counter() - started
        assert len(made.slots) == SLOTS
        if is_rewarded:
            clicks = self._rng.random(SLOTS) < 0.1
            rewards = [Reward(made.id, float(click), slot=n) for n, click in enumerate(clicks)]
            succeeded(self.client.report_rewards(CAMPAIGN, rewards))
        return seconds

    def ordinary(self, calls: int = CALLS, tasks: int = 1) -> float:
        return statistics.median(self.ask(TASKS[n % tasks]) for n in range(calls))

    def after(self, change: Callable[[int], object], calls: int) -> float:
        seconds = []
        for _ in range(calls):
            change(next(self._changes))
            seconds.append(self.ask())
        return statistics.median(seconds)

    def new_price(self, n: int) -> None:
        self.client.update_actions(CAMPAIGN, [Candidate(f"p{n}", {"price": 50.5})])

    def new_product(self, n: int) -> None:
        self.client.retire_actions(CAMPAIGN, [f"p{self.size - 1 - n}"])  # as it may be full
        self.client.put_actions(CAMPAIGN, [Candidate(f"new{n}", self.product(n).features)])

    def new_event(self, n: int) -> None:
        self.client.record_events(CAMPAIGN, [Event(TASKS[0], f"w{n}", f"p{n}", "purchase")])

    def forget(self, n: int) -> None:
        self.client.forget(CAMPAIGN, task=TASKS[0], visitor=f"v{VISITORS - 1 - n}")

    def new_settings(self, n: int) -> None:
        self.client.update_campaign(CAMPAIGN, reward_window=3600 + n)


def _skewed(rng: np.random.Generator, size: int, shape: tuple[int, int]) -> np.ndarray:
    """Zipf's law."""
    return (np.exp(rng.random(shape) * np.log(size + 1)) - 1).astype(int)


def _peer(store: _Store) -> Callable[[], float]:
    """Its factors are random, as serving takes the same time whatever they are."""
    rng, model = np.random.default_rng(0), AlternatingLeastSquares(FACTORS, num_threads=1)
    model.item_factors = rng.standard_normal((store.size, FACTORS), np.float32)
    model.user_factors = np.zeros((1, FACTORS), np.float32)
    ones, starts = np.ones(EVENTS_EACH, np.float32), [0, EVENTS_EACH]
    visitors = [
        sparse.csr_matrix((ones, own, starts), (1, store.size)) for own in store.bought[:30]
    ]

    def once(visitor: sparse.csr_matrix) -> float:
        started = time.perf_counter()
        model.recommend(0, visitor, SLOTS, recalculate_user=True)
        return time.perf_counter() - started

    return lambda: statistics.median(map(once, visitors))


@contextmanager
def _warm_store(size: int, *, with_events: bool = True) -> Iterator[tuple[_Store, Figure]]:
    with local_server() as server, Client(server.address, timeout=600) as client:
        store = _Store(client, size)
        store.load(with_events=with_events)
        first = store.ask()
        for _ in range(500 if with_events else 20):
            store.ask(is_rewarded=True)
        client.refresh(CAMPAIGN)
        wait_until_idle(server.process)
        memory = f"the server and its worker then take {mebibytes(server.process):,.0f} MiB"
        yield store, Figure("The first list, which loads the catalogue", duration(first), memory)


def beside_implicit() -> Iterator[Figure]:
    for size in 100_000, 1_000_000:
        with _warm_store(size) as (store, loading):
            taken = in_turns({"ours": store.ordinary, "peer": _peer(store)}, 5)
            measure = f"A list from {size:,} actions, against `implicit`"
            yield cost_ratio(measure, taken["ours"], taken["peer"])
            yield loading
            yield from _changes(store, CALLS)


def without_events() -> Iterator[Figure]:
    for size in 50_000, 200_000:
        with _warm_store(size, with_events=False) as (store, loading):
            yield Figure(
                f"A list from {size:,} actions, with no events", duration(store.ordinary(20)), ""
            )
            yield loading
            yield from _changes(store, 16, with_events=False)


def _changes(store: _Store, calls: int, *, with_events: bool = True) -> Iterator[Figure]:
    changes = {"a new price": store.new_price, "a new product": store.new_product}
    changes |= {"an event": store.new_event} if with_events else {}
    changes |= {"a change of settings": store.new_settings}
    for name, change in changes.items():
        yield _after(store, name, change, calls // 4)
    for task in TASKS:
        store.client.put_actions(CAMPAIGN, [Candidate("own", {"price": 3})], task)
        store.ask(task)
    taken = in_turns({"8": lambda: store.ordinary(calls, 8), "1": lambda: store.ordinary(calls)})
    yield cost_ratio("Eight tasks with a product of their own, against one", taken["8"], taken["1"])
    yield _after(store, "a `forget`", store.forget, 1)


def _after(store: _Store, name: str, change: Callable[[int], object], calls: int) -> Figure:
    taken = in_turns(
        {
            "after": lambda: store.after(change, calls),
            "usual": lambda: store.ordinary(max(calls, 9)),
        }
    )
    return cost_ratio(
        f"A list after {name}, against an ordinary one", taken["after"], taken["usual"]
    )
