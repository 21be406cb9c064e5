"""Parquet, which needs the `parquet` extra."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cobandit_files.compression import open_bytes
from cobandit_files.errors import FileError

_BATCH_ROWS = 1024


def load_pyarrow(path: Path) -> Any:
    try:
        import pyarrow.parquet
    except ImportError as error:
        cause = "Parquet needs pyarrow: in cobandit's folder, run pip install '.[parquet]'"
        raise FileError(path, None, cause) from error
    return pyarrow


class ParquetFile:
    def __init__(self, path: Path) -> None:
        self._path = path

    @staticmethod
    def recognises(path: Path) -> bool:
        with open_bytes(path) as file:
            return file.read(4) == b"PAR1"

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any]]]:
        pyarrow = load_pyarrow(self._path)
        with open_bytes(self._path) as file:
            try:
                # Buffered, so that a large row group is not held whole.
                reader = pyarrow.parquet.ParquetFile(file, buffer_size=1 << 16, pre_buffer=False)
                batches = reader.iter_batches(_BATCH_ROWS, use_threads=False)
                rows = (row for batch in batches for row in _rows(pyarrow, batch))
                yield from enumerate(rows, 1)
            except (pyarrow.ArrowException, ValueError, KeyError, OverflowError) as error:
                raise FileError(self._path, None, f"cannot be read as Parquet: {error}") from error


def _rows(pyarrow: Any, batch: Any) -> Iterator[dict[str, Any]]:
    columns = []
    for column in batch.columns:
        if pyarrow.types.is_timestamp(column.type):
            # Python's datetime has no nanoseconds.
            column = column.cast(pyarrow.timestamp("us"), safe=False)
        values = column.to_pylist()
        if pyarrow.types.is_map(column.type):
            values = [pairs and dict(pairs) for pairs in values]
        columns.append(values)
    names = batch.schema.names
    if len(set(names)) < len(names):
        raise ValueError(f"two columns are called {max(names, key=names.count)!r}")
    return (dict(zip(names, cells, strict=True)) for cells in zip(*columns, strict=True))
