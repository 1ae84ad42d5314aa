"""The tables that compare the algorithms."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from lsgo_cluster._report.analysis import Analysis
from lsgo_cluster._report.statistics import effect_size, problems_needed
from lsgo_cluster._report.table import (
    NOTHING,
    Block,
    Cell,
    Table,
    cells,
    decimal,
    digits_to_tell_apart,
    number,
    probability,
    row_names,
    words,
)
from lsgo_cluster._report.verdict import friedman_sentence
from lsgo_cluster._words import counted, listed

SIGNS = {"better": "+", "same": "≈", "worse": "-"}
_QUOTED = (
    "Quoted entries are a paper's means and deviations. Comparisons with them use Welch's t-test, allow for "
    "the digits printed, and need a deviation."
)
_ORDER = "Algorithms are ordered by their share of feasible runs, then their mean violation, then their mean."


def score_name(analysis: Analysis, problems: Iterable[str] | None = None) -> str:
    measures = {analysis.measures[problem] for problem in problems or analysis.measures}
    return "error or value" if len(measures) > 1 else "value" if measures == {"best_value"} else "error"


def infinity_name(analysis: Analysis, problems: Iterable[str]) -> str | None:
    """What an infinite score means on the axis of these problems."""
    return "infeasible" if all(problem in analysis.limited for problem in problems) else None


def direction_note(analysis: Analysis, problems: Iterable[str]) -> str:
    """A sentence to add to a note, if any of the problems needs it."""
    maximised = [problem for problem in problems if analysis.sign(problem) < 0]
    return f" Higher is better on {listed(maximised)}." * bool(maximised)


def is_single_run(analysis: Analysis) -> bool:
    """Whether no algorithm has, or is to have, a second run on any problem."""
    return bool(analysis.summary[["runs", "failed", "missing"]].sum(axis="columns").max() <= 1)


def results_table(analysis: Analysis) -> Table:
    """The paper's table 4."""
    counts = analysis.summary["runs"]
    uneven = counts.nunique() > 1 or bool(analysis.summary[["failed", "missing"]].any(axis=None))
    ranking = analysis.ranking
    mean_ranks = dict(zip(ranking.algorithms, ranking.friedman.mean_ranks, strict=True)) if ranking else {}
    is_single = is_single_run(analysis) and not analysis.quoted
    blocks = []
    for algorithm in analysis.algorithms:
        is_rival = algorithm != analysis.control
        rows = [_result_cells(analysis, row, uneven, is_single) for row in _rows_of(analysis, algorithm)]
        heads = [score_name(analysis).capitalize()] if is_single else ["Mean", "Std"]
        heads += [*["Feasible"] * bool(analysis.limited), *[""] * is_rival, *["Runs"] * uneven]
        verdicts = analysis.totals(algorithm)
        totals = " / ".join(map(str, verdicts)) if any(verdicts) else NOTHING if is_rival else "control"
        footer = [totals, decimal(mean_ranks.get(algorithm))] if analysis.rivals else []
        blocks.append(Block(algorithm, heads, rows, footer))
    title = f"Final {score_name(analysis)} after {analysis.data.budget_in_words}"
    if analysis.data.study.time_limit:
        title += f" or {analysis.data.study.time_limit:g} s"
    if not uneven:
        title += f", {counted(counts.iloc[0], 'run')}"
    labels = ["+ / ≈ / -", "Mean rank"] if analysis.rivals else []
    stub = row_names("Problem", analysis.problems, labels)
    return Table("results", title, _legend(analysis, uneven), stub, blocks)


def _rows_of(analysis: Analysis, algorithm: str) -> list[Any]:
    return list(analysis.summary[analysis.summary["algorithm"] == algorithm].itertuples())


def _result_cells(analysis: Analysis, row: Any, uneven: bool, is_single: bool) -> list[Cell]:
    means, standings = analysis.means.loc[row.problem], analysis.standings.loc[row.problem]
    if row.runs:
        best = standings.count() > 1 and standings[row.algorithm] == standings.min()
        best = best and means[row.algorithm] < float("inf")
        digits = 3 if row.measure == "error" else digits_to_tell_apart(means.dropna())
        line = [Cell(number(row.mean, digits), bold=bool(best)), Cell(number(row.std))]
    else:
        line = cells("failed" if row.failed else "missing", "")
    line = line[:1] if is_single else line
    if analysis.limited:
        line.append(Cell(_feasible_share(analysis, row)))
    if row.algorithm != analysis.control:
        line.append(Cell(SIGNS.get(row.verdict, "")))
    if uneven:
        planned = row.runs + row.failed + row.missing
        line.append(Cell(f"{row.runs}" + f"/{planned}" * (row.runs < planned) + "!" * bool(row.failed)))
    return line


def _feasible_share(analysis: Analysis, row: Any) -> str:
    return f"{row.feasible:.0f}/{row.runs}" if row.runs and row.problem in analysis.limited else ""


def _legend(analysis: Analysis, uneven: bool) -> str:
    notes = []
    if analysis.summary["verdict"].count():
        notes.append(
            f"Against {analysis.control}, the column's algorithm is + better, - worse or ≈ not significantly "
            f"different (two-sided Wilcoxon rank-sum test at {analysis.alpha:g})."
        )
    if analysis.rivals:
        notes.append(f"The best {'entry' if analysis.limited else 'mean'} is in bold.")
    if analysis.limited:
        notes.append("Feasible: the runs that keep every limit. Only they count in a mean or a deviation.")
    if (analysis.infeasible > 0).any(axis=None) and analysis.rivals:
        notes.append(f"A test ranks infeasible runs last, by violation. {_ORDER}")
    if analysis.summary["verdict"].count() < analysis.summary["p_value"].count():
        notes.append("There is no verdict where the runs are too few for a test.")
    tied_means = analysis.shown(analysis.means).to_numpy().ravel()
    if not np.array_equal(tied_means, analysis.summary["mean"], equal_nan=True):
        notes.append("Results that differ only by rounding tie.")
    if uneven:
        notes.append("Runs: finished/planned, with ! where some failed.")
    unknown = [problem for problem, measure in analysis.measures.items() if measure != "error"]
    if unknown:
        known = "optimum" if (direction := direction_note(analysis, unknown)) else "minimum"
        notes.append(
            f"No {known} is known for {listed(unknown)}, so the objective's value is shown.{direction}"
        )
    if analysis.quoted:
        notes.append(_QUOTED)
    if analysis.imported - analysis.quoted_algorithms:
        notes.append("Imported runs were made elsewhere.")
    if analysis.data.cut:
        notes.append("The runs had a larger budget, and are cut off here.")
    if analysis.equal_below:
        notes.append(f"Errors below {analysis.equal_below:g} count as 0.")
    return " ".join(notes)


def significance_table(analysis: Analysis) -> Table | None:
    tests = int(analysis.summary["p_value"].count())
    if not analysis.summary["verdict"].count():
        return None

    def line(row: Any) -> list[Cell]:
        if row.verdict not in SIGNS:
            return cells(probability(row.p_value), probability(row.p_holm), decimal(row.a12), "")
        p_values = [Cell(probability(p), bold=p < analysis.alpha) for p in (row.p_value, row.p_holm)]
        return [*p_values, *cells(decimal(row.a12), "" if np.isnan(row.a12) else effect_size(row.a12))]

    blocks = [
        Block(rival, ["p", "Holm p", "A12", "Effect"], [line(row) for row in _rows_of(analysis, rival)])
        for rival in analysis.rivals
    ]
    note = (
        f"Two-sided Wilcoxon rank-sum tests, in bold below {analysis.alpha:g}. Holm's adjustment covers "
        f"the table's {counted(tests, 'test')}. Vargha and Delaney's A12 is the chance that a run of the "
        f"column's algorithm beats a run of {analysis.control}, ties counting half."
    )
    if analysis.quoted:
        note += f" {_QUOTED} They have no A12."
    stub = row_names("Problem", analysis.problems)
    return Table(
        "significance", f"Significance and effect size against {analysis.control}", note, stub, blocks
    )


def rank_table(analysis: Analysis) -> Table | None:
    ranking = analysis.ranking
    if not ranking or len(ranking.algorithms) < 2:
        return None
    ranked = sorted(
        zip(ranking.friedman.mean_ranks, ranking.algorithms, strict=True), key=lambda pair: pair[0]
    )
    block = Block("", ["Mean rank"], [[Cell(decimal(rank), bold=rank == ranked[0][0])] for rank, _ in ranked])
    best = "best" if direction_note(analysis, analysis.measures) else "lowest"
    note = _ORDER if analysis.limited else f"On each problem the {best} mean has rank 1."
    note += f" {friedman_sentence(ranking, analysis.alpha)}"
    blocks, names = [block], [name for _, name in ranked]
    if len(analysis.control_ranks):
        blocks.append(_holm_block(analysis, names))
        note += (
            f" Holm's procedure tests each mean rank against that of {analysis.control}. If Friedman's test "
            f"and Holm's p are both below {analysis.alpha:g}, the row's algorithm is + better or - worse."
        )
        if not analysis.control_ranks["verdict"].count():
            note += " The problems are too few for that, so there is no verdict."
    stub = row_names("Algorithm", names)
    title = f"Friedman mean ranks over {counted(ranking.friedman.problems, 'problem')}"
    return Table("friedman", title, note, stub, blocks)


def _holm_block(analysis: Analysis, names: list[str]) -> Block:
    rows = {analysis.control: cells(NOTHING, NOTHING, NOTHING, "")}
    for test in analysis.control_ranks.itertuples():
        adjusted = Cell(probability(test.p_holm), bold=test.verdict in ("better", "worse"))
        sign = Cell(SIGNS.get(test.verdict, ""))
        rows[test.algorithm] = [*cells(decimal(test.z), probability(test.p_value)), adjusted, sign]
    return Block("", ["z", "p", "Holm p", ""], [rows[name] for name in names])


def post_hoc_table(analysis: Analysis) -> Table | None:
    pairs = list(analysis.post_hoc.itertuples())
    if not analysis.ranking or not pairs:
        return None
    rows = [
        [Cell(decimal(pair.rank_difference)), Cell(probability(pair.p_value), pair.significant)]
        for pair in pairs
    ]
    note = (
        f"Two algorithms differ at {analysis.alpha:g}, in bold, if their mean ranks are further apart than "
        f"the critical difference, {pairs[0].critical_difference:.2f}. The p-values allow for all the pairs."
    )
    if not analysis.ranking.pairs_can_differ:
        note += " On so few problems no pair can be that far apart, so this is no verdict."
    stub = words(["Ahead", "Behind"], [[pair.ahead, pair.behind] for pair in pairs])
    return Table(
        "post-hoc", "Nemenyi's post-hoc test", note, stub, [Block("", ["Rank difference", "p"], rows)]
    )


def signed_rank_table(analysis: Analysis) -> Table | None:
    tests = list(analysis.signed_ranks.itertuples())
    if not tests:
        return None
    rows = [
        cells(str(test.problems), f"{test.ranks_better:g}", f"{test.ranks_worse:g}")
        + [Cell(probability(p), bold=p < analysis.alpha) for p in (test.p_value, test.p_holm)]
        + cells(SIGNS.get(test.verdict, ""))
        for test in tests
    ]
    note = (
        "Two-sided Wilcoxon test on the differences of means. R+ adds up the ranks of the problems on which "
        f"the row's algorithm is better than {analysis.control}, and R- those on which it is worse."
    )
    if analysis.limited:
        note += " A problem on which either has an infeasible run counts as the largest difference."
    if min(test.problems for test in tests) < (needed := problems_needed(analysis.alpha)):
        note += f" With fewer than {needed} problems, no difference can be significant at {analysis.alpha:g}."
    elif max(test.problems for test in tests) < (needed := problems_needed(analysis.alpha / len(tests))):
        note += f" With fewer than {needed} problems, none can be significant after Holm's adjustment."
    block = Block("", ["Problems", "R+", "R-", "p", "Holm p", ""], rows)
    stub = words(["Algorithm"], [[test.algorithm] for test in tests])
    return Table(
        "signed-rank", f"Signed-rank test across problems against {analysis.control}", note, stub, [block]
    )


def checkpoint_tables(analysis: Analysis) -> list[Table]:
    """The competition's table, one for each algorithm."""
    tables = []
    for index, algorithm in enumerate(analysis.algorithms, start=1):
        part = analysis.checkpoints[analysis.checkpoints["algorithm"] == algorithm]
        if part.empty:
            continue
        rows = [_checkpoint_cells(analysis, row) for row in part.itertuples()]
        heads = ["Evaluations", "Best", "Median", "Worst", "Mean", "Std"]
        block = Block("", heads + ["Feasible"] * bool(analysis.limited), rows)
        stub = row_names("Problem", part["problem"].mask(part["problem"].duplicated(), ""))
        trials = analysis.data.trials[analysis.data.trials["algorithm"] == algorithm]
        budgets = [analysis.budgets[problem] for problem in trials["problem"]]
        early = (trials["stopped"] != "budget") & (trials["evaluations"] < budgets)
        note = "A run that ended early keeps its final result." if early.any() else ""
        note = (note + " Only the runs that were feasible by then count." * bool(analysis.limited)).strip()
        title = f"{algorithm}: {score_name(analysis)} by number of evaluations"
        tables.append(Table(f"checkpoints-{index}", title, note, stub, [block]))
    return tables


def _checkpoint_cells(analysis: Analysis, row: Any) -> list[Cell]:
    scores = [row.best, row.median, row.worst]
    digits = 3 if analysis.measures[row.problem] == "error" else digits_to_tell_apart(scores)
    texts = [*(number(score, digits) for score in [*scores, row.mean]), number(row.std)]
    if analysis.limited:
        texts.append(_feasible_share(analysis, row))
    return cells(f"{row.evaluations:,}", *texts)
