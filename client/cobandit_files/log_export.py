"""A campaign's log as CSV, JSON Lines or Parquet."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from cobandit_client import LogEntry
from cobandit_files.errors import FileError
from cobandit_files.record_writer import ENDINGS, OnWritten, Record, write_records

# With their Arrow types. Features are JSON, in which each keeps its own name and kind.
COLUMNS = {
    "time": "timestamp",
    "task": "string",
    "request_id": "string",
    "slot": "int64",
    "action": "string",
    "probability": "float64",
    "reward": "float64",
    "state": "string",
    "holdout": "bool",
    "model_version": "int64",
    "vector": "list",
    "features": "string",
    "context": "string",
    "pinned": "bool",
    "turn": "int64",
}


def write_log(
    path: Path,
    entries: Iterable[LogEntry],
    *,
    overwrite: bool = False,
    on_written: OnWritten | None = None,
) -> int:
    """The name's ending gives the format. Returns the number of entries."""
    if not path.name.lower().endswith(ENDINGS):
        endings = ".csv, .jsonl (each also with .gz) or .parquet for the log, or .npz for the model"
        raise FileError(path, None, f"the name must end in {endings}")
    records = map(_record, entries)
    return write_records(path, COLUMNS, records, overwrite=overwrite, on_written=on_written)


def _record(entry: LogEntry) -> Record:
    features = entry.action.features
    return {
        "time": entry.time,
        "task": entry.task,
        "request_id": entry.request_id,
        "slot": entry.slot,
        "action": entry.action.action_id or None,
        "probability": entry.probability,
        "reward": entry.reward,
        "state": entry.state,
        "holdout": entry.holdout,
        "model_version": entry.model_version,
        "vector": features.tolist() if isinstance(features, np.ndarray) else None,
        "features": None if isinstance(features, np.ndarray) else features,
        "context": entry.context,
        "pinned": entry.pinned,
        "turn": entry.turn,
    }
