"""The names of the actions' features, for the basis. Weights themselves know only hashes."""

import json
from collections.abc import Callable, Sequence

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.factor import terms
from cobandit_learning.factor.terms import TERM, Records
from cobandit_learning.features.values import Action
from cobandit_learning.policy import Arrays

MOST_LABELS = 16_384
_WORDS = TERM.itemsize // 8  # in a term, of which the key is the first

Information = Callable[[Records], Vector]


class Labels:
    def __init__(self, arrays: Arrays | None) -> None:
        self._known: dict[int, tuple[bytes, str]] = {}  # a term and its name, by its key
        if arrays:
            self._set(arrays["labelled"], json.loads(arrays["labels"].tobytes()))

    def add(self, actions: Sequence[Action], information: Information) -> None:
        for packed, action in {terms.action(each): each for each in actions}.items():
            if not all(map(self._known.__contains__, memoryview(packed).cast("Q")[::_WORDS])):
                self._set(np.frombuffer(packed, TERM), terms.labels(action))
            if len(self._known) > MOST_LABELS:
                kept = self.best_known(MOST_LABELS // 2, information)
                self._known = {}
                self._set(*kept)

    def keep_only(self, keys: Records) -> None:
        wanted = set(keys.tolist())
        self._known = {key: known for key, known in self._known.items() if key in wanted}

    def best_known(self, count: int, information: Information) -> tuple[Records, list[str]]:
        """Terms and their names, in the order of the names."""
        features, names = self._all()
        best = np.argsort(-information(features), kind="stable")[:count]
        order = sorted(best.tolist(), key=names.__getitem__)
        return features[order], [names[n] for n in order]

    def arrays(self) -> Arrays:
        features, names = self._all()
        return {"labelled": features, "labels": np.frombuffer(json.dumps(names).encode(), np.uint8)}

    def _all(self) -> tuple[Records, list[str]]:
        packed = bytearray().join(term for term, _ in self._known.values())
        return np.frombuffer(packed, TERM), [name for _, name in self._known.values()]

    def _set(self, features: Records, names: Sequence[str]) -> None:
        features = features.copy()
        features["value"] = 0.0
        for term, name in zip(features, names, strict=True):
            self._known[int(term["key"])] = term.tobytes(), name
