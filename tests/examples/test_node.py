import re
import shutil

import pytest

from tests.programs import ROOT, attempt, code_blocks, program, run, shell_for

EXAMPLE = ROOT / "examples" / "node"


@pytest.mark.slow
def test_the_steps_of_its_readme_teach_a_server_with_and_without_a_key(start_server, tmp_path):
    node, _ = program("node", "nodejs"), program("npm", "npm")
    folder = tmp_path / "node"
    shutil.copytree(EXAMPLE, folder, ignore=shutil.ignore_patterns("node_modules", "protos"))
    steps = "".join(code for _, code in code_blocks(folder / "README.md"))
    env = shell_for(start_server())
    env |= {"npm_config_audit": "false", "npm_config_prefer_offline": "true"}

    printed = run("bash", "-ec", steps, cwd=folder, env=env)
    keyless = attempt(node, "shop.js", cwd=folder, env=env)

    clicks = [int(count) for count in re.findall(r"(\d+) clicks", printed)]
    assert len(clicks) == 8, printed  # four lines from each of the two runs
    assert clicks[-1] > 30, printed  # of 50, where chance gets 17
    assert keyless.returncode == 1
    assert "UNAUTHENTICATED" in keyless.stderr
