"""`cobandit replay`: a file of real ratings, replayed through a real server."""

from pathlib import Path
from typing import Annotated

import typer

from cobandit_cli.file_flags import check_kinds, with_file_flags
from cobandit_cli.policy_comparison import CandidatesOption, Comparison, with_comparison_flags
from cobandit_files import FileOptions


@with_comparison_flags
@with_file_flags
def replay(
    options: FileOptions,
    comparison: Comparison,
    ratings: Annotated[
        Path,
        typer.Argument(
            metavar="RATINGS", help="A file with a user, an item and a rating on each row."
        ),
    ],
    items: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A file with an item's features on each row."),
    ] = None,
    rounds: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="Decisions for each user. By default 100, or fewer if users have few ratings.",
        ),
    ] = None,
    candidates: CandidatesOption = 10,
    tasks: Annotated[
        int, typer.Option(min=1, metavar="T", help="The most users to include, drawn at random.")
    ] = 1000,
) -> None:
    """Compare the policies on real ratings, with one task for each user."""
    from cobandit_files.items import items_of, open_companion
    from cobandit_files.ratings import open_ratings, ratings_of
    from cobandit_simulator.ratings import Ratings

    tables = [open_ratings(ratings, options)]
    if items:
        tables.append(open_companion(items, options))
    check_kinds(options, tables)
    world = Ratings.of(
        ratings_of(tables[0]),
        items_of(tables[1]) if items else None,
        most_tasks=tasks,
        rounds=rounds,
        candidates=candidates,
    )
    comparison.show(world, *comparison.run([world], trials=1))
