"""Serves `adaptive`, `independent` and `paper`, with a shared model and a history for each task."""
