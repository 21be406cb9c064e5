"""The difference between a file and a campaign's catalogue, and how to apply or undo it."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from cobandit import limits
from cobandit_client import Candidate, Client
from cobandit_files.batches import batches
from cobandit_files.feature_names import overlaid
from cobandit_files.feature_sizes import check_size, weight
from cobandit_files.product_names import under_known_ids


class CatalogueChange:
    """`merge` keeps the features and times that the file lacks. `sync` retires what it lacks.

    `columns` is the most feature columns that an action of this campaign may have. Unless
    `ids_are_final`, a product that the catalogue knows by another name keeps that: `renamed`.
    """

    def __init__(
        self,
        client: Client,
        campaign: str,
        task: str | None,
        listed: Mapping[str, Candidate],
        *,
        columns: int,
        merge: bool,
        sync: bool,
        ids_are_final: bool = False,
    ) -> None:
        self._client, self._campaign, self._task = client, campaign, task
        self._capacity = min(limits.CATALOGUE, limits.CELLS // max(columns, 1))
        live = {each.action_id: each for each in client.list_actions(campaign, task)}
        known = listed if ids_are_final else under_known_ids(listed, live)
        self.renamed, listed = [id_ for id_ in known if id_ not in listed], known
        self._before, self._after = live, dict(listed)
        for action_id in listed.keys() & live.keys() if merge else ():
            self._after[action_id] = _merged(live[action_id], listed[action_id])
        self.added = [action_id for action_id in listed if action_id not in live]
        self.changed = [
            action_id
            for action_id, action in self._after.items()
            if action_id in live and _comparable(action) != _comparable(live[action_id])
        ]
        self.retired = [action_id for action_id in live if action_id not in listed] if sync else []

    @property
    def size_before(self) -> int:
        return len(self._before)

    def check(self) -> None:
        size = len(self._before) + len(self.added) - len(self.retired)
        if size > self._capacity and self.added:
            raise ValueError(
                f"it would make {size:,} actions, over the limit of {self._capacity:,}"
            )
        for action_id in self.changed:
            action = self._after[action_id]
            check_size(f"the action {action_id!r}", action.features)
            first, last = action.available_from, action.available_until
            if first and last and last <= first:
                raise ValueError(f"the availability of {action_id!r} would end before it starts")

    def apply(self, advance: Callable[[int], None]) -> None:
        # Retire last, so that the catalogue is never empty, unless the new actions would not fit.
        crowded = len(self._before) + len(self.added) > self._capacity
        self._retire(self.retired if crowded else [])
        self._put(self.changed + self.added, self._after, advance)
        self._retire([] if crowded else self.retired)

    def undo(self) -> None:
        """Restores the catalogue, wherever `apply` stopped."""
        live = self._client.list_actions(self._campaign, self._task)
        self._retire(sorted({each.action_id for each in live}.intersection(self.added)))
        self._put(self.changed + self.retired, self._before, lambda _: None)

    def _put(
        self, ids: list[str], actions: Mapping[str, Candidate], advance: Callable[[int], None]
    ) -> None:
        for batch in batches(map(actions.__getitem__, ids), lambda action: weight(action.features)):
            self._client.put_actions(self._campaign, batch, self._task)
            advance(len(batch))

    def _retire(self, ids: list[str]) -> None:
        for batch in batches(ids, lambda _: 1):
            self._client.retire_actions(self._campaign, batch, self._task)


def _merged(earlier: Candidate, later: Candidate) -> Candidate:
    merged = replace(
        later,
        available_from=later.available_from or earlier.available_from,
        available_until=later.available_until or earlier.available_until,
    )
    if not isinstance(earlier.features, Mapping):
        return merged
    own = later.features if isinstance(later.features, Mapping) else {}
    return replace(merged, features=_merged_features(earlier.features, own))


def _merged_features(earlier: Mapping[str, Any], features: Mapping[str, Any]) -> dict[str, Any]:
    """A category stays one, although a short file may have only numbers in it, such as size 40."""
    merged = overlaid(earlier, features)
    for name, value in merged.items():
        if isinstance(earlier.get(name), str) and type(value) in (float, int):
            merged[name] = str(value) if isinstance(value, int) else f"{value:.15g}"
    return merged


def _comparable(action: Candidate) -> object:
    return _comparable_features(action.features), action.available_from, action.available_until


def _comparable_features(features: Any) -> object:
    """A form in which True differs from 1, but 1.0 does not, and an array equals a list."""
    if features is None or not len(features):
        return None
    if isinstance(features, Mapping):
        features = {
            n: int(v) if type(v) is float and v.is_integer() else v for n, v in features.items()
        }
    return json.dumps(features, default=list, sort_keys=True)
