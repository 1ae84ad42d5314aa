"""What each column of a table holds.

A long table has one column of results. A wide one has several, which differ in run, problem or algorithm.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

from lsgo_cluster._exchange.imports.headings import (
    Hints,
    are_numbered,
    is_run,
    is_setting,
    plain,
    role_of,
    runs_among,
)
from lsgo_cluster._tables.cells import count_up, has_deviation, is_missing, is_number, read_number
from lsgo_cluster._tables.sheets import Sheet
from lsgo_cluster._tables.table import Table
from lsgo_cluster._words import listed

SORTED = (
    'If they are runs that were sorted, number them: in a column "run", or as "Run 1", "Run 2" and so on.'
)
_CHANCE = 1e-4  # below which results that never rise are not taken for separate runs
LABELS = ("problem", "algorithm", "run", "suite", "dimension", "instance", "budget", "evaluations")
MEASURES = ("error", "value", "result")


@dataclass(frozen=True)
class Series:
    """One run in each row."""

    columns: dict[str, int]  # by measure: a long table may give both the error and the value
    labels: dict[str, str]  # what the heading says of these runs


@dataclass(frozen=True)
class Layout:
    labels: dict[str, int]  # by role, the columns that say whose run a row holds
    series: list[Series]  # none if the table has only summaries
    others: list[int]  # columns of unknown meaning
    rows_are_problems: bool = False  # f1, f2 and so on, with no column that names them


def falls(results: Sequence[float]) -> bool:
    return all(later <= earlier for earlier, later in pairwise(results))


def is_progress(sequences: Sequence[Sequence[float]]) -> bool:
    """Whether separate runs would hardly fall in order as all of these do, or as most do each on its own."""

    def log_chance(results: Sequence[float]) -> float:
        return sum(math.lgamma(ties + 1) for ties in Counter(results).values()) - math.lgamma(
            len(results) + 1
        )

    chances, least = [log_chance(each) for each in sequences if falls(each)], math.log(_CHANCE)
    if len(chances) == len(sequences):
        return sum(chances) < least
    return 2 * sum(chance < least for chance in chances) >= len(sequences)


def _floats(cells: Sequence[str]) -> list[float]:
    """For a first look at their order. A cell that is no number gets its message later."""
    with suppress(ValueError):
        return [read_number(cell, ".") for cell in cells if not is_missing(cell)]
    return []


def with_counter_headed(sheet: Sheet, table: Table) -> Table:
    """CEC2013's own code writes the evaluations, the function and the result of each run, with no header."""
    if any(table.headings) or len(table.headings) < 2 or count_up(table.column(0)):
        return table
    counts, results = _floats(table.column(0)), _floats(table.column(-1))
    if not len(counts) == len(results) > 2 or not all(count.is_integer() for count in counts):
        return table
    starts = [i for i, count in enumerate(counts) if count == counts[0]]
    spans = [slice(start, end) for start, end in pairwise([*starts, len(counts)])]
    if max(counts) < 1000 or not all(falls(counts[span][::-1]) and falls(results[span]) for span in spans):
        return table
    if len(table.headings) == 3 and all(len(set(table.column(1)[span])) == 1 for span in spans):
        return replace(table, headings=["FEs", "function", "result"])
    if is_progress([results[span] for span in spans]):
        raise sheet.error(
            "the first column seems to count evaluations, as the results fall. Add a line of headings, such "
            "as FEs,error or FEs,run1,run2."
        )
    return table


def find_layout(sheet: Sheet, table: Table, hints: Hints, is_problem: Callable[[str], bool]) -> Layout:
    roles = _roles(sheet, table, hints, is_problem)
    labels = {role: roles.index(role) for role in LABELS if role in roles}
    for role in (*labels, *MEASURES):
        if roles.count(role) > 1:
            same = listed(f'"{table.headings[i]}"' for i, other in enumerate(roles) if other == role)
            mend = "Choose one with --column" if role in MEASURES else "Rename or remove all but one"
            raise sheet.error(f"the columns {same} could each hold the {role}. {mend}.")
    unknown = [i for i, role in enumerate(roles) if role in ("other", "unnamed")]
    if measures := {role: roles.index(role) for role in MEASURES if role in roles}:
        if nameless := [i for i in unknown if not table.headings[i] and any(map(is_number, table.column(i)))]:
            line = next(line for line, row in table.rows.items() if is_number(row[nameless[0]]))
            raise sheet.error("a number has no heading. Has a decimal comma split a result in two?", line)
        return Layout(labels, [Series(measures, {})], unknown)
    columns = [i for i in unknown if not is_setting(table.headings[i]) and holds_numbers(table.column(i))]
    others = [i for i in unknown if i not in columns]
    if not columns:
        return Layout(labels, [], others)
    headings = [table.headings[i] for i in columns]
    across = _across(sheet, table, headings, labels, hints, is_problem)
    best = [heading for heading in table.headings if role_of(heading) == "least"]
    if best and len(columns) == 1 and across in (None, "algorithm"):
        raise sheet.error(f'"{best[0]}" and "{headings[0]}" could each hold the results. Add --column NAME.')
    if across is None:
        return Layout(labels, [Series({"result": columns[0]}, {})], others)
    numbered = across != "algorithm" and (not any(headings) or are_numbered(headings))
    if numbered and not all(map(is_problem, headings)):
        headings = [str(number) for number in range(1, len(columns) + 1)]
    in_order = "index" in roles or hints.runs_in == "columns"
    by_row = (
        across == "run" and in_order and len(table.rows) > 1 and not (labels or hints.problem or hints.where)
    )
    is_known = bool("problem" in labels or hints.problem or is_problem(sheet.name or sheet.file.stem))
    # Problems differ in scale, so all runs may put a few of them in order. Only many in order are a sign.
    if by_row and _follow_runs([table.column(i) for i in columns]):
        if not is_known:
            raise sheet.error(
                "the results never rise from row to row, so each column seems to follow one run. Add "
                "--problem NAME to take the last row. If the rows are problems, label them F1, F2 and so on."
            )
        by_row = False
    if numbered and _follow_runs([[row[i] for i in columns] for row in table.rows.values()]):
        if not (is_known and hints.runs_in == "rows"):
            raise sheet.error(
                "the results never rise from column to column, so each row seems to follow one run. Add "
                f"--runs-in rows{' --problem NAME' * (not is_known)} to take the last column. {SORTED}"
            )
        return Layout(labels, [Series({"result": columns[-1]}, {})], others)
    by_column = across == "problem" and not any(table.headings)
    has_empty_row = max(table.rows) - min(table.rows) >= len(table.rows)
    if (by_row and has_empty_row and "index" not in roles) or (by_column and table.has_empty_column):
        raise sheet.error("the matrix has a gap, which may stand for a problem. Label them F1, F2 and so on.")
    series = [Series({"result": i}, {across: name}) for i, name in zip(columns, headings, strict=True)]
    return Layout(labels, series, others, rows_are_problems=by_row)


def _follow_runs(lines: list[list[str]]) -> bool:
    """Whether most of these rows or columns are progress, even if they end with a count as CEC2022's do."""
    sequences = [_floats(line) for line in lines[:100]]
    return 2 * sum(is_progress([each]) or is_progress([each[:-1]]) for each in sequences) > len(sequences)


def _roles(sheet: Sheet, table: Table, hints: Hints, is_problem: Callable[[str], bool]) -> list[str]:
    roles = ["other" if is_problem(heading) else role_of(heading) for heading in table.headings]
    if roles[0] == "unnamed" or (roles[0] == "other" and not holds_numbers(table.column(0))):
        roles[0] = _role_of_margin(sheet, table, roles, is_problem)
    if "run" not in roles and (runs := runs_among(table.headings)):  # whatever stands beside them is no run
        beside = [
            role in MEASURES or (role in ("other", "unnamed") and i > 0 and holds_numbers(table.column(i)))
            for i, role in enumerate(roles)
        ]
        roles = [
            "other" if heading in runs else "aside" if is_beside else role
            for heading, role, is_beside in zip(table.headings, roles, beside, strict=True)
        ]
    wide = (
        bool(runs_among(table.headings))
        or any(map(is_run, table.headings))
        or any(map(is_problem, table.headings))
    )
    summarised = wide or any(role in roles for role in ("summary", *MEASURES))
    if not summarised and "least" in roles:  # the best of a row repeats another of its cells
        summarised = all(row.count(row[roles.index("least")]) > 1 for row in table.rows.values())
    meant = {"least": "summary" if summarised else "result", "seed": "aside" if "run" in roles else "run"}
    roles = [meant.get(role, role) for role in roles]
    if hints.column is not None:
        chosen = column_named(sheet, table, hints.column)
        measure = roles[chosen] if roles[chosen] in MEASURES else "result"
        roles = ["aside" if role in MEASURES else role for role in roles]
        roles[chosen] = measure
    return roles


def column_named(sheet: Sheet, table: Table, name: str) -> int:
    found = [i for i, heading in enumerate(table.headings) if heading and plain(heading) == plain(name)]
    if len(found) != 1:
        headings = listed((f'"{heading}"' for heading in table.headings if heading), 12) or "missing"
        raise sheet.error(
            f'{"several columns are" if found else "no column is"} named "{name}". The headings are '
            f"{headings}."
        )
    return found[0]


def _role_of_margin(sheet: Sheet, table: Table, roles: list[str], is_problem: Callable[[str], bool]) -> str:
    """The first column's role, where its heading does not tell."""
    cells = list(filter(None, table.column(0)))
    if not cells:
        return "aside"
    if holds_numbers(cells):
        if len(roles) > 1 and count_up(cells) and (len(cells) > 2 or any(table.headings)):
            return "index"
        distinct = list(dict.fromkeys(cells))
        is_headed = not table.headings[0] and ("problem" in roles or any(map(is_problem, table.headings)))
        if is_headed and distinct == cells and all(map(str.isdigit, cells)):
            return "aside"  # the row numbers of R or pandas, with gaps where rows were dropped
        if len(roles) > 2 and distinct[0] == "1" and len(distinct) > 1 and count_up(distinct):
            raise sheet.error(
                "the first column seems to number problems or runs. Add a line of headings, such as "
                "problem,run,error."
            )
        if len(roles) > 2 and not any(table.headings) and _may_number_problems(table):
            raise sheet.error(
                "the first column seems to number problems. Add a line of headings, such as "
                "problem,run1,run2, or Var1,Var2 and so on if that column holds results too."
            )
        return roles[0]
    role = "run" if all(map(is_run, cells)) else "problem" if any(map(is_problem, cells)) else None
    if role is None and roles[0] == "unnamed":
        role = "algorithm"
    return role if role and role not in roles else "other"


def _may_number_problems(table: Table) -> bool:
    """Small rising whole numbers, beside numbers that are not whole."""

    def is_small(cell: str) -> bool:
        return re.fullmatch(r"\d\d?(\.0)?", cell) is not None

    first = table.column(0)
    if len(first) < 2 or not all(map(is_small, first)) or all(map(is_small, table.column(1))):
        return False
    return all(float(one) < float(other) for one, other in pairwise(first))


def holds_numbers(cells: list[str]) -> bool:
    """A column of results with a mistyped cell is still one, so that the cell gets its message."""
    filled = [cell for cell in cells[:: len(cells) // 1000 + 1] if not is_missing(cell)]  # enough to tell
    return 2 * sum(is_number(cell) or has_deviation(cell) for cell in filled) >= len(filled)


def _across(
    sheet: Sheet,
    table: Table,
    headings: list[str],
    labels: dict[str, int],
    hints: Hints,
    is_problem: Callable[[str], bool],
) -> str | None:
    """What the columns of results differ in; None for a single one whose heading says nothing."""
    if any(headings) and not all(headings):
        raise sheet.error("a column of numbers has no heading. Give each column one, in a single row.")
    if "run" not in labels and all(map(is_run, headings)):
        return "run"
    if "problem" not in labels and any(map(is_problem, headings)):
        return "problem"
    unnamed = role_of(headings[0]) == "unnamed" or is_number(headings[0])
    if "problem" not in labels and "run" in labels and all(map(is_number, headings)):
        return "problem"
    if not any(headings) or are_numbered(headings):
        if "problem" in labels and "run" not in labels:
            return "run" if len(headings) > 1 else None
        if "problem" not in labels:
            return _across_matrix(sheet, table, len(headings), labels, hints)
    if len(headings) == 1 and (unnamed or "algorithm" in labels or hints.algorithm):
        return None
    if "algorithm" in labels and "problem" not in labels:
        return "problem"
    if unnamed or "algorithm" in labels:
        raise sheet.error(
            f"the columns {listed(headings)} could each hold the results. Choose one with --column."
        )
    return "algorithm"


def _across_matrix(
    sheet: Sheet, table: Table, width: int, labels: dict[str, int], hints: Hints
) -> str | None:
    """For columns that have at most a number, in a table that does not name its problems."""
    if width == 1 and (hints.runs_in != "columns" or "run" in labels):
        return None
    if "run" in labels or hints.runs_in == "rows":
        return "problem"
    if hints.runs_in == "columns" or len(table.rows) == 1 == bool(hints.problem):
        return "run"
    if _follow_runs([table.column(i) for i in range(len(table.headings))]):
        return "run"
    raise sheet.error(
        f"nothing says whether the {len(table.rows)} rows or the {width} columns are the runs. Add --runs-in "
        "rows or --runs-in columns; the others then count as the problems f1, f2 and so on."
    )
