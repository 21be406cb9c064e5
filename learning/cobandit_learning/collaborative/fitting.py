"""From events to a `Recommender`. The same events give the same one, in any order."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from cobandit_learning.collaborative import first_score
from cobandit_learning.collaborative.events import Event
from cobandit_learning.collaborative.first_score import FirstScore
from cobandit_learning.collaborative.kind_lifts import KindLifts
from cobandit_learning.collaborative.kinds import Kinds, top_rating
from cobandit_learning.collaborative.recommender import Recommender
from cobandit_learning.collaborative.rehearsal import measure, rehearse
from cobandit_learning.collaborative.statistics import counted
from cobandit_learning.collaborative.table import Table
from cobandit_learning.features.values import Action

GROWTH, LONGEST_WAIT = 0.05, 25_000  # of the events, between fits
RETRAINING = 0.5  # the share of new events at which the first score is learned again


def is_fit_due(fitted: int, total: int) -> bool:
    """`fitted` is how many events the campaign had ever had at the last fit, and `total` now."""
    return total - fitted > min(GROWTH * fitted, LONGEST_WAIT)


def fit(
    events: Sequence[Event], actions: Sequence[Action], previous: Recommender | None = None
) -> Recommender:
    """Of the latest `MOST_EVENTS`. `previous` saves learning the first score at every fit."""
    catalogue = {action.id: action for action in sorted(actions, key=lambda each: each.id)}
    kinds = Kinds(previous.kinds.learned if previous else {}, top_rating(events))
    table = Table.of(events, kinds)
    if previous and not _is_stale(previous.trained, table):
        score, trained = previous.first_score, previous.trained
    else:
        table, kinds, score = _learned(table, catalogue, kinds)
        # The 99th percentile, as the very newest date may be wrong.
        recent = np.quantile(table.times, 0.99, method="lower") if len(table.times) else 0.0
        trained = np.array([len(table.times), recent])
    names = Counter(event.kind for event in table.between(0, 10_000))
    main_kind = max(sorted(names), key=lambda name: names[name] * kinds.weight(name), default="")
    own = {"trained": trained, "main_kind": np.array([main_kind])}
    return Recommender({**counted(table, catalogue, kinds), **score._asdict(), **own})


def _learned(
    table: Table, catalogue: Mapping[str, Action], kinds: Kinds
) -> tuple[Table, Kinds, FirstScore]:
    """With new weights for the kinds. The score learns under those if they are far from the old."""
    lifts, examples = KindLifts(), None
    if not kinds.learned and len(np.unique(table.weights)) > 1:  # priors seldom turn out right
        measure(table, kinds, lifts)
    else:
        examples = rehearse(table, catalogue, kinds, lifts)
    new = kinds.with_lifts(found := lifts.found())
    reweighted = table._replace(weights=new.weights(table.events)[table.places])
    changes = [abs(new.weight(name) - kinds.weight(name)) for name in found]
    if len(changes) > 1 and max(changes) > 0.25:
        examples = rehearse(reweighted, catalogue, new)
    elif examples is None:
        examples = rehearse(table, catalogue, kinds)
    return reweighted, new, first_score.fitted(examples)


def _is_stale(trained: np.ndarray, table: Table) -> bool:
    """At the bound their number no longer grows, but their dates still move on."""
    count, recent = trained
    return bool(
        max(abs(len(table.times) - count), (table.times > recent).sum()) > RETRAINING * count
    )
