"""Reads a file of past decisions as log entries for one campaign."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

from cobandit_client import EntryState, LogEntry, Settings
from cobandit_files.bad_rows import read_blocks
from cobandit_files.block import Block
from cobandit_files.column_roles import Roles, matches
from cobandit_files.delimited import DelimitedFile
from cobandit_files.dsjson import DsjsonFile
from cobandit_files.entries import Entries
from cobandit_files.entry_readers import ExportReader, LogReader, exported_vectors
from cobandit_files.errors import FileError, notice
from cobandit_files.options import FileOptions
from cobandit_files.records import open_records, split_group
from cobandit_files.table import Table

_OPTIONAL = ("action", "time", "probability", "request_id", "slot")
_ONLY_TASK = "all"
_EXPORT_COLUMNS = {"request_id", "slot", "state", "holdout", "model_version"}


class LogFile:
    """An entry's request id is empty if its row has none.

    `task` is the task of every row, and `context` names columns that describe the visitor.
    When `evaluating`, a task is optional, candidates are read, and an export gives all its rows.
    """

    def __init__(
        self,
        path: Path,
        options: FileOptions,
        settings: Settings,
        task: str | None = None,
        context: Collection[str] = (),
        *,
        evaluating: bool = False,
        first_slot: int | None = None,
    ) -> None:
        self._evaluating = evaluating
        self.default_reward = settings.get("default_reward")
        self._has_default = self.default_reward is not None
        if task is not None and "task" in options.columns:
            raise FileError(path, None, "give either --task or --column task=NAME")
        roles = Roles(("task", "reward") if task is None else ("reward",), _OPTIONAL)
        if evaluating:
            roles = Roles(("reward",), ("task",) * (task is None) + (*_OPTIONAL, "candidates"))
        roles = replace(roles, context=tuple(context))
        records = open_records(path, options, roles)
        self._dsjson: DsjsonFile | None = None
        if isinstance(records, DelimitedFile) and not records.has_header and not options.columns:
            # As in MovieLens's own files.
            order = ("task", "action", "reward", "time")[task is not None :]
            order = order[: max(len(order) - 1, len(records.columns))]
            roles = Roles(order, by_position=True, context=roles.context)
        elif isinstance(records, DsjsonFile):
            if task is None and "task" not in options.columns and not evaluating:
                cause = "this format has no task: give --task, or a field with --column task=NAME"
                raise FileError(path, None, cause)
            self._dsjson = records
            options = replace(options, columns={})
        first = next((cells for _, cells in records if not isinstance(cells, FileError)), {})
        self.is_export = first.keys() >= _EXPORT_COLUMNS
        self.table = Table(path, options, replace(roles, features=not self.is_export), records)
        if evaluating and task is None and "task" not in self.table.roles:
            task = _ONLY_TASK
        self.dimension = settings.get("dimension")
        if evaluating and self.is_export:
            vectors = read_blocks(self.table.blocks(), exported_vectors)
            self.dimension = len(next(vectors)[0]) or None
        self.context = self._context_columns(context)
        self.first_slot = self._first_slot() if first_slot is None else first_slot
        if self.dimension and self.context:
            cause = f"a campaign with a dimension takes no context, such as {min(self.context)!r}"
            raise FileError(path, None, cause)
        self._reader = (
            ExportReader(self.table, task, self.dimension)
            if self.is_export
            else LogReader(self.table, task, self.dimension, self.context, self.first_slot)
        )
        self._skipped: Counter[str] = Counter()
        may_be_silent = not (self._has_default or evaluating or self.is_export)
        self.counts_silence = (
            may_be_silent and not settings.get("ignore_silence") and self._holds_only_hits()
        )
        if self.counts_silence:
            self.default_reward, self._has_default = 0.0, True
            notice(path, "most rows have no reward and the others a positive one, so none means 0")

    @property
    def skipped(self) -> Mapping[str, int]:
        """After a pass, the number of rows that held no outcome to learn, by reason."""
        return dict(self._skipped + (self._dsjson.skipped if self._dsjson else Counter()))

    def entries(self) -> Iterator[LogEntry]:
        """The first bad row ends the reading."""
        return chain.from_iterable(read_blocks(self.blocks(), self.read))

    def blocks(self) -> Iterator[Block | FileError]:
        """One pass over the rows that hold an outcome."""
        self._skipped.clear()
        for block in self.table.blocks():
            if isinstance(block, Block) and any(reasons := self._reasons_to_skip(block)):
                self._skipped.update(filter(None, reasons))
                block = block.only([not reason for reason in reasons])
            yield block

    def read(self, block: Block, *, joined: bool = False) -> Entries:
        """If the entries will be `joined` with items, those may give their vectors."""
        entries = self._reader.read(block, joined)
        may_lack_reward = self._has_default or (self.is_export and self._evaluating)
        if None in entries.rewards and not may_lack_reward:
            lack = "no --default-reward" if self._evaluating else "the campaign has no default"
            raise ValueError(f"no reward in column {self.table.roles['reward']!r}, and {lack}")
        return entries

    def _reasons_to_skip(self, block: Block) -> list[str | None]:
        if self._dsjson and not self._has_default:
            return ["no label" if reward is None else None for reward in block.cells["reward"]]
        if not self.is_export or self._evaluating:
            return []
        unlearned = [state for state in EntryState if state is not EntryState.LEARNED]
        if self._has_default:
            unlearned.remove(EntryState.EXPIRED)
        return [state if state in unlearned else None for state in block.column("state")]

    def _holds_only_hits(self) -> bool:
        """Whether most rows lack a reward, and the others have a positive one."""
        column = self.table.columns[name := self.table.roles["reward"]]
        if not 0 < 2 * column.cell_types.total() < self.table.size:
            return False
        cells = (c for b in self.table.blocks() if isinstance(b, Block) for c in b.column(name))
        try:
            return all((reward := column.number(cell)) is None or reward > 0 for cell in cells)
        except ValueError:
            return False

    def _first_slot(self) -> int:
        name = self.table.roles.get("slot")
        if not name or self.is_export or self._dsjson or not self.table.columns[name].least:
            return 0
        if ".bad-rows" in self.table.path.name:
            cause = "these few rows cannot show where the slots start: pass --first-slot 0 or 1"
            raise FileError(self.table.path, None, cause)
        if self.table.columns[name].least != 1:
            return 0
        advice = "--first-slot 0 leaves them"
        notice(self.table.path, f"the slots in {name!r} start at 1, and are shifted to 0; {advice}")
        return 1

    def _context_columns(self, patterns: Collection[str]) -> set[str]:
        columns = {column for column in self.table.features if split_group(column)[0] == "context"}
        for pattern in patterns:
            if not (found := {each for each in self.table.features if matches(each, pattern)}):
                raise FileError(self.table.path, None, f"no feature {pattern!r} for --context")
            columns |= found
        return columns
