"""Means and deviations, as a paper prints them.

A number's statistic, problem and algorithm may each stand in its heading or in its row. A table that names no
statistic holds means.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from lsgo_cluster._exchange.imports.headings import (
    Hints,
    is_run,
    is_summary,
    is_summary_alone,
    plain,
    role_of,
)
from lsgo_cluster._exchange.imports.layout import LABELS, MEASURES, Layout, Series, holds_numbers
from lsgo_cluster._exchange.imports.records import Record, completed, records_in, selected, table_on
from lsgo_cluster._numbers import printed_number, readings
from lsgo_cluster._spec.node import MAX_TRIALS
from lsgo_cluster._tables.cells import Exact, decimal_mark, is_number
from lsgo_cluster._tables.sheets import Sheet
from lsgo_cluster._tables.table import Table
from lsgo_cluster._words import counted, listed

_STATISTICS = {
    "mean": re.compile(r"(?<![^\W_])(mean|average|avg|ave|mittelwert)(?![^\W_])\.?|平均值?|均值", re.I),
    "std": re.compile(
        r"(?<![^\W_])((standard|std?)[\W_]*dev(iation)?|std(?![\W_]*err)|s\.?d)(?![^\W_])\.?|标准差", re.I
    ),
}
# The signs at the end are the paper's own verdicts.
_CELL = re.compile(
    r"(?P<mean>.+?)(\s*(±|\+/?-)\s*(?P<std>.+?)|\s*\(\s*(?P<bracketed>.+?)\s*\))?[\s+−=≈~*†‡-]*"
)


class _WithDeviation(str):
    """A mean, from a cell such as 1.2±0.3 or 1.2 (0.3)."""

    std: str


def read_summaries(
    sheet: Sheet, hints: Hints, is_problem: Callable[[str], bool], notes: list[str]
) -> list[Record]:
    """A record for each mean. Whatever is left out is described in `notes`."""
    table = table_on(_with_one_header(_with_plain_means(sheet)), is_problem)
    labels = _label_columns(sheet, table, is_problem)
    columns = dict(_number_columns(table, labels, is_problem))
    if not columns:
        notes.append(f"{sheet.place()} has no means, and is left out.")
        return []
    cells = [cell for row in table.rows.values() for cell in row]
    mark = hints.decimal or decimal_mark([*cells, *filter(None, map(_deviation_in, cells))])
    mark = mark or (None if sheet.delimiter == ";" else mark)
    lines = {*table.left_out, *table.rows}
    table = selected(sheet, _with_labels_repeated(table, labels), hints, mark)
    rows = {line: row for line, row in table.rows.items() if _is_result(row, labels, columns, is_problem)}
    table = replace(table, rows=rows)
    found: dict[str, list[tuple[Record, str]]] = {"mean": [], "std": []}
    for column, series in columns.items():
        for statistic, record, cell in _numbers(sheet, table, labels, column, series, mark):
            found[statistic].append((completed(record, hints, is_problem), cell))
    records = _paired(found["mean"], [record for record, _ in found["std"]], hints)
    unused = [f'"{name}"' if name else str(i + 1) for i, name in enumerate(table.headings)]
    unused = [name for i, name in enumerate(unused) if i not in (*labels.values(), *columns)]
    left_out = {"columns": unused, "lines": list(map(str, sorted(lines - rows.keys())))}
    if parts := [f"the {kind} {listed(names)}" for kind, names in left_out.items() if names]:
        notes.append(f"{sheet.place()}: left out {'; '.join(parts)}.")
    if bare := sum(math.isnan(record.quoted["std"]) for record in records):
        notes.append(f"{sheet.place()}: with no deviation, {counted(bare, 'mean')} can only be ranked.")
    return records


def _statistic(text: str) -> tuple[str | None, str]:
    """The statistic that a heading or a label names, and what else it says."""
    named = [name for name, pattern in _STATISTICS.items() if pattern.search(text)]
    for pattern in _STATISTICS.values():
        text = pattern.sub("", text)
    if joined := re.fullmatch(r"(mean|avg)(error|value|fitness)", plain(text)):
        return "mean", joined[2]
    rest = re.sub(r"\(\W*\)", "", text).strip(" _-.,:/±")
    return next(iter(named), None), re.sub(r"^\((.*)\)$", r"\1", rest)


def _names_statistic(cell: str) -> bool:
    statistic, rest = _statistic(cell)
    return is_summary_alone(cell) or (statistic is not None and not rest)


def _with_plain_means(sheet: Sheet) -> Sheet:
    def mean_in(cell: str) -> str:
        parts = None if is_number(cell) or len(cell) > 100 else _CELL.fullmatch(cell)
        if not parts or not is_number(parts["mean"]):
            return cell
        if not (std := parts["std"] or parts["bracketed"]):
            return parts["mean"]
        mean = _WithDeviation(parts["mean"])
        mean.std = std
        return mean

    return replace(sheet, rows={line: list(map(mean_in, row)) for line, row in sheet.rows.items()})


def _deviation_in(cell: str) -> str:
    return cell.std if isinstance(cell, _WithDeviation) else ""


def _with_one_header(sheet: Sheet) -> Sheet:
    """A name that stands above its Mean and Std is joined to each of them."""
    for (line, names), (below, row) in pairwise(sheet.rows.items()):
        if any(map(is_number, row)) or "algorithm" in map(role_of, row):
            break
        means = [i for i, cell in enumerate(row) if _statistic(cell) == ("mean", "")]
        first = next((i for i, cell in enumerate(row) if _statistic(cell)[0] or is_summary(cell)), 0)
        if means and len(list(filter(None, names[first:]))) == len(means) and names[first]:
            header, name = [upper or lower for upper, lower in zip(names[:first], row, strict=False)], ""
            for upper, lower in zip(names[first:], row[first:], strict=True):
                name = upper or name
                header.append(f"{name} {lower}" if _statistic(lower)[0] else lower)
            rows = {at: header if at == below else old for at, old in sheet.rows.items() if at != line}
            return replace(sheet, rows=rows)
    return sheet


def _label_columns(sheet: Sheet, table: Table, is_problem: Callable[[str], bool]) -> dict[str, int]:
    """By role, the columns that say what a row's numbers are."""
    labels: dict[str, int] = {}
    for i, heading in enumerate(table.headings):
        role, cells = role_of(heading), list(filter(None, table.column(i)))
        is_text = not holds_numbers(cells)
        if is_text and 2 * sum(map(_names_statistic, cells)) > len(cells):
            role = "statistic"
        elif plain(heading) in ("runs", "nruns", "numruns"):
            role = "runs"
        elif role == "run":
            raise sheet.error(f'the column "{heading}" numbers single runs. Import them without --summary.')
        elif role not in LABELS and is_text and not is_problem(heading):
            role = "problem" if any(map(is_problem, cells)) else "algorithm" if i == 0 else "aside"
        if role in (*LABELS, "statistic", "runs") and labels.setdefault(role, i) != i:
            raise sheet.error(f"two columns could each hold the {role}. Rename or remove one.")
    return labels


def _number_columns(
    table: Table, labels: dict[str, int], is_problem: Callable[[str], bool]
) -> Iterator[tuple[int, Series]]:
    """Each column of means or deviations, with what its heading says."""
    columns = [i for i in range(len(table.headings)) if i not in labels.values()]
    columns = [i for i in columns if any(map(is_number, table.column(i)))]
    paired = [i for i in columns if any(map(_deviation_in, table.column(i)))]
    named = [i for i in columns if _statistic(table.headings[i])[0] and "statistic" not in labels]
    if not any(is_problem(table.headings[i]) for i in columns):  # or else "Mean" sums up the problems
        columns = paired or named or columns
    for i in columns:
        statistic, name = _statistic(table.headings[i])
        is_whole_name = "statistic" in labels or (paired and not _STATISTICS["std"].search(table.headings[i]))
        if not statistic or (is_whole_name and name and role_of(name) not in MEASURES):
            statistic, name = "mean", table.headings[i]
        role = "problem" if is_problem(name) or is_number(name) else role_of(name)
        said = {"statistic": statistic} if "statistic" not in labels else {}
        if role in ("problem", "other") and not is_run(name):
            role = "problem" if role == "problem" or "algorithm" in labels else "algorithm"
            if role not in labels:
                yield i, Series({"result": i}, said | {role: name})
        elif (role in MEASURES or not name) and not any(map(is_problem, table.headings)):
            yield i, Series({role if role in MEASURES else "result": i}, said)


def _with_labels_repeated(table: Table, labels: dict[str, int]) -> Table:
    """A paper names a problem, or a count of evaluations, only in the first of its rows."""
    rows = {line: list(row) for line, row in table.rows.items()}
    for above, row in pairwise(rows.values()):
        for role, i in labels.items():
            if role != "statistic":
                row[i] = row[i] or above[i]
    return replace(table, rows=rows)


def _is_result(
    row: list[str], labels: dict[str, int], columns: dict[int, Series], is_problem: Callable[[str], bool]
) -> bool:
    """Other rows hold another statistic, or close the table with ranks or counts of wins."""
    if "statistic" in labels:
        statistic, rest = _statistic(row[labels["statistic"]])
        if not statistic or role_of(rest) not in (*MEASURES, "unnamed"):
            return False
    problem = row[labels["problem"]] if "problem" in labels else ""
    return is_problem(problem) or (not is_summary(problem) and any(is_number(row[i]) for i in columns))


def _numbers(
    sheet: Sheet, table: Table, labels: dict[str, int], column: int, series: Series, mark: str | None
) -> Iterator[tuple[str, Record, str]]:
    """Each number of a column: its statistic, its record, and its cell."""
    layout = Layout(labels, [series], [])
    for record in records_in(sheet, table, layout, mark):
        statistic = _statistic(record.labels.pop("statistic"))[0]
        yield str(statistic), record, table.rows[record.line][column]
    rows = {
        line: [*row[:column], _deviation_in(row[column]), *row[column + 1 :]]
        for line, row in table.rows.items()
    }
    for record in records_in(sheet, replace(table, rows=rows), layout, mark):
        del record.labels["statistic"]
        yield "std", record, ""


def _paired(means: list[tuple[Record, str]], deviations: list[Record], hints: Hints) -> list[Record]:
    """The means, each with its deviation."""

    def whose(record: Record) -> tuple[object, ...]:
        return *map(record.labels.get, ("problem", "algorithm", "suite")), *sorted(record.counts.items())

    def described(record: Record) -> str:
        return f'"{record.labels["algorithm"]}" on {record.labels["problem"]}'

    by_owner: dict[tuple[object, ...], list[Record]] = {whose(record): [] for record, _ in means}
    for record in deviations:
        if whose(record) not in by_owner or record.result < 0:
            fault = "is negative" if record.result < 0 else "has no mean"
            raise record.error(f"the deviation of {described(record)} {fault}.")
        by_owner[whose(record)].append(record)
    records = []
    for record, cell in means:
        own = [each.result for each in by_owner[whose(record)]]
        if len(own) > 1:
            raise record.error(f"{described(record)} has several deviations. Choose rows with --where.")
        runs = printed_number(record.labels["runs"]) if "runs" in record.labels else hints.runs
        if not runs or not 1 <= runs <= MAX_TRIALS or runs % 1 or hints.runs not in (None, runs):
            raise record.error(
                "say how many runs each mean stands for: with an option such as --runs 25, or in a column "
                '"runs", which must agree with it.'
            )
        quoted = {"std": own[0] if own else math.nan, "quoted_runs": int(runs)}
        quoted["precision"] = _precision(cell, record.result)
        records.append(replace(record, labels=record.labels | {"run": "1"}, quoted=quoted))
    return records


def _precision(cell: str, mean: float) -> float:
    """Half a unit of the last digit. Workbooks and whole numbers drop final zeros, so they have three."""
    if mean == 0 or not math.isfinite(mean):
        return 0.0
    spelling = next(text for text in readings(cell.lstrip("'")).values() if printed_number(text) == mean)
    digits = len(re.split(r"(?<=[\d.])[^\d.]", spelling)[0].replace(".", "").lstrip("+-0"))
    digits = max(digits, 3) if isinstance(cell, Exact) or "." not in spelling else digits
    return 0.5 * 10.0 ** (Decimal(repr(mean)).adjusted() + 1 - digits)
