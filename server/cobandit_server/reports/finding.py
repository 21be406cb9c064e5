"""One reason why a campaign is not learning."""

from typing import NamedTuple


class Finding(NamedTuple):
    code: str  # one of `metrics.FINDINGS`
    problem: str
    cure: str
