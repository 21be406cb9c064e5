"""`cobandit replay`: a file of real ratings, played through a real server."""

from pathlib import Path
from typing import Annotated

import typer

from cobandit_cli import file_options as flags
from cobandit_cli.comparison import CandidatesOption, Comparison, comparing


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
    column: flags.ColumnOption = None,
    kind: flags.KindOption = None,
    encoding: flags.EncodingOption = None,
    delimiter: flags.DelimiterOption = None,
    decimal: flags.DecimalOption = None,
    sheet: flags.SheetOption = None,
) -> None:
    """Compare the policies on real ratings, with one task for each user."""
    from cobandit_files.items import items_of, open_items
    from cobandit_files.ratings import open_ratings, ratings_of
    from cobandit_simulator.ratings import Ratings

    options = flags.file_options(column, kind, encoding, delimiter, decimal, sheet=sheet)
    tables = [open_ratings(ratings, options)]
    if items:
        tables.append(open_items(items, options, companion=True))
    flags.check_kinds(options, tables)
    world = Ratings.of(
        ratings_of(tables[0]),
        items_of(tables[1]) if items else None,
        most_tasks=tasks,
        rounds=rounds,
        candidates=candidates,
    )
    comparison.show(world, *comparison.play([world], trials=1))
