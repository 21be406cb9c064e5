"""Reads a block's cells as lines. What a line leaves blank is filled in later, from its order."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from enum import IntEnum
from typing import NamedTuple

from cobandit.limits import MAGNITUDE, NAME_BYTES
from cobandit.namespaces import clean
from cobandit_files.block import Block
from cobandit_files.cell_types import FLAG_WORDS, MISSING_NUMBER_WORDS, is_missing
from cobandit_files.column import Column
from cobandit_files.column_roles import normalised_name
from cobandit_files.events.item_lines import BASKET
from cobandit_files.events.names import key_of

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
RATED_KINDS = "rating", "rate", "rated", "review"

_UNSET = {"", "\\n", "(not set)", "null", "nan", "<na>", "n/a", "#n/a", "undefined"}
_NOBODY = {"na", "guest", "gast", "anonymous", "unknown", *MISSING_NUMBER_WORDS}
_RETURNED = re.compile(r"refund|return|cancel|void|restock|revers|chargeback|storn|erstatt|retour")
_KEPT = re.compile(r"partial|partly|teilweise|reject|denied|^no[tn]?(refund|return|cancel)")
_UNPAID = re.compile(r"fail|draft|trash|expired|declin|abandon|fraud|pendingpayment|^wcpending$")
_STARS = re.compile(r"([\d.,]+) ?(/ ?\d+|out of \d+.*|stars?)", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.\s'’])\d{3}(\1\d{3})*")
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]*\d)-")  # as accountants and SAP write them
_LONGEST_TITLE = 2000  # characters, as the title may be a whole description


class State(IntEnum):
    SOLD = 0
    UNPAID = 1
    RETURNED = 2


class Line(NamedTuple):
    number: int
    task: str | None
    visitor: str | None
    alias: str | None  # an e-mail address or an anonymous id
    order: str | None
    time: int | None  # Unix microseconds
    state: int | None  # of the order
    basket: str | None  # a digest of all that its row holds
    action: str | None
    title: str | None
    product_id: str | None
    kind: str | None
    returned: bool
    quantity: float | None
    price: float | None
    value: float | None
    rating: float | None
    event_id: str | None


def lines_of(block: Block) -> list[Line]:
    roles = block.table.roles
    visitor = _customer if "order" in roles else _visitor
    aliases = block.values("e-mail address", _visitor), block.values("anonymous id", _visitor)
    states = block.values("status", _state), block.values("cancelled at", _cancellation)
    quantities, prices = (block.values(role, _amount) for role in ("quantity", "price"))
    values = block.values("value", _amount)
    is_net = key_of(roles.get("quantity", "")) == "quantityrefund"
    returned = [
        state == State.RETURNED
        or (quantity or 0) < 0
        or (price or 0) < 0
        or (is_net and quantity == 0)
        for state, quantity, price in zip(
            block.values("line status", _state), quantities, prices, strict=True
        )
    ]
    return [
        *map(
            Line,
            block.lines,
            block.values("task", _id),
            block.values("visitor", visitor),
            [email or other for email, other in zip(*aliases, strict=True)],
            block.values("order", _order),
            [time and microseconds(time) for time in block.times()],
            [cancelled or state for state, cancelled in zip(*states, strict=True)],
            block.column(BASKET),
            block.values("action", _id),
            block.values("title", _title),
            block.values("product id", _product_id if {"title", "status"} <= {*roles} else _id),
            block.values("kind", _id),
            returned,
            quantities,
            prices,
            list(map(_paid, values, prices, quantities)),
            block.values("rating", _rating),
            block.values("event_id", _id),
        )
    ]


def id_from_title(title: str) -> str:
    return title.encode()[:NAME_BYTES].decode(errors="ignore").strip()


def _id(column: Column, cell: object) -> str | None:
    if isinstance(cell, str):
        if (text := cell.strip()).lower() in _UNSET:
            return None
        # As pandas writes 17850, whatever the column's other cells are.
        if text.endswith(".0") and text[:-2].isdecimal():
            return text[:-2]
    return column.identifier(cell)


def _product_id(column: Column, cell: object) -> str | None:
    """WooCommerce gives 0 for every product that has been deleted."""
    return None if (found := _id(column, cell)) == "0" else found


def _visitor(column: Column, cell: object) -> str | None:
    if (found := _id(column, cell)) is None or found.lower() in _NOBODY:
        return None
    return found.lower() if "@" in found else _ungrouped(found)


def _customer(column: Column, cell: object) -> str | None:
    """Shop systems give all guests the number 0 or -1."""
    return None if (found := _visitor(column, cell)) in ("0", "-1") else found


def _order(column: Column, cell: object) -> str | None:
    return None if is_missing(cell) or not (found := _id(column, cell)) else _ungrouped(found)


def _ungrouped(number: str) -> str:
    """A spreadsheet may show customer 17850 as 17,850."""
    if number.isdecimal() or _GROUPED.fullmatch(number):
        return "".join(str(int(letter)) for letter in number if letter.isdecimal())
    return number


def _title(column: Column, cell: object) -> str | None:
    text = "" if is_missing(cell) else " ".join(re.split(r"[\s\x00-\x1f\x7f-\x9f]+", str(cell)))
    return None if (text := clean(text)).lower() in _UNSET else text[:_LONGEST_TITLE]


def _state(column: Column, cell: object) -> int | None:
    if is_missing(cell):
        return None
    word = normalised_name(str(cell))
    if _RETURNED.search(word) and not _KEPT.search(word):
        return State.RETURNED.value
    return (State.UNPAID if _UNPAID.search(word) else State.SOLD).value


def _cancellation(column: Column, cell: object) -> int | None:
    """A time or a flag."""
    word = "" if is_missing(cell) else str(cell).strip().lower()
    is_set = FLAG_WORDS.get(word, word not in MISSING_NUMBER_WORDS and re.search("[1-9x]", word))
    return State.RETURNED.value if is_set else None


def _amount(column: Column, cell: object) -> float | None:
    if isinstance(cell, str):
        if cell.lower() in _UNSET:
            return None
        if negative := _NEGATIVE.fullmatch(cell.strip()):
            return -(column.number(negative[1] or negative[2]) or 0)
    return column.number(cell)


def _rating(column: Column, cell: object) -> float | None:
    if isinstance(cell, str) and (stars := _STARS.fullmatch(cell.strip())):
        return float(stars[1].replace(",", "."))
    return column.number(cell)


def _paid(value: float | None, price: float | None, quantity: float | None) -> float | None:
    if value is not None or price is None:
        return value
    if abs(paid := price * (quantity or 1)) > MAGNITUDE:
        raise ValueError(f"the price times the quantity is over {MAGNITUDE:g}")
    return round(abs(paid), 6)


def microseconds(time: datetime) -> int:
    if time < EPOCH:
        raise ValueError(f"the time {time.date()} is before 1970")
    return (time - EPOCH) // MICROSECOND


# How a role's cells are read, where a preview shows more than their text.
READERS: dict[str, Callable[[Column, object], object]] = {
    **dict.fromkeys(("task", "action", "product id", "kind", "event_id"), _id),
    **dict.fromkeys(("visitor", "e-mail address", "anonymous id"), _visitor),
    **dict.fromkeys(("quantity", "price", "value"), _amount),
    "order": _order,
    "rating": _rating,
    "title": _title,
}
