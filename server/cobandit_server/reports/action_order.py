"""The orders in which actions' results are listed, and the tokens of their pages."""

import heapq
import json
import math
from typing import NamedTuple

from cobandit_server import inputs, limits
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.refusal import invalid, quoted
from cobandit_server.reports import totals
from cobandit_server.reports.so_far import with_misses
from cobandit_server.reports.totals import Totals
from cobandit_store import statistics
from cobandit_store.connection import Connection
from cobandit_store.statistics import StatisticRow

PROVEN = "proven"
COLUMNS = {"shown": "shown", "share": "recency", "reward": "mean_reward", "id": "name"}
FEWEST_PROVEN = 30  # outcomes
_FIRST, _LAST = 1e308, -1e308


class Ranked(NamedTuple):
    value: float  # the highest comes first
    row: StatisticRow


class Order(NamedTuple):
    sort: str
    reverse: bool

    @classmethod
    def of(cls, sort: str, reverse: bool) -> "Order":
        if sort not in (known := [*COLUMNS, PROVEN]):
            raise invalid(f"sort must be one of {', '.join(known)}, not {quoted(sort)}")
        return cls(sort, reverse)

    def token(self, last: Ranked) -> str:
        return json.dumps([self._label, last.value, last.row.name])

    def read(
        self, db: Connection, campaign: Campaign, task: str, whole: Totals, token: str, limit: int
    ) -> list[Ranked]:
        value, name = self._read_token(token)
        if self.sort != PROVEN:
            return self._by_column(db, campaign.id, (task, totals.ACTION, name), value, limit)
        found: list[Ranked] = []
        # Those that were often shown have a float, and the rest follow by their whole counts.
        if isinstance(value, float):
            rows = statistics.often_shown(
                db, campaign.id, task, totals.ACTION, FEWEST_PROVEN, limits.CATALOGUE.most
            )
            ranked = (
                Ranked(self._proven(with_misses(Totals.of(row), campaign.miss), whole), row)
                for row in rows
            )
            later = (each for each in ranked if _place(each) > (-value, name))
            found = heapq.nsmallest(limit, later, key=_place)
            value, name = FEWEST_PROVEN - 1, ""
        after = task, totals.ACTION, name
        rest = Order("shown", False)._by_column(db, campaign.id, after, value, limit - len(found))
        return found + rest

    @property
    def _label(self) -> str:
        return "-" * self.reverse + self.sort

    def _by_column(
        self, db: Connection, campaign: int, after: statistics.Key, below: float, limit: int
    ) -> list[Ranked]:
        column, sign = COLUMNS[self.sort], -1 if self.reverse else 1
        rows = statistics.page(db, campaign, after, limit, column, below, reverse=self.reverse)
        return [Ranked(0 if column == "name" else sign * getattr(r, column), r) for r in rows]

    def _proven(self, own: Totals, whole: Totals) -> float:
        interval = own.mean_reward(whole)
        if interval is None or own.outcomes < FEWEST_PROVEN:
            return _LAST
        return -interval.upper if self.reverse else interval.lower

    def _read_token(self, token: str) -> tuple[float, str]:
        if not token:
            return (2**62 if self.sort == "shown" else _FIRST), ""
        try:
            label, value, name = json.loads(token)
            is_value = type(value) is int and abs(value) < 2**62
            if self.sort != "shown":
                is_value |= type(value) is float and math.isfinite(value)
            if label == self._label and is_value and isinstance(name, str):
                return value, inputs.name("page_token", name.encode().decode())
        except (ValueError, TypeError, RecursionError):
            pass
        raise invalid("page_token is not one that this call gave for this sort")


def _place(ranked: Ranked) -> tuple[float, str]:
    return -ranked.value, ranked.row.name
