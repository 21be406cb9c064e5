"""A file of any format as a table, whose columns have roles or are features.

A first pass over the whole file fixes each column's kind, decimal mark and date order, so that
no row is read one way and a later one another. Memory does not grow with the number of rows.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import cache, lru_cache, partial
from itertools import starmap
from pathlib import Path
from typing import Any

from cobandit.limits import NAME_BYTES
from cobandit.namespaces import CONTROL, clean
from cobandit_files.block import Block, Columns, blocks_of, blocks_of_delimited, first_rows
from cobandit_files.column import Column
from cobandit_files.column_roles import Roles, normalised_name
from cobandit_files.delimited import DelimitedFile
from cobandit_files.dsjson import DsjsonFile
from cobandit_files.errors import FileError, notice
from cobandit_files.feature_columns import Feature, KindInference, infer_kind, is_id
from cobandit_files.options import DecimalMark, FileOptions, Kind
from cobandit_files.packed_columns import PackedColumns
from cobandit_files.records import GROUPS, Cells, Records, flattened, is_unnamed, split_group
from cobandit_files.role_detection import RoleDetection
from cobandit_files.xml_feed import XmlFeed

_CACHED_CELLS = 100_000  # over all the columns, for each way of reading them


class Table:
    """`roles` has the column of each role, and `features` what each other column holds.

    `split` makes any number of the table's rows from each of the file's, and `rewrite` makes them
    from the whole file. If all that `split` does to text is to drop columns, `keep` does so for
    whole blocks. `sources` has the column from which each spread one came.
    """

    def __init__(
        self,
        path: Path,
        options: FileOptions,
        roles: Roles,
        records: Records,
        split: Callable[[Cells], Iterable[Cells]] | None = None,
        *,
        rewrite: Callable[[Records], Records] | None = None,
        keep: Callable[[Columns], Columns] | None = None,
    ) -> None:
        self._keep = keep
        self.path, self.records, self._split, self._rewrite = path, records, split, rewrite
        # Vowpal Wabbit's formats have no columns, so a name may hold any kind on each line.
        self.mixed_kinds = isinstance(records, DsjsonFile)
        self._delimited = records if isinstance(records, DelimitedFile) else None
        self.has_header = bool(self._delimited and self._delimited.has_header)
        header = self._delimited.columns if self._delimited else []
        self.columns = {name: Column(typed=False) for name in header}
        self.cached = cache(self._with_cache)
        self._first_fault: FileError | None = None
        self.size = self._profile()
        self._resolve_conventions(options)
        self._kinds = {normalised_name(name): kind for name, kind in options.kinds.items()}
        self._declared = self._declared_kinds()
        self._packed: PackedColumns | None = None
        self.sources: Mapping[str, str] = {}
        self.other_uses: dict[str, str] = {}  # of columns with neither a role nor a feature
        try:
            self.roles = RoleDetection(
                path, self.columns, self._delimited, roles, options.columns, self._declared
            ).roles
        except FileError as error:
            raise (self._first_fault or error) from None
        if roles.features and not self.mixed_kinds:
            self._spread(roles, options)
        self.has_prose = any(column.longest > NAME_BYTES for column in self.columns.values())
        self.features = self._features(roles) if roles.features else {}

    def blocks(self) -> Iterator[Block | FileError]:
        """All rows, with an error in place of each malformed one."""
        # Rows that are appended meanwhile were not profiled, and wait for the next run.
        blocks = first_rows(self._all_blocks(), self.size)
        if not (packed := self._packed):
            return blocks
        return (each if isinstance(each, FileError) else packed.spread(each) for each in blocks)

    def is_packed(self, column: str) -> bool:
        return bool(self._packed and column in self._packed.packed)

    def is_ignored(self, column: str) -> bool:
        return self._declared.get(column) is Kind.IGNORE

    def _declared_kinds(self) -> dict[str, Kind]:
        return {
            name: kind
            for name in self.columns
            if (
                kind := self._kinds.get(normalised_name(name))
                or self._kinds.get(normalised_name(split_group(name)[1]))
            )
        }

    def _spread(self, roles: Roles, options: FileOptions) -> None:
        """Profiles the values within packed columns, in a pass of their own."""
        free = [n for n in self.columns if n not in self.roles.values() and n not in self._declared]
        packed = PackedColumns(self.columns, free, list(filter(roles.is_context, free)))
        if not packed.packed:
            return
        self._packed, self.sources = packed, packed.sources
        for block in (each for each in self.blocks() if isinstance(each, Block)):
            for name in filter(self.sources.__contains__, block.cells):
                if name not in self.columns:
                    self.columns[name] = Column(typed=packed.is_typed(name))
                self.columns[name].add(block.lines, block.cells[name])
        self.other_uses |= dict.fromkeys(packed.packed, "spread into features")
        for source in dict.fromkeys(self.sources.values()):
            notice(self.path, f"{source!r} is spread into a feature for each name; see --kind")
        self._declared = self._declared_kinds()
        self._resolve_conventions(options)

    def _with_cache(self, read: Callable[..., Any], *fixed: Hashable) -> Callable[[Any], Any]:
        """As `partial`. Its cache lasts from block to block and pass to pass, as cells repeat."""
        return lru_cache(_CACHED_CELLS // len(self.columns), typed=True)(partial(read, *fixed))

    def _all_blocks(self) -> Iterator[Block | FileError]:
        if self._delimited and not any(normalised_name(name) in GROUPS for name in self.columns):
            if not self._rewrite and (self._keep or not self._split):
                return blocks_of_delimited(self, self._delimited, self._keep or dict)
            records = self.records
        else:
            records = starmap(self._flattened, self.records)
        records = self._rewrite(records) if self._rewrite else records
        return blocks_of(
            self, self._split_records(records, self._split) if self._split else records
        )

    def _split_records(
        self, records: Records, split: Callable[[Cells], Iterable[Cells]]
    ) -> Records:
        for line, cells in records:
            try:
                rows = [cells] if isinstance(cells, FileError) else list(split(cells))
            except (ValueError, RecursionError) as error:
                rows = [FileError(self.path, line, str(error))]
            for row in rows:
                yield line, row

    def _flattened(self, line: int, cells: Cells | FileError) -> tuple[int, Cells | FileError]:
        try:
            return line, cells if isinstance(cells, FileError) else flattened(cells)
        except (ValueError, RecursionError) as error:
            return line, FileError(self.path, line, str(error))

    def _profile(self) -> int:
        good = bad = 0
        is_text = isinstance(self.records, XmlFeed) or (self._split and self._delimited)
        for block in self._all_blocks():
            if isinstance(block, FileError):
                self._first_fault = self._first_fault or block
                bad += 1
                continue
            good += len(block)
            for name, cells in block.cells.items():
                if name not in self.columns:
                    self.columns[name] = Column(typed=not is_text)
                self.columns[name].add(block.lines, cells)
        if not good:
            raise self._first_fault or FileError(self.path, None, "has no rows of data")
        return good + bad

    def _resolve_conventions(self, options: FileOptions) -> None:
        """A column whose cells do not reveal their decimal mark gets that of the other columns."""
        columns = self.columns.values()
        numeric = [c for c in columns if c.kind() is Kind.NUMBER or c.has_spaced_measures]
        marks = {column.decimal for column in numeric} - {None}
        shared = next(iter(marks)) if len(marks) == 1 else None
        marks_of_amounts = {column.amount_decimal for column in columns}
        # Semicolons are the sign of a spreadsheet that may group thousands with points.
        usual = not marks and not (self._delimited and self._delimited.delimiter == ";")
        usual = usual and DecimalMark.COMMA not in marks_of_amounts
        for column in columns:
            default = DecimalMark.POINT if usual and not column.has_commas else shared
            column.decimal = options.decimal or column.decimal or default
            column.amount_decimal = options.decimal or column.amount_decimal
            column.date_order = options.date_order or column.date_order

    def _features(self, roles: Roles) -> dict[str, Feature]:
        features: dict[str, Feature] = {}
        owners: dict[tuple[bool, str], str] = {}
        for column in self.columns:
            if column in self.roles.values() or self.is_packed(column):
                continue
            group, name = split_group(column)
            is_visitor = group == "context" and is_id(name)
            wanted = is_visitor or roles.is_context(column)
            kind, remark, converts, self.columns[column].marks = self._inference(column, wanted)
            if remark:
                notice(self.path, f"{column!r} {remark}")
            if not kind:
                continue
            # PRICE and Price mean price, but a name like screenSize keeps its case.
            if self._delimited and not group and (name.isupper() or name.istitle()):
                name = name.lower()
            name = clean(name if self.mixed_kinds else CONTROL.sub(" ", name))
            features[column] = Feature(name, kind, converts)
            if (owner := owners.setdefault((group == "context", name), column)) != column:
                raise FileError(self.path, None, f"{owner!r} and {column!r} name one feature")
        return features

    def _inference(self, name: str, wanted: bool) -> KindInference:
        if declared := self._declared.get(name):
            return KindInference(None if declared is Kind.IGNORE else declared, converts=True)
        if self.mixed_kinds:  # each value is as a live call would send it
            return KindInference(self.columns[name].kind() or Kind.CATEGORY)
        unnamed = is_unnamed(name, self._delimited)
        if unnamed and self.columns[name].kind() and not wanted:
            return KindInference(None, "has no name, and is left out")
        is_own = self._delimited and name in self._delimited.columns
        if self.has_header and is_own and not unnamed and not self.columns[name].kind():
            return KindInference(None, "has no values, and is left out")
        return infer_kind(name, self.columns[name], wanted, is_loose=name in self.sources)
