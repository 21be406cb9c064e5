"""`cobandit replay`: a file of real ratings, played through a real server."""

from pathlib import Path
from typing import Annotated

import typer

from cobandit_cli.comparison import CandidatesOption, Comparison, comparing
from cobandit_cli.file_options import (
    ColumnOption,
    DecimalOption,
    DelimiterOption,
    EncodingOption,
    KindOption,
    file_options,
)


@comparing
def replay(
    comparison: Comparison,
    ratings: Annotated[
        Path, typer.Argument(metavar="RATINGS", help="A user, an item and a rating on each row.")
    ],
    items: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An item and its features on each row."),
    ] = None,
    rounds: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="For each user: 100, or fewer if ratings are few."),
    ] = None,
    candidates: CandidatesOption = 10,
    tasks: Annotated[
        int, typer.Option(min=1, metavar="T", help="The most users to play, drawn at random.")
    ] = 1000,
    column: ColumnOption = None,
    kind: KindOption = None,
    encoding: EncodingOption = None,
    delimiter: DelimiterOption = None,
    decimal: DecimalOption = None,
) -> None:
    """Compare the policies on real ratings, with one task for each user."""
    from cobandit_files import read_items, read_ratings
    from cobandit_simulator.ratings import Ratings

    options = file_options(column, kind, encoding, delimiter, decimal)
    world = Ratings.of(
        read_ratings(ratings, options),
        read_items(items, options) if items else None,
        most_tasks=tasks,
        rounds=rounds,
        candidates=candidates,
    )
    comparison.show(world, *comparison.play([world], trials=1))
