"""Features' names as the server compares them: without letter case or spacing."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

_SPACING = re.compile(r"(?:[\s_]|-(?!\d))+")
_GAP = re.compile(r"(?<!\d) | (?!\d)")  # x_1_2 is not x_12


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    return _GAP.sub("", _SPACING.sub(" ", name.casefold())) or name


def overlaid(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """The later values win, under the earlier spellings of their names."""
    spellings = {folded(name): name for name in earlier}
    return {**earlier, **{spellings.get(folded(n), n): value for n, value in later.items()}}
