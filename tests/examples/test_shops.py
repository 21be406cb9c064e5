import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "shops.py"


@pytest.mark.slow
def test_a_late_shop_does_well_at_once_and_the_lift_excludes_zero(server):
    command = [sys.executable, EXAMPLE, server.address]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout

    newcomer = int(re.search(r"(\d+)% of its first", printed)[1])
    lower = float(re.search(r"at 95%: (\S+) to", printed)[1])

    # At random 33% would click, and 70% if each were shown the kind that suits the weather.
    assert newcomer > 52, printed
    assert lower > 0, printed
