"""The results of single runs on one sheet."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lsgo_cluster._exchange.imports.checkpoints import in_runs
from lsgo_cluster._exchange.imports.headings import MEASURES, SUMMARIES, Hints, Role, ends_like_a_summary
from lsgo_cluster._exchange.imports.layout import find_layout, with_headings
from lsgo_cluster._exchange.imports.results import (
    Layout,
    chosen,
    filled_down,
    left_out,
    melted,
    named,
    refuse_any,
    table_on,
)
from lsgo_cluster._spec.node import MAX_TRIALS
from lsgo_cluster._tables.cells import is_number
from lsgo_cluster._tables.sheets import Sheet
from lsgo_cluster._tables.table import Table
from lsgo_cluster._words import counted


def read_runs(sheet: Sheet, hints: Hints, role: Role, notes: list[str]) -> pd.DataFrame:
    """A row for each result or checkpoint. Whatever is left out is described in `notes`."""
    table = with_headings(_without_summaries(table_on(sheet, hints, role), role), hints)
    is_wanted = hints.sheets or role(sheet.name) not in SUMMARIES
    has_numbers = any(map(is_number, table.cells.to_numpy().flat))
    layout = find_layout(table, hints, role) if is_wanted and has_numbers else None
    if layout is None:
        notes.append(f"{sheet.place()} has no results of single runs, and is left out.")
        return pd.DataFrame()
    if not hints.where and table.cells[layout.results].to_numpy(bool).sum() > MAX_TRIALS:
        raise sheet.error(f"it has more than {MAX_TRIALS:,} results. Import only each run's final result.")
    unused = left_out(table, layout)
    all_rows = len(table.cells)
    table = chosen(filled_down(table, _written_once(table, layout)), hints)
    cells = _with_violations(melted(table, layout), layout)
    results = cells.dropna(how="all", subset=MEASURES)

    if len(table.cells) < all_rows:
        unused.append(f"{counted(all_rows - len(table.cells), 'row')} that --where does not choose")
    if len(results) < len(cells):
        empty = counted(len(cells) - len(results), "cell")
        unused.append(f"{empty} with no value (for a run that failed, write Inf)")
    if unused:
        notes.append(f"{sheet.place()}: left out {'; '.join(unused)}.")
    notes += [f"{sheet.place()}: {sentence}" for sentence in _how_it_is_read(table, layout, hints, role)]
    if results.empty:
        return results
    results = named(results, sheet, hints, role)
    if "run" in results:
        _refuse_stray_labels(results, role)
    return in_runs(results, table, layout, hints, notes).assign(quoted_runs=0, std=np.nan, precision=0.0)


def _without_summaries(table: Table, role: Role) -> Table:
    """Without the rows that have a label such as "Mean"."""
    is_summary = np.zeros(len(table.cells), bool)
    for at, cells in table.columns().items():
        kind = role(table.headings[at])
        words = {cell for cell in cells if kind != "aside" and cell.strip("0123456789.,+-eE")}
        names = {word for word in words if kind == "algorithm" and ends_like_a_summary(word)}
        labels = {word for word in words - names if role(word) in SUMMARIES}
        if labels:
            is_summary |= table.cells[at].isin(labels)
    return replace(table, cells=table.cells[~is_summary])


def _written_once(table: Table, layout: Layout) -> list[int]:
    """The columns where a blank repeats the name above. Elsewhere it may mark a row of totals."""
    names = [at for kind, at in layout.labels.items() if kind not in ("run", "evaluations", "step")]
    return [at for at in names if "run" in layout.labels or not all(table.column(at)[:2])]


def _with_violations(results: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """With all that `feasible` says in `violation`. It is infinite if a run is only known to have one."""
    violation, feasible = results["violation"], results["feasible"]
    refuse_any(results[violation < 0], "the violation is {violation:g}. Write 0 for a feasible run.")
    violation = violation.mask(feasible == 1, 0.0)
    violation = violation.mask((feasible == 0) & ~(violation > 0), np.inf)
    # Leaving out an infeasible run that has no value would flatter its algorithm.
    measures = [role for role in MEASURES if role in layout.numbers]
    results.loc[(violation > 0) & results[measures].isna().all(axis=1), measures] = np.inf
    return results.assign(violation=violation)


def _how_it_is_read(table: Table, layout: Layout, hints: Hints, role: Role) -> Iterator[str]:
    """What the user should check, where no heading says what the numbers are."""
    heading = table.headings[layout.results[0]]
    if role(heading) == "other" and len(layout.results) == 1 and not layout.names:
        yield f'the results are taken from the column "{heading}".'
    if layout.rows_are_problems or (layout.runs_in == "rows" and "problem" in layout.names):
        yield "the problems count as f1, f2 and so on. For checkpoints of one problem, use --checkpoints."
    elif hints.checkpoints is None and not (layout.labels or layout.runs_in or "run" in layout.names):
        yield "each row counts as a run. If the rows are checkpoints, import them with --checkpoints."


def _refuse_stray_labels(results: pd.DataFrame, role: Role) -> None:
    """Under numbered runs, a row such as "Success rate" is no run. Nor is the 7th best of them."""
    labels = set(results["run"])
    words = {label for label in labels if not (is_number(label.lstrip("# ")) or role(label) == "one run")}
    strays = {
        word for word in words if words != labels or (len(labels) < 7 and re.match("(7|13|19)th", word))
    }
    refuse_any(
        results[results["run"].isin(strays)],
        '"{run:.60}" does not seem to be a run. Remove the row, or give it a number.',
    )
