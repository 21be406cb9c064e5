"""What an erasure is after, and how its rows are found."""

import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from cobandit.integers import DIGITS
from cobandit.namespaces import CONTROL
from cobandit_learning.features import meaning
from cobandit_learning.features.values import Name, Named
from cobandit_server import codec, inputs, limits
from cobandit_store import decisions, scans
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionId
from cobandit_store.log import Slot

# Rows that can be passed over in the time that it takes to erase one.
_BY_THE_DATABASE, _BY_THEIR_BYTES = 20, 4
_FRACTION = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+|(\.[0-9]+)?e[+-][0-9]{2})")


class Found(NamedTuple):
    keys: set[DecisionId]  # of decisions that may have rows to erase
    resume_after: DecisionId | None
    passed: int


class Target(Protocol):
    def search(
        self, db: Connection, campaign: CampaignRow, after: DecisionId, most: int
    ) -> Found: ...

    def among(self, db: Connection, campaign: CampaignRow, slots: list[Slot]) -> list[Slot]:
        """Those to erase, of the decisions that it has found."""


def target_of(plan: Mapping[str, Any]) -> Target:
    if "decision" in plan:
        return OneDecision((plan["decision"][0], plan["decision"][1]))
    if "context" in plan:
        return OneVisitor(*plan["context"])
    return OneTask(plan["task"]) if "task" in plan else OneImport(plan["import"])


@dataclass(frozen=True)
class OneDecision:
    key: DecisionId

    def search(self, db: Connection, campaign: CampaignRow, after: DecisionId, most: int) -> Found:
        return Found({self.key}, None, 1)

    def among(self, db: Connection, campaign: CampaignRow, slots: list[Slot]) -> list[Slot]:
        return slots


@dataclass(frozen=True)
class OneTask:
    task: str

    def search(self, db: Connection, campaign: CampaignRow, after: DecisionId, most: int) -> Found:
        until = scans.end_of_stretch(db, campaign.origin, after, most * _BY_THE_DATABASE)
        return _found(
            scans.of_task(db, campaign.origin, after, until, self.task, most), until, most
        )

    def among(self, db: Connection, campaign: CampaignRow, slots: list[Slot]) -> list[Slot]:
        return slots


@dataclass(frozen=True)
class OneImport:
    import_id: str

    def search(self, db: Connection, campaign: CampaignRow, after: DecisionId, most: int) -> Found:
        until = scans.end_of_stretch(db, campaign.origin, after, most * _BY_THE_DATABASE)
        keys = scans.of_import(db, campaign.origin, after, until, self.import_id, most)
        return _found(keys, until, most)

    def among(self, db: Connection, campaign: CampaignRow, slots: list[Slot]) -> list[Slot]:
        return [slot for slot in slots if slot.decision.import_id == self.import_id]


@dataclass(frozen=True)
class OneVisitor:
    """The decisions whose context has this value: as a category, a tag, a number or a flag."""

    name: str
    value: str

    @cached_property
    def values(self) -> Named:
        found: dict[Name, float] = {(self.name, inputs.abridged(self.value)): 1.0}
        if (number := _number(self.value)) is not None:
            found[self.name,] = number
            if isinstance(number, int) and not isinstance(number, bool):
                found[self.name, str(number)] = 1.0
        return Named(tuple(found), tuple(found.values()))

    def search(self, db: Connection, campaign: CampaignRow, after: DecisionId, most: int) -> Found:
        limit, is_likely = most * _BY_THEIR_BYTES, self._sign().search
        rows = scans.contexts(db, campaign.origin, after, limit)
        keys = {
            (id_, task) for id_, task, wire in rows if is_likely(wire or b"") and self._is_in(wire)
        }
        if len(rows) < limit:
            return Found(keys, None, len(rows))
        last = rows[-1][:2]  # its later slots were not seen, and may have contexts of their own
        return Found(keys | {last}, last, limit)

    def among(self, db: Connection, campaign: CampaignRow, slots: list[Slot]) -> list[Slot]:
        sent = decisions.sent(db, campaign.origin, [slot.decision.key for slot in slots])
        return [slot for slot in slots if self._is_in(sent[slot.decision.key].context)]

    def _sign(self) -> re.Pattern[bytes]:
        """What a context's bytes must hold, which spares decoding most of them."""
        number = _number(self.value)
        if number in (0, 1) or not self.value.isascii():  # a flag, or an accent in either form
            return re.compile(b"")
        signs = [max(CONTROL.sub(" ", self.value).split(), key=len, default="").encode()]
        if number is not None:
            signs += [struct.pack("<d", number), str(number).encode()]
        return re.compile(b"|".join(map(re.escape, signs)))

    @cached_property
    def _wanted(self) -> dict[Name | None, float]:
        return {key: value for key, (_, value) in meaning.merged(self.values).items()}

    def _is_in(self, context: bytes | None) -> bool:
        return any(
            (key := meaning.canonical(name)) in self._wanted and _is_same(value, self._wanted[key])
            for name, value in codec.context(context).items()
        )


def _number(text: str) -> float | None:
    """Only as a program writes one: "007" and "12e3" are other ids than 7 and 12000."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if DIGITS.fullmatch(whole := text.removesuffix(".0")):
        return int(whole) if abs(int(whole)) <= limits.MAGNITUDE else None
    return float(text) if _FRACTION.fullmatch(text) else None


def _is_same(logged: float, wanted: float) -> bool:
    """A long id that came as a double has lost its last digits, and may be this visitor's."""
    return logged == (float(wanted) if isinstance(logged, float) else wanted)


def _found(keys: list[DecisionId], until: DecisionId, most: int) -> Found:
    if len(keys) == most:
        return Found(set(keys), keys[-1], most)
    return Found(set(keys), None if until == scans.LAST else until, most * _BY_THE_DATABASE)
