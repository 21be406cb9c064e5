"""Learns from what visitors do: events → signals → a shortlist → a first score.

- `events` has what goes in: `Event`, `Visit`, and the bounds `MOST_EVENTS` and `MOST_HISTORY`.
- `fitting` has `fit` and `is_fit_due`.
- `recommender` has what a fit gives: `Recommender`, with `observe`, `shortlist` and `reason`.

A policy then chooses from the shortlist, and `factor` learns from rewards what the signals are
worth. Nothing here reads a clock: time counts from the newest events.
"""
