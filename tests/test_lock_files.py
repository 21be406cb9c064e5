import os
from pathlib import Path

from tests.programs import ROOT


def test_no_lock_file_names_a_registry():
    """It would be that of whoever wrote the file, which others may not reach."""
    locks = []
    for folder, inner, files in os.walk(ROOT):
        inner[:] = [name for name in inner if name != "node_modules" and name[0] != "."]
        locks += [Path(folder, name) for name in files if name == "package-lock.json"]

    assert ROOT / "package-lock.json" in locks
    assert [path for path in locks if '"resolved"' in path.read_text()] == []
