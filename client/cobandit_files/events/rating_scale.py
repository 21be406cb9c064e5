"""The scale of a file's ratings, and which of them are a liking."""

from collections.abc import Iterable
from typing import NamedTuple

_TOPS = 1, 5, 10, 100
_ON_THE_SCALE = 0.95  # of the ratings. The others are slips, or codes such as 99 for none
_LIKE, _DISLIKE = 0.7, 0.5  # of the top: 3.5 stars and more, and 2.5 and fewer


class RatingScale(NamedTuple):
    top: float
    signed: bool

    def kind(self, rating: float) -> str | None:
        """None for a middling rating, and for a code that stands for none."""
        if abs(rating) > self.top or (not self.signed and rating <= 0 and self.top > 1):
            return None
        if self.signed:
            return "like" if rating > 0 else "dislike" if rating < 0 else None
        share = rating / self.top
        return "like" if share >= _LIKE else "dislike" if share <= _DISLIKE else None

    def __str__(self) -> str:
        if self.signed:
            return f"from {-self.top} to {self.top}: above 0 is a like, and below it a dislike"
        like, dislike = self.top * _LIKE, self.top * _DISLIKE
        return f"out of {self.top}: {like:g} or more is a like, and {dislike:g} or less a dislike"


def scale_of(counts: Iterable[tuple[float, int]]) -> RatingScale:
    """The smallest usual scale that holds nearly all ratings, given each with its count."""
    within, total, lowest = dict.fromkeys(_TOPS, 0), 0, 0.0
    for rating, count in counts:
        total, lowest = total + count, min(lowest, rating)
        for top in _TOPS:
            within[top] += count * (abs(rating) <= top)
    # A file of thumbs has nothing above 1, whereas a poor product may have few stars above it.
    needed = {top: total * (1 if top == 1 else _ON_THE_SCALE) for top in _TOPS}
    if (fitting := next((top for top in _TOPS if within[top] >= needed[top]), None)) is None:
        raise ValueError(f"its ratings go beyond {_TOPS[-1]}, so they are on no usual scale")
    # -1 beside ratings up to 5 or 10 stands for none.
    return RatingScale(fitting, lowest < (0 if fitting == 1 else -1))
