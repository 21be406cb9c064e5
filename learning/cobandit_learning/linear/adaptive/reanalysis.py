"""Splits logged rewards anew between tasks and action ids, so that their order has no effect."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.linear.adaptive import action_effects, outliers
from cobandit_learning.linear.adaptive.action_effects import ActionEffects
from cobandit_learning.linear.adaptive.design_matrix import DesignMatrix
from cobandit_learning.linear.adaptive.mixed_model import MixedModel
from cobandit_learning.linear.adaptive.model import AdaptiveModel
from cobandit_learning.linear.adaptive.prior import Prior
from cobandit_learning.linear.adaptive.prior_fit import Fit
from cobandit_learning.linear.adaptive.retargeting import Pairs, pairs, restored, retargeted
from cobandit_learning.linear.adaptive.scaler import Moments, Scaler
from cobandit_learning.linear.corrections import Corrections, TaskCorrection
from cobandit_learning.linear.protocols import Sample
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics

ROUNDING = 1e-6  # the log counts as complete if it lacks less than this share of an id's outcomes
MOST_PRECISE = 4.0  # an unlogged outcome keeps at most this many times the campaign's precision


class Reanalysis:
    """Outcomes that the log no longer has, or that are beyond the budget, stay as learned."""

    def __init__(self, previous: AdaptiveModel, sample: Sample, names: Sequence[str]) -> None:
        log, self._previous = sample.log, previous
        self._time = log.time if log else 0.0
        self._logs = dict(log.adjusted(names)) if log else {}
        ids, counts = log.actions() if log else ([], np.empty(0))
        numbers = {action_id: n for n, action_id in enumerate(ids)}
        self._actions = {
            task: np.array([numbers.setdefault(a, len(numbers)) if a else -1 for a in each.ids])
            for task, each in self._logs.items()
        }
        self._ids = list(numbers)
        stored = np.zeros((len(numbers), 1 + action_effects.COLUMNS))
        stored[: len(ids)] = np.column_stack([counts, sample.actions[: len(ids)]])
        self._logged = np.zeros_like(stored)
        for task, of_task in self._actions.items():
            np.add.at(self._logged, of_task[of_task >= 0], self._logs[task].sums[of_task >= 0])
        self._unlogged = _unlogged(stored, self._logged)
        self._start = self._previous_effects()
        self._pairs: dict[str, Pairs] = {}
        self._tasks: dict[str, TaskCorrection] = {}

    def varying(self, names: Sequence[str], moments: Moments) -> NDArray[np.bool_]:
        """Marks the tasks whose rewards ever differed from the usual value.

        It uses the logged rewards where it can, as targets also vary with the ids' effects.
        """
        means, variances = moments.means[:, -1:].copy(), moments.variances[:, -1:].copy()
        for t, name in enumerate(names):
            if log := self._logs.get(name):
                weights = log.rows[:, 0] ** 2
                if weights.sum() > (1 - ROUNDING) * moments.weights[t]:
                    means[t] = np.average(log.rewards, weights=weights)
                    variances[t] = np.average((log.rewards - means[t]) ** 2, weights=weights)
        return Moments(moments.weights, means, variances).varying()[:, 0]

    def retarget(
        self,
        names: Sequence[str],
        tasks: list[SufficientStatistics],
        scaler: Scaler,
        skipped: Collection[str],
    ) -> bool:
        """Sets each target to its reward less its id's last effect. False if none is logged."""
        accepted = outliers.accepted(self._logs, scaler)
        effects = np.append(self._start, 0.0)
        for t, name in enumerate(names):
            log = self._logs.pop(name, None)
            if log is not None and name not in skipped:
                added = SufficientStatistics.empty(tasks[t].dimension)
                if name in accepted:
                    log, added = restored(log, log.withheld * accepted[name])
                    tasks[t] = tasks[t].joined(added)
                targets = log.rewards - effects[self._actions[name]]
                tasks[t], moments = retargeted(tasks[t], log, targets, scaler)
                self._pairs[name] = pairs(log, self._actions[name], targets)
                self._tasks[name] = TaskCorrection(log.position, moments, added.rows)
        return bool(self._tasks)

    def solve(
        self, names: Sequence[str], design: DesignMatrix, scaler: Scaler, fit: Fit
    ) -> tuple[Prior, ActionEffects, Corrections]:
        """`fit` was fitted to `design`, which holds the retargeted tasks."""
        prior = fit.prior
        precisions = self._unlogged[:, 1 + action_effects.PRECISION] * scaler.reward_scale**2
        # They were weighted by an earlier estimate of the noise, which may have been too low.
        most = MOST_PRECISE * self._unlogged[:, 0] / prior.noise
        kept = most / np.maximum(precisions, np.maximum(most, 1e-300))
        unlogged = (
            kept * precisions,
            kept * self._unlogged[:, 1 + action_effects.RESIDUAL] * scaler.reward_scale,
        )

        none = Pairs(np.empty(0, np.intp), np.empty((0, len(scaler.centre))))
        of_task = [self._pairs.get(name, none) for name in names]
        effect_prior = replace(self._previous.effects, tasks=design.tasks)
        overruled: frozenset[tuple[str, str]] = frozenset()
        if any(len(each.actions) for each in of_task):
            model = MixedModel(design, of_task, scaler, fit)
            solution = model.solve(self._start / scaler.reward_scale, unlogged, effect_prior)
            effect_prior, effects, precisions, mean, is_overruled = solution
            named = (
                (name, a) for name, each in zip(names, of_task, strict=True) for a in each.actions
            )
            overruled = frozenset((name, self._ids[a]) for name, a in compress(named, is_overruled))
            prior = replace(prior, mean=mean)
        else:
            effect_prior = effect_prior.fitted(*unlogged, prior.noise)
            precisions, effects = unlogged[0], effect_prior.shrunk(*unlogged)[0]

        sums = -(self._logged + self._unlogged)[:, 1:]
        sums[:, action_effects.PRECISION] += precisions / scaler.reward_scale**2
        sums[:, action_effects.RESIDUAL] += (
            effect_prior.residuals_for(effects, precisions) / scaler.reward_scale
        )
        changed = np.flatnonzero((self._logged[:, 0] > 0) | (kept < 1) & (most > 0))
        effects = effects * scaler.reward_scale
        by_id = {self._ids[n]: effects.item(n) for n in changed.tolist()}
        corrections = Corrections(self._time, by_id, sums[changed], self._moved(effects), overruled)
        return prior, effect_prior, corrections

    def _moved(self, effects: Vector) -> dict[str, TaskCorrection]:
        moves, tasks = effects - self._start, {}
        for name, task in self._tasks.items():
            of_task = self._pairs[name]
            moments = task.moments - moves[of_task.actions] @ of_task.sums[:, :-1]
            if moments.any() or len(task.rows):
                tasks[name] = task._replace(moments=moments)
        return tasks

    def _previous_effects(self) -> Vector:
        previous = self._previous
        if previous.warming_up:
            return np.zeros(len(self._ids))
        effects = previous.effects.posterior(self._unlogged[:, 1:], previous.scaler)[0]
        known = zip(self._ids, (effects * previous.scaler.reward_scale).tolist(), strict=True)
        return np.array([previous.corrections.effects.get(*each) for each in known], float)


def _unlogged(stored: Matrix, logged: Matrix) -> Matrix:
    """The stored sums less the logged ones. The log is read later, and may be ahead of them."""
    rest = stored - logged
    rest[rest[:, 0] <= ROUNDING * logged[:, 0]] = 0
    rest[rest[:, 1 + action_effects.PRECISION] <= 0, 1:] = 0
    return rest
