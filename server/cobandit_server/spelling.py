"""Finds the name that was meant, where a slip would otherwise pass in silence."""

from collections.abc import Iterable
from difflib import SequenceMatcher

from cobandit_learning.features.texts import folded

SHORTEST = 4  # of two shorter names, one letter is much of the meaning


def meant(unknown: str, names: Iterable[str]) -> str | None:
    """One that differs by a single letter, or by the order of two."""
    given = folded(unknown)
    for name in names:
        own = folded(name)
        if (longest := max(len(own), len(given))) >= SHORTEST and abs(len(own) - len(given)) < 2:
            blocks = SequenceMatcher(None, given, own).get_matching_blocks()
            if sum(block.size for block in blocks) >= longest - 1:
                return name
    return None
