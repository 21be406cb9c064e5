"""All that is counted from a fit's events, as plain arrays and as they are used."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from cobandit_learning.collaborative import likeness, neighbours, popularity
from cobandit_learning.collaborative.kinds import Kinds
from cobandit_learning.collaborative.table import Pairs, Table
from cobandit_learning.features.values import Action
from cobandit_learning.policy import Arrays

_PARTS = "data", "indices", "indptr"


def counted(table: Table, catalogue: Mapping[str, Action], kinds: Kinds) -> Arrays:
    pairs = Pairs.of(table)
    arrays = dict(popularity.fitted(pairs, table.task_names))
    live = popularity.Popularity(arrays)
    fans = live.counts().campaign[0, [live.rows.get(id_, -1) for id_ in catalogue]]
    alike = likeness.fitted(list(catalogue.values()), fans)
    features = alike.rows([catalogue.get(id_) or Action() for id_ in pairs.ids])
    matrices = *neighbours.fitted(pairs), features
    for name, matrix in zip(("together", "taste", "features"), matrices, strict=True):
        arrays |= {f"{name}_{part}": getattr(matrix, part) for part in _PARTS}
    again, liked = pairs.repeats > 1, pairs.strengths > 0
    usual = (again.sum() + 0.1) / (liked.sum() + 1)
    repeaters, all_ = (np.bincount(pairs.rows, each, len(pairs.ids)) for each in (again, liked))
    repeaters = repeaters * (repeaters > 1)
    sessions = pairs.in_sessions[1]
    return arrays | {
        **alike._asdict(),
        "repeat_rates": np.append((repeaters + 10 * usual) / (all_ + 10), usual),
        "session_size": np.array([(len(sessions) + 1) / (len(np.unique(sessions)) + 1)]),
        "kinds": np.array(list(kinds.learned), str),
        "kind_weights": np.array(list(kinds.learned.values())),
        "top_rating": np.array([kinds.top_rating]),
    }


class Statistics:
    """An action has a row once several visitors have had it. The matrices cover the first rows."""

    def __init__(self, arrays: Arrays) -> None:
        self.popularity = popularity.Popularity(arrays)
        self.size = size = len(arrays["ids"])
        self.together = _restored(arrays, "together", (size, size))
        self.taste = _restored(arrays, "taste", (size, size))
        self.features = _restored(arrays, "features", (size, likeness.COLUMNS))
        self.likeness = likeness.Likeness(arrays["rarity"], arrays["appeal"])
        self.repeat_rates = arrays["repeat_rates"]  # the share of its visitors who had it again
        self.session_size = float(arrays["session_size"][0])
        learned = zip(arrays["kinds"].tolist(), arrays["kind_weights"].tolist(), strict=True)
        self.kinds = Kinds(dict(learned), float(arrays["top_rating"][0]))


def _restored(arrays: Arrays, name: str, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array(tuple(arrays[f"{name}_{part}"] for part in _PARTS), shape=shape)
