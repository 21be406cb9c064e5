"""The actions of a log, and the candidates of each of its rows.

A policy must not be able to tell which candidate the log chose. So where a row gives features only
for the chosen action, a feature is used only if that action has the same value in every row.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cobandit.v1 import log_pb2, values_pb2
from cobandit_client import Candidate
from cobandit_client.candidates import write_candidate
from cobandit_client.features import write_context
from cobandit_evaluation.spool import packed, unpacked
from cobandit_learning.arrays import Indices
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_server import codec, limits

VECTOR = "\0"  # the name under which a vector is kept among named features
NO_ID = -1

# How an action is kept on disk: its id alone, which stands for the features that the log gives that
# id, or its id and features, packed.
Spec = str | bytes
# Gives a task's own actions, or for "" the shared ones.
Catalogue = Callable[[str], Iterable[Candidate]]


class CandidateSet(NamedTuple):
    candidates: Candidates
    codes: Indices  # a number for each id
    is_listed: bool  # whether the log listed them; if not, they are all its actions or a catalogue


class Actions:
    """Call `see` on every row first. `items` has features by id, which a row's own override."""

    def __init__(self, items: Mapping[str, Any], catalogue: Catalogue) -> None:
        self._fetch = catalogue
        self._catalogues: dict[str, dict[str, Spec]] = {}  # by task, and "" for the shared one
        self._catalogue = lru_cache(maxsize=16)(self._new_catalogue)
        self.codes: dict[str, int] = {}
        self.varying: set[str] = set()
        self._varied: dict[str, set[str]] = {}  # the ids for which each feature does
        self._items = items
        self._shown: dict[str, dict[str, Any]] = {}
        self._named_only: set[str] = set()  # the ids of candidates that came without features
        self._action = lru_cache(maxsize=8192)(self._new_action)
        self._candidate_set = lru_cache(maxsize=256)(self._new_candidate_set)
        self._everything: CandidateSet | None = None

    def see(self, shown: Candidate, candidates: Sequence[Candidate]) -> tuple[Spec, ...]:
        """Records a row. Gives the specs of its candidates, or of its action if it lists none."""
        if action_id := shown.action_id:
            own = _features(shown)
            if (known := self._shown.setdefault(action_id, own)) != own:
                for name in known.keys() | own.keys():
                    if known.get(name) != own.get(name):
                        self._varied.setdefault(name, set()).add(action_id)
        if not candidates:
            return (action_id or _spec(shown),)
        if shown.features is not None and all(each.features is None for each in candidates):
            self._named_only.update(ids := [each.action_id for each in candidates])
            return tuple(ids)
        return tuple(map(_spec, candidates))

    def see_in_catalogue(self, task: str, shown: Candidate) -> None:
        """Records a row that chose from a catalogue too large for the log to list."""
        for owner in {"", task} - self._catalogues.keys():
            self._catalogues[owner] = {
                each.action_id: _spec(each) for each in self._fetch(owner) if _is_available(each)
            }
        if shown.action_id not in self._catalogues[""]:
            self._catalogues[task].setdefault(shown.action_id, _spec(shown))  # retired since

    def finish(self) -> None:
        self.varying.update(self._varied)
        if self._named_only - self._shown.keys():  # having features would give the shown ones away
            self.varying.update(name for own in self._shown.values() for name in own)

    def constant(self) -> set[str]:
        """The features that keep one value for most actions."""
        names = {name for own in self._shown.values() for name in own}
        return {name for name in names if 2 * len(self._varied.get(name, ())) < len(self)}

    @property
    def has_bare_candidates(self) -> bool:
        return bool(self._named_only)

    def __len__(self) -> int:
        return len(self._shown)

    def listed(self, specs: tuple[Spec, ...]) -> CandidateSet:
        return self._candidate_set(specs)

    def everything(self) -> CandidateSet:
        if self._everything is None:
            if len(self) > limits.SCORED:
                raise ValueError(
                    f"the log has {len(self):,} actions and does not list each row's candidates, "
                    f"and a policy can choose among up to {limits.SCORED:,}"
                )
            found = self._new_candidate_set(tuple(sorted(self._shown)))
            self._everything = found._replace(is_listed=False)
        return self._everything

    def catalogue(self, task: str) -> CandidateSet:
        return self._catalogue(task if self._catalogues[task] else "")

    def _new_catalogue(self, task: str) -> CandidateSet:
        specs = self._catalogues[""] | self._catalogues[task]
        return self._new_candidate_set(tuple(specs.values()))._replace(is_listed=False)

    def _new_candidate_set(self, specs: tuple[Spec, ...]) -> CandidateSet:
        actions, codes = list(map(self._action, specs)), self.codes
        numbers = [codes.setdefault(each.id, len(codes)) if each.id else NO_ID for each in actions]
        return CandidateSet(Candidates.of(actions, reused=True), np.array(numbers), True)

    def _new_action(self, spec: Spec) -> Action:
        if isinstance(spec, str):
            shown = self._shown.get(spec, {})
            action_id, own = spec, {n: v for n, v in shown.items() if n not in self.varying}
        else:
            action_id, own = unpacked(spec)
        own = _features(Candidate(action_id, self._items.get(action_id))) | own
        message = values_pb2.Candidate()
        write_candidate(message, Candidate(action_id, own.get(VECTOR, own)))
        return codec.action(f"action {action_id!r}", message.SerializeToString())


@lru_cache(maxsize=8192)
def context_of(data: bytes) -> Named:
    """Decodes a context as the server does, so that a policy sees what it would in a call."""
    entry = log_pb2.LogEntry()
    write_context(entry.context, unpacked(data))
    return codec.named("context", entry.context)


def _is_available(action: Candidate) -> bool:
    now, last = datetime.now(UTC), action.available_until
    return (action.available_from or now) <= now and (last is None or now < last)


def _spec(action: Candidate) -> bytes:
    return packed((action.action_id, _features(action)))


def _features(action: Candidate) -> dict[str, Any]:
    features = action.features
    if features is None or isinstance(features, dict):
        return features or {}
    return {VECTOR: np.asarray(features).tolist()}
