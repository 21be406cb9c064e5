"""Reads a block as entries: those of any log, or those of cobandit's own export."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any
from urllib.parse import quote

from cobandit import limits
from cobandit_client import Candidate, EntryState
from cobandit_files.block import Block, Columns, by_row, map_distinct, named_values
from cobandit_files.cell_types import is_missing
from cobandit_files.click_rows import rewards_of
from cobandit_files.column import Column
from cobandit_files.delimited import DelimitedFile
from cobandit_files.dsjson import CandidateList
from cobandit_files.entries import Draw, Entries, Offer
from cobandit_files.errors import quoted
from cobandit_files.list_cells import parse_list
from cobandit_files.records import split_group
from cobandit_files.sample_weights import weights_of
from cobandit_files.spreadsheet_escaping import unescaped
from cobandit_files.table import Table
from cobandit_files.vector_layout import VectorLayout


class LogReader:
    """`task` is the task of every row, and `context` has the columns that describe the visitor."""

    def __init__(
        self,
        table: Table,
        task: str | None,
        dimension: int | None,
        context: Collection[str],
        first_slot: int,
    ) -> None:
        self._table, self._task, self._context, self._first_slot = table, task, context, first_slot
        self._layout = VectorLayout(table, dimension) if dimension else None

    def read(self, block: Block, joined: bool) -> Entries:
        features, context = {}, {}
        for column, values in block.features().items():
            if column in self._context:
                context[self._table.features[column].name] = values
            else:
                features[column] = values
        ids = block.values("action", Column.identifier)
        actions = map_distinct(partial(self._action, joined, features), ids, *features.values())
        request_ids = block.values("request_id", _request_id)
        tasks = [self._task] * len(block) if self._task else block.needed("task", Column.identifier)
        entries = _with_outcomes(
            block, tasks, [each or "" for each in request_ids], actions, context, self._first_slot
        )
        if name := self._table.roles.get("candidates"):
            offer = partial(_offer, self._table.columns[name])
            entries.offers = list(map(offer, block.column(name), actions))
        return entries

    def _action(
        self, joined: bool, columns: Collection[str], action_id: str | None, *cells: object
    ) -> Candidate:
        values = named_values(columns, cells)
        if not action_id and not values:
            raise ValueError("no action: give its id (--column action=NAME) or its features")
        if self._layout and (self._layout.columns or not joined):
            return Candidate(action_id or "", self._layout.vector(values))
        features = {self._table.features[column].name: value for column, value in values.items()}
        return Candidate(action_id or "", features)


class ExportReader:
    """The values are taken as they are, with no inference."""

    def __init__(self, table: Table, task: str | None, dimension: int | None) -> None:
        self._task, self._dimension = task, dimension or 0
        self._is_csv = isinstance(table.records, DelimitedFile)

    def read(self, block: Block, joined: bool) -> Entries:
        states = map_distinct(_state, block.column("state"))
        groups: dict[str | None, dict[str, Any]] = {"features": {}, "context": {}, None: {}}
        for column, cells in block.cells.items():
            group, name = split_group(column)
            groups[group][name] = cells
        ids, features = self._verbatim(block, "action"), by_row(groups["features"])
        actions = list(map(self._action, ids, exported_vectors(block), features))
        tasks = [self._task] * len(block) if self._task else self._verbatim(block, "task")
        request_ids = self._verbatim(block, "request_id")
        entries = _with_outcomes(block, tasks, request_ids, actions, groups["context"], 0)
        entries.states = states
        if {"pinned", "turn"} <= block.table.columns.keys():
            pins, turns = (block.converted(name, Column.number) for name in ("pinned", "turn"))
            entries.draws = map_distinct(_draw, pins, turns)
        return entries

    def _action(self, action_id: str, vector: list[Any], features: dict[str, Any]) -> Candidate:
        if len(vector) != self._dimension:
            sizes = len(vector), self._dimension
            has, takes = (f"{n} numbers" if n else "named features" for n in sizes)
            raise ValueError(f"the export has {has}, and the campaign takes {takes}")
        return Candidate(action_id, vector or features)

    def _verbatim(self, block: Block, role: str) -> list[str]:
        return [each or "" for each in block.values(role, self._as_written)]

    def _as_written(self, column: Column, cell: object) -> str | None:
        if isinstance(cell, str):
            return unescaped(cell) if self._is_csv else cell
        return column.identifier(cell)


def exported_vectors(block: Block) -> list[list[Any]]:
    """Empty where the export has named features."""
    return list(map(_vector, block.column("vector")))


def _vector(cell: object) -> list[Any]:
    if is_missing(cell):
        return []
    vector = parse_list(cell) if isinstance(cell, str) else cell
    if not isinstance(vector, list):
        raise ValueError(f"the vector {quoted(cell)} is not a list of numbers")
    return vector


def _state(cell: object) -> EntryState:
    if cell not in list(EntryState):
        raise ValueError(f"{quoted(cell)} is not a state: {', '.join(EntryState)}")
    return EntryState(str(cell))


def _with_outcomes(
    block: Block,
    tasks: Sequence[str],
    request_ids: Sequence[str],
    actions: Sequence[Candidate],
    context: Columns,
    first_slot: int,
) -> Entries:
    return Entries(
        block,
        tasks,
        request_ids,
        actions,
        context,
        slots=map_distinct(partial(_slot, first_slot), block.values("slot", Column.number)),
        rewards=rewards_of(block, block.values("reward", Column.number)),
        probabilities=list(map(_probability, block.values("probability", Column.number))),
        times=block.times(),
        weights=weights_of(block),
    )


def _request_id(column: Column, cell: object) -> str | None:
    """The server takes no "/" in one."""
    if (given := column.identifier(cell)) is None or is_missing(given):
        return None
    return quote(given, safe="") if "/" in given else given


def _slot(first_slot: int, given: float | None) -> int:
    """Counted from 0, where the file counts from `first_slot`."""
    if given is None:
        return 0
    if not first_slot <= given < first_slot + limits.SLOTS or not given.is_integer():
        span = f"from {first_slot} to {first_slot + limits.SLOTS - 1}"
        raise ValueError(f"the slot {given:g} is not a whole number {span}")
    return int(given) - first_slot


def _draw(pinned: float | None, turn: float | None) -> Draw:
    if turn is not None and turn not in range(limits.SLOTS):
        raise ValueError(f"the turn {turn:g} is not a whole number from 0 to {limits.SLOTS - 1}")
    return bool(pinned), None if turn is None else int(turn)


def _probability(given: float | None) -> float | None:
    if given is not None and not 0 < given <= 1:
        raise ValueError(f"the probability {given:g} is not above 0 and at most 1")
    return given


def _offer(column: Column, cell: object, action: Candidate) -> Offer:
    if isinstance(cell, CandidateList):
        try:
            actions = list(map(cell.read, cell.actions))
        except (AttributeError, TypeError, ValueError) as error:
            raise ValueError(f"not a usable dsjson event: {error}") from error
        ids = ["" if each["action"] is None else str(each["action"]) for each in actions]
        return tuple(map(Candidate, ids, (each["features"] for each in actions))), cell.chosen
    if not (ids := list(dict.fromkeys(column.identifiers(cell) or ()))):
        return (), 0
    if action.action_id not in ids:
        raise ValueError(f"the action {quoted(action.action_id)} is not among its candidates")
    return tuple(map(Candidate, ids)), ids.index(action.action_id)
