"""Features as callers send them, and their columns."""
