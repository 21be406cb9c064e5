"""The decisions: a row for each action shown, written once. They are filed under the origin."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Select, bindparam, func, literal_column, select, tuple_

from cobandit_store.arrays import Floats
from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, Lookup, Row, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import candidates, decisions

DecisionId = tuple[str, str]  # a request id and a task
SlotKey = tuple[str, str, int]  # and a slot

# Who chose. It is stored, in the statistics and in their queue.
POLICY, HOLDOUT, SHADOW, IMPORT = SIDES = range(4)

# One for each candidate: its row in `candidates` or else 0, its probability of coming first, and
# its expected reward.
LISTED = np.dtype([("digest", "<i8"), ("probability", "<f8"), ("expected", "<f8")])
_PLACE, _SINGLE, _DOUBLE = np.dtype("<u4"), np.dtype("<f4"), np.dtype("<f8")


class DecisionRow(NamedTuple):
    """The narrow columns, which are all that a reward needs."""

    request_id: str
    task: str
    slot: int
    decided_at: float
    action_id: str
    probability: float | None
    warmup: bool
    model_version: int
    slots: int = 0
    candidate: int = 0
    expected_reward: float = 0.0
    width: float = 0.0
    holdout: bool = False
    deferred: bool = False
    proposal: int | None = None
    regret: float | None = None
    was_best: bool | None = None
    slot_id: str | None = None
    import_id: str | None = None
    visitor: str | None = None
    request_digest: int | None = None
    pinned: bool | None = None
    turn: int | None = None
    period: float | None = None
    unordered: bool | None = None

    @property
    def id(self) -> DecisionId:
        return self.request_id, self.task

    @property
    def key(self) -> SlotKey:
        return self.request_id, self.task, self.slot

    @property
    def leads(self) -> bool:
        """Whether it was drawn first, from all that was on offer."""
        return not (self.pinned or (self.slot if self.turn is None else self.turn))

    @property
    def side(self) -> int:
        if self.import_id is not None:
            return IMPORT
        return SHADOW if self.proposal is not None else HOLDOUT if self.holdout else POLICY


class Content(NamedTuple):
    """The action's features and the context, as they are stored."""

    digest: int | None
    action: bytes | None
    vector: bytes | None
    context: bytes | None
    signals: bytes | None = None
    rules: str | None = None


class Offer(NamedTuple):
    """What a decision was chosen from."""

    offered: int
    catalogue_revision: int | None
    dimension: int | None
    places: bytes | None
    listed: bytes
    vectors: bytes | None

    @classmethod
    def of(
        cls,
        offered: int,
        revision: int | None,
        places: NDArray[np.intp] | None,
        listed: bytes,
        matrix: Floats | None,
    ) -> "Offer":
        """`matrix` has the vectors of all candidates, listed or not."""
        stored_places = None if places is None else places.astype(_PLACE).tobytes()
        if matrix is None:
            return cls(offered, revision, None, stored_places, listed, None)
        vectors = _pack_vectors(matrix if places is None else matrix[places])
        return cls(offered, revision, matrix.shape[1], stored_places, listed, vectors)

    def candidates(self) -> NDArray[Any]:
        return np.frombuffer(self.listed, LISTED)

    def indices(self) -> list[int]:
        """The place of each listed candidate among those that were sent."""
        if self.places is None:
            return list(range(len(self.candidates())))
        return list(np.frombuffer(self.places, _PLACE).tolist())

    def matrix(self) -> Floats | None:
        """A row for each listed candidate, if their vectors came with the request."""
        if self.vectors is None or (dimension := self.dimension) is None:
            return None
        single = len(self.vectors) == _SINGLE.itemsize * dimension * len(self.candidates())
        values = np.frombuffer(self.vectors, _SINGLE if single else _DOUBLE)
        return values.astype(float).reshape(-1, dimension)


class Sent(NamedTuple):
    """A slot's `Content`, with what that leaves to other rows."""

    request_id: str
    task: str
    slot: int
    decided_at: float
    action_id: str
    import_id: str | None
    vector: bytes | None
    action: bytes | None
    context: bytes | None
    signals: bytes | None


_c, _first = decisions.c, decisions.alias("first_slot").c
_key = list(decisions.primary_key)
_narrow = [_c[name] for name in DecisionRow._fields]
_NO_OFFER = (None,) * len(Offer._fields)


def _sent(*key: ColumnElement[Any]) -> Select[*Row]:
    action = select(candidates.c.candidate).where(
        candidates.c.campaign_id == _c.campaign_id, candidates.c.digest == _c.digest
    )
    context = select(_first.context).where(
        *(_first[column.name] == column for column in _key[:-1]), _first.slot == literal_column("0")
    )
    joined = {
        "action": func.coalesce(action.scalar_subquery(), _c.action),
        "context": func.coalesce(_c.context, context.scalar_subquery()),
    }
    columns = select(*(joined.get(name, _c[name]) for name in Sent._fields))
    return columns.where(*(column == value for column, value in zip(_key, key, strict=True)))


_INSERT = Insert(
    decisions, names=["campaign_id", *DecisionRow._fields, *Content._fields, *Offer._fields]
)
_FIND, _FIND_SLOT = (by_key(decisions, n, columns=DecisionRow._fields) for n in (3, 4))
_SENT = Lookup(_key, _sent)
_OFFER = by_key(decisions, 4, columns=Offer._fields)
_RULES = by_key(decisions, 4, columns=["rules"])
_DIGESTS = by_key(decisions, 3, columns=["digest", "listed"])
_PAGE = (
    select(*_narrow)
    .where(_c.campaign_id == bindparam("origin"))
    .where(tuple_(*_key[1:]) > tuple_(*(bindparam(column.name) for column in _key[1:])))
    .order_by(*_key[1:])
    .limit(PAGE_LIMIT)
)
_DELETE = Delete(decisions)


def _pack_vectors(matrix: Floats) -> bytes:
    """As float32 where that keeps seven digits of each, which halves the log."""
    try:
        with np.errstate(over="raise", under="raise"):
            return matrix.astype(_SINGLE).tobytes()
    except FloatingPointError:
        return matrix.astype(_DOUBLE).tobytes()


def insert(
    db: Connection, origin: int, slots: Iterable[tuple[DecisionRow, Content, Offer | None]]
) -> None:
    rows = [(origin, *row, *content, *(offer or _NO_OFFER)) for row, content, offer in slots]
    db.write_rows(_INSERT, rows)


def find(
    db: Connection, origin: int, ids: Iterable[DecisionId]
) -> dict[DecisionId, list[DecisionRow]]:
    """The slots, in order, of each decision that exists."""
    found: dict[DecisionId, list[DecisionRow]] = {}
    for values in sorted(db.look_up(_FIND, [(origin, *id_) for id_ in dict.fromkeys(ids)])):
        row = DecisionRow._make(values)
        found.setdefault((row.request_id, row.task), []).append(row)
    return found


def find_slots(db: Connection, origin: int, keys: Iterable[SlotKey]) -> list[DecisionRow]:
    rows = db.look_up(_FIND_SLOT, [(origin, *key) for key in dict.fromkeys(keys)])
    return list(map(DecisionRow._make, rows))


def sent(db: Connection, origin: int, keys: Iterable[SlotKey]) -> dict[SlotKey, Sent]:
    """Of those that are still in the log."""
    rows = map(Sent._make, db.look_up(_SENT, [(origin, *key) for key in keys]))
    return {(row.request_id, row.task, row.slot): row for row in rows}


def offer(db: Connection, origin: int, id_: DecisionId) -> Offer | None:
    """Imported decisions and those of format 1 have none."""
    found = map(Offer._make, db.look_up(_OFFER, [(origin, *id_, 0)]))
    return next((each for each in found if each.listed), None)


def rules(db: Connection, origin: int, id_: DecisionId) -> str | None:
    return next((text for (text,) in db.look_up(_RULES, [(origin, *id_, 0)])), None)


def digests(db: Connection, origin: int, ids: Iterable[DecisionId]) -> set[int]:
    """Of all the candidates that these show or list."""
    found: set[int] = set()
    for shown, listed in db.look_up(_DIGESTS, [(origin, *id_) for id_ in ids]):
        found.update([shown or 0], np.frombuffer(listed or b"", LISTED)["digest"].tolist())
    return found - {0}


def page(db: Connection, origin: int, after: SlotKey, limit: int) -> list[DecisionRow]:
    request_id, task, slot = after
    rows = db.read(_PAGE, origin=origin, request_id=request_id, task=task, slot=slot, limit=limit)
    return list(map(DecisionRow._make, rows))


def delete(db: Connection, origin: int, keys: Iterable[SlotKey]) -> None:
    db.write_rows(_DELETE, [(origin, *key) for key in keys])
