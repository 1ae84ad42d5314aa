"""The share of targets reached against evaluations, as Hansen et al. define it for COCO (2021)."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lsgo_cluster._report.cells import NOTHING, bold, sentences
from lsgo_cluster._report.drawing.charts import Lines
from lsgo_cluster._report.drawing.scale import power
from lsgo_cluster._report.frame.rows import PAIR, samples
from lsgo_cluster._report.frame.scores import hitting_times
from lsgo_cluster._report.parts import Figure, Finding, Part, Remark, Spreadsheet, Table, To
from lsgo_cluster._report.report import Report
from lsgo_cluster._words import counted, listed

_BUDGET_PARTS = (100, 10, 1)  # the table is at a hundredth of the budget, a tenth, and all of it


def targets(report: Report) -> Iterator[Part]:
    pairs = _comparable_pairs(report)
    if pairs.empty:
        return
    is_per_variable = pairs["dimension"].nunique() > 1
    pairs["unit"] = pairs["dimension"] if is_per_variable else 1  # in which the curves count evaluations
    groups = {"all": pairs}
    if is_per_variable and report.budget.per_variable:
        groups |= {f"{dimension} variables": alike for dimension, alike in pairs.groupby("dimension")}
    curves = pd.concat([curve for name, group in groups.items() for curve in _curves(name, group)])
    count_name = "evaluations_per_variable" if is_per_variable else "evaluations"
    yield Spreadsheet("targets", curves.rename(columns={"x": count_name}))

    errors = report.options.targets()
    highest, lowest = (np.format_float_scientific(end, trim="-", exp_digits=1) for end in errors[[0, -1]])
    if not curves["share"].any():
        kind = Finding if report.options.asks_for_targets else Remark
        yield kind(f"No run reached the easiest target, an error of {highest}. --target-range sets others.")
        return
    note = (
        f"The targets are {len(errors)} errors from {highest} down to {lowest}, evenly spaced on a "
        "logarithmic scale. A target counts as reached from the trace's next record on, of which a run has "
        "about 300."
    )
    if len(report.trials):
        yield from _figures(report, curves, pairs, note)
    yield _table(report, groups, note)


def _comparable_pairs(report: Report) -> pd.DataFrame:
    """Each problem and algorithm that count, with the sorted `times` at which its runs reached the targets.

    A problem needs a minimum, and runs of every algorithm with traces. An algorithm needs runs on all those.
    """
    runs = report.runs[report.runs["has_minimum"]]
    traced = report.trials.groupby("problem")["algorithm"].nunique()
    runs = runs[runs["problem"].map(traced).fillna(0) == report.trials["algorithm"].nunique()]
    runs = runs[runs.groupby("algorithm")["problem"].transform("nunique") == runs["problem"].nunique()]
    errors = report.options.targets()
    times = [
        np.sort([hitting_times(run, errors).latest for run in sample], axis=None) for sample in samples(runs)
    ]
    pairs = runs.drop_duplicates(PAIR)
    return pairs.assign(times=pd.Series(times, pairs.index, object))


def _share(times: np.ndarray, evaluations: np.ndarray) -> np.ndarray:
    """Of these sorted times, the share that lie within each count."""
    return np.searchsorted(times, evaluations, side="right") / len(times)


def _curves(name: str, pairs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Each algorithm's mean share over the problems, at every count where that of any algorithm rises."""
    pairs = pairs.assign(times=pairs["times"] / pairs["unit"])
    end = (pairs["budget"] / pairs["unit"]).max()
    rises = np.concatenate([[end], *pairs.loc[pairs["origin"] == "trial", "times"]])
    steps = np.union1d(rises[rises <= end], [1 / pairs["unit"].max()])
    for algorithm, own in pairs.groupby("algorithm", sort=False):
        counts = steps if own["origin"].iloc[0] == "trial" else steps[-1:]
        shares = np.mean([_share(times, counts) for times in own["times"]], axis=0)
        yield pd.DataFrame({"problems": name, "algorithm": algorithm, "x": counts, "share": shares})


def _figures(report: Report, curves: pd.DataFrame, pairs: pd.DataFrame, note: str) -> Iterator[Figure]:
    # The axis starts at a power of ten shortly before anything is gained, and two or more before the end.
    first = curves.groupby(["problems", "algorithm"])["share"].transform("first")
    latest = min([curves["x"].max() / 100, *curves.loc[curves["share"] > first + 0.005, "x"]])
    start = math.floor(math.log10(max(curves["x"].min(), latest)))
    table = curves.assign(x=np.log10(curves["x"]).clip(start), median=curves["share"])
    chart = Lines(
        looks=report.looks,
        panel="problems",
        x_name="Evaluations / dimension" if pairs["unit"].max() > 1 else "Evaluations",
        y_name="Share of targets reached",
        x_axis=_power_axis,
        y_includes=(0, curves["share"].max()),
        step="post",
        linear_within=math.inf,
        size=(4.2, 2.6) if curves["problems"].nunique() == 1 else None,
    )
    table["problems"] = table["problems"].replace("all", counted(pairs["problem"].nunique(), "problem"))
    return chart.figures("targets", chart.y_name, f"The mean over the problems and their runs. {note}", table)


def _power_axis(panel: Axes, logarithms: pd.Series) -> None:
    start, end = math.floor(logarithms.min()), math.floor(logarithms.max())
    exponents = range(start, end + 1, (end - start) // 6 + 1)
    panel.set_xticks(exponents, map(power, exponents))


def _table(report: Report, groups: dict[str, pd.DataFrame], note: str) -> Table:
    pairs = groups["all"]
    shares = {
        name.capitalize(): _shares_by_budget(report, group, pairs["budget"].min())
        for name, group in groups.items()
    }
    table = pd.concat({name: group.apply(_share_cells) for name, group in shares.items()}).swaplevel()
    titles = list(shares) if len(groups) > 1 else []
    note = sentences([note, *_left_out(report, pairs)])
    if report.budget.per_variable:
        note += " D is the number of variables."
    title = f"Share of targets reached on {counted(pairs['problem'].nunique(), 'problem')}, by evaluations"
    to = To.EVERYWHERE if report.options.asks_for_targets else To.PAGE | To.LATEX
    return Table("targets", title, note, table if titles else table.droplevel(-1), titles, to=to)


def _shares_by_budget(report: Report, pairs: pd.DataFrame, least_budget: int) -> pd.DataFrame:
    """Algorithms by parts of the budget. Of imported runs, only the end is known."""
    count, is_per_variable = report.budget
    columns = {}
    for part in _BUDGET_PARTS:
        if part > least_budget:
            continue
        head = f"{count / part:,.12g} D" if is_per_variable else f"{count // part:,}"
        shares = pairs["times"].combine(pairs["budget"] // part, _share).astype(float)
        columns[head] = shares if part == 1 else shares.where(pairs["origin"] == "trial")
    return pd.DataFrame(columns).groupby(pairs["algorithm"], sort=False).mean()


def _share_cells(shares: pd.Series) -> pd.Series:
    is_best = np.isclose(shares, shares.max(), atol=0) & (shares > 0) & (len(shares) > 1)
    return bold(shares.map("{:.3f}".format).where(shares.notna(), NOTHING), is_best)


def _left_out(report: Report, pairs: pd.DataFrame) -> Iterator[str]:
    unknown = report.without_minimum
    accounted_for = {*pairs["problem"], *pairs["algorithm"], *unknown, *report.quoted}
    lacking = [name for name in report.problems + report.algorithms if name not in accounted_for]
    for what, names in {"a known minimum": unknown, "results": lacking, "single runs": report.quoted}.items():
        if names:
            yield f"Left out for lack of {what}: {listed(names)}."
