"""The final scores: their table with the signs of the tests, the tests themselves, and box plots."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lsgo_cluster._report import cells
from lsgo_cluster._report.cells import NOTHING, bold, sentences
from lsgo_cluster._report.drawing.charts import Boxes
from lsgo_cluster._report.frame.rows import PAIR
from lsgo_cluster._report.frame.scores import shown
from lsgo_cluster._report.parts import Figure, Finding, Part, Spreadsheet, Table, To
from lsgo_cluster._report.report import Report, direction_note, score_name
from lsgo_cluster._report.statistics import effect_size
from lsgo_cluster._report.summary import DESCRIPTION, ORDER_UNDER_LIMITS
from lsgo_cluster._words import counted, listed

_TEST = ["p_value", "verdict", "p_holm", "a12"]
_BOXES = (
    "Each point is a run. Boxes span the quartiles, with a line at the median and whiskers to the extremes."
)
_QUOTED = (
    "Quoted entries are a paper's means and deviations. Comparisons with them use Welch's t-test, allow for "
    "the digits printed, need a deviation, and have no A12."
)


def results(report: Report) -> Iterator[Part]:
    yield Spreadsheet("summary", _summary_rows(report))
    if report.results.empty:
        if report.algorithms:
            yield Finding("No optimisation trial has finished yet.")
        return
    yield _results_table(report)
    if report.summary["verdict"].count():
        yield _significance_table(report)
    if not report.rivals:
        yield Finding(f"{report.control} is the only algorithm, so there is no test of significance.")
    for rival in report.rivals:
        yield Finding(_against_control(report, rival))
    if len(report.runs):
        yield Spreadsheet("runs", _run_rows(report))
        yield from _box_plots(report)


def _summary_rows(report: Report) -> pd.DataFrame:
    summary = report.summary.reset_index()
    measures = summary["has_minimum"].map({True: "error", False: "best_value"})
    columns = [*PAIR, "runs", *DESCRIPTION, *_TEST, "measure", "failed", "missing"]
    if report.limited:
        columns += ["feasible", "mean_violation"]
    return summary.assign(measure=measures.where(summary["runs"] > 0))[columns]


def _run_rows(report: Report) -> pd.DataFrame:
    runs = report.runs
    is_feasible = runs["violation"] == 0
    columns = [*PAIR, "run", "best_value", "error", "evaluations", "seconds"]
    if report.limited:
        columns += ["feasible", "violation"]
    if runs["cpu_seconds"].notna().any():
        columns.append("cpu_seconds")
    return runs.assign(error=runs["error"].where(is_feasible), feasible=is_feasible)[columns]


def _results_table(report: Report) -> Table:
    """The paper's table 4."""
    summary = report.summary
    planned = summary["runs"] + summary["failed"] + summary["missing"]
    is_uneven = summary["runs"].nunique() > 1 or any(summary["runs"] < planned)
    table = _means(summary).to_frame("Mean")
    table["Std"] = summary["std"].map(cells.number).where(summary["runs"] > 0, "")
    if planned.max() == 1 and not report.quoted:
        table = pd.DataFrame({score_name(report.results).capitalize(): table["Mean"]})
    table["Feasible"] = cells.out_of(summary["feasible"], summary["runs"]).where(summary["has_limits"], "")
    table[cells.SIGNS] = cells.signs(summary["verdict"])
    title = f"Final {score_name(report.results)} after {report.budget_in_words}"
    if report.time_limit:
        title += f" or {report.time_limit:g} s"
    if is_uneven:
        table["Runs"] = list(map(_run_count, summary["runs"], planned, summary["failed"]))
    else:
        title += f", {counted(planned.iloc[0], 'run')}"
    note = sentences(_legend(report, is_uneven))
    return Table("results", title, note, table, report.algorithms, _footer(report), to=To.EVERYWHERE)


def _means(summary: pd.DataFrame) -> pd.Series:
    """With the best on each problem in bold, and as many digits as it takes to tell values apart."""
    by_problem = summary.groupby("problem", sort=False)
    digits = by_problem["tied_mean"].transform(cells.digits_to_tell_apart).mask(summary["has_minimum"], 3)
    texts = summary["mean"].combine(digits.astype(int), cells.number)
    texts = texts.where(summary["runs"] > 0, np.where(summary["failed"], "failed", "missing"))
    has_rivals = by_problem["standing"].transform("count") > 1
    is_first = by_problem["standing"].rank(method="min") == 1
    return bold(texts, has_rivals & is_first & (summary["tied_mean"] < np.inf))


def _run_count(runs: int, planned: int, failed: int) -> str:
    if runs == planned:
        return str(runs)
    return f"{runs}/{planned}!" if failed else f"{runs}/{planned}"


def _totals(report: Report, rival: str) -> list[int]:
    """On how many problems the rival is better than the control, the same, and worse."""
    verdicts = list(report.summary["verdict"].xs(rival, level="algorithm"))
    return [verdicts.count(verdict) for verdict in ("better", "same", "worse")]


def _footer(report: Report) -> pd.DataFrame | None:
    if not report.rivals:
        return None
    totals = ["control"]
    for rival in report.rivals:
        counts = _totals(report, rival)
        totals.append(" / ".join(map(str, counts)) if any(counts) else NOTHING)
    mean_ranks = report.ranked.rank(axis="columns").mean().reindex(report.algorithms)
    return pd.DataFrame({"+ / ≈ / -": totals, "Mean rank": mean_ranks.map(cells.decimal)}).T


def _legend(report: Report, is_uneven: bool) -> Iterator[str]:
    summary = report.summary
    if summary["verdict"].count():
        yield (
            f"Against {report.control}, the column's algorithm is + better, - worse or ≈ not significantly "
            f"different (two-sided Wilcoxon rank-sum test at {report.options.alpha:g})."
        )
    if report.rivals:
        yield f"The best {'entry' if report.limited else 'mean'} is in bold."
    if report.limited:
        yield "Feasible: the runs that keep every limit. Only they count in a mean or a deviation."
    if report.rivals and any(summary["feasible"] < summary["runs"]):
        yield f"A test ranks infeasible runs last, by violation. {ORDER_UNDER_LIMITS}"
    if summary["verdict"].count() < summary["p_value"].count():
        yield "There is no verdict where the runs are too few for a test."
    if not summary["mean"].equals(summary["sign"] * summary["tied_mean"]):
        yield "Results that differ only by rounding tie."
    if is_uneven:
        yield "Runs: finished/planned, with ! where some failed."
    if report.without_minimum:
        yield f"No optimum is known for {listed(report.without_minimum)}, so the objective's value is shown."
    yield direction_note(report.results)
    if report.quoted:
        yield _QUOTED
    if any(report.results["origin"] == "imported"):
        yield "Imported runs were made elsewhere."
    if report.cut:
        yield "The runs had a larger budget, and are cut off here."
    if report.options.equal_below:
        yield f"Errors below {report.options.equal_below:g} count as 0."


def _significance_table(report: Report) -> Table:
    tests, alpha = report.summary, report.options.alpha
    is_judged = tests["verdict"].notna()
    table = pd.DataFrame(
        {
            "p": bold(tests["p_value"].map(cells.probability), is_judged & (tests["p_value"] < alpha)),
            "Holm p": bold(tests["p_holm"].map(cells.probability), is_judged & (tests["p_holm"] < alpha)),
            "A12": tests["a12"].map(cells.decimal),
            "Effect": tests["a12"].where(is_judged).map(effect_size),
        }
    )
    note = (
        f"Two-sided Wilcoxon rank-sum tests, in bold below {alpha:g}. Holm's adjustment covers the table's "
        f"{counted(tests['p_value'].count(), 'test')}. Vargha and Delaney's A12 is the chance that a run of "
        f"the column's algorithm beats a run of {report.control}, ties counting half."
    )
    if report.quoted:
        note += f" {_QUOTED}"
    title = f"Significance and effect size against {report.control}"
    return Table("significance", title, note, table, report.rivals)


def _against_control(report: Report, rival: str) -> str:
    losses, ties, wins = _totals(report, rival)
    both = f"{report.control} and {rival}"
    problems = counted(wins + ties + losses, "problem")
    if wins or losses:
        opening = f"{report.control} is significantly better than {rival} on {wins} of {problems}"
        if ties:
            return f"{opening}, worse on {losses}, and not significantly different on {ties}."
        return f"{opening} and worse on {losses}."
    if ties:
        where = f"any of the {problems}" if ties > 1 else "the one problem compared"
        return f"{both} do not differ significantly on {where}."
    if report.standings[[report.control, rival]].dropna().empty:
        return f"{both} have no problem with results from both yet."
    if report.control in report.quoted or rival in report.quoted:
        return f"{both} have too few runs for a test, or no deviation, so there is no verdict."
    return f"{both} have too few runs for a test, so there is no verdict."


def _box_plots(report: Report) -> Iterator[Figure]:
    runs = report.runs.assign(value=shown(report.runs["score"], report.runs["sign"]))
    score = f"Final {score_name(runs)}"
    chart = Boxes(looks=report.looks, y_name=score)
    problems = runs["problem"].nunique()
    # A lone algorithm's errors are best seen side by side. Plain values have no common scale.
    if not report.rivals and problems > 3 and runs["has_minimum"].all():
        width = np.clip(0.24 * problems, 2.8, 9.6)
        chart = Boxes(looks=report.looks, y_name=score, panel="all", size=(width, 2.6))
    caption = sentences([_BOXES, direction_note(runs)])
    return chart.figures("final-errors", f"{score} of every run", caption, runs.assign(all=""))
