"""The competition's table: statistics at those of its counts that the budget reaches, and at the budget."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lsgo_cluster._report import cells
from lsgo_cluster._report.frame.rows import PAIR, Sample, facts_of, having, samples
from lsgo_cluster._report.frame.scores import score_after
from lsgo_cluster._report.parts import Part, Spreadsheet, Table
from lsgo_cluster._report.report import Report, score_name
from lsgo_cluster._report.summary import described

_COMPETITION_COUNTS = (120_000, 600_000, 3_000_000)
_LEVELS = ["best", "median", "worst", "mean"]


def checkpoints(report: Report) -> Iterator[Part]:
    if report.runs.empty:
        return
    rows = [row for sample in samples(report.runs) for row in _rows(sample)]
    columns = [*PAIR, "evaluations", "runs", *_LEVELS, "std"]
    table = pd.DataFrame(rows, columns=[*columns, "feasible", "has_limits", "has_minimum"])
    yield Spreadsheet("checkpoints", table[[*columns, "feasible"] if report.limited else columns])
    for number, algorithm in enumerate(report.algorithms, start=1):
        own = having(table, algorithm=algorithm).set_index("problem")
        if len(own):
            title = f"{algorithm}: {score_name(own)} by number of evaluations"
            yield Table(
                f"checkpoints-{number}", title, cells.sentences(_notes(report, algorithm)), _cells(own)
            )


def _rows(sample: Sample) -> Iterator[dict[str, Any]]:
    """Imported runs have only their final scores."""
    first = sample[0]
    earlier = [count for count in _COMPETITION_COUNTS if count < first.budget and first.origin == "trial"]
    by_run = [[*score_after(run, np.array(earlier)), run.score] for run in sample]
    for count, scores in zip([*earlier, first.budget], np.transpose(by_run), strict=True):
        yield facts_of(first) | {"evaluations": count, "runs": len(sample)} | described(scores, first)


def _cells(rows: pd.DataFrame) -> pd.DataFrame:
    digits = [
        3 if row.has_minimum else cells.digits_to_tell_apart([row.best, row.median, row.worst])
        for row in rows.itertuples()
    ]
    table = pd.DataFrame({"Evaluations": rows["evaluations"].map("{:,}".format)})
    for level in _LEVELS:
        table[level.capitalize()] = list(map(cells.number, rows[level], digits))
    table["Std"] = rows["std"].map(cells.number)
    table["Feasible"] = cells.out_of(rows["feasible"], rows["runs"]).where(rows["has_limits"], "")
    return table


def _notes(report: Report, algorithm: str) -> Iterator[str]:
    trials = having(report.trials, algorithm=algorithm)
    if any((trials["stopped"] != "budget") & (trials["evaluations"] < trials["budget"])):
        yield "A run that ended early keeps its final result."
    if report.limited:
        yield "Only the runs that were feasible by then count."
