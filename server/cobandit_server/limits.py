"""The most that the server takes. docs/reference/limits.md is generated from this."""

from typing import NamedTuple

from cobandit import limits as shared
from cobandit_server.refusal import invalid


class Limit(NamedTuple):
    most: int
    what: str

    def check(self, field: str, amount: int) -> None:
        if amount > self.most:
            # Not RESOURCE_EXHAUSTED, which would suggest that waiting helps.
            raise invalid(f"{field}: {amount:,} is over the limit of {self.most:,} {self.what}")


MESSAGE_BYTES = 64 * 2**20
NAME_BYTES = shared.NAME_BYTES
DIMENSION = shared.DIMENSION
MAGNITUDE = shared.MAGNITUDE
PAGE_SIZE = 1000
PAGE_BYTES = 3 * 2**20  # stays under the 4 MiB that gRPC clients take by default
# The actions of a whole catalogue that are all looked at: without events, and with them.
SCORED, WEIGHED = 100_000, 5000

BATCH = Limit(shared.BATCH, "items in a batch")
CANDIDATES = Limit(10_000, "candidates in one request or one change to a catalogue")
SLOTS = Limit(shared.SLOTS, "slots in a ranked list")
VIEWING = Limit(1000, "actions that a visitor is viewing")
BASELINE = Limit(1000, "ids in a baseline")
RULE_BYTES = Limit(100_000, "bytes of rules, in a request or as saved")
CONDITIONS = Limit(100, "conditions in a filter")
CAPS = Limit(10, "features in max_per")
FEATURES = Limit(shared.FEATURES, "distinct values in one candidate or context")
FEATURE_BYTES = Limit(shared.FEATURE_BYTES, "bytes in one candidate or context")
EXPLAINED = Limit(250_000, "explained candidates in a batch, in even shares")
# More would outgrow the table of weights, in an outcome's two parts.
WEIGHTS = Limit(325_000, "weights that `factor` learns from one action and its context")
PAIRS = Limit(50_000_000, "pairs of features that `factor` scores in a decision")
TERMS = Limit(shared.TERMS, "distinct features and crosses in a linear policy's decision")
CROSSES = Limit(1_000_000, "values of a context times a linear policy's columns in use")
CELLS = Limit(shared.CELLS, "numbers (actions times the most columns) in a catalogue")
CATALOGUE = Limit(shared.CATALOGUE, "actions in a catalogue")
CATALOGUE_BYTES = Limit(16 * shared.CELLS, "bytes in a catalogue with named features")
REWARDS = Limit(1000, "rewards for one slot")
NEAREST = Limit(100, "nearest tasks")
STEPS = Limit(3000, "minutes, hours, days or weeks of statistics in one call")
TASKS = Limit(10_000_000, "tasks in a campaign")
