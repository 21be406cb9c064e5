"""Regret in the ways that platforms work, through a real server.

python -m benchmarks.platforms [NAME]...

`named`, `newcomers`, `live` and `estimate` play the worlds of ../shared/yardstick.
"""

import sys
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from urllib.request import ProxyHandler, build_opener

import numpy as np
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.samples import Sample
from threadpoolctl import threadpool_limits

from benchmarks.clocked import ClockedServer
from cobandit_client import CATALOGUE, Candidate, Client, LogEntry, Request, Reward
from cobandit_learning import lift
from cobandit_learning.arrays import Indices, Matrix, Vector
from cobandit_simulator import local_server

SEEDS = range(3)
STEEP, FLAT = (1.0, 0.5, 0.3, 0.2), (1.0, 1.0, 1.0, 1.0)  # the chance that each slot is seen


def scrape(address: str) -> list[Sample]:
    with build_opener(ProxyHandler({})).open(f"http://{address}/metrics") as page:
        families = text_string_to_metric_families(page.read().decode())
    return [sample for family in families for sample in family.samples]


def create(client: Client, **settings: Any) -> str:
    return client.create_campaign(uuid.uuid4().hex, **settings).name


def yardstick(name: str, seed: int) -> Any:
    folder = str(Path(__file__).resolve().parents[2] / "shared" / "yardstick")
    if folder not in sys.path:
        sys.path.append(folder)
    return import_module("worlds").WORLDS[name](seed)


class Tastes:
    """Tasks whose tastes share two directions. It plays as the yardstick's worlds do."""

    def __init__(self, seed: int, tasks: int, dimension: int) -> None:
        self.rng, self.tasks, self.dim = np.random.default_rng(seed), tasks, dimension
        self.change()

    def change(self) -> None:
        basis = np.linalg.qr(self.rng.standard_normal((self.dim, 2)))[0]
        self.theta = self.rng.standard_normal((self.tasks, 2)) @ basis.T

    def offer(self) -> Matrix:
        offers = self.rng.standard_normal((self.tasks, 10, self.dim))
        self.means = np.vecdot(offers, self.theta[:, None])
        return offers

    def reveal(self, chosen: Indices) -> tuple[Vector, Vector]:
        means = self.means[np.arange(self.tasks), chosen]
        return means + self.rng.normal(0, 0.1, self.tasks), self.means.max(axis=1) - means


def play(client: Client, name: str, world: Any, offers: Any, first_task: int = 0) -> Vector:
    """Each task's regret in one round."""
    requests = [(f"task-{t}", offer) for t, offer in enumerate(offers, first_task)]
    decisions: Any = client.select_actions(name, requests)
    rewards, regrets = world.reveal(np.array([decision.index for decision in decisions]))
    client.report_rewards(name, [(d.id, r) for d, r in zip(decisions, rewards, strict=True)])
    client.refresh(name)
    return np.asarray(regrets)


def movielens(client: Client, seed: int, *, named: bool) -> float:
    world = yardstick("movielens", seed)
    name = create(client, seed=seed, dimension=None if named else world.dim)

    def features(row: Vector) -> Any:
        if not named:
            return row
        genres = [f"genre {n}" for n in row[1:-2].nonzero()[0]]
        return {"genres": genres, "year": 1995 + 20 * row[-2], "popularity": row[-1]}

    total = 0.0
    for _ in range(world.rounds):
        offers = [
            [Candidate(id_, features(row)) for id_, row in zip(ids, rows, strict=True)]
            for rows, ids in zip(world.offer(), world.action_ids, strict=True)
        ]
        total += play(client, name, world, offers).mean()
    return total


def change(
    server: ClockedServer,
    half_life: float | None,
    *,
    tasks: int,
    dimension: int,
    rounds: int,
    seed: int = 0,
) -> Vector:
    """Mean regret in each of `rounds` rounds before all tastes change, and as many after."""
    client, world = server.client, Tastes(seed, tasks, dimension)
    name, regrets = create(client, dimension=dimension, seed=seed, half_life=half_life), []
    for n in range(2 * rounds):
        if n == rounds:
            world.change()
        regrets.append(play(client, name, world, world.offer()).mean())
        server.wait(1)  # so the half-life is in rounds
    return np.array(regrets)


class Ranked(NamedTuple):
    regret: float  # for each list, in the rewards' units
    exposures: tuple[float, ...]


def ranked(
    client: Client,
    seen: Sequence[float],
    *,
    handled: bool,
    rounds: int,
    clicks: bool = True,
    seed: int = 0,
) -> Ranked:
    """Lists from a catalogue of 20 actions, whose features tell only part of their appeal.

    Unless position bias is `handled`, each slot's reward is imported as if it had been first.
    """
    rng, exposure = np.random.default_rng(seed), np.array(seen)
    features = rng.standard_normal((20, 2))
    appeal = 1 / (1 + np.exp(1 - 0.5 * features[:, 0] - 0.8 * rng.standard_normal(20)))
    means = appeal if clicks else 3 + 2 * appeal
    actions = [Candidate(f"{n:02}", row) for n, row in enumerate(features)]
    name = create(client, dimension=2, seed=seed)
    client.put_actions(name, actions)
    requests = 20 * [Request("shop", CATALOGUE, slots=len(seen))]
    best, regrets = np.sort(means)[::-1][: len(seen)] @ exposure, []
    for _ in range(rounds):
        decisions: Any = client.select_actions(name, requests)
        shown = np.array([[slot.index for slot in decision.slots] for decision in decisions])
        expected = means[shown] * exposure
        regrets.append(best - expected.sum(axis=1).mean())
        paid = rng.random(shown.shape) < expected if clicks else rng.normal(expected, 0.2)
        slots = [(decisions[n].id, n, slot, float(r)) for (n, slot), r in np.ndenumerate(paid)]
        if handled:
            client.report_rewards(name, [Reward(id_, r, slot=slot) for id_, _, slot, r in slots])
        else:
            past = [
                LogEntry("shop", uuid.uuid4().hex, actions[shown[n, s]], r) for _, n, s, r in slots
            ]
            client.import_log(name, past)
        client.refresh(name)
    return Ranked(float(np.mean(regrets)), client.get_campaign(name).slot_exposures)


def newcomers(client: Client, seed: int) -> float:
    """The mean regret of 100 tasks that join after 40 rounds, over their first 100."""
    old, new = yardstick("paper", seed), yardstick("paper", seed + 1000)
    new.theta = new.rng.standard_normal((new.tasks, old.rank)) @ old.basis.T
    name, total = create(client, dimension=old.dim, seed=seed), 0.0
    for n in range(140):
        play(client, name, old, old.offer())
        if n >= 40:
            total += play(client, name, new, new.offer(), old.tasks).mean()
    return total


def live(client: Client, world: Any, rounds: int, **settings: Any) -> float:
    """Regret for each task, with no Refresh and with rewards up to five rounds late.

    The busiest task is visited in every round, and the quietest in one of twenty.
    """
    rng, name = np.random.default_rng(0), create(client, dimension=world.dim, **settings)
    traffic, total = np.geomspace(1, 0.05, world.tasks), 0.0
    due: dict[int, list[tuple[str, float]]] = defaultdict(list)
    for n in range(rounds):
        offers, visited = world.offer(), (rng.random(world.tasks) < traffic).nonzero()[0]
        decisions: Any = client.select_actions(name, [(f"task-{t}", offers[t]) for t in visited])
        chosen = np.zeros(world.tasks, np.intp)
        chosen[visited] = [decision.index for decision in decisions]
        rewards, regrets = world.reveal(chosen)
        total += regrets[visited].sum()
        for decision, reward in zip(decisions, rewards[visited], strict=True):
            due[n + int(rng.integers(6))].append((decision.id, reward))
        client.report_rewards(name, due.pop(n, []))
    return float(total / world.tasks)


def estimate(client: Client, metrics: str, world: Any) -> tuple[float, float]:
    """Estimated and true regret for each task."""
    name = create(client, dimension=world.dim, seed=0)
    true = sum(play(client, name, world, world.offer()).mean() for _ in range(world.rounds))
    series = "cobandit_estimated_regret_total", {"campaign": name}
    (estimated,) = (s.value for s in scrape(metrics) if (s.name, s.labels) == series)
    return estimated / world.tasks, true


class Stream(NamedTuple):
    """Rewards that are the same whoever decides."""

    holdout: float
    rewards: Callable[[np.random.Generator, int], Matrix]  # decisions x slots


STREAMS = {
    "Gaussian": Stream(0.5, lambda rng, n: rng.normal(3, 1, (n, 1))),
    "rare clicks": Stream(0.02, lambda rng, n: 1.0 * (rng.random((n, 1)) < 0.005)),
    "heavy tails": Stream(0.1, lambda rng, n: rng.pareto(1.5, (n, 1))),
    "correlated slots": Stream(0.2, lambda rng, n: rng.normal(size=(n, 1)) + rng.random((n, 5))),
    "drifting mean": Stream(0.1, lambda rng, n: rng.normal(np.linspace([0], [5], n), 1)),
}


def looks(stream: Stream, seed: int, decisions: int, gain: float = 0.0) -> Iterator[lift.Lift]:
    """The lift after each of the first 200 decisions, and then after each 0.5% more of them."""
    rng = np.random.default_rng(seed)
    held = rng.random(decisions) < stream.holdout
    rewards = stream.rewards(rng, decisions) + gain * ~held[:, None]
    tallies = lift.tallies(rewards.ravel(), np.full(rewards.size, float(rewards.shape[1])))
    tallies = tallies.reshape(*rewards.shape, -1).sum(axis=1)
    policy, holdout = ((tallies * side[:, None]).cumsum(axis=0) for side in (~held, held))
    n = 0
    while n < decisions:
        yield lift.lift(policy[n], holdout[n])
        n += 1 + n // 200


def false_alarms(stream: Stream, runs: int, decisions: int) -> float:
    """The share of runs in which the interval ever excludes 0. It needs no server."""
    alarms = (
        any(look.lower > 0 or look.upper < 0 for look in looks(stream, seed, decisions))
        for seed in range(runs)
    )
    return sum(alarms) / runs


def _named(client: Client, _: str) -> Iterator[str]:
    vectors, named = (
        np.mean([movielens(client, seed, named=each) for seed in SEEDS]) for each in (False, True)
    )
    yield f"MovieLens as vectors {vectors:.2f}, named {named:.2f} ({named / vectors - 1:+.1%})"


def _change(_client: Client, _metrics: str) -> Iterator[str]:
    with TemporaryDirectory() as folder:
        server = ClockedServer(f"sqlite:///{folder}/cobandit.db", Path(folder))
        try:
            for half_life in None, 40, 10:
                sizes = {"tasks": 30, "dimension": 20, "rounds": 100}
                runs = [change(server, half_life, seed=seed, **sizes) for seed in SEEDS]
                _, before, first, second = np.mean(runs, axis=0).reshape(4, -1).sum(axis=1)
                yield (
                    f"half-life {half_life} rounds: regret {before:.1f} in the 50 rounds before, "
                    f"{first:.1f} in the 50 after, {second:.1f} in the next 50"
                )
        finally:
            server.stop()


def _lift(*_: object) -> Iterator[str]:
    for name, stream in STREAMS.items():
        yield f"{name}: false alarms in {false_alarms(stream, 400, 50_000):.1%} of 400 runs"


def _position(client: Client, _: str) -> Iterator[str]:
    for seen, clicks in (STEEP, True), (FLAT, True), (FLAT, False):
        handled, ignored = (
            [
                ranked(client, seen, handled=each, rounds=100, clicks=clicks, seed=s)
                for s in range(8)
            ]
            for each in (True, False)
        )
        yield (
            f"{'clicks' if clicks else 'ratings'}, slots seen {seen}: regret for each list "
            f"{np.mean([run.regret for run in handled]):.4f} corrected, "
            f"{np.mean([run.regret for run in ignored]):.4f} not; "
            f"measured {np.mean([run.exposures for run in handled], axis=0).round(2)}"
        )


def _newcomers(client: Client, _: str) -> Iterator[str]:
    yield f"mean regret {np.mean([newcomers(client, seed) for seed in SEEDS]):.2f}"


def _live(client: Client, _: str) -> Iterator[str]:
    for policy in "adaptive", "independent":
        regrets = [live(client, yardstick("paper", seed), 600, policy=policy) for seed in SEEDS]
        yield f"{policy} {np.mean(regrets):.1f}"


def _estimate(client: Client, metrics: str) -> Iterator[str]:
    for world in "paper", "noisy", "residual":
        estimated, true = estimate(client, metrics, yardstick(world, 0))
        yield f"{world}: estimated {estimated:.1f}, true {true:.1f}, ratio {estimated / true:.2f}"


BENCHMARKS: dict[str, Callable[[Client, str], Iterator[str]]] = {
    "named": _named,
    "change": _change,
    "lift": _lift,
    "position": _position,
    "newcomers": _newcomers,
    "live": _live,
    "estimate": _estimate,
}


def main(names: Sequence[str] = ()) -> None:
    if unknown := set(names) - BENCHMARKS.keys():
        sys.exit(f"{min(unknown)!r} is not one of {', '.join(BENCHMARKS)}")
    threadpool_limits(1)
    for name in names or BENCHMARKS:
        with local_server() as server, Client(server.address, timeout=120) as client:
            for line in BENCHMARKS[name](client, server.metrics_address):
                print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
