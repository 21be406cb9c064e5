"""Finding each role's column in one table, by the columns' names, positions and contents."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from cobandit.limits import SLOTS
from cobandit_files.cell_types import CellType
from cobandit_files.column import Column
from cobandit_files.column_roles import Roles, normalised_name
from cobandit_files.delimited import DelimitedFile
from cobandit_files.errors import FileError, notice
from cobandit_files.options import Kind
from cobandit_files.records import is_unnamed

_CLOCK = re.compile(r"timeofday|uhrzeit|zeit|hour|hora|heure")
_YEAR = re.compile(
    r"(?<![\d.,])(19|20|00|99)\d\d(\d{4}$|\D)|\d\D{1,11}(19|20)\d\d|\d[/.]\d+[/.]\d\d|^\d{10,13}$"
)
_DATE = re.compile(r"(date|datum|day|fecha)$")


class RoleDetection:
    """`roles` has the column of each role.

    `chosen` has the columns that the user named for roles, and `declared` the kinds that they gave.
    """

    def __init__(
        self,
        path: Path,
        columns: Mapping[str, Column],
        delimited: DelimitedFile | None,
        roles: Roles,
        chosen: Mapping[str, str],
        declared: Mapping[str, Kind],
    ) -> None:
        self._path, self._columns = path, columns
        self._delimited, self._declared = delimited, declared
        self.roles = self._assign(roles, chosen)
        self._find_date()

    def _assign(self, roles: Roles, chosen: Mapping[str, str]) -> dict[str, str]:
        names = [name for name in self._columns if self._declared.get(name) is not Kind.IGNORE]
        # A sheet's table may start in its second column.
        names = [
            name
            for name in names
            if self._columns[name].kind() or not is_unnamed(name, self._delimited)
        ]
        line = self._delimited.first_line if self._delimited else None
        chosen = {**chosen, **self._guess(roles, names, chosen)}
        try:
            assigned = roles.assign(names, chosen)
        except ValueError as error:
            raise FileError(self._path, line, str(error)) from error
        if not roles.companion:
            for role in sorted(chosen.keys() - {*roles.required, *roles.optional}):
                notice(self._path, f"no {role} is read from it, so --column {role} does nothing")
        if by_position := sorted(assigned.keys() - roles.named(names, chosen).keys()):
            role = by_position[0]
            if not self._delimited or is_unnamed(assigned[role], self._delimited):
                raise FileError(self._path, line, f"no {role}: name it with --column {role}=NAME")
            if self._delimited.has_header:
                places = ", ".join(f"{name!r} as the {role}" for role, name in assigned.items())
                notice(self._path, f"line {line} is taken as the header, with {places}")
        return assigned

    def _guess(self, roles: Roles, names: list[str], chosen: Mapping[str, str]) -> dict[str, str]:
        free = [name for name in names if name not in self._declared]
        guessed = roles.guessed(free, chosen)
        named = roles.named(names, chosen)
        return {
            role: name
            for role, name in guessed.items()
            if role not in named and self._could_hold(role, self._columns[name])
            if not (roles.by_position and self._delimited and role in roles.required)
            or name in names[: len(roles.required)]
        }

    def _could_hold(self, role: str, column: Column) -> bool:
        if role == "slot":
            if column.holds_whole_numbers() and column.greatest > SLOTS:
                cause = f"a position of {column.greatest} is beyond the last slot, {SLOTS}"
                notice(self._path, f"{cause}, so positions are a feature; see --column slot=NAME")
            return column.holds_whole_numbers() and 0 <= column.least <= column.greatest <= SLOTS
        if role.startswith("available_"):
            return any(_YEAR.search(str(cell)) for cell in column.sample)
        if role == "sample_weight":  # and not that of a sound
            return column.kind() is Kind.NUMBER and column.greatest <= 1
        if role == "time" and not column.holds_times_of_day():
            with suppress(ValueError):
                return any(column.time(cell) for _, cell in column.examples.values())
            return False
        return role != "time" or any(_DATE.search(normalised_name(name)) for name in self._columns)

    def _find_date(self) -> None:
        """The date and the time of day may have a column each."""
        if not (time := self.roles.get("time")):
            return
        free = [
            n for n in self._columns if n not in self.roles.values() and n not in self._declared
        ]
        example = self._columns[time].examples.get(CellType.TEXT, (0, ":"))[1]
        if self._columns[time].holds_times_of_day():
            if dates := [name for name in free if _DATE.search(normalised_name(name))]:
                self.roles |= {"time": min(dates, key=len), "time of day": time}
        elif ":" not in str(example):
            clocks = [name for name in free if _CLOCK.fullmatch(normalised_name(name))]
            if clocks and self._columns[clocks[0]].holds_times_of_day():
                self.roles["time of day"] = clocks[0]
