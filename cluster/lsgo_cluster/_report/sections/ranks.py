"""The tests across problems: Friedman's, Holm's, Nemenyi's with its diagram, and the signed-rank test."""

import math
import textwrap
from collections.abc import Iterator, Mapping
from functools import partial

import matplotlib.figure
import numpy as np
import pandas as pd

from lsgo_cluster._report import cells, statistics
from lsgo_cluster._report.cells import bold
from lsgo_cluster._report.drawing.style import Look, inches, label
from lsgo_cluster._report.parts import Caution, Figure, Finding, Part, Spreadsheet, Table
from lsgo_cluster._report.report import Report
from lsgo_cluster._report.statistics import Friedman, problems_needed
from lsgo_cluster._report.summary import ORDER_UNDER_LIMITS
from lsgo_cluster._words import counted, listed

_COLUMN = 3.4  # inches: the diagram is as wide as one of a page's two columns
_ROW = 0.17  # the height of a line of text
_LONGEST_LINE = 26  # letters


def ranks(report: Report) -> Iterator[Part]:
    ranked = report.ranked
    if ranked.shape[1] > 1 and len(ranked):
        yield from _mean_ranks(report, statistics.friedman(ranked))
        kept = {*ranked.columns, *ranked.index}
        left_out = [name for name in report.algorithms + report.problems if name not in kept]
        if left_out:
            yield Caution(f"For lack of results, the mean ranks leave out {listed(left_out)}.")
    elif report.rivals and len(report.results):
        yield Finding("There is no ranking yet: no problem has results from all the algorithms.")
    yield from _signed_ranks(report)


def _mean_ranks(report: Report, test: Friedman) -> Iterator[Part]:
    mean_ranks = test.mean_ranks
    is_best = mean_ranks == mean_ranks.min()
    leaders = mean_ranks.index[is_best]
    problems = counted(test.problems, "problem")
    outcome = _friedman_sentence(test, report.options.alpha)
    verb = "has" if len(leaders) == 1 else "share"
    yield Finding(
        f"{listed(leaders)} {verb} the best mean rank, {mean_ranks.min():.2f}, over {problems}. {outcome}"
    )
    overall = {"problems": test.problems, "statistic": test.statistic, "p_value": test.p_value}
    yield Spreadsheet("friedman", mean_ranks.reset_index().assign(**overall))

    table = bold(mean_ranks.map(cells.decimal), is_best).to_frame("Mean rank")
    note = ORDER_UNDER_LIMITS if report.limited else "On each problem the best mean has rank 1."
    note += f" {outcome}"
    has_post_hoc = len(mean_ranks) > 2 and test.problems > 1
    if has_post_hoc and report.control in mean_ranks:
        holm = statistics.against_control(test, report.options.alpha)
        yield Spreadsheet("holm", holm.reset_index())
        table = table.join(_holm_cells(holm.reindex(mean_ranks.index)))
        note += (
            f" Holm's procedure tests each mean rank against that of {report.control}. If Friedman's test "
            f"and Holm's p are both below {report.options.alpha:g}, the row's algorithm is + better or "
            "- worse."
        )
        if holm["verdict"].isna().all():
            note += " The problems are too few for that, so there is no verdict."
    best_first = mean_ranks.sort_values(kind="stable").index
    yield Table("friedman", f"Friedman mean ranks over {problems}", note, table.loc[best_first])
    if has_post_hoc:
        yield from _all_pairs(report, test)


def _friedman_sentence(test: Friedman, alpha: float) -> str:
    algorithms = len(test.mean_ranks)
    needed = problems_needed(alpha, algorithms)
    if test.problems < needed:
        return f"Friedman's test needs at least {needed} problems to find a difference at {alpha:g}."
    outcome = "differ significantly" if test.p_value < alpha else "do not differ significantly"
    p_value = f"{'exact p' if test.exact else 'p'} = {cells.probability(test.p_value)}"
    how = f"Friedman's test: chi-squared = {test.statistic:.2f}, df = {algorithms - 1},"
    if algorithms == 2:
        how = "Friedman's test, which for two algorithms is the sign test:"
    return f"The ranks {outcome} at {alpha:g} ({how} {p_value})."


def _holm_cells(holm: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "z": holm["z"].map(cells.decimal),
            "p": holm["p_value"].map(cells.probability),
            "Holm p": bold(holm["p_holm"].map(cells.probability), holm["verdict"].isin(["better", "worse"])),
            cells.SIGNS: cells.signs(holm["verdict"]),
        }
    )


def _all_pairs(report: Report, overall: Friedman) -> Iterator[Part]:
    """Nemenyi's test, as a diagram and as a table."""
    alpha = report.options.alpha
    pairs = statistics.nemenyi(overall.mean_ranks, overall.problems, alpha)
    critical = pairs["critical_difference"].iloc[0]
    yield Spreadsheet("post_hoc", pairs)

    doubt = ""
    if critical >= len(overall.mean_ranks) - 1:
        doubt = " On so few problems no pair can be that far apart, so this is no verdict."
    elif overall.p_value >= alpha and pairs["significant"].any():
        doubt = " Friedman's test finds no difference overall, so treat a gap with care."
    caption = (
        "Mean ranks, the best on the left. A bar joins algorithms whose ranks are within the critical "
        f"difference (CD) of Nemenyi's test at {alpha:g}, and so do not differ significantly.{doubt}"
    )
    draw = partial(_diagram, overall.mean_ranks, statistics.cliques(pairs), critical, report.looks)
    yield Figure("critical-difference", "Critical-difference diagram", caption, draw)

    pairs = pairs.set_index(["ahead", "behind"])
    table = pairs["rank_difference"].map(cells.decimal).to_frame("Rank difference")
    table["p"] = bold(pairs["p_value"].map(cells.probability), pairs["significant"])
    note = (
        f"Two algorithms differ at {alpha:g}, in bold, if their mean ranks are further apart than the "
        f"critical difference, {critical:.2f}. The p-values allow for all the pairs.{doubt}"
    )
    yield Table("post-hoc", "Nemenyi's post-hoc test", note, table)


def _diagram(
    mean_ranks: pd.Series, cliques: pd.DataFrame, critical: float, looks: Mapping[str, Look]
) -> matplotlib.figure.Figure:
    """Demšar's diagram with all names on one side, so that it fits a column. Heights count lines of text."""
    best_first = mean_ranks.sort_values(kind="stable")
    names = [textwrap.wrap(f"{label(name)} ({rank:.2f})", _LONGEST_LINE) for name, rank in best_first.items()]
    spacing = max(map(len, names))
    rows = 1 + 0.45 * len(cliques) + spacing * np.arange(0.3, len(names))
    depth = rows[-1] + 0.6 * spacing
    height = (depth + 3.3) * _ROW
    left = (0.12 + max(inches(line) for lines in names for line in lines)) / _COLUMN

    figure = matplotlib.figure.Figure(figsize=(_COLUMN, height))
    axes = figure.add_axes((left, 0, 0.96 - left, depth * _ROW / height), ylim=(depth, 0))
    end = max(len(names), 1 + critical)
    start = 1 - 0.03 * end
    axes.set_xlim(start, end)
    axes.set_xticks(range(1, len(names) + 1, math.ceil(end / 10)))
    axes.set_yticks(rows, map("\n".join, names))
    axes.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False, left=False)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, len(names)))
    for (name, rank), row in zip(best_first.items(), rows, strict=True):
        colour, marker = looks[name]
        axes.plot(
            [rank, rank, start], [0, row, row], c=colour, marker=marker, ms=4, markevery=[0], clip_on=False
        )
    for place, clique in enumerate(cliques.itertuples()):
        ends = mean_ranks[[clique.ahead, clique.behind]]
        axes.plot(
            ends, [0.6 + 0.45 * place] * 2, "k.-", linewidth=2.6, markersize=4, clip_on=False, gid="clique"
        )
    axes.plot([1, 1 + critical], [-1.8, -1.8], "k|-", linewidth=0.8, markersize=5, clip_on=False)
    axes.text(1, -2.1, f"CD = {critical:.2f}", va="bottom")
    return figure


def _signed_ranks(report: Report) -> Iterator[Part]:
    """Each rival against the control, on the problems that both have, if there are two or more."""
    alpha = report.options.alpha
    minima = report.results.groupby("problem")["minimum"].first()
    rows = []
    for rival in report.rivals:
        paired = _paired_with_control(report, rival)
        if len(paired) > 1:
            means, control = paired.to_numpy().T
            test = statistics.signed_rank(means, control, minima[paired.index].to_numpy())
            can_differ = len(paired) >= problems_needed(alpha)
            verdict = statistics.verdict(test.p_value, alpha, is_better=test.better > test.worse)
            rows.append((rival, len(paired), *test, verdict if can_differ else None))
    if not rows:
        return
    columns = ["algorithm", "problems", "ranks_better", "ranks_worse", "p_value", "verdict"]
    tests = pd.DataFrame(rows, columns=columns)
    tests["p_holm"] = statistics.holm(tests["p_value"])
    yield Spreadsheet("signed_rank", tests)
    yield _signed_rank_table(report, tests.set_index("algorithm"))


def _paired_with_control(report: Report, rival: str) -> pd.DataFrame:
    """Their means. Where either has an infeasible run, the one that stands behind is infinitely worse."""
    pair = [rival, report.control]
    standings = report.standings[pair].dropna()
    is_behind = standings.gt(standings.min(axis="columns"), axis="index")
    infeasible = report.by_problem(report.summary["runs"] - report.summary["feasible"])
    has_infeasible = infeasible.loc[standings.index, pair].any(axis="columns")
    means = report.by_problem(report.summary["tied_mean"]).loc[standings.index, pair]
    means.loc[has_infeasible] = np.where(is_behind[has_infeasible], np.inf, 0.0)
    return means


def _signed_rank_table(report: Report, tests: pd.DataFrame) -> Table:
    alpha = report.options.alpha
    table = pd.DataFrame(
        {
            "Problems": tests["problems"].map(str),
            "R+": tests["ranks_better"].map("{:g}".format),
            "R-": tests["ranks_worse"].map("{:g}".format),
            "p": bold(tests["p_value"].map(cells.probability), tests["p_value"] < alpha),
            "Holm p": bold(tests["p_holm"].map(cells.probability), tests["p_holm"] < alpha),
            cells.SIGNS: cells.signs(tests["verdict"]),
        }
    )
    note = (
        "Two-sided Wilcoxon test on the differences of means. R+ adds up the ranks of the problems on which "
        f"the row's algorithm is better than {report.control}, and R- those on which it is worse."
    )
    if report.limited:
        note += " A problem on which either has an infeasible run counts as the largest difference."
    needed, needed_by_holm = problems_needed(alpha), problems_needed(alpha / len(tests))
    if tests["problems"].min() < needed:
        note += f" With fewer than {needed} problems, no difference can be significant at {alpha:g}."
    elif tests["problems"].max() < needed_by_holm:
        note += (
            f" With fewer than {needed_by_holm} problems, none can be significant after Holm's adjustment."
        )
    return Table("signed-rank", f"Signed-rank test across problems against {report.control}", note, table)
