"""`cobandit simulate`: the paper's synthetic set-up, played through a real server."""

from typing import TYPE_CHECKING, Annotated

import typer

from cobandit_cli.comparison import CandidatesOption, Comparison, Policy, comparing
from cobandit_cli.failure import fail
from cobandit_cli.regret_report import mean_totals, regret_json
from cobandit_cli.terminal import print_json, print_table, say

if TYPE_CHECKING:
    from cobandit_simulator.synthetic import Synthetic


@comparing
def simulate(
    comparison: Comparison,
    tasks: Annotated[int, typer.Option(min=1, metavar="T", help="Side by side.")] = 100,
    dimension: Annotated[int, typer.Option(min=1, metavar="D", help="Of the features.")] = 100,
    rank: Annotated[int, typer.Option(min=1, metavar="R", help="Of the shared subspace.")] = 2,
    rounds: Annotated[int, typer.Option(min=1, metavar="N", help="For each task.")] = 600,
    candidates: CandidatesOption = 20,
    trials: Annotated[int, typer.Option(min=1, metavar="M", help="Each in a new world.")] = 2,
    sweep: Annotated[
        bool,
        typer.Option(
            "--sweep",
            help="Vary D, R and T as the paper's Figure 1 does. Plays `paper` by default.",
        ),
    ] = False,
) -> None:
    """Compare the policies on tasks that share a subspace."""
    from cobandit_simulator.synthetic import Synthetic

    world = Synthetic(tasks, dimension, rank, rounds, candidates)
    if sweep:
        _sweep(comparison, world, trials)
    else:
        comparison.show(world, *comparison.play([world], trials))


def _sweep(comparison: Comparison, base: "Synthetic", trials: int) -> None:
    from cobandit_simulator.plot import plot_sweeps
    from cobandit_simulator.synthetic import SWEEPS

    if (rank := base.rank * max(SWEEPS["rank"])) > base.dimension:
        fail(f"--sweep raises the rank to {rank}, above the dimension, {base.dimension}")
    panels = base.sweeps()
    worlds = list(dict.fromkeys(world for panel in panels.values() for world in panel.values()))
    played = dict(zip(worlds, comparison.play(worlds, trials, [Policy.PAPER]), strict=True))
    sweeps = {
        size: {value: played[world] for value, world in panel.items()}
        for size, panel in panels.items()
    }
    title = f"Sweeps from {base}"
    if comparison.json:
        totals = {
            size: {value: mean_totals(regrets) for value, regrets in sweep.items()}
            for size, sweep in sweeps.items()
        }
        print_json(regret_json(base, played[base]) | {"sweeps": totals})
    else:
        say(f"{title}: regret per task")
        print_table(
            ["dimension", "rank", "tasks", *played[base]],
            [(w.dimension, w.rank, w.tasks, *mean_totals(played[w]).values()) for w in worlds],
        )
    comparison.draw(plot_sweeps, title, sweeps)
