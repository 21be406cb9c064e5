"""Waiting for what a server does in the background."""

import time

PATIENCE = 90  # seconds: only a test that is about to fail waits this long


def eventually(check, what="the check holds"):
    """The first true result."""
    deadline = time.monotonic() + PATIENCE
    while not (result := check()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)
    return result


def seconds_until(check, what):
    start = time.monotonic()
    eventually(check, what)
    return time.monotonic() - start
