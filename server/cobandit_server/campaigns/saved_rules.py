"""The rules that are saved on a campaign and for its tasks."""

import json

from cachetools import LRUCache

from cobandit_learning.lists.rules import Rules
from cobandit_server import rules
from cobandit_store import history
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

MOST_CACHED = 2 << 20  # characters of JSON, with 100 for each task


class SavedRules:
    def __init__(self) -> None:
        self._revision = 0
        self._cached: LRUCache[str, Rules | None] = LRUCache(MOST_CACHED, _size)

    def of(self, db: Connection, campaign: CampaignRow, task: str) -> Rules | None:
        """Its own alone. Those of `history.ALL_TASKS` apply as well."""
        if campaign.rules_revision != self._revision:
            self._revision = campaign.rules_revision
            self._cached.clear()
        if task not in self._cached:
            stored = history.rules(db, campaign.origin, [task]).get(task, "{}")
            self._cached[task] = rules.checked(json.loads(stored))
        return self._cached[task]


def _size(saved: Rules | None) -> int:
    return 100 + sum(map(len, saved.texts.values() if saved else ()))
