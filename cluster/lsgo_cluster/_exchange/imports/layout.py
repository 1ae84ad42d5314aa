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
    results = set(layout.results)
    if len(hints.columns) > 1 or (not hints.columns and roles[min(results)] in _NAME_RESULTS):
        layout = _wide(table, layout, "index" in roles.values(), hints, role)
    else:
        _refuse_unheaded_numbers(table, roles)
    if hints.runs_in == "columns" and "run" not in labels:
        layout = replace(layout, runs_in="columns")
    details = [at for at in having(roles, *UNKNOWN, "text", "setting") if at not in results]
    return replace(
        layout, numbers=layout.numbers | _limits(table, roles, layout.results, hints), details=details
    )


def _roles(table: Table, role: Role) -> dict[int, str]:
    """Those of the headings, with the ones settled that depend on the other columns."""
    roles = roles_in(table, role)
    first = min(roles)
    if role(table.headings[first]) == "unnamed" and len(roles) > 1:
        roles[first] = _role_of_margin(table, roles)
    # MATLAB's writetable heads the runs of a matrix `err` with err_1, err_2 and so on.
    measured = [at for at in having(roles, "other") if _measure_in(table.headings[at], role)]
    if len(measured) > 1 and _places([table.headings[at] for at in measured], role):
        roles |= dict.fromkeys(measured, "one run")
    for at, heading in table.headings.items():
        if roles[at] in ("other", "text") and _LIMIT_IN_HEADING.search(heading):
            roles[at] = "feasible" if "feasible" in heading.lower() else "violation"
    return roles | dict.fromkeys(having(roles, "seed"), "aside" if having(roles, "run") else "run")


def _measure_in(heading: str, role: Role) -> bool:
    return role(heading.rstrip("0123456789")) in (*MEASURES, "least")


def _role_of_margin(table: Table, roles: dict[int, str]) -> str:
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


def _result_columns(table: Table, roles: dict[int, str], hints: Hints) -> dict[str, list[int]]:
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


def _best(table: Table, roles: dict[int, str]) -> dict[str, int]:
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
    return {"result": one_of_each(table, roles, ("least",), "Choose one with --column")["least"]}


def _refuse_unheaded_numbers(table: Table, roles: dict[int, str]) -> None:
    for at in having(roles, "unnamed"):
        for line, cell in table.cells[at].items():
            if is_number(cell) and not table.headings[at]:
                raise table.sheet.error("a number has no heading. Has a decimal comma split a result?", line)


def _places(headings: list[str], role: Role) -> list[int]:
    """Each one's place from 1, if they only number their columns, as MATLAB's Var1 and Var2 do."""
    numbers = numbers_in(list(map(plain, headings))) if any(headings) else list(range(len(headings)))
    places = {number: place for place, number in enumerate(sorted(numbers), start=1)}
    is_counted = len(numbers) > 1 and count_up(list(map(str, places)))
    if role(headings[0]) == "unnamed" or (is_counted and role(headings[0]) != "one problem"):
        return [places[number] for number in numbers]
    return []


def _wide(table: Table, layout: Layout, has_index: bool, hints: Hints, role: Role) -> Layout:
    """With what its columns of results differ in."""
    labels = layout.labels.keys()
    headings = [table.headings[at] for at in layout.results]
    if any(headings) and not all(headings):
        raise table.sheet.error("a column of numbers has no heading. Give each column one, in a single row.")
    places = _places(headings, role)
    if places:
        by_place = sorted(zip(places, layout.results, strict=True))
        in_order = replace(layout, numbers={"result": [at for _, at in by_place]})
    if set(map(role, headings)) == {"one run"} and "run" not in labels:
        layout = replace(in_order, runs_in="columns") if places else replace(layout, names={"run": headings})
        is_matrix = has_index or hints.runs_in == "columns"
        return _with_problems_down(table, layout, has_index, hints, role) if is_matrix else layout
    if places and not labels >= {"problem", "run"}:
        return _matrix(table, in_order, has_index, hints, role)
    across = _across(table, headings, labels, hints, role)
    names = {across: headings} if across else {}
    return replace(layout, names=names, runs_in="" if labels else hints.runs_in)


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


def _matrix(table: Table, layout: Layout, has_index: bool, hints: Hints, role: Role) -> Layout:
    """Columns that have at most a number. The runs lie one way, and problems or checkpoints the other."""
    height, width = len(table.cells), len(layout.results)
    labels = layout.labels.keys()
    is_counted = not labels.isdisjoint(("evaluations", "step"))
    if "run" in labels:
        runs_in = "rows"
    elif hints.runs_in:
        runs_in = hints.runs_in
    elif width == 1:
        return layout
    elif "problem" in labels or hints.checkpoints or (hints.problem and (height == 1 or is_counted)):
        runs_in = "columns"
    else:
        raise table.sheet.error(
            f"nothing says whether the {height} rows or the {width} columns are the runs. Add --runs-in rows "
            "or --runs-in columns. The others then count as the problems f1, f2 and so on. If they are "
            "checkpoints on one problem, add --checkpoints all as well."
        )
    layout = replace(layout, runs_in=runs_in)
    if runs_in == "columns":
        return _with_problems_down(table, layout, has_index, hints, role)
    if width == 1 or _has_one_problem(table, layout, hints, role):
        return layout
    if not table.header_line:
        _refuse_gap(table, layout.results)
    return replace(layout, names={"problem": [str(number) for number in range(1, width + 1)]})


def _has_one_problem(table: Table, layout: Layout, hints: Hints, role: Role) -> bool:
    """Whether all of a run's numbers are of one problem, so that their places do not number problems."""
    if "problem" in layout.labels or hints.problem or hints.checkpoints:
        return True
    titles = (table.sheet.name, table.sheet.file.stem)
    words = {word for title in titles for word in re.split(r"[\W_]+", title) if role(word) == "one problem"}
    is_named = "one problem" in map(role, titles)
    may_be_named = is_named or len(words) == 1 or any(map(_COMPETITION_FILE.fullmatch, titles))
    if "run" in layout.labels:
        return False
    if may_be_named and hints.checkpoints is None:
        raise doubt(table, layout)
    return is_named


def _with_problems_down(table: Table, layout: Layout, has_index: bool, hints: Hints, role: Role) -> Layout:
    """Where each column is a run, the rows are f1, f2 and so on, if nothing else says what they are."""
    if layout.labels or hints.where or len(table.cells) == 1 or _has_one_problem(table, layout, hints, role):
        return layout
    if not has_index:
        _refuse_gap(table, table.cells.index.tolist())
    return replace(layout, rows_are_problems=True)


def _refuse_gap(table: Table, places: list[int]) -> None:
    if has_gap(places):
        raise table.sheet.error("the matrix has a gap, which may be a problem. Label them F1, F2 and so on.")


def _limits(table: Table, roles: dict[int, str], results: list[int], hints: Hints) -> dict[str, list[int]]:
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
