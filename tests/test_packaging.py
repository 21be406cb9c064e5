"""The wheel, built from what Docker would be given, and installed without its extras."""

import json
import shutil
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.programs import ROOT, attempt, plain_shell, run


def build_context(folder):
    folder.mkdir()
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    for admitted in (ROOT / line[1:] for line in lines if line.startswith("!")):
        if admitted.is_dir():
            ignore = shutil.ignore_patterns("__pycache__")
            shutil.copytree(admitted, folder / admitted.name, ignore=ignore)
        else:
            shutil.copy(admitted, folder)
    return folder


def install(source, folder):
    """Into a new environment, which borrows the dependencies but cannot see the checkout."""
    venv.create(folder, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python"]
    run(*pip, "install", "--no-deps", "--no-compile", "--disable-pip-version-check", source)
    (packages,) = folder.glob("lib/*/site-packages")
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        left_out = any(name in entry.name for name in ("cobandit", "matplotlib", "pyarrow"))
        if not (left_out or (packages / entry.name).exists()):
            (packages / entry.name).symlink_to(entry)
    return folder / "bin/cobandit"


@pytest.mark.slow
def test_an_installed_wheel_works_outside_the_checkout(
    tmp_path, subtests, server, client, campaign
):
    source = build_context(tmp_path / "source")
    cobandit = install(source, tmp_path / "environment")
    shutil.rmtree(source)
    outside = {
        "cwd": tmp_path,
        "env": plain_shell() | {"PYTHONPATH": "", "NUMBA_CACHE_DIR": str(tmp_path / "cache")},
    }

    with subtests.test("its own server migrates a new database, refits and learns"):
        sizes = ["--tasks=10", "--dimension=4", "--rounds=20", "--trials=1", "--policy=factor"]
        regret = json.loads(run(cobandit, "simulate", *sizes, "--json", **outside))["regret"]
        assert regret["factor"] < 0.8 * regret["random"]

    with subtests.test("a second start compiles nothing, and none writes machine code here"):
        run(cobandit, "compile", **outside)  # what the first may have left
        compiled = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}
        assert compiled and all(path.is_relative_to(tmp_path / "cache") for path in compiled)
        run(cobandit, "simulate", *sizes, "--json", **outside)
        assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")} == compiled

    with subtests.test("it has the console, with the chart library's licence"):
        (console,) = tmp_path.glob(
            "environment/lib/*/site-packages/cobandit_server/api/http/console"
        )
        own = ROOT / "server/cobandit_server/api/http/console"
        assert {file.name for file in console.rglob("*")} == {file.name for file in own.rglob("*")}

    with subtests.test("it prints its protos"):
        printed = run(cobandit, "protos", **outside)
        protos = [file.read_text() for file in ROOT.glob("protos/cobandit/v1/*.proto")]
        assert protos
        assert all(text in printed for text in protos)

    client.create_campaign(campaign)
    for extra, command in {
        "plot": ["simulate", "--plot=regret.png"],
        "parquet": ["export", campaign, "log.parquet", "--server", server.address],
    }.items():
        with subtests.test(f"without the {extra} extra, it gives the install command"):
            failed = attempt(cobandit, *command, **outside)
            assert failed.returncode == 1
            assert f"pip install '.[{extra}]'" in failed.stderr
            assert "Traceback" not in failed.stderr
