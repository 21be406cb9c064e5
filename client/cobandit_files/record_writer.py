"""Writes records as CSV, JSON Lines or Parquet."""

import csv
import gzip
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO, cast

from cobandit_files.atomic_write import atomic_write
from cobandit_files.batches import batches
from cobandit_files.errors import FileError
from cobandit_files.feature_sizes import count_values
from cobandit_files.parquet import load_pyarrow
from cobandit_files.spreadsheet_escaping import escaped

Record = dict[str, Any]
Columns = Mapping[str, str]  # each name's Arrow type. Objects are written as JSON
OnWritten = Callable[[Path, int], None]  # gets the draft that is about to appear, and its records

ENDINGS = ".csv", ".csv.gz", ".jsonl", ".jsonl.gz", ".parquet"


def write_records(
    path: Path,
    columns: Columns,
    records: Iterable[Record],
    *,
    overwrite: bool,
    on_written: OnWritten | None = None,
) -> int:
    """The name's ending gives the format. Returns the number of records."""
    name = path.name.lower()
    if not name.endswith(ENDINGS):
        cause = "the name must end in .csv, .jsonl (each also with .gz) or .parquet"
        raise FileError(path, None, cause)
    written = 0

    def counted() -> Iterator[Record]:
        nonlocal written
        for record in records:
            written += 1
            yield record

    def announce(draft: Path) -> None:
        if on_written:
            on_written(draft, written)

    with atomic_write(path, overwrite=overwrite, on_written=announce) as file:
        if name.endswith(".parquet"):
            _write_parquet(load_pyarrow(path), file, columns, counted())
        else:
            packed = name.endswith(".gz")
            with gzip.GzipFile("", "wb", 6, file) if packed else nullcontext(file) as content:
                if name.removesuffix(".gz").endswith(".csv"):
                    _write_csv(cast(BinaryIO, content), columns, counted())
                else:
                    _write_json_lines(cast(BinaryIO, content), counted())
    return written


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=_moment)


def _moment(time: datetime) -> str:
    # pandas wants one format throughout a column.
    return time.isoformat(timespec="microseconds")


def _write_json_lines(file: BinaryIO, records: Iterable[Record]) -> None:
    file.writelines(f"{_json(record)}\n".encode() for record in records)


def _write_csv(file: BinaryIO, columns: Columns, records: Iterable[Record]) -> None:
    # Without the byte-order mark, Excel garbles what is not ASCII.
    text = io.TextIOWrapper(file, "utf-8-sig", newline="")
    # Quoted, so that no text is cut in two where the usual delimiter is a semicolon.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    try:
        writer.writerow(columns)
        writer.writerows(map(_csv_cell, record.values()) for record in records)
    finally:
        text.detach()


def _csv_cell(value: object) -> object:
    if isinstance(value, dict | list):
        return _json(value)
    if isinstance(value, datetime):
        return _moment(value)
    return escaped(value) if isinstance(value, str) else value


def _write_parquet(
    pyarrow: Any, file: BinaryIO, columns: Columns, records: Iterable[Record]
) -> None:
    nested = {"timestamp": pyarrow.timestamp("us", "UTC"), "list": pyarrow.list_(pyarrow.float64())}
    schema = pyarrow.schema(
        (name, nested[kind] if kind in nested else pyarrow.type_for_alias(kind))
        for name, kind in columns.items()
    )
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        for batch in batches(records, lambda record: count_values(record.get("vector"))):
            rows = [
                {name: _json(cell) if isinstance(cell, dict) else cell for name, cell in cells}
                for cells in map(dict.items, batch)
            ]
            writer.write_table(pyarrow.Table.from_pylist(rows, schema))
