"""Plots each policy's hits over the replay of a shop's events, and cobandit's lead."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from cobandit_evaluation.event_evaluation import EventEvaluation, precisions
from cobandit_evaluation.event_replay import POLICIES

_COLOURS = dict(zip(POLICIES, ("#0072B2", "#7F7F7F", "#E69F00"), strict=True))
_POINTS = 40


def plot(path: Path, title: str, found: EventEvaluation) -> None:
    from matplotlib.dates import ConciseDateFormatter
    from matplotlib.figure import Figure

    answers = found.answers
    ends = np.unique(np.linspace(max(len(answers) // 20, 5), len(answers), _POINTS).astype(int))
    points = [precisions(answers[:end]) for end in ends]
    times = [datetime.fromtimestamp(answers[end - 1].time, UTC) for end in ends]
    timed = len(set(times)) > len(times) / 2
    x: Any = times if timed else ends
    figure = Figure(figsize=(8, 6.4), dpi=120, layout="constrained")
    title = f"{title}\nHits for 100 actions shown, in the sessions so far, with 95% intervals"
    figure.suptitle(title, fontsize="medium", parse_math=False)
    hits, leads = figure.subplots(2, sharex=True)
    for name, colour in _COLOURS.items():
        own, lead = 100 * np.array([point[name] for point in points]).transpose(1, 0, 2)
        curves = [(hits, own, f"{name}: {own[-1, 0]:.1f}")]
        curves += [(leads, lead, f"over {name}: {lead[-1, 0]:+.1f}")] * (name != POLICIES[0])
        for axes, curve, label in curves:
            axes.plot(x, curve[:, 0], color=colour, label=label)
            axes.fill_between(x, curve[:, 1], curve[:, 2], color=colour, alpha=0.15, lw=0)
    hits.set(ylabel="Hits", ylim=(0, None))
    leads.set(ylabel="cobandit's lead", xlabel="Time (UTC)" if timed else "Sessions")
    leads.axhline(0, color="black", lw=1)
    for axes in hits, leads:
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    if timed:
        formatter: Any = ConciseDateFormatter
        leads.xaxis.set_major_formatter(formatter(leads.xaxis.get_major_locator()))
    figure.savefig(path)
