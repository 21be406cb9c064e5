"""One pass over a log for an import: its entries with request ids, within the server's limits."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from itertools import islice
from typing import Any

from cobandit import limits
from cobandit_client import Candidate, CobanditError
from cobandit_files.bad_rows import BadRows, read_blocks
from cobandit_files.block import Block, by_row
from cobandit_files.entries import Entries
from cobandit_files.entry_encoding import encode_entries
from cobandit_files.errors import FileError
from cobandit_files.feature_names import overlaid
from cobandit_files.feature_sizes import ALWAYS_FITTING, check_size, most_values
from cobandit_files.log_file import LogFile
from cobandit_files.row_content import contents_of
from cobandit_files.row_ids import RowIds


class ImportEntries:
    """`items` has features by action id, with which each entry is joined.

    When `checking`, the limits are checked. Bad rows are added to `bad_rows`, and those that are
    there already are left out.
    """

    def __init__(
        self,
        log: LogFile,
        items: Mapping[str, Any],
        source: str,
        bad_rows: BadRows,
        *,
        checking: bool,
        with_ids: bool = True,
    ) -> None:
        self._log, self._items, self._source = log, items, source
        self._bad_rows, self._checking, self._with_ids = bad_rows, checking, with_ids
        self._prefix = f"{source}:" if source else ""
        self.unlisted = 0  # entries whose action is not among the items

    def __iter__(self) -> Iterator[Entries]:
        blocks = (b if isinstance(b, FileError) else self._good(b) for b in self._log.blocks())
        with closing(RowIds(self._source)) as ids:
            for entries in read_blocks(blocks, self._read, self._bad_rows):
                if self._resolve_clashes(ids, entries):
                    if not (rest := self._good(entries.block)):
                        continue
                    entries = self._read(rest)
                if self._with_ids:
                    entries.request_ids = self._request_ids(ids, entries)
                if self._items:
                    self.unlisted += sum(entries.map_actions(self._is_unlisted))
                yield entries

    def _good(self, block: Block) -> Block:
        if (bad := self._bad_rows.lines).isdisjoint(block.lines):
            return block
        return block.only([line not in bad for line in block.lines])

    def _read(self, block: Block) -> Entries:
        entries = self._log.read(block, joined=bool(self._items))
        if self._items:
            entries.actions = entries.map_actions(self._joined)
        if self._checking:
            self._check_limits(entries)
        return entries

    def _is_unlisted(self, action: Candidate) -> bool:
        return not self._log.dimension and action.action_id not in self._items

    def _joined(self, action: Candidate) -> Candidate:
        if not isinstance(action.features, dict):
            return action
        listed = self._items.get(action.action_id)
        if not self._log.dimension:
            return Candidate(action.action_id, overlaid(listed or {}, action.features))
        if listed is None:
            raise ValueError(f"the action {action.action_id!r} is not among the items")
        return Candidate(action.action_id, listed)

    def _check_limits(self, entries: Entries) -> None:
        longest_id = max(map(len, map(str.encode, entries.request_ids)))
        if longest_id and len(self._prefix.encode()) + longest_id > limits.NAME_BYTES:
            raise ValueError(f"the request id is over the limit of {limits.NAME_BYTES} bytes")
        if (earliest := min(filter(None, entries.times), default=None)) and earliest.year < 1970:
            raise ValueError(f"the time {earliest.date()} is before 1970")
        entries.map_actions(lambda action: check_size("the action", action.features))
        if most_values(entries.context) > ALWAYS_FITTING or self._log.table.has_prose:
            for context in islice(by_row(entries.context), len(entries.block)):
                check_size("the context", context)
        if self._log.is_export:
            # Its values were taken as they are, and may be of any type.
            try:
                encode_entries(entries)
            except CobanditError as error:
                raise ValueError(f"it cannot be sent: {error.message}") from error

    def _resolve_clashes(self, ids: RowIds, entries: Entries) -> bool:
        """Whether any row is bad, as an earlier row with other values has its request id."""
        if not (self._checking or self._log.table.mixed_kinds):
            return False
        for error in (errors := self._log.resolve_clashes(ids, entries)):
            self._bad_rows.add(error)
        return bool(errors)

    def _request_ids(self, ids: RowIds, entries: Entries) -> list[str]:
        given = entries.request_ids
        contents = [] if all(given) else contents_of(entries)
        made = iter(ids.make([row for row, own in zip(contents, given, strict=False) if not own]))
        return [self._prefix + own if own else next(made) for own in given]
