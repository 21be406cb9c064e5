"""Refits and checkpoints, and the worker process that does their maths."""
