"""Reads what visitors did, from shops' order lines, event logs and ratings."""

from cobandit_files.events.event_file import EventFile, holds_events, open_events, read_events
from cobandit_files.events.spool import FileEvent, Product

__all__ = ["EventFile", "FileEvent", "Product", "holds_events", "open_events", "read_events"]
