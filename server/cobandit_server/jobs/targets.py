"""What an erasure is after, and how its rows are found."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from cobandit_learning.features.values import Name, Named
from cobandit_server import log_entries
from cobandit_server.log_entries import Entry
from cobandit_store import scans
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.scans import Key

# Rows that can be passed over in the time that it takes to erase one.
_BY_THE_DATABASE, _BY_THEIR_BYTES = 20, 4


class Found(NamedTuple):
    keys: set[Key]  # of decisions that may have rows to erase
    resume_after: Key | None
    passed: int


class Target(Protocol):
    def search(self, db: Connection, campaign: CampaignRow, after: Key, most: int) -> Found: ...

    def holds(self, entry: Entry) -> bool: ...


def target_of(plan: Mapping[str, Any]) -> Target:
    if "decision" in plan:
        return OneDecision((plan["decision"][0], plan["decision"][1]))
    if "context" in plan:
        return OneVisitor(*plan["context"])
    return OneTask(plan["task"]) if "task" in plan else OneImport(plan["import"])


@dataclass(frozen=True)
class OneDecision:
    key: Key

    def search(self, db: Connection, campaign: CampaignRow, after: Key, most: int) -> Found:
        return Found({self.key}, None, 1)

    def holds(self, entry: Entry) -> bool:
        return True


@dataclass(frozen=True)
class OneTask:
    task: str

    def search(self, db: Connection, campaign: CampaignRow, after: Key, most: int) -> Found:
        until = scans.end_of_stretch(db, campaign.id, after, most * _BY_THE_DATABASE)
        return _found(scans.of_task(db, campaign.id, after, until, self.task, most), until, most)

    def holds(self, entry: Entry) -> bool:
        return True


@dataclass(frozen=True)
class OneImport:
    import_id: str

    def search(self, db: Connection, campaign: CampaignRow, after: Key, most: int) -> Found:
        until = scans.end_of_stretch(db, campaign.id, after, most * _BY_THE_DATABASE)
        keys = scans.of_import(db, campaign.id, after, until, self.import_id, most)
        return _found(keys, until, most)

    def holds(self, entry: Entry) -> bool:
        return entry.row.import_id == self.import_id


@dataclass(frozen=True)
class OneVisitor:
    """The decisions whose context has this value: as a category, a tag, a number or a flag."""

    name: str
    value: str

    @property
    def values(self) -> Named:
        found: dict[Name, float] = {(self.name, self.value): 1.0}
        with suppress(ValueError):
            if math.isfinite(number := float(self.value)):
                found[self.name,] = number
        if self.value.lower() in ("true", "false"):
            found[self.name,] = float(self.value.lower() == "true")
        return Named(tuple(found), tuple(found.values()))

    def search(self, db: Connection, campaign: CampaignRow, after: Key, most: int) -> Found:
        limit, values = most * _BY_THEIR_BYTES, self.values
        rows = scans.contexts(db, campaign.id, campaign.origin, after, limit)
        sign = (self.value if len(values.names) == 1 else self.name).encode()
        wanted = set(values.items())
        keys = {
            row[:2]
            for row in rows
            if sign in (wire := row[3] or row[2] or b"")
            and not wanted.isdisjoint(log_entries.decoded(wire)[1].items())
        }
        if len(rows) < limit:
            return Found(keys, None, len(rows))
        last = rows[-1][:2]  # its later slots were not seen, and may have contexts of their own
        return Found(keys | {last}, last, limit)

    def holds(self, entry: Entry) -> bool:
        return not set(self.values.items()).isdisjoint(entry.sent()[1].items())


def _found(keys: list[Key], until: Key, most: int) -> Found:
    if len(keys) == most:
        return Found(set(keys), keys[-1], most)
    return Found(set(keys), None if until == scans.LAST else until, most * _BY_THE_DATABASE)
