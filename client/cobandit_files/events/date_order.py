"""Whether the day or the month comes first, where no date in a file has a day above 12."""

import re
from datetime import date

from cobandit_files.block import Block
from cobandit_files.cell_types import CellType
from cobandit_files.errors import notice
from cobandit_files.options import DateOrder
from cobandit_files.table import Table

_DATE = re.compile(r"\s*(0?[1-9]|1[0-2])[/-](0?[1-9]|1[0-2])[/-](\d{4}|\d\d)(?!\d)")
_FEWEST_DAYS = 3


def settle_date_order(table: Table) -> None:
    """Such a file covers a few days, so the order that puts them close together is the right one.

    One day alone is unclear. It is read with the month first only in a file of orders, whose
    events keep their ids either way. Otherwise reading fails, and names the flag.
    """
    if not (name := table.roles.get("time")) or (column := table.columns[name]).date_order:
        return
    if not _DATE.match(str(column.examples.get(CellType.TEXT, (0, ""))[1])):
        return
    days = {
        (int(match[1]), int(match[2]), int(match[3]) or 2000)
        for block in table.blocks()
        if isinstance(block, Block)
        for cell in block.column(name)
        if (match := _DATE.match(str(cell)))
    }
    if len(days) < _FEWEST_DAYS and "order" not in table.roles:
        return
    month_first = _span([date(year, first, second) for first, second, year in days])
    day_first = _span([date(year, second, first) for first, second, year in days])
    if 2 * month_first <= day_first:
        column.date_order, first, other = DateOrder.MONTH_FIRST, "month", DateOrder.DAY_FIRST
    elif 2 * day_first <= month_first:
        column.date_order, first, other = DateOrder.DAY_FIRST, "day", DateOrder.MONTH_FIRST
    else:
        return
    notice(table.path, f"dates are read with the {first} first; --date-order {other} swaps them")


def _span(days: list[date]) -> int:
    return (max(days) - min(days)).days
