"""`lsgo history`."""

from typing import Annotated

import typer


def history(
    results: Annotated[
        str, typer.Argument(metavar="DIR", help="The results of a finished or running study.")
    ],
    out: Annotated[str, typer.Option(metavar="FILE", help="The file to write: .csv or .parquet.")],
    problem: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this problem's trials.", show_default="all")
    ] = None,
    algorithm: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this algorithm's trials.", show_default="all")
    ] = None,
    run: Annotated[int | None, typer.Option(metavar="N", help="Only this run.", show_default="all")] = None,
) -> None:
    """Write every evaluation so far to a file, with its variables, outputs, time and failure."""
    from lsgo_cluster._store.histories import Histories
    from lsgo_cluster._words import counted, say

    histories = Histories(results, problem, algorithm, run)
    count = histories.write(out)
    for path in histories.damaged:
        say(f"Warning: {path} is damaged, so its rows are left out.")
    say(f"Wrote {counted(count, 'evaluation')} of {counted(len(histories.trials), 'trial')} to {out}.")


COMMANDS = (history,)
