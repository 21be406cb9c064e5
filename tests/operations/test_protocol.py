"""The proto never breaks a caller of any release.

At release N: buf build protos --exclude-source-info -o tests/operations/contracts/N.binpb
"""

import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

PROTOS = Path(__file__).parents[2] / "protos"
RELEASED = sorted(Path(__file__).with_name("contracts").iterdir())
BUF = Path(sysconfig.get_path("scripts"), "buf")


def breaking_changes(protos, released=RELEASED[0]):
    # FILE, the strictest set of rules, also protects generated code and JSON.
    config = '{"version": "v2", "breaking": {"use": ["FILE"]}}'
    command = [BUF, "breaking", "--config", config, "--against", released]
    done = subprocess.run(command, cwd=protos, capture_output=True, text=True)
    assert done.returncode == (100 if done.stdout else 0), done.stderr
    return done.stdout


def edited(folder, file, old, new):
    file = shutil.copytree(PROTOS, folder / "protos") / "cobandit" / "v1" / file
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    return folder / "protos"


@pytest.mark.parametrize("released", RELEASED, ids=lambda path: path.stem)
def test_nothing_that_was_released_has_changed(released):
    assert breaking_changes(PROTOS, released) == ""


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("decisions.proto", "reward_id = 6", "reward_id = 60", "reward_id"),
        ("decisions.proto", "string reward_id", "string idempotency_key", "reward_id"),
        ("decisions.proto", "double regret", "float regret", "regret"),
        ("decisions.proto", "optional double reward", "double reward", "reward"),
        ("service.proto", "rpc Refresh(", "rpc Reload(", "Refresh"),
    ],
)
def test_a_breaking_change_is_caught(tmp_path, file, old, new, named):
    assert named in breaking_changes(edited(tmp_path, file, old, new))


def test_a_new_field_is_welcome(tmp_path):
    added = "reward_id = 6; string more = 999"
    assert breaking_changes(edited(tmp_path, "decisions.proto", "reward_id = 6", added)) == ""
