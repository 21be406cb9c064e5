"""Running other programs, and the manual's examples, as a user would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DEPLOY = ROOT / "deploy"


def program(name, package):
    # Debian keeps servers off a user's PATH.
    folders = [*sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True), "/usr/sbin"]
    path = os.pathsep.join([os.environ["PATH"], *map(str, folders)])
    return shutil.which(name, path=path) or pytest.skip(f"needs {name}, from Debian's {package}")


def from_conda_forge(folder, path):
    """A file of the environment `folder`, which .ci/run makes inside .venv."""
    found = ROOT / ".venv/conda" / folder / path
    return found if found.exists() else pytest.skip(f"needs {found}: run `make programs`")


def attempt(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def run(*command, **options):
    """What it printed. A failure shows that too."""
    done = attempt(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def plain_shell():
    """An environment that has the `cobandit` command, and none of the developer's settings."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("COBANDIT_")}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return inherited | {"PATH": path, "COBANDIT_TIMEOUT": "60"}


def shell_for(server):
    return plain_shell() | {"COBANDIT_SERVER": server.address, "COBANDIT_DB": server.db}


def code_blocks(page):
    """The language and the text of each."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.S | re.M)
