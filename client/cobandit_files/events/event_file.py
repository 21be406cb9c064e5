"""A file of order lines, events or ratings, as events."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import chain, islice
from pathlib import Path

from cobandit_files.bad_rows import BadRows, read_blocks
from cobandit_files.column_roles import Roles, matches
from cobandit_files.delimited import DelimitedFile
from cobandit_files.dsjson import DsjsonFile
from cobandit_files.errors import FileError, notice
from cobandit_files.events import export
from cobandit_files.events.date_order import settle_date_order
from cobandit_files.events.item_lines import BASKET, ItemLines
from cobandit_files.events.line_spool import LineSpool
from cobandit_files.events.lines import EPOCH, MICROSECOND, Line, lines_of, microseconds
from cobandit_files.events.meaning import Meaning
from cobandit_files.events.names import CHOOSABLE, SYNONYMS, HeaderNames
from cobandit_files.events.rating_scale import RatingScale, scale_of
from cobandit_files.events.roles import VISITORS, by_position, event_roles, unnamed_time
from cobandit_files.events.spool import EventRow, FileEvent, Product, Spool
from cobandit_files.options import FileOptions
from cobandit_files.records import Cells, Records, flattened, open_records
from cobandit_files.table import Table
from cobandit_files.text_file import TextFile
from cobandit_files.vw_text import VwTextFile

_SAMPLE = _SPOOLED_AT_ONCE = 1000  # rows
# With the roles of any of these, one line can say something about another.
_LINKING = (
    {"order"},
    {"visitor", "e-mail address"},
    {"visitor", "anonymous id"},
    {"action", "title"},
)
_ONLY_TASK = "all"
_CLOCK_SKEW = timedelta(minutes=5)


def read_events(
    path: Path | str,
    options: FileOptions | None = None,
    *,
    task: str | None = None,
    kind: str | None = None,
) -> Iterator[FileEvent]:
    """Oldest first. Without `task` or a column of tasks, the task is "all". Bad rows end it."""
    table = open_events(Path(path), options or FileOptions(), has_task=task is not None)
    with closing(EventFile(table, task or _ONLY_TASK, kind)) as file:
        yield from file.events()


def open_events(path: Path, options: FileOptions, *, has_task: bool) -> Table:
    """A table with a line for each product of a row. If it `has_task`, no column gives the task."""
    chosen: dict[str, str | None] = {}
    for role, name in options.columns.items():
        if (role := SYNONYMS.get(role, role)) not in CHOOSABLE:
            cause = f"events have no {role}: --column takes {', '.join(CHOOSABLE)}"
            raise FileError(path, None, cause)
        chosen[role] = name
    if has_task and "task" in chosen:
        raise FileError(path, None, "give either --task or --column task=NAME")
    records = _records(path, options)
    sample = _sample(records)
    whole = Roles((), features=False)
    if sample and not chosen and sample[0].keys() == export.COLUMNS.keys():
        table = Table(path, options, whole, records)
        table.roles = {r: name for r, name in export.ROLES.items() if r != "task" or not has_task}
        return table
    if sample and isinstance(records, DelimitedFile) and not records.has_header and not chosen:
        chosen |= by_position(sample)
    if "time" not in chosen and (time := unnamed_time(sample)) and time not in options.kinds:
        chosen["time"] = time
    lines = ItemLines(sample, list(filter(None, chosen.values())), chosen.get("action"))
    keep = None if lines.packed else lines.used
    table = Table(path, replace(options, columns={}), whole, records, lines, keep=keep)
    for name in options.kinds:
        if not any(matches(column, name) for column in lines.names):
            raise FileError(path, None, f"there is no column {name!r} for --kind")
    first = []
    for row in sample:
        with suppress(ValueError):
            first += list(lines(row))
    table.roles = event_roles(table, lines, first, chosen | ({"task": None} if has_task else {}))
    table.other_uses = {
        name: "a line for each product" if lines.holds_products(name) else "not used"
        for name in lines.names
    }
    settle_date_order(table)
    return table


def holds_events(path: Path, options: FileOptions) -> bool:
    """Whether `open_events` finds the columns that it needs."""
    try:
        open_events(path, replace(options, columns={}, kinds={}), has_task=True)
    except FileError:
        return False
    return True


def _records(path: Path, options: FileOptions) -> Records:
    records = open_records(path, options, HeaderNames(()))
    if isinstance(text := getattr(records, "text", None), TextFile):
        is_table = isinstance(records, DelimitedFile) and records.delimiter != "|"
        if DsjsonFile.recognises(text) or (VwTextFile.recognises(text) and not is_table):
            cause = "this is a log of what was shown, in Vowpal Wabbit's format"
            raise FileError(path, None, f"{cause}: `cobandit import` reads it")
    return records


def _sample(records: Records) -> list[Cells]:
    sample: list[Cells] = []
    for _, cells in islice(records, _SAMPLE):
        if not isinstance(cells, FileError):
            with suppress(ValueError, RecursionError):
                sample.append(flattened(cells))
    return sample


class EventFile:
    """Reads and checks the whole table at once. Close it afterwards.

    `task` and `kind` are those of lines that name none. Files from different `source`s share no
    event id. `skipped` has the number of lines that hold no event, by reason.
    """

    def __init__(
        self,
        table: Table,
        task: str | None,
        kind: str | None = None,
        *,
        source: str = "",
        skip_bad_rows: bool = False,
        advance: Callable[[int], None] = lambda _: None,
    ) -> None:
        if task is None and "task" not in table.roles:
            cause = "no column names the shop or platform: give --task NAME, or --column task=NAME"
            raise FileError(table.path, None, cause)
        self.table, self.bad_rows = table, BadRows(table)
        self._is_export = table.columns.keys() == export.COLUMNS.keys()
        self._spool, self._now = Spool(), datetime.now(UTC)
        has_links = BASKET in table.columns or any(each <= {*table.roles} for each in _LINKING)
        try:
            with closing(LineSpool(has_links=has_links)) as lines:
                self._load(lines, advance, skip_bad_rows)
                self._interpret(lines, None if "task" in table.roles else task, kind, source)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._spool.close()

    def events(self) -> Iterator[FileEvent]:
        """Oldest first."""
        for row in self.rows():
            yield FileEvent(*row[:4], EPOCH + row[4] * MICROSECOND, *row[5:])

    def rows(self) -> Iterator[EventRow]:
        """The same, with no objects."""
        return self._spool.events(self._now)

    def products(self) -> Iterator[Product]:
        return self._spool.products()

    def tasks(self) -> list[str]:
        return self._spool.tasks()

    def _load(self, spool: LineSpool, advance: Callable[[int], None], skip_bad_rows: bool) -> None:
        size = 0

        def counted(lines: list[Line]) -> list[Line]:
            nonlocal size
            size += len(lines)
            advance(len(lines))
            return lines

        read = export.exported_lines if self._is_export else lines_of
        blocks = read_blocks(self.table.blocks(), read, self.bad_rows)
        lines: Iterator[Line] = chain.from_iterable(map(counted, blocks))
        if "kind" not in self.table.roles and self.table.roles.keys() & {"order", "time"}:
            lines = _continued(lines, self.bad_rows.lines)
        while some := list(islice(lines, _SPOOLED_AT_ONCE)):
            spool.add(some)
        self.bad_rows.report_and_check(skip=skip_bad_rows, any_good=size > 0)

    def _interpret(self, lines: LineSpool, task: str | None, kind: str | None, source: str) -> None:
        spool, roles, path = self._spool, self.table.roles, self.table.path
        meaning = Meaning(
            task,
            kind,
            source,
            None if self._is_export else self._scale(lines.ratings()),
            names_kinds="kind" in roles,
            credit_notes="order" in roles and lines.has_plain_order_numbers(),
        )
        spool.fill(meaning.events(lines.filled()))
        self.skipped, self.kinds = dict(meaning.skipped), spool.kinds()
        self.size = sum(self.kinds.values())
        if not self.size:
            reasons = "; ".join(f"{count:,} with {why}" for why, count in self.skipped.items())
            raise FileError(path, None, f"no line holds an event: {reasons}")
        self.visitors = spool.count("count(DISTINCT task || '/' || visitor)")
        timed = spool.count("count(time)")
        self.has_times = timed > 0
        if 0 < timed < self.size:
            notice(path, f"{self.size - timed:,} events have no time, and count as the oldest")
        if not roles.keys() & {*VISITORS}:
            notice(path, "no column names the customer, so each order is a visitor of its own")
        if kind and "kind" in roles:
            notice(path, f"{roles['kind']!r} names the kinds, so --event fills only its gaps")
        if future := spool.count(f"sum(time > {microseconds(self._now + _CLOCK_SKEW)})"):
            cause = f"{future:,} times are in the future, and count as now"
            notice(path, f"{cause}: check their time zone and --date-order")
        if not self._is_export and spool.count("max(visitor LIKE '%_@_%')"):
            notice(
                path, "visitors are named by e-mail address, in lower case: name them so in calls"
            )

    def _scale(self, ratings: Iterator[tuple[float, int]]) -> RatingScale | None:
        path, roles = self.table.path, self.table.roles
        if (first := next(ratings, None)) is None:
            return None
        try:
            scale = scale_of(chain([first], ratings))
        except ValueError as error:
            name = roles.get("rating") or roles["value"]
            cause = f"column {name!r}: {error}; --kind {name}=ignore leaves them out"
            raise FileError(path, None, cause) from error
        notice(path, f"the ratings are {scale}")
        return scale


def _continued(lines: Iterable[Line], bad: set[int]) -> Iterator[Line]:
    """Some exports name an order, its customer and its time only on its first line."""
    head: Line | None = None
    last = 0
    for line in lines:
        if line.order or line.visitor or line.alias or line.time is not None or line.basket:
            head = line
        elif bad and not bad.isdisjoint(range(last, line.number)):
            head = None  # the bad row may have begun another order
        elif head:
            line = line._replace(
                task=line.task or head.task,
                visitor=head.visitor,
                alias=head.alias,
                order=head.order,
                time=head.time,
            )
        last = line.number
        yield line
