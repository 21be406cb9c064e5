"""The server's limits that a caller can check before it sends anything."""

NAME_BYTES = 256
DIMENSION = 2048
MAGNITUDE = 1e50  # the square of a product of two still fits a float, with room for sums
BATCH = 1000  # items in one call
SLOTS = 100  # in a ranked list
FEATURES = 8192  # distinct values in one candidate or context
FEATURE_BYTES = 2**20  # of one candidate or context
TERMS = 100_000  # distinct features and crosses in a decision
CATALOGUE = 1_000_000  # actions
CELLS = 2**26  # a catalogue's actions times the most columns that one may take
