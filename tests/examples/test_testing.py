import shutil
import sys

import pytest

from tests.js.package import install
from tests.programs import ROOT, plain_shell, program, run

EXAMPLES = ROOT / "examples/testing"
pytestmark = pytest.mark.slow


def test_the_python_example_passes_in_a_project_of_its_own(tmp_path):
    shutil.copy(EXAMPLES / "test_front_page.py", tmp_path)

    assert "2 passed" in run(sys.executable, "-m", "pytest", cwd=tmp_path, env=plain_shell())


def test_the_javascript_example_does_too_and_leaves_nothing(tmp_path):
    shop, temporary = tmp_path / "shop", tmp_path / "tmp"
    install(shop)
    temporary.mkdir()
    shutil.copy(EXAMPLES / "front_page.test.js", shop)
    env = plain_shell() | {"TMPDIR": str(temporary), "COBANDIT_DB": "sqlite:///real.db"}

    printed = run(program("node", "nodejs"), "--test", "--test-reporter=tap", cwd=shop, env=env)

    assert "# pass 2" in printed
    assert not [*temporary.iterdir(), *shop.glob("*.db")]
