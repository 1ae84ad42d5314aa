"""What a run costs in time."""

from collections.abc import Iterator

import pandas as pd

from lsgo_cluster._report.cells import NOTHING
from lsgo_cluster._report.frame.rows import PAIR
from lsgo_cluster._report.parts import Part, Spreadsheet, Table
from lsgo_cluster._report.report import Report
from lsgo_cluster._report.statistics import describe
from lsgo_cluster._words import listed


def times(report: Report) -> Iterator[Part]:
    """Imported runs have no time, and neither have those that an earlier budget cut off."""
    rows = []
    for pair, seconds in report.trials.groupby(PAIR, sort=False)["seconds"]:
        if seconds.notna().all():
            found = describe(seconds)
            rows.append((*pair, len(seconds), found.mean, found.std))
    if not rows:
        return
    table = pd.DataFrame(rows, columns=[*PAIR, "runs", "mean_seconds", "std_seconds"])
    yield Spreadsheet("times", table)

    table = table.set_index(PAIR).drop(columns="runs").set_axis(["Mean", "Std"], axis="columns")
    sums = table["Mean"].unstack().sum(skipna=False).to_frame("Sum of means").T
    processors = sorted(set(report.trials["cpu"]))
    note = (
        "The elapsed time of a whole run, with its grouping and its evaluations. It is the CPU time if the "
        f"run had one worker and a core to itself. Measured on {listed(processors)}."
    )
    if len(processors) > 1:
        note += " Times from different processors cannot be compared."
    title = "Time of a run, in seconds"
    yield Table("time", title, note, table.map(_seconds), report.algorithms, sums.map(_seconds))


def _seconds(value: float) -> str:
    if pd.isna(value):
        return NOTHING
    if value >= 100:
        return f"{value:,.0f}"
    return f"{value:.1f}" if value >= 10 else f"{value:.2f}"
