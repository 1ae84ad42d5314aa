"""`lsgo best` and `lsgo history`."""

import sys
from typing import Annotated

import typer

from lsgo_cluster._words import counted, say

Results = Annotated[str, typer.Argument(metavar="DIR", help="The results of a finished or running study.")]
Algorithm = Annotated[
    str | None, typer.Option(metavar="NAME", help="Only this algorithm's trials.", show_default="all")
]


def best(
    results: Results,
    problem: Annotated[
        str | None, typer.Option(metavar="NAME", help="Needed if the study has several problems.")
    ] = None,
    algorithm: Algorithm = None,
) -> None:
    """Print the best point so far, by name or one number a line. Saved in a file, it can serve as x0."""
    from lsgo_cluster._store.best import best_point

    found = best_point(results, problem, algorithm)
    if not (found.details and sys.stdout.isatty()):  # else the first comment says it
        say(str(found))
    for sentence in found.warnings:
        say(f"Warning: {sentence}")
    print("\n".join(found.lines()))


def history(
    results: Results,
    out: Annotated[str, typer.Option(metavar="FILE", help="The file to write: .csv or .parquet.")],
    problem: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this problem's trials.", show_default="all")
    ] = None,
    algorithm: Algorithm = None,
    run: Annotated[int | None, typer.Option(metavar="N", help="Only this run.", show_default="all")] = None,
) -> None:
    """Write every evaluation so far to a file, with its variables, outputs, time and failure."""
    from lsgo_cluster._exchange.history import Histories

    histories = Histories(results, problem, algorithm, run)
    count = histories.write(out)
    for path in histories.damaged:
        say(f"Warning: {path} is damaged, so its rows are left out.")
    say(f"Wrote {counted(count, 'evaluation')} of {counted(len(histories.trials), 'trial')} to {out}.")
