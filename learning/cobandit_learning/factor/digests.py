"""What is to be erased from a model, as hashes that can be stored in place of the text."""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np

from cobandit_learning.factor import terms
from cobandit_learning.features.values import Named
from cobandit_learning.online import Outcome

ERASED = np.dtype([("kind", "u1"), ("key", "<u8"), ("value", "<f8")])
CATEGORY, NUMBER, OUTCOME = 0, 1, 2  # kinds. A task's id is a category


def of_task(task: str) -> bytes:
    return np.array([(CATEGORY, terms.task_key(task), 1.0)], ERASED).tobytes()


def of_context(values: Named) -> bytes:
    own = np.frombuffer(terms.visitor("", values), terms.TERM)
    kinds = [NUMBER if place == terms.NUMBER else CATEGORY for place in own["place"]]
    return np.array(list(zip(kinds, own["key"], own["value"], strict=True)), ERASED).tobytes()


def of_outcomes(outcomes: Iterable[Outcome]) -> bytes:
    packed = ((terms.visitor(o.task, o.context) + terms.action(o.action), o.time) for o in outcomes)
    return np.array([(OUTCOME, fingerprint(own), time) for own, time in packed], ERASED).tobytes()


def fingerprint(packed_terms: bytes) -> int:
    return int.from_bytes(blake2b(packed_terms, digest_size=8).digest(), "little")
