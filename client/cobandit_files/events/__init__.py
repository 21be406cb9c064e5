"""Reads what visitors did, from shops' order lines, event logs and ratings."""

from cobandit_files.events.event_file import EventFile, open_events, read_events
from cobandit_files.events.spool import FileEvent, Product

__all__ = ["EventFile", "FileEvent", "Product", "open_events", "read_events"]
