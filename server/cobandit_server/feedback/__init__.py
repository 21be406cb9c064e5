"""Rewards, closing windows and imports, which all end in `appending.py`."""
