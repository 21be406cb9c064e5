"""A catalogue as a file of ids, features and times, which is read back exactly as it stands."""

import csv
import io
import json
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from cobandit import limits
from cobandit.namespaces import CONTROL
from cobandit_client import Candidate
from cobandit_files import availability
from cobandit_files.atomic_write import atomic_write
from cobandit_files.block import by_row
from cobandit_files.delimited import DelimitedFile
from cobandit_files.errors import FileError
from cobandit_files.feature_sizes import check_size
from cobandit_files.json_lines import parse_json
from cobandit_files.parquet import load_pyarrow
from cobandit_files.records import Records
from cobandit_files.spreadsheet_escaping import escaped, unescaped

_COLUMNS = "action_id", "features"
_SURROGATE = re.compile("[\ud800-\udfff]")


def write_catalogue(path: Path, actions: Sequence[Candidate], *, overwrite: bool) -> None:
    """The name's ending gives the format."""
    ending = path.suffix.lower()
    if ending not in (".csv", ".jsonl", ".parquet"):
        raise FileError(path, None, "the name must end in .csv, .jsonl or .parquet")
    columns: dict[str, list[Any]] = {
        "action_id": [action.action_id for action in actions],
        "features": [_json(action.features) for action in actions],
    }
    for name in availability.ROLES:
        if any(times := [getattr(action, name) for action in actions]):
            columns[name] = [time and time.isoformat() for time in times]
    with atomic_write(path, overwrite=overwrite) as file:
        if ending == ".parquet":
            pyarrow = load_pyarrow(path)
            pyarrow.parquet.write_table(pyarrow.table(columns), file)
        elif ending == ".csv":
            text, columns["action_id"] = io.StringIO(), list(map(escaped, columns["action_id"]))
            csv.writer(text).writerows([columns, *zip(*columns.values(), strict=True)])
            file.write(text.getvalue().encode("utf-8-sig"))
        else:
            for action, row in zip(actions, by_row(columns), strict=False):
                file.write(f"{_json(row | {'features': action.features})}\n".encode())


def read_catalogue(records: Records, dimension: int | None) -> dict[str, Candidate] | None:
    """The actions by id, or None if the file is not a valid export of a catalogue."""
    actions: dict[str, Candidate] = {}
    for _, cells in records:
        if isinstance(cells, FileError) or cells.keys() - {*availability.ROLES} != {*_COLUMNS}:
            return None
        action_id, features = cells["action_id"], cells["features"]
        try:
            features = parse_json(features) if isinstance(features, str) else features
            check_size("the action", features)
            first, last = (_time(cells.get(name)) for name in availability.ROLES)
        except ValueError:
            return None
        if not _is_name(action_id) or not _is_valid(features, dimension):
            return None
        action_id = unescaped(action_id) if isinstance(records, DelimitedFile) else action_id
        action = Candidate(action_id, features, first, last)
        if actions.setdefault(action_id, action) != action or (first and last and last <= first):
            return None
    return actions or None


def _time(cell: object) -> datetime | None:
    if cell in (None, ""):
        return None
    if not (time := datetime.fromisoformat(str(cell))).tzinfo:
        raise ValueError("an export's times have their zone")
    return time


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=list)


def _is_valid(features: Any, dimension: int | None) -> bool:
    if dimension:
        is_vector = isinstance(features, list) and all(map(_is_number, features))
        return is_vector and len(features) == dimension
    if not isinstance(features, dict):
        return features is None
    lists = [value if isinstance(value, list) else [value] for value in features.values()]
    return all(map(_is_text, features)) and all(
        all(map(_is_text, values)) or all(map(_is_number, values)) for values in lists
    )


def _is_text(value: object) -> bool:
    return isinstance(value, str) and not _SURROGATE.search(value)


def _is_name(value: object) -> bool:
    if not isinstance(value, str) or CONTROL.search(value):
        return False
    return 0 < len(value.encode(errors="replace")) <= limits.NAME_BYTES


def _is_number(value: object) -> bool:
    return isinstance(value, int) or (isinstance(value, float) and abs(value) <= limits.MAGNITUDE)
