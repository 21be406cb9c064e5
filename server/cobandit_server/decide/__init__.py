"""From requests to decisions. `path.py` reads from top to bottom."""
