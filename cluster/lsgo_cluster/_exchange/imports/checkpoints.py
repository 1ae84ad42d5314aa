"""Which results are separate runs, and which are the checkpoints of one. The results themselves never say."""

import pandas as pd

from lsgo_cluster._errors import StudyError
from lsgo_cluster._exchange.imports.headings import Hints, plain
from lsgo_cluster._exchange.imports.results import OWNER, Layout, group_numbers, refusal, where_flag
from lsgo_cluster._tables.cells import hold_numbers
from lsgo_cluster._tables.table import Table
from lsgo_cluster._words import counted

SLACK = 0.01  # of the budget, which many programs miss by part of a generation


def in_runs(
    results: pd.DataFrame, table: Table, layout: Layout, hints: Hints, notes: list[str]
) -> pd.DataFrame:
    """Each run's checkpoints together and in order, with its label in `run`. The last one `is_final`."""
    # Where no label tells one run from another, its row or its column may.
    key = "run" if "run" in results else {"rows": "line", "columns": "column"}.get(layout.runs_in, "")
    results = results.assign(sample=group_numbers(results, OWNER), trace=range(len(results)), is_final=True)
    group = group_numbers(results, ["sample", key]) if key else results["sample"]
    counter = next((role for role in ("evaluations", "step") if _varies(results[role], group)), "")
    heading = table.headings[layout.labels[counter]] if counter else ""
    has_milestones = plain(heading).startswith(("milestone", "checkpoint"))

    is_open = hints.checkpoints is None
    is_implied = is_open and (has_milestones or (counter and key))
    if is_implied and not has_milestones:
        mend = "if the rows are checkpoints, add --checkpoints all"
        _refuse_groups(results.assign(trace=group), table, layout, mend)
    if hints.checkpoints or is_implied:
        trace = _runs_by_count(results, counter, group, is_labelled=bool(key)) if counter else group
        results = _in_order(results.assign(trace=trace), counter, layout, hints)
        if has_milestones:
            _refuse_missing_milestone(results[results["is_final"]], table, layout)
        notes.append(
            f"{table.sheet.place()}: the numbers are checkpoints of {counted(trace.nunique(), 'run')}, and "
            "the last of each is its result."
        )
    if key == "run":
        return results
    _refuse_groups(results[results["is_final"]], table, layout, "add a column that numbers the runs")
    if is_open and not is_implied and (counter or (key and group.duplicated().any())):
        raise doubt(table, layout, heading)
    return results.assign(run=results.groupby("sample")["trace"].rank(method="dense").astype(int).astype(str))


def _varies(counts: pd.Series, group: pd.Series) -> bool:
    """Whether a group's counts differ by more than those of runs that all used their budget."""
    grouped = counts.groupby(group)
    return (grouped.max() * (1 - SLACK) > grouped.min() * (1 + SLACK)).any()


def doubt(table: Table, layout: Layout, counter: str = "") -> StudyError:
    """The refusal of numbers that may be checkpoints. `counter` is the heading that suggests it."""
    lines = "columns" if layout.runs_in == "rows" else "rows"
    question = f'the rows differ in "{counter}", so they' if counter else f"the {lines}"
    return table.sheet.error(
        f"{question} may be checkpoints of runs. If they are, add --checkpoints all, and each run's last "
        "counts. If only the first N are, as when the last holds counts of evaluations, add --checkpoints N. "
        "If they are not, add --checkpoints none."
    )


def _runs_by_count(results: pd.DataFrame, counter: str, group: pd.Series, is_labelled: bool) -> pd.Series:
    """A number for each run. A run has each count once, and the same word in any column that names runs."""
    table, layout = results[["table", "layout"]].iloc[0]
    counts = results[counter]
    same_count = counts.groupby([group, counts])
    within = same_count.cumcount()
    is_wrong = counts.isna()
    if not is_labelled:
        # Unless all counts come equally often, one run's rows must follow one another.
        times = same_count.transform("size")
        is_uneven = (times.groupby(group).transform("nunique") > 1) | (times == 1)
        step = counts.groupby(group).diff()
        within = within.mask(is_uneven, (step <= 0).groupby(group).cumsum())
        is_wrong |= is_uneven & (step == 0)
    for result in results[is_wrong].itertuples():
        last = where_flag(table, layout.labels[counter], results.at[counts.idxmax(), "line"])
        raise refusal(
            result,
            f"a checkpoint or its count is missing near here. Add it, or choose the runs' ends with {last}.",
        )
    texts = [
        results["line"].map(table.cells[at]) for at in layout.details if not hold_numbers(table.column(at))
    ]
    keys = [group, within, *(each for each in texts if _names_runs(each, group, counts))]
    return results.groupby(keys, sort=False).ngroup()


def _names_runs(texts: pd.Series, group: pd.Series, counts: pd.Series) -> bool:
    """Whether all its words are there at one count. A phase or a time of day changes along a run instead."""
    return texts.groupby([group, counts]).nunique().max() == texts.groupby(group).nunique().max()


def _in_order(results: pd.DataFrame, counter: str, layout: Layout, hints: Hints) -> pd.DataFrame:
    """Run after run, each with as many checkpoints as the user says."""
    if counter:
        results = results.sort_values(counter, kind="stable")
    if hints.checkpoints:
        order = counter or ("column" if layout.runs_in == "rows" else "line")
        results = results[results.groupby("sample")[order].rank(method="dense") <= hints.checkpoints]
    results = results.assign(is_final=~results["trace"].duplicated(keep="last"))
    if counter != "evaluations":  # a checkpoint is stored with its count, and is of no use without one
        results = results[results["is_final"]]
    return results.sort_values("trace", kind="stable")


def _refuse_missing_milestone(ends: pd.DataFrame, table: Table, layout: Layout) -> None:
    """All runs have the same milestones, though each dimension may have its own."""
    last = ends.groupby("dimension", dropna=False)["evaluations"].transform("max")
    for end in ends[ends["evaluations"] < last].itertuples():
        flag = where_flag(table, layout.labels["evaluations"], ends["line"][ends["evaluations"].idxmax()])
        raise refusal(end, f"a run ends here, but others go on. Add its rows, or leave it out with {flag}.")


def _refuse_groups(results: pd.DataFrame, table: Table, layout: Layout, otherwise: str) -> None:
    """A column that is not understood may part the results into experiments.

    It does so if a sample has several different cells there, each more than once, or a run several words.
    """
    for at in layout.details:
        cells = results["line"].map(table.cells[at])
        sizes = results.groupby(["sample", cells]).size().groupby("sample")
        forms_groups = ((sizes.size() > 1) & (sizes.min() > 1)).any()
        words = cells.where(cells.str[:1].str.isalpha())
        if forms_groups or words.groupby(results["trace"]).nunique().max() > 1:
            heading = table.headings[at]
            mend = "Add a line of headings"
            if heading:
                mend = f"Choose one, as in {where_flag(table, at, results['line'].iloc[0])}, or {otherwise}"
            raise table.sheet.error(
                f'the column "{heading or at + 1}" parts the results into groups, which may not belong '
                f"together. {mend}."
            )
