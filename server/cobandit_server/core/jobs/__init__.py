"""Rebuilds and erasures. Each step is one transaction, so a job outlives its server."""
