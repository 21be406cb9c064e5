"""A linear policy's work in the worker process: refits, and tasks' checkpoints."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from cobandit_learning.linear.history import History, Outcome
from cobandit_learning.linear.protocols import Sample
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics
from cobandit_server.policies.linear import histories
from cobandit_server.policies.linear.refit_log import RefitLog
from cobandit_server.policies.linear.state import SharedState
from cobandit_server.policies.linear.task_cache import CachedTask
from cobandit_server.policies.policy import Reader
from cobandit_store import arrays, examples, tasks
from cobandit_store.campaigns import CampaignRow, Demand
from cobandit_store.checkpoints import EstimateRow, Lag, SnapshotRow
from cobandit_store.connection import Connection

MOST_TASKS = 20_000  # that one refit may read
CELLS_AT_ONCE = 1 << 18  # of full histories in memory


def refit(read: Reader, state: SharedState, row: CampaignRow, now: float) -> bytes | None:
    algorithm, decay_time = state.algorithm, state.decay_time(now)
    names = read(lambda db: tasks.latest(db, row.id, MOST_TASKS))
    positions: dict[str, int] = {}

    def statistics() -> Iterator[tuple[str, SufficientStatistics]]:
        if algorithm.fits_raw_rewards:
            yield from ((name, read(partial(_raw, state, name))) for name in names)
            return
        # The busiest alternate with the latest, so that one-time visitors cannot crowd them out.
        busiest = read(lambda db: tasks.busiest(db, row.id, len(names)))
        by_turns = dict.fromkeys(chain.from_iterable(zip(names, busiest, strict=False)))
        for name, history in _histories(read, state, list(by_turns)):
            positions[name] = history.position
            yield name, history.statistics(state.dimension, decay_time)

    sample = Sample(
        state.dimension,
        statistics(),
        state.actions.every(decay_time)[:, 1:],
        from_scratch=row.refit_demand == Demand.FROM_SCRATCH,
        log=RefitLog(read, state, positions, decay_time),
        id_columns=[n for n, term in enumerate(state.vocabulary.terms) if term[0] == "id"],
    )
    model = algorithm.refit(state.model, sample)
    return arrays.pack_named(model.arrays()) if model else None


def checkpoint(
    read: Reader, state: SharedState, lags: Sequence[Lag], now: float
) -> tuple[list[SnapshotRow], list[EstimateRow]]:
    snapshots: list[SnapshotRow] = []
    estimates: list[EstimateRow] = []
    saved, version = {lag.task: lag.snapshot_position for lag in lags}, state.model_version
    for name, history in _histories(read, state, list(saved)):
        if history.compacted_position > saved[name]:
            snapshots.append(histories.snapshot(state, name, history))
        posterior = CachedTask(name, history).posterior(
            state.model, state.dimension, state.decay_time(now)
        )
        estimate = posterior.estimate()
        estimates.append(EstimateRow.of(state.id, name, history.position, version, now, *estimate))
    return snapshots, estimates


def tasks_at_once(dimension: int) -> int:
    return min(max(1, CELLS_AT_ONCE // (dimension + 2) ** 2), 16)


def _histories(
    read: Reader, state: SharedState, names: Sequence[str]
) -> Iterator[tuple[str, History]]:
    def load(some: Sequence[str], db: Connection) -> dict[str, History]:
        return histories.load(db, state, tasks.find(db, state.id, some).values())

    step = tasks_at_once(state.dimension)
    for start in range(0, len(names), step):
        some = names[start : start + step]
        found = read(partial(load, some))
        yield from ((name, found[name]) for name in some if name in found)


def _raw(state: SharedState, task: str, db: Connection) -> SufficientStatistics:
    outcomes = [
        Outcome(state.unpack_features(row.features), row.reward, 1.0, 0.0)
        for row in examples.unweighted(db, state.id, task)
        if row.reward is not None
    ]
    return histories.empty(state).statistics_of(outcomes, state.dimension, 0.0)
