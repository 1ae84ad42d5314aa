"""`lsgo best`."""

import sys
from typing import Annotated

import typer


def best(
    results: Annotated[
        str, typer.Argument(metavar="DIR", help="The results of a finished or running study.")
    ],
    problem: Annotated[
        str | None, typer.Option(metavar="NAME", help="Needed if the study has several problems.")
    ] = None,
    algorithm: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this algorithm's trials.", show_default="all")
    ] = None,
) -> None:
    """Print the best point so far, by name or one number a line. Saved in a file, it can serve as x0."""
    from lsgo_cluster._store.best import best_point
    from lsgo_cluster._words import say

    found = best_point(results, problem, algorithm)
    if not (found.details and sys.stdout.isatty()):  # else the first comment says it
        say(str(found))
    for sentence in found.warnings:
        say(f"Warning: {sentence}")
    print("\n".join(found.lines()))


COMMANDS = (best,)
