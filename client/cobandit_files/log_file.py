"""Reads a file of past decisions as log entries for one campaign."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from cobandit_client import EntryState, LogEntry, Settings
from cobandit_files.bad_rows import read_blocks
from cobandit_files.block import Block
from cobandit_files.click_rows import ClickRows, may_name_kinds, rewards_of
from cobandit_files.column_roles import Roles, listed, matches
from cobandit_files.delimited import DelimitedFile
from cobandit_files.dsjson import DsjsonFile
from cobandit_files.entries import Entries
from cobandit_files.entry_readers import ExportReader, LogReader, exported_vectors
from cobandit_files.errors import FileError, notice
from cobandit_files.options import FileOptions
from cobandit_files.records import open_records, split_group
from cobandit_files.row_content import contents_of
from cobandit_files.row_ids import RowIds
from cobandit_files.table import Table

_OPTIONAL = ("action", "time", "probability", "request_id", "slot", "sample_weight")
_ONLY_TASK = "all"
_SAMPLE = 100  # rows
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
        sample = list(islice((c for _, c in records if not isinstance(c, FileError)), _SAMPLE))
        first = sample[0] if sample else {}
        self.is_export = first.keys() >= _EXPORT_COLUMNS
        if any(may_name_kinds(name, (row.get(name) for row in sample)) for name in first):
            required = tuple(role for role in roles.required if role != "reward")
            roles = replace(roles, required=required, optional=("reward", *roles.optional))
        self.table = Table(path, options, replace(roles, features=not self.is_export), records)
        if self.is_export:
            self.table.other_uses = dict.fromkeys(self.table.columns, "as it stands")
        self.click_rows = self._click_rows(summed=settings.get("aggregation") == "sum")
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
        may_be_silent = not (self._has_default or self.is_export or settings.get("ignore_silence"))
        self._counts_silence = may_be_silent and self._holds_only_hits()
        if self._counts_silence:
            self.default_reward, self._has_default = 0.0, True
            notice(path, "the only rewards are positive, so a row without one counts as 0")

    @property
    def skipped(self) -> Mapping[str, int]:
        """After a pass, the number of rows that held no outcome to learn, by reason."""
        return dict(self._skipped + (self._dsjson.skipped if self._dsjson else Counter()))

    def entries(self) -> Iterator[LogEntry]:
        """The first bad row ends the reading."""
        return chain.from_iterable(self.read_all())

    def read_all(self) -> Iterator[Entries]:
        """As `entries`, a block at a time."""
        with closing(RowIds("")) as ids:
            for entries in read_blocks(self.blocks(), self.read):
                # An export's ids are the server's, and a later export may have the same rows.
                if not self.is_export and (errors := self.resolve_clashes(ids, entries)):
                    raise errors[0]
                if self._dsjson and self._evaluating:  # the slots of one line are one decision
                    pairs = zip(entries.request_ids, entries.block.lines, strict=True)
                    entries.request_ids = [own or f"line {line}" for own, line in pairs]
                yield entries

    def blocks(self) -> Iterator[Block | FileError]:
        """One pass over the rows that hold an outcome."""
        self._skipped.clear()
        rows = self.click_rows
        for block in rows.merged(self._skipped) if rows else self.table.blocks():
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
            place = f" in column {name!r}" if (name := self.table.roles.get("reward")) else ""
            raise ValueError(f"no reward{place}, and {lack}")
        if self._counts_silence:
            entries.rewards = [reward or 0.0 for reward in entries.rewards]
        return entries

    def resolve_clashes(self, ids: RowIds, entries: Entries) -> list[FileError]:
        """An error for each row whose request id an earlier row with other values has."""
        if not any(given := list(entries.request_ids)):
            return []
        table, contents, errors = self.table, contents_of(entries), []
        for n, earlier_line in ids.clashes(entries, contents).items():
            if table.mixed_kinds:
                # Vowpal Wabbit does not need its events' ids to differ.
                given[n] += f"-{contents[n].digest.hex()[:12]}"
                continue
            cause = (
                f"request id {given[n]!r} is on line {earlier_line} too, with other values: "
                "name a column of slots with --column slot=NAME, or do without the ids with "
                f"--kind {table.roles['request_id']}=ignore"
            )
            errors.append(FileError(table.path, entries.block.lines[n], cause))
        entries.request_ids = given
        return errors

    def _click_rows(self, *, summed: bool) -> ClickRows | None:
        if self.is_export or (self._dsjson and not self._dsjson.has_reward_lines):
            return None
        table, rows = self.table, ClickRows(self.table, summed=summed)
        if rows.joined:
            if rows.kinds:
                del table.features[rows.kinds]
                table.other_uses[rows.kinds] = "a showing or its reward"
            notice(table.path, f"{rows.joined:,} rows of rewards are joined to their showings")
        elif "reward" not in table.roles:
            cause = f"no reward column among {listed(list(table.columns))}"
            raise FileError(table.path, None, f"{cause}: name it with --column reward=NAME")
        return rows if rows.joined or self._dsjson else None

    def _reasons_to_skip(self, block: Block) -> list[str | None]:
        if self._dsjson and not self._has_default:
            rewards = rewards_of(block, block.cells["reward"])
            return ["no label" if reward is None else None for reward in rewards]
        if not self.is_export or self._evaluating:
            return []
        unlearned = [state for state in EntryState if state is not EntryState.LEARNED]
        if self._has_default:
            unlearned.remove(EntryState.EXPIRED)
        return [state if state in unlearned else None for state in block.column("state")]

    def _holds_only_hits(self) -> bool:
        """Whether showings lack a reward, or most rows do, and the rest have a positive one."""
        name = self.table.roles.get("reward")
        rewarded = self.table.columns[name].cell_types.total() if name else 0
        if self.click_rows and self.click_rows.joined:
            return self.click_rows.only_hits and rewarded < self.table.size
        if not name or not 0 < 2 * rewarded < self.table.size:
            return False
        column = self.table.columns[name]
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
            found = {each for each in self.table.features if matches(each, pattern)}
            if not found and not any(matches(c, pattern) for c in self.table.sources.values()):
                raise FileError(self.table.path, None, f"no feature {pattern!r} for --context")
            columns |= found
        return columns
