"""What a command says about the files that it has read: their columns and their bad rows."""

import json
import sys
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any

from cobandit_cli.terminal import print_table
from cobandit_files.bad_rows import BadRows
from cobandit_files.column_samples import Reader, samples
from cobandit_files.product_rows import VARIANT_SKUS
from cobandit_files.table import Table

_MOST_SHOWN, _LONGEST = 30, 40  # columns, and characters of a value


def report_bad_rows(bad_rows: BadRows, *, dry_run: bool) -> dict[str, Any]:
    """Writes the bad rows to a file, and returns their keys for the command's JSON report."""
    if not bad_rows.lines:
        return {}
    path = None if dry_run else bad_rows.write()
    where = f", and are in {path} to be mended" if path else ""
    print(f"{len(bad_rows.lines):,} bad rows are skipped{where}.", file=sys.stderr)
    return {"bad_rows": len(bad_rows.lines), "bad_rows_file": path and str(path)}


def print_columns(
    tables: Sequence[Table],
    context: Collection[str] = (),
    readers: Mapping[str, Reader] | None = None,
    *,
    whole: bool,
) -> None:
    """Prints what the first columns were taken to be or, if `whole`, all with a few values."""
    rows: list[tuple[str, ...]] = []
    for table in tables:
        uses = {column: role for role, column in table.roles.items()}
        for column, (name, kind, _) in table.features.items():
            uses[column] = f"{'context' if column in context else 'feature'} {name}: {kind}"
        if not whole:
            rows += uses.items()
            continue
        for column in dict.fromkeys([*table.columns, *table.other_uses]):
            is_read = column in table.columns and not table.is_packed(column)
            values = samples(table, column, readers or {}) if is_read else []
            if not column.startswith(" ") and (values or column != VARIANT_SKUS):
                use = uses.get(column) or table.other_uses.get(column, "not used")
                rows.append((column, use, ", ".join(map(_shown, values))))
    if not whole and len(rows) > _MOST_SHOWN:
        rows[_MOST_SHOWN:] = [("...", f"and {len(rows) - _MOST_SHOWN:,} more; --dry-run shows all")]
    print_table(["Column", "Read as", *["Values"] * whole], rows)


def _shown(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S} UTC"
    if isinstance(value, float):
        return f"{value:.15g}"
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}..."
