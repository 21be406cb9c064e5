"""Finds the column of each role in a file of events."""

import re
from collections.abc import Mapping, Sequence

from cobandit_files.cell_types import CellType, is_missing
from cobandit_files.column_roles import listed, matches
from cobandit_files.errors import FileError
from cobandit_files.events.item_lines import BASKET, MEMBER, ItemLines
from cobandit_files.events.names import NAMES, OUTCOMES, key_of, ranked
from cobandit_files.records import Cells
from cobandit_files.table import Table

VISITORS = "visitor", "e-mail address", "anonymous id"
PRODUCTS = "action", "product id", "title"

_EVENT_WORD = re.compile(r"view|click|cart|purchase|buy|like|play|watch|^pv$|^fav|^rat(e|ing)$")
_DATE = re.compile(r"(\d{4}[-/]\d\d[-/]\d\d|\d\d?[-/.]\d\d?[-/.]\d{4})([T ].*)?")
_FULL_NAME = re.compile(r"[^\W\d] [^\W\d]")
_OTHER_DATE = re.compile(r"birth|dob|ship|deliver|release|sign|regist|join|expir|updat|export")


def unnamed_time(sample: Sequence[Cells]) -> str | None:
    """The one column of dates, if no column has a name of the time."""
    names = list({name: None for row in sample for name in row})
    if ranked(names, NAMES["time"]):
        return None
    dated = [
        name
        for name in names
        if (cells := [str(row[name]) for row in sample if not is_missing(row.get(name))])
        and all(map(_DATE.fullmatch, cells))
        and not _OTHER_DATE.search(key_of(name))
        and not ranked([name], NAMES["cancelled at"])
    ]
    return dated[0] if len(dated) == 1 else None


def by_position(sample: Sequence[Cells]) -> dict[str, str]:
    """Without a header: visitor, action, and then a rating or a kind, and a time."""
    names = list(sample[0])
    roles = dict(zip(("visitor", "action"), names, strict=False))
    for name in names[2:4]:
        cell = str(sample[0][name]).strip()
        if _DATE.fullmatch(cell) or re.fullmatch(r"\d{8,}(\.\d+)?", cell):
            roles.setdefault("time", name)
        else:
            roles.setdefault("kind" if cell[:1].isalpha() else "rating", name)
    return roles


def event_roles(
    table: Table, lines: ItemLines, sample: Sequence[Cells], chosen: Mapping[str, str | None]
) -> dict[str, str]:
    """A role that is chosen as None has no column. `sample` is the first lines."""
    roles = {role: _chosen(table, lines, name) for role, name in chosen.items() if name}
    free = [
        name
        for name, column in table.columns.items()
        if column.kind() and name not in roles.values() and not table.is_ignored(name)
    ]
    if BASKET in free:
        free.remove(BASKET)
    closed = {*chosen, *(VISITORS if "visitor" in chosen else ())}
    closed |= {"product id"} if "action" in chosen else set()
    for role, names in NAMES.items():
        found = [] if role in closed else ranked(free, names)
        if role in ("time", "time of day"):
            wanted = role == "time of day"
            found = [name for name in found if table.columns[name].holds_times_of_day() == wanted]
        if found:
            roles[role] = found[0]
            free.remove(found[0])
    _settle_doubtful(roles, {key_of(name): name for name in free}, table, sample)
    _check(roles, table, lines, free)
    return roles


def _chosen(table: Table, lines: ItemLines, name: str) -> str:
    if lines.basket and matches(lines.basket, name) and MEMBER in table.columns:
        return MEMBER
    for spelling in name, f"item.{name.split('.')[-1]}":
        if found := [column for column in table.columns if matches(column, spelling)]:
            return name if name in found else found[0]
    raise FileError(table.path, None, f"no column {name!r} among {listed(lines.names)}")


def _settle_doubtful(
    roles: dict[str, str], free: dict[str, str], table: Table, sample: Sequence[Cells]
) -> None:
    def texts(name: str) -> list[str]:
        return [str(row[name]).strip() for row in sample if not is_missing(row.get(name))]

    if "user_pseudo_id" in table.columns and key_of(roles.get("task", "")) == "platform":
        del roles["task"]  # in GA4 it tells the web from apps
    if "action" in free and not roles.keys() & {"action", "product id"}:
        roles["action"] = free.pop("action")
    for key in "action", "type", "activity", "behavior", "behaviour", "interaction":
        if key in free and any(_EVENT_WORD.search(text.lower()) for text in texts(free[key])):
            roles.setdefault("kind", free[key])
    if "type" in free and roles.get("kind") != free["type"]:
        roles.setdefault("line status", free["type"])
    # Shopify's `Name` is the order, and its `Receipt Number` is only on some first lines.
    lacks_order = key_of(roles.get("order", "receiptnumber")) == "receiptnumber"
    if "name" in free and lacks_order and key_of(roles.get("title", "")) == "itemname":
        names = texts(free["name"])
        if names and all(re.search(r"\d", text) for text in names):
            roles["order"] = free["name"]
    if "id" in free and BASKET in table.columns and "kind" not in roles:
        is_payment = key_of(roles.get("order", "transactionid")) == "transactionid"
        roles |= {"order": free["id"]} if is_payment else {}
    # People share names, so a column of them is second to any other.
    if "e-mail address" in roles and any(map(_FULL_NAME.search, texts(roles.get("visitor", "")))):
        del roles["visitor"]
    if "time" not in roles:
        roles.pop("time of day", None)
    elif "time of day" in roles:
        example = str(table.columns[roles["time"]].examples.get(CellType.TEXT, (0, ":"))[1])
        if ":" in example.removesuffix("T00:00:00"):
            del roles["time of day"]
    # Beside orders, a rating is the product's average or the order's review.
    if "kind" not in roles and "quantity" in roles:
        roles.pop("rating", None)


def _check(roles: Mapping[str, str], table: Table, lines: ItemLines, free: list[str]) -> None:
    columns = listed(lines.names)
    if (outcomes := ranked(free, OUTCOMES)) and not roles.keys() & {"kind", "order", "quantity"}:
        raise FileError(
            table.path,
            None,
            f"with its column {outcomes[0]!r}, this is a log of what was shown, and not of what "
            "visitors did: `cobandit import` reads it",
        )
    if not roles.keys() & {*PRODUCTS}:
        cause = f"no action column among {columns}: name it with --column action=NAME"
        raise FileError(table.path, None, cause)
    if not roles.keys() & {*VISITORS, "order"} and not lines.packed:
        raise FileError(
            table.path,
            None,
            f"no visitor or order column among {columns}: name one with --column visitor=NAME or "
            "--column order=NAME. For a list of products, use `cobandit catalogue load`",
        )
