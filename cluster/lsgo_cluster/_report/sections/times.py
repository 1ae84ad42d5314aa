"""What a run costs in time, and how far it has come in a given time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lsgo_cluster._report.cells import NOTHING, sentences
from lsgo_cluster._report.drawing.charts import BANDS, Lines
from lsgo_cluster._report.frame.rows import PAIR, Sample, samples
from lsgo_cluster._report.frame.scores import curve, score_after
from lsgo_cluster._report.parts import Part, Remark, Spreadsheet, Table
from lsgo_cluster._report.report import Report, direction_note, score_name
from lsgo_cluster._report.statistics import deviation, mean
from lsgo_cluster._words import listed

_OF_CPU = ["mean_cpu_seconds", "std_cpu_seconds", "outside_objective"]
_NOTE = (
    "The mean and deviation are those of a whole run's CPU time, with its grouping, its evaluations and its "
    "workers. Outside is the share of that which was not spent in the objective. Elapsed is the mean time "
    "on the clock, which grows when the machine is busy."
)
_CAPTION = (
    f"{BANDS} A run that has ended keeps its final score, and a line stops when its last run has ended."
)
_MOMENTS = 200  # on a curve


def times(report: Report) -> Iterator[Part]:
    """Imported runs have no times, and trials that an earlier release stored have only the elapsed one."""
    timed = _with_all(report.trials, "seconds")
    if timed.empty:
        return
    table = pd.DataFrame(map(_statistics, samples(timed)))
    has_cpu = table["mean_cpu_seconds"].notna().any()
    yield Spreadsheet("times", table if has_cpu else table.drop(columns=_OF_CPU))
    yield _table(report, table.set_index(PAIR))
    if lacking := listed(table.loc[table["mean_cpu_seconds"].isna(), "algorithm"].unique()):
        yield Remark(f"Some trials of {lacking} come from a release that did not measure CPU time.")
    if report.options.figures:
        yield from _figures(report, "convergence-cpu-time", "CPU time", "trace_cpu_seconds")
        # A benchmark keeps one core busy. Only the user's own problem can wait, or have workers.
        if any("code" in entry.settings for entry in report.entries.values()):
            yield from _figures(report, "convergence-elapsed-time", "Elapsed time", "trace_seconds")


def _with_all(trials: pd.DataFrame, column: str) -> pd.DataFrame:
    """Without the samples in which any run lacks these times."""
    by_pair = trials.groupby(PAIR)[column]
    return trials[by_pair.transform("count") == by_pair.transform("size")]


def _statistics(runs: Sample) -> dict[str, Any]:
    """Those of the CPU time are NaN if any run lacks it."""
    elapsed = [run.seconds for run in runs]
    cpu = np.array([run.cpu_seconds for run in runs], float)
    in_objective = sum(run.objective_cpu_seconds for run in runs)
    return {
        "problem": runs[0].problem,
        "algorithm": runs[0].algorithm,
        "runs": len(runs),
        "mean_seconds": mean(elapsed),
        "std_seconds": deviation(elapsed),
        "mean_cpu_seconds": mean(cpu),
        "std_cpu_seconds": deviation(cpu),
        "outside_objective": 1 - in_objective / cpu.sum() if cpu.any() else np.nan,
    }


def _table(report: Report, table: pd.DataFrame) -> Table:
    title = "CPU time of a run, in seconds"
    note = _NOTE
    means = table["mean_cpu_seconds"]
    cells = pd.DataFrame(
        {
            "Mean": means.map(_seconds),
            "Std": table["std_cpu_seconds"].map(_seconds),
            "Outside": [
                NOTHING if np.isnan(share) else f"{share:.0%}" for share in table["outside_objective"]
            ],
            "Elapsed": table["mean_seconds"].map(_seconds),
        }
    )
    if means.isna().all():
        title = "Elapsed time of a run, in seconds"
        note = "It covers grouping and evaluations too, and grows when the machine is busy."
        means = table["mean_seconds"]
        cells = pd.DataFrame({"Mean": means, "Std": table["std_seconds"]}).map(_seconds)
    sums = means.unstack().sum(skipna=False).to_frame("Sum of means").T
    processors = sorted(set(report.trials["cpu"]))
    note += f" Measured on {listed(processors)}."
    if len(processors) > 1:
        note += " Times from different processors cannot be compared."
    return Table("time", title, note, cells, report.algorithms, sums.map(_seconds))


def _seconds(value: float) -> str:
    if pd.isna(value):
        return NOTHING
    if value >= 100:
        return f"{value:,.0f}"
    return f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def _figures(report: Report, name: str, clock: str, column: str) -> Iterator[Part]:
    """`column` has the times of each run's trace."""
    runs = _with_all(report.trials, column)
    if runs.empty:
        return
    curves = pd.concat([_curve(sample, column) for sample in samples(runs)], ignore_index=True)
    score = f"Best {score_name(runs)} so far"
    chart = Lines(looks=report.looks, x_name=f"{clock} in seconds", y_name=score, x_axis=_axis)
    yield from chart.figures(
        name, f"{clock} and convergence", sentences([_CAPTION, direction_note(runs)]), curves
    )


def _curve(runs: Sample, column: str) -> pd.DataFrame:
    """Of one algorithm on one problem. At each moment, a run has the score of its trace's last record."""
    end = max(getattr(run, column)[-1] for run in runs)
    moments = np.linspace(0, end, _MOMENTS + 1)[1:]
    so_far = []
    for run in runs:
        records = np.searchsorted(getattr(run, column), moments, side="right")
        so_far.append(score_after(run, np.append(0, run.trace_evaluations)[records]))
    return curve(runs[0], moments, so_far, "high")


def _axis(panel: Axes, seconds: pd.Series) -> None:
    end = max(seconds.max(), 1e-3)
    ticks = [tick for tick in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, end) if tick <= end]
    panel.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
    panel.set_xlim(-0.02 * end, 1.03 * end)
