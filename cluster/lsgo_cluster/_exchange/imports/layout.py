"""What each column of a table of single runs holds. Headings and options decide, and never the results.

A long table has one column of results. A wide one has several, which differ in run, problem or algorithm.
"""

import re
from collections.abc import Collection
from dataclasses import replace

from lsgo_cluster._exchange.imports.checkpoints import doubt
from lsgo_cluster._exchange.imports.headings import (
    LABELS,
    LIMITS,
    MEASURES,
    UNKNOWN,
    Hints,
    Role,
    Roles,
    plain,
    role_of,
)
from lsgo_cluster._exchange.imports.results import Layout, column_named, having, one_of_each, roles_in
from lsgo_cluster._tables.cells import count_up, is_number, numbers_in
from lsgo_cluster._tables.table import Table, has_gap
from lsgo_cluster._words import listed

_LIMIT_IN_HEADING = re.compile(r"violations?|feasible", re.IGNORECASE)
_COMPETITION_FILE = re.compile(r".+_\d+_\d+")  # CEC asks for algorithm_function_dimension.txt
_NAME_RESULTS = ("one run", "one problem", *UNKNOWN)  # the roles of a wide table's headings
_ABSENT = -1  # a column that no table has


def with_headings(table: Table, hints: Hints) -> Table:
    """A table with no headings is a matrix of results, unless it has the form that CEC2013's code writes."""
    if table.header_line or min(table.cells.shape) < 2:
        return table
    first, second, *others = table.columns().values()
    has_counts = all(map(str.isdigit, first)) and max(map(len, first)) > 3
    has_results = len(others) == 1 and not _are_spelt(others[0], r"\d+")
    if has_counts and _are_spelt(second, r"[1-9]\d?") and has_results and not hints.runs_in:
        headings = dict(zip(table.headings, ("checkpoint", "function", "result"), strict=True))
        return replace(table, headings=headings)
    label = r"\d+00|[1-9]\d?(\.0)?" if others else r"\d+00"
    may_be_labels = _are_spelt(first, label) and not _are_spelt([second, *others][-1], label)
    is_row_numbers = count_up(first) and len(first) > 2
    if may_be_labels and len(set(first)) > 1 and not is_row_numbers and hints.checkpoints != 0:
        raise table.sheet.error(
            "the first column may number problems or runs, or count evaluations. Add a line of headings, "
            "such as problem,run,error or FEs,run1,run2. If every number is a result, add --checkpoints none."
        )
    return table


def _are_spelt(cells: list[str], pattern: str) -> bool:
    return all(re.fullmatch(pattern, cell) for cell in cells)


def find_layout(table: Table, hints: Hints, role: Role) -> Layout | None:
    """None if the table has no column of single runs' results."""
    roles = _roles(table, role)
    labels = one_of_each(table, roles, LABELS, "Rename or remove all but one")
    if steps := having(roles, "step"):
        labels["step"] = steps[0]
    numbers = _result_columns(table, roles, hints)
    if not numbers:
        return None
    layout = Layout(labels, numbers)
    if len(hints.columns) > 1 or (not hints.columns and roles[layout.results[0]] in _NAME_RESULTS):
        _settle_wide(table, layout, "index" in roles.values(), hints, role)
    else:
        _refuse_unheaded_numbers(table, roles)
    if hints.runs_in == "columns" and "run" not in labels:
        layout.runs_in = "columns"
    layout.details = sorted(set(having(roles, *UNKNOWN, "text", "setting")) - set(layout.results))
    layout.numbers |= _limits(table, roles, layout.results, hints)
    return layout


def _roles(table: Table, role: Role) -> Roles:
    """Those of the headings, with the ones settled that depend on the other columns."""
    roles = roles_in(table, role)
    first = min(roles)
    if role(table.headings[first]) == "unnamed" and len(roles) > 1:
        roles[first] = _role_of_margin(table, roles)
    # MATLAB's writetable heads the runs of a matrix `err` with err_1, err_2 and so on.
    stems = {at: table.headings[at].rstrip("0123456789") for at in having(roles, "other")}
    measured = [at for at, stem in stems.items() if role(stem) in (*MEASURES, "least")]
    if len(measured) > 1 and _by_number(table, measured, role):
        roles |= dict.fromkeys(measured, "one run")
    for at, heading in table.headings.items():
        if roles[at] in ("other", "text") and _LIMIT_IN_HEADING.search(heading):
            roles[at] = "feasible" if "feasible" in heading.lower() else "violation"
    return roles | dict.fromkeys(having(roles, "seed"), "aside" if having(roles, "run") else "run")


def _role_of_margin(table: Table, roles: Roles) -> str:
    """That of a first column with no heading, where programs put the rows' names or numbers."""
    first = min(roles)
    cells = table.column(first)
    if roles[first] == "text" and not having(roles, "algorithm"):
        return "algorithm"
    if count_up(cells) and (table.header_line or len(cells) > 2):
        return "index"
    is_corner = not table.headings[first] and having(roles, "problem", "one problem")
    if is_corner and _are_spelt(cells, r"\d+") and len(set(cells)) == len(cells):
        return "aside"  # the row numbers of R or pandas, with gaps where rows were dropped
    return roles[first]


def _result_columns(table: Table, roles: Roles, hints: Hints) -> dict[str, list[int]]:
    """By measure. A long table may give both the error and the value."""
    if hints.columns:
        chosen = [column_named(table, name) for name in hints.columns]
        return {roles[chosen[0]] if roles[chosen[0]] in MEASURES else "result": chosen}
    runs = having(roles, "one run")
    problems = having(roles, "one problem")
    are_numbered = numbers_in([plain(table.headings[at]) for at in problems])
    for series in (runs, problems if are_numbered else []):
        if len(series) > 1 and not having(roles, "run"):  # whatever stands beside it is no part of it
            return {"result": series}
    measures = one_of_each(table, roles, MEASURES, "Choose one with --column") or _best(table, roles)
    if measures:
        return {measure: [at] for measure, at in measures.items()}
    columns = having(roles, *_NAME_RESULTS)
    return {"result": columns} if columns else {}


def _best(table: Table, roles: Roles) -> dict[str, int]:
    """A column "Best" holds the results, unless it stands among runs, problems or other summaries."""
    best = having(roles, "least")
    others = [table.headings[at] for at in having(roles, "other")]
    is_numbered = any(table.headings[at][-1:].isdigit() for at in having(roles, "unnamed"))
    if not best or having(roles, "one run", "one problem") or is_numbered or any(map(is_number, others)):
        return {}
    has_summaries = having(roles, "summary")
    may_sum_up_others = len(others) > 1 and not having(roles, "algorithm")
    is_in_doubt = len(others) == 1 if has_summaries else may_sum_up_others
    if is_in_doubt:
        names = listed(f'"{name}"' for name in (table.headings[best[0]], *others))
        raise table.sheet.error(f"{names} could each hold results. Name each that does with --column.")
    if has_summaries:
        return {}
    return {"result": one_of_each(table, roles, ["least"], "Choose one with --column")["least"]}


def _refuse_unheaded_numbers(table: Table, roles: Roles) -> None:
    for at in having(roles, "unnamed"):
        for line, cell in table.cells[at].items():
            if is_number(cell) and not table.headings[at]:
                raise table.sheet.error("a number has no heading. Has a decimal comma split a result?", line)


def _by_number(table: Table, columns: list[int], role: Role) -> list[int]:
    """In order, if their headings only number them, as MATLAB's Var1 and Var2 do. Otherwise it is empty."""
    headings = [table.headings[at] for at in columns]
    numbers = numbers_in(list(map(plain, headings))) if any(headings) else columns
    is_counted = len(numbers) > 1 and count_up(list(map(str, sorted(numbers))))
    kind = role(headings[0])
    if kind == "unnamed" or (is_counted and kind != "one problem"):
        return [at for _, at in sorted(zip(numbers, columns, strict=False))]
    return []


def _settle_wide(table: Table, layout: Layout, has_index: bool, hints: Hints, role: Role) -> None:
    """Note in the layout what its columns of results differ in."""
    labels = layout.labels.keys()
    headings = [table.headings[at] for at in layout.results]
    if any(headings) and not all(headings):
        raise table.sheet.error("a column of numbers has no heading. Give each column one, in a single row.")
    in_order = [] if labels >= {"problem", "run"} else _by_number(table, layout.results, role)
    if in_order:
        layout.numbers = {"result": in_order}
    if set(map(role, headings)) == {"one run"} and "run" not in labels:
        if in_order:
            layout.runs_in = "columns"
        else:
            layout.names["run"] = headings
        if has_index or hints.runs_in == "columns":
            _settle_rows(table, layout, has_index, hints, role)
    elif in_order:
        layout.runs_in = _where_runs_lie(table, layout, hints)
        if layout.runs_in == "columns":
            _settle_rows(table, layout, has_index, hints, role)
        elif len(in_order) > 1 and not _has_one_problem(table, layout, hints, role):
            if not table.header_line:
                _refuse_gap(table, in_order)
            layout.names["problem"] = [str(place + 1) for place in range(len(in_order))]
    else:
        across = _across(table, headings, labels, hints, role)
        if across:
            layout.names[across] = headings
        if not labels:
            layout.runs_in = hints.runs_in


def _across(table: Table, headings: list[str], labels: Collection[str], hints: Hints, role: Role) -> str:
    """Whether these headings name problems or algorithms. Empty for a single one that names neither."""
    if "problem" not in labels:
        are_numbers = "run" in labels and all(map(is_number, headings))
        if are_numbers or "one problem" in map(role, headings):
            return "problem"
    is_unnamed = role(headings[0]) == "unnamed" or is_number(headings[0])
    if len(headings) == 1 and (is_unnamed or "algorithm" in labels or hints.algorithm):
        return ""
    if "algorithm" in labels and "problem" not in labels:
        return "problem"
    if is_unnamed or "algorithm" in labels:
        raise table.sheet.error(
            f"the columns {listed(headings)} could each hold the results. Choose one with --column."
        )
    return "algorithm"


def _where_runs_lie(table: Table, layout: Layout, hints: Hints) -> str:
    """In a matrix, whose columns have at most a number. Problems or checkpoints lie the other way."""
    height, width = len(table.cells), len(layout.results)
    labels = layout.labels.keys()
    if "run" in labels:
        return "rows"
    if hints.runs_in or width == 1:
        return hints.runs_in
    is_counted = not labels.isdisjoint(("evaluations", "step"))
    if "problem" in labels or hints.checkpoints or (hints.problem and (height == 1 or is_counted)):
        return "columns"
    raise table.sheet.error(
        f"nothing says whether the {height} rows or the {width} columns are the runs. Add --runs-in rows "
        "or --runs-in columns. The others then count as the problems f1, f2 and so on. If they are "
        "checkpoints on one problem, add --checkpoints all as well."
    )


def _has_one_problem(table: Table, layout: Layout, hints: Hints, role: Role) -> bool:
    """Whether all of a run's numbers are of one problem, so that their places do not number problems."""
    if "problem" in layout.labels or hints.problem or hints.checkpoints:
        return True
    if "run" in layout.labels:
        return False
    titles = (table.sheet.name, table.sheet.file.stem)
    words = {word for title in titles for word in re.split(r"[\W_]+", title) if role(word) == "one problem"}
    is_named = "one problem" in map(role, titles)
    may_be_named = is_named or len(words) == 1 or any(map(_COMPETITION_FILE.fullmatch, titles))
    if may_be_named and hints.checkpoints is None:
        raise doubt(table, layout)
    return is_named


def _settle_rows(table: Table, layout: Layout, has_index: bool, hints: Hints, role: Role) -> None:
    """Where each column is a run, the rows are f1, f2 and so on, if nothing else says what they are."""
    if layout.labels or hints.where or len(table.cells) == 1 or _has_one_problem(table, layout, hints, role):
        return
    if not has_index:
        _refuse_gap(table, table.cells.index)
    layout.rows_are_problems = True


def _refuse_gap(table: Table, places: Collection[int]) -> None:
    if has_gap(places):
        raise table.sheet.error("the matrix has a gap, which may be a problem. Label them F1, F2 and so on.")


def _limits(table: Table, roles: Roles, results: list[int], hints: Hints) -> dict[str, list[int]]:
    """For each column of results, those that say whether its runs keep their limits: "MOS violation"."""
    by_heading = {plain(table.headings[at]): at for at in results}
    found: dict[str, dict[int, int]] = {}
    for at in having(roles, *LIMITS):
        heading = table.headings[at]
        whose = plain(_LIMIT_IN_HEADING.sub("", heading))
        if role_of(heading) in LIMITS and len(results) == 1:
            result = results[0]
        elif whose in by_heading:
            result = by_heading[whose]
        elif hints.columns or (whose and whose in map(plain, table.headings.values())):
            continue
        else:
            kind = roles[at] if len(results) == 1 else f"{table.headings[results[0]]} {roles[at]}"
            raise table.sheet.error(
                f'"{heading}" may say which runs break a limit. If it does, give each column of results its '
                f'own, headed like "{kind}". To leave it out, name each column of results with --column.'
            )
        if found.setdefault(roles[at], {}).setdefault(result, at) != at:
            raise table.sheet.error(f'"{heading}" is a second column of its kind. Keep one.')
    return {kind: [columns.get(at, _ABSENT) for at in results] for kind, columns in found.items()}
