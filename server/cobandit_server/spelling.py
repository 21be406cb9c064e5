"""Finds the name that was meant, where a slip would otherwise pass in silence."""

import re
from collections.abc import Iterable

from cobandit_learning.features.texts import folded

SHORTEST = 4  # of two shorter names, one letter is much of the meaning
_DIGIT = re.compile(r"\d")


def meant(unknown: str, names: Iterable[str]) -> str | None:
    """One that differs by a single letter, or by the order of two."""
    given = folded(unknown)
    for name in names:
        own = folded(name)
        if abs(len(own) - len(given)) < 2 and _is_a_slip(given, own):
            return name
    return None


def _is_a_slip(given: str, own: str) -> bool:
    """Names that differ only in their digits are a series, such as `image2` and `image3`."""
    shorter = min(len(given), len(own))
    alike = next((n for n in range(shorter) if given[n] != own[n]), shorter)
    one, other = given[alike:], own[alike:]
    is_swapped = one[:2] == other[1::-1] and one[2:] == other[2:]
    return (
        (one[1:] in (other, other[1:]) or one == other[1:] or is_swapped)
        and max(len(given), len(own)) >= SHORTEST
        and _DIGIT.sub("", given) != _DIGIT.sub("", own)
    )
