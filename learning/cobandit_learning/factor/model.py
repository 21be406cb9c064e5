"""The model as the server sees it. It converts, and leaves the arithmetic to compiled code."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise, starmap

import numpy as np

from cobandit_learning.arrays import Indices, Mask
from cobandit_learning.factor import (
    amounts,
    attribution,
    candidates,
    change,
    clock,
    correction,
    erasure,
    learning,
    priors,
    product_choice,
    scalers,
    scoring,
    signal_scores,
    signal_window,
    snapshot,
    subspace,
    terms,
    units,
    window,
)
from cobandit_learning.factor.folding import LATENT_RANK
from cobandit_learning.factor.labels import Labels
from cobandit_learning.factor.products import MOST_PRODUCTS
from cobandit_learning.factor.state import MOST_CHANGES, decay_at
from cobandit_learning.factor.table import MOST_SLOTS
from cobandit_learning.factor.terms import Record, Records, Rows
from cobandit_learning.features.values import Named
from cobandit_learning.lists.scores import Scores
from cobandit_learning.lists.softmax import floors_of
from cobandit_learning.online import Model, Outcome, RewardRule, Summary
from cobandit_learning.policy import Arrays, Basis, Estimate
from cobandit_learning.reasons import Reasons
from cobandit_learning.request import Request
from cobandit_learning.signals import Signals

TEMPERATURE = 0.2  # of the leader's deviation
WARM_UP = 8  # outcomes, of which two must differ
# Scales and priors are calibrated each time the outcomes have grown by this share, within limits.
GROWTH, SHORTEST_WAIT, LONGEST_WAIT = 0.1, 8, 20_000
EVIDENCE_STEPS = 2
SWEEPS_AFTER_ERASURE = 4
RELEARNED_ON_NEW_SCALE = 256  # the latest outcomes
# Each outcome pays for visits to earlier ones: this budget over the count so far, or 1.
MOST_REVISITS, REVISIT_BUDGET = 32, 160_000
MOST_BASIS_ROWS, MOST_BASIS_COLUMNS = 2048, 32


class FactorModel(Model):
    def __init__(
        self,
        rule: RewardRule,
        exploration: float = 1.0,
        max_rank: int | None = None,
        arrays: Arrays | None = None,
        most_slots: int = MOST_SLOTS,
    ) -> None:
        self._floor, self._exploration = rule.floor, float(exploration)
        self._most_columns = min(max_rank or MOST_BASIS_COLUMNS, MOST_BASIS_COLUMNS)
        self._state, self._table = snapshot.restored(arrays) if arrays else snapshot.blank()
        self._labels = Labels(arrays)
        counters = self._counters
        counters["rank"], counters["most_slots"] = min(self._most_columns, LATENT_RANK), most_slots
        if not arrays:
            counters["calibration_due"], counters["revisits"] = WARM_UP, MOST_REVISITS
            self._state.priors[:] = np.tile(priors.first_variances(2, 2, LATENT_RANK), 2)
        rate = 1 / rule.half_life if rule.half_life else 0.0
        if rate != counters["rate"]:
            clock.start_epoch(self._state, self._table)
            counters["rate"] = rate

    @property
    def warming_up(self) -> bool:
        return bool(self._counters["outcomes"] < WARM_UP or not self._counters["varied"])

    @property
    def changes(self) -> Sequence[float]:
        watch = self._state.watch[0]
        return sorted(watch["times"][MOST_CHANGES - min(watch["changes"], MOST_CHANGES) :].tolist())

    @property
    def nbytes(self) -> int:
        return self._table.nbytes + sum(array.nbytes for array in self._state)

    def score(self, requests: Sequence[Request], now: float) -> list[Scores]:
        sizes = [each.candidates.count for each in requests]
        starts = np.cumsum([0, *sizes])
        rows = self._signalled([each.signals for each in requests], sizes)
        scores, visits, done = np.zeros((7, starts[-1])), np.zeros((len(requests), 2)), 0
        for batch in candidates.batches(requests, starts, self._state.scalers):
            scoring.score(self._state, self._table, *batch, rows, float(now), scores, visits[done:])
            done += len(batch.starts) - 1
        least = floors_of(scores[:5], starts, _allowed(requests, starts), visits, self._exploration)
        expected, *_, widths, deviations = scores
        expected += self._floor
        widths *= self._exploration
        bounds, temperatures = expected + widths, TEMPERATURE * self._exploration * deviations
        if self.warming_up:
            bounds = temperatures = least = np.zeros(len(bounds))
        found = [
            Scores(
                expected[own],
                widths[own],
                bounds[own],
                temperatures[own],
                deviations[own],
                floors=least[own],
            )
            for own in starmap(slice, pairwise(starts.tolist()))
        ]
        return list(map(self._with_signals, requests, found)) if len(rows) else found

    def reasons(self, request: Request, chosen: int, now: float) -> Reasons:
        expected = self.score([request], now)[0].expected
        if self.warming_up and request.signals is not None:
            lead = float(expected[chosen] - np.delete(expected, chosen).mean())
            effects = attribution.of_signals(self._state, request.signals, chosen, lead)
        else:
            effects = attribution.effects(self._state, self._table, request, chosen, now)
        return Reasons(expected, effects)

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        visitors = Rows.of([terms.visitor(each.task, each.context) for each in outcomes])
        actions = terms.actions([each.action for each in outcomes])
        records = np.zeros(len(outcomes), window.OUTCOME)
        records["weight"] = [each.sign for each in outcomes]
        records["amount"] = [each.reward - self._floor for each in outcomes]
        records["exposure"] = [each.exposure for each in outcomes]
        records["time"] = [each.time for each in outcomes]
        records["turn"] = [window.UNWATCHED if each.live else window.UNORDERED for each in outcomes]
        signals = [each.signals for each in outcomes]
        rows = self._signalled(signals, [1] * len(signals))
        learning.measure_rooms(records, visitors, actions, rows, LATENT_RANK, MOST_PRODUCTS)
        # Only another policy's log has such, and without its context every outcome fits.
        if (large := records["room"] > window.MOST_MESSAGES // 2).any():
            pairs = zip(outcomes, large, strict=True)
            bare = [
                each._replace(context=Named()) if is_large else each for each, is_large in pairs
            ]
            FactorModel.learn(self, bare)
            return
        sizes = len(records), len(visitors.terms) + len(actions.terms), int(records["room"].sum())
        self._state = signal_window.with_room(window.with_room(self._state, *sizes))
        done, products = 0, MOST_PRODUCTS
        while done < len(records):
            if products != len(self._state.products):
                products = len(self._state.products)
                learning.measure_rooms(records, visitors, actions, rows, LATENT_RANK, products)
            end = len(records)
            if len(rows):
                self._state, end = signal_window.prepare(self._state, rows, done)
            self._table, done = learning.learn(
                self._state, self._table, records[:end], visitors, actions, rows, done
            )
            if self._counters["outcomes"] >= self._counters["review_due"]:
                self._review()
            if self._counters["outcomes"] >= self._counters["calibration_due"]:
                self._calibrate()
        self._labels.add([each.action for each in outcomes], self._information)

    def forget(self, digest: bytes) -> None:
        self._state, stale = erasure.forget(self._state, self._table, digest)
        signal_window.wipe_erased(self._state)
        rng = np.random.default_rng(0)
        if len(stale):
            self._calibrate()
            for _ in range(SWEEPS_AFTER_ERASURE):
                self._revisit(rng.permutation(stale))
                self._calibrate()
        # Who sent a name is not known, so only those that other outcomes still have can stay.
        self._labels.keep_only(self._state.terms["key"])

    def summary(self, tasks: Sequence[str], now: float) -> Summary:
        counters = self._counters
        features, names = self._labels.best_known(MOST_BASIS_ROWS, self._information)
        mostly_paid = 2 * counters["at_floor"] < counters["outcomes"]
        part = int(mostly_paid and self._state.link[0]["family"] != amounts.SAME)
        basis = subspace.basis_of(
            self._preferences(part, sorted(tasks), features, now), self._most_columns
        )
        muted = set(self._state.muted.tolist())
        influence = {task: 0.0 for task in tasks if terms.task_key(task) in muted}
        private = {"features": features, "part": np.array([part])}
        return Summary(Basis(basis, names, np.ones(len(names))), influence, private)

    def estimates(self, summary: Summary, tasks: Sequence[str], now: float) -> list[Estimate]:
        basis = summary.basis.columns
        if not basis.size:
            return [Estimate(np.zeros(0), np.zeros((0, 0)))] * len(tasks)
        part = summary.private["part"].item()
        preferences = self._preferences(part, tasks, summary.private["features"], now)
        noise = amounts.noise(self._state.link[0]) if part == priors.AMOUNT else 1.0
        return subspace.estimates_in(basis, preferences, noise)

    def arrays(self) -> Arrays:
        return {**snapshot.arrays(self._state, self._table), **self._labels.arrays()}

    @property
    def _counters(self) -> Record:
        return self._state.counters[0]

    @property
    def _correction(self) -> Record:
        return self._state.correction[0]

    def _signalled(self, blocks: Sequence[Signals | None], sizes: Sequence[int]) -> Records:
        """Empty if no block has any."""
        if all(block is None for block in blocks):
            return np.zeros(0, correction.SIGNALLED)
        return correction.signalled(self._correction, blocks, sizes)

    def _with_signals(self, request: Request, scores: Scores) -> Scores:
        if request.signals is None:
            return scores
        if self.warming_up:
            scores = signal_scores.from_trust(request.signals, self._floor, self._exploration)
        if not self._exploration:
            return scores
        return signal_scores.with_trial(request, request.signals, scores)

    def _revisit(self, places: Indices) -> None:
        self._table = learning.revisit(self._state, self._table, places, False)

    def _review(self) -> None:
        state, counters = self._state, self._counters
        counters["review_due"] = counters["outcomes"] + change.REVIEW
        if state.clock[0]["is_due"]:
            misdated = clock.reset(state, self._table)
            learning.withdraw(state, self._table, misdated)
            clock.reweigh(state, misdated)
            self._table = change.relearn(state, self._table, misdated)
        self._table = change.review(state, self._table)

    def _calibrate(self) -> None:
        state, counters = self._state, self._counters
        if unit := units.new_unit(state):
            units.adopt(state, unit)
        count, muted = int(counters["outcomes"]), state.muted
        if counters["amounts"]:
            muted = amounts.remeasure(state.link[0], state.samples[: counters["amounts"]], count)
        fields = counters["visitor_fields"] / count, counters["action_fields"] / count
        first, most = priors.beside_signals(
            priors.first_variances(*fields, counters["rank"]), signal_window.refit(state)
        )
        for _ in range(EVIDENCE_STEPS):
            state.priors[:] = priors.fitted(
                self._table, state.priors, state.evicted, first, decay_at(counters, 0.0)
            ).clip(max=most.ravel())
        measured = scalers.measured(state.scalers, *window.numbers(state), count)
        self._state = product_choice.with_best_products(state)._replace(
            scalers=measured, muted=muted
        )
        product_choice.keep_open(self._state)
        grown = count - max(int(self._correction["since"]), 0)
        wait = min(max(int(GROWTH * grown), SHORTEST_WAIT), LONGEST_WAIT)
        counters["calibrated"], counters["calibration_due"] = count, count + wait
        counters["revisits"] = min(max(REVISIT_BUDGET // count, 1), MOST_REVISITS)
        # A new scale means new weights, which would know nothing until more outcomes came.
        if count == state.link[0]["version"]:
            self._table = change.after_new_scale(self._state, self._table)
        if count in measured["version"]:
            self._revisit(window.places(state, count - RELEARNED_ON_NEW_SCALE))
        if unit:
            self._table = change.after_new_unit(self._state, self._table, *unit)

    def _preferences(
        self, part: int, tasks: Sequence[str], features: Records, now: float
    ) -> subspace.Preferences:
        keys = Rows.of([terms.visitor(task, Named()) for task in tasks]).terms
        return subspace.Preferences(
            *subspace.preferences_of(self._state, self._table, float(now), part, keys, features)
        )

    def _information(self, features: Records) -> Records:
        return subspace.uses_of(self._state, self._table, features)


def _allowed(requests: Sequence[Request], starts: Indices) -> Mask:
    """Of their candidates end to end, or empty if all are."""
    pairs = zip(requests, starts.tolist(), strict=False)
    excluded = [each.excluded + start for each, start in pairs if each.excluded is not None]
    allowed = np.ones(starts[-1] if excluded else 0, bool)
    for places in excluded:
        allowed[places] = False
    return allowed
