"""The most that the server takes. docs/api.md lists the same figures."""

from typing import NamedTuple

from cobandit_server.refusal import invalid


class Limit(NamedTuple):
    most: int
    what: str

    def check(self, field: str, amount: int) -> None:
        if amount > self.most:
            # Not RESOURCE_EXHAUSTED, which would suggest that waiting helps.
            raise invalid(f"{field}: {amount:,} is over the limit of {self.most:,} {self.what}")


MESSAGE_BYTES = 64 * 2**20
NAME_BYTES = 256
DIMENSION = 2048
MAGNITUDE = 1e50  # the square of a product of two still fits a float, with room for sums
PAGE_SIZE = 1000
PAGE_BYTES = 3 * 2**20  # stays under the 4 MiB that gRPC clients take by default

BATCH = Limit(1000, "items in a batch")
CANDIDATES = Limit(10_000, "candidates in one request or one change to a catalogue")
SLOTS = Limit(100, "slots in a ranked list")
FEATURES = Limit(8192, "distinct values in one candidate or context")
FEATURE_BYTES = Limit(2**20, "bytes in one candidate or context")
EXPLAINED = Limit(250_000, "explained candidates in a batch, in even shares")
TERMS = Limit(100_000, "distinct features and crosses in a decision")
CELLS = Limit(2**26, "numbers (actions times the most columns) in a catalogue")
CATALOGUE = Limit(100_000, "actions in a catalogue")
REWARDS = Limit(1000, "rewards for one slot")
NEAREST = Limit(100, "nearest tasks")
HOURS = Limit(2400, "hours of statistics in one call")
TASKS = Limit(10_000_000, "tasks in a campaign")
