"""What makes two names or two texts the same, and the words of a text.

Stored models rely on these staying as they are.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise

MOST_CHARACTERS, MOST_WORDS = 2000, 100  # that are read of one feature

_SPACING = re.compile(r"(?:[\s_]|-(?!\d))+")  # a minus sign is none
_GAP = re.compile(r"(?<!\d) | (?!\d)")  # x_1_2 is not x_12
# Thai and Lao, Tibetan, Myanmar, Khmer, kana, and Chinese characters.
_UNSPACED = re.compile(
    "([\u0e00-\u109f\u1780-\u17ff\u3005\u3040-\u30ff\u3400-\u9fff\U00020000-\U0003ffff]+)"
)
_INVISIBLE = dict.fromkeys(map(ord, "\xad\u200c\u200d\ufe0f\ufeff"))
_ASCII_WORD = re.compile("[a-z0-9]+")


@lru_cache(maxsize=1 << 14)
def folded(name: str) -> str:
    """One for `Device Type`, `device_type` and `deviceType`."""
    return _GAP.sub("", _SPACING.sub(" ", _caseless(name))) or name


def as_it_looks(text: str) -> str:
    """No padding, single spaces, and one way to write each accent."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def words(texts: Iterable[str]) -> tuple[str, ...]:
    """The first distinct ones of a category, or of tags. A code, an id or a lone word has none."""
    found: dict[str, None] = {}
    room = MOST_CHARACTERS
    for text in texts:
        if " " in text or not (text.isascii() and text.isprintable()):
            found |= dict.fromkeys(_words(text[:room]))
            if (room := room - len(text)) <= 0:
                break
    return tuple(found)[:MOST_WORDS]


@lru_cache(maxsize=1 << 10)
def _words(text: str) -> tuple[str, ...]:
    text = _caseless(text)
    if len(text.split()) < 2 and not _UNSPACED.search(text):
        return ()
    tokens = _ASCII_WORD.findall(text) if text.isascii() else list(_tokens(text))
    if len(tokens) < 2 or not any(map(_is_language, tokens)):
        return ()
    return tuple(dict.fromkeys(tokens))[:MOST_WORDS]


def _is_language(token: str) -> bool:
    """As no part of `SW1A 1AA` or `1234 AB` is."""
    return (len(token) > 2 or not token.isascii()) and not any(map(str.isdigit, token))


def _tokens(text: str) -> Iterator[str]:
    """Without spaces, only a dictionary could find the words. Pairs of letters stand for them."""
    # `\w` leaves out combining marks, and would cut a Hindi word at each vowel.
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text)
    for n, part in enumerate(_UNSPACED.split(kept)):
        if n % 2:
            yield from list(map("".join, pairwise(_letters(part)))) or [part]
        else:
            yield from part.split()


def _letters(text: str) -> list[str]:
    """Each with its marks."""
    letters: list[str] = []
    for character in text:
        if letters and unicodedata.category(character)[0] == "M":
            letters[-1] += character
        else:
            letters.append(character)
    return letters


def _caseless(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().translate(_INVISIBLE)
