"""The results that a sheet holds, with their problems' names still as they were written."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from lsgo_cluster._errors import StudyError
from lsgo_cluster._exchange.imports.headings import (
    Hints,
    is_general,
    is_run,
    is_summary,
    is_summary_alone,
    role_of,
)
from lsgo_cluster._exchange.imports.layout import Layout, column_named, find_layout, with_counter_headed
from lsgo_cluster._spec.node import MAX_TRIALS
from lsgo_cluster._tables.cells import (
    Formula,
    Merged,
    decimal_mark,
    is_error,
    is_missing,
    is_number,
    read_number,
)
from lsgo_cluster._tables.sheets import Sheet
from lsgo_cluster._tables.table import Table, Words, find_table
from lsgo_cluster._words import counted, listed

_COUNTS = ("dimension", "instance", "budget", "evaluations")
_DECIMAL = "Add --decimal point or --decimal comma"


@dataclass(frozen=True)
class Record:
    sheet: Sheet
    line: int
    labels: dict[str, str]  # "problem", "algorithm", "run", and perhaps "suite"
    counts: dict[str, int]  # those of _COUNTS that the row states
    numbers: dict[str, float]  # "error", "value", or "result" if the heading does not say which
    details: dict[str, str]  # by heading, the row's other cells, which may tell it from a like one
    is_numbered: bool  # whether the table has a column for the run
    earlier: tuple["Record", ...] = ()  # the run's checkpoints
    quoted: dict[str, float] = field(default_factory=dict)  # if it is a mean, the stored columns that say so

    @property
    def result(self) -> float:
        return next(iter(self.numbers.values()))

    def error(self, message: str) -> StudyError:
        return self.sheet.error(message, self.line)


def read_records(
    sheet: Sheet, hints: Hints, is_problem: Callable[[str], bool], notes: list[str]
) -> list[Record]:
    """Whatever is left out is described in `notes`."""
    table = with_counter_headed(sheet, _table_of_results(sheet, is_problem))
    cells = [cell for row in table.rows.values() for cell in row]
    readable = (hints.sheets or not is_summary(sheet.name)) and any(map(is_number, cells))
    layout = find_layout(sheet, table, hints, is_problem) if readable else None
    if layout is None or not layout.series:
        notes.append(f"{sheet.place()} has no results of single runs, and is left out.")
        return []
    results = (row[min(each.columns.values())] for row in table.rows.values() for each in layout.series)
    if not hints.where and sum(not is_missing(cell) for cell in results) > MAX_TRIALS:
        raise sheet.error(f"it has more than {MAX_TRIALS:,} results. Import only each run's final result.")
    mark = hints.decimal or decimal_mark(cells)
    if not mark and sheet.delimiter == ";":  # as Excel writes where the comma is the decimal mark
        mark = None
    all_rows = len(table.rows)
    table = selected(sheet, _filled_down(table, layout), hints, mark)
    records = [completed(record, hints, is_problem) for record in records_in(sheet, table, layout, mark)]
    empty = len(table.rows) * len(layout.series) - len(records)
    used = {*layout.labels.values(), *(i for series in layout.series for i in series.columns.values())}
    left_out = {
        "titles, notes or summaries on line {}": listed(map(str, table.left_out)),
        "the columns {}": listed(
            f'"{name}"' if name else str(i + 1) for i, name in enumerate(table.headings) if i not in used
        ),
        "{} that --where does not choose": counted(all_rows - len(table.rows), "row")
        * (all_rows > len(table.rows)),
        "{} with no value (for a run that failed, write Inf)": counted(empty, "cell") * bool(empty),
    }
    name = table.headings[min(layout.series[0].columns.values())]
    if role_of(name) == "other" and not layout.series[0].labels:
        notes.append(f'{sheet.place()}: the results are taken from the column "{name}".')
    if parts := [text.format(what) for text, what in left_out.items() if what]:
        notes.append(f"{sheet.place()}: left out {'; '.join(parts)}.")
    return records


def table_on(sheet: Sheet, is_problem: Callable[[str], bool]) -> Table:
    def is_row_name(cell: str) -> bool:
        return is_run(cell) or is_problem(cell)

    def is_heading(cell: str) -> bool:
        return role_of(cell) not in ("other", "unnamed") or is_row_name(cell)

    def heads_names(cell: str) -> bool:
        return role_of(cell) in ("problem", "algorithm", "run")

    table = find_table(sheet, Words(is_heading, is_row_name, heads_names))
    stated = {role_of(key): cell for key, cell in table.stated.items() if role_of(key) in ("suite", *_COUNTS)}
    return replace(table, stated=stated)


def _table_of_results(sheet: Sheet, is_problem: Callable[[str], bool]) -> Table:
    """Without its rows of summaries."""
    table = table_on(sheet, is_problem)
    summaries = set()
    for column, role in enumerate(map(role_of, table.headings)):
        is_label = is_summary_alone if role == "algorithm" else is_summary
        texts = {cell for cell in table.column(column) if role != "aside" and cell.strip("0123456789.,+-eE")}
        if labels := {cell for cell in texts if is_label(cell) and not is_problem(cell)}:
            summaries |= {line for line, row in table.rows.items() if row[column] in labels}
    return replace(
        table,
        rows={line: row for line, row in table.rows.items() if line not in summaries},
        left_out=sorted({*table.left_out, *summaries}),
    )


def _filled_down(table: Table, layout: Layout) -> Table:
    """Merged cells, and people, name a problem or an algorithm only in the first of its rows."""
    rows = {line: list(row) for line, row in table.rows.items()}
    run = layout.labels.get("run")
    for role, column in layout.labels.items():
        if all(cells := table.column(column)):
            continue
        is_habit, last, is_repeated = role not in ("run", "evaluations") and not all(cells[:2]), "", False
        for row in rows.values():
            # Further down, a blank continues a name that is written once, if the row has a run of its own.
            goes_on = role != "evaluations" and run is not None and row[run] and not is_repeated
            if row[column]:
                last, is_repeated = row[column], row[column] == last
            elif is_habit or goes_on or isinstance(row[column], Merged):
                row[column] = last
    return replace(table, rows=rows)


def selected(sheet: Sheet, table: Table, hints: Hints, mark: str | None) -> Table:
    def matches(cell: str, wanted: str) -> bool:
        with suppress(ValueError):
            return read_number(cell, mark) == read_number(wanted, "")
        return cell.casefold() == wanted.casefold()

    for heading, wanted in hints.where.items():
        column = column_named(sheet, table, heading)
        rows = {line: row for line, row in table.rows.items() if matches(row[column], wanted)}
        if not rows:
            found = listed(dict.fromkeys(table.column(column)))
            raise sheet.error(f'no row has "{wanted}" under "{heading}", which holds {found}.')
        table = replace(table, rows=rows)
    return table


def records_in(sheet: Sheet, table: Table, layout: Layout, mark: str | None) -> Iterator[Record]:
    def number(line: int, column: int, whole: bool = False) -> float:
        cell, heading = table.rows[line][column], table.headings[column]
        try:
            value = read_number(cell, mark, _DECIMAL)
            if whole and not (value >= 0 and value.is_integer()):
                raise ValueError("is not a whole number")
        except ValueError as error:
            where = f'under "{heading}"' if heading else f"in column {column + 1}"
            raise sheet.error(f'"{cell:.60}" {where} {error}.', line) from None
        return value

    stated = _stated_counts(sheet, table, mark)
    counted_in = {role: i for role, i in layout.labels.items() if role in _COUNTS}
    for position, (line, row) in enumerate(table.rows.items(), start=1):
        for i in layout.labels.values():
            if isinstance(row[i], Formula):
                number(line, i)  # which refuses it
        labels = {role: row[i] for role, i in layout.labels.items() if role not in _COUNTS}
        labels = {role: cell for role, cell in table.stated.items() if role not in _COUNTS} | labels
        labels |= {"problem": str(position)} if layout.rows_are_problems else {}
        counts = stated | {
            role: int(number(line, i, True)) for role, i in counted_in.items() if not is_missing(row[i])
        }
        details = {table.headings[i]: row[i] for i in (*layout.others, *counted_in.values())}
        for series in layout.series:
            if numbers := {
                key: number(line, i) for key, i in series.columns.items() if not is_missing(row[i])
            }:
                if blank := [role for role, label in labels.items() if not label or is_error(label)]:
                    raise sheet.error(f"this result has no {blank[0]}. Add it, or remove the row.", line)
                yield Record(
                    sheet, line, labels | series.labels, counts, numbers, details, "run" in layout.labels
                )


def _stated_counts(sheet: Sheet, table: Table, mark: str | None) -> dict[str, int]:
    counts = {}
    for role in filter(table.stated.__contains__, _COUNTS):
        try:
            count = read_number(table.stated[role], mark)
            counts["budget" if role == "evaluations" else role] = int(count)
        except (ValueError, OverflowError):
            raise sheet.error(
                f'the {role} above the table, "{table.stated[role]:.60}", is not a plain number. Write it as '
                "one, or remove the line."
            ) from None
    return counts


def completed(record: Record, hints: Hints, is_problem: Callable[[str], bool]) -> Record:
    """What the table does not say comes from the options, or else from the sheet's or the file's name."""
    labels = dict(record.labels)
    titles = [name for name in (record.sheet.name, record.sheet.file.stem) if not is_general(name)]
    for role, given in (("problem", hints.problem), ("algorithm", hints.algorithm)):
        named = [title for title in titles if is_problem(title) == (role == "problem")]
        if role not in labels and not (given or named):
            raise record.sheet.error(f"nothing names the {role}. Add --{role} NAME, or a column for it.")
        if role not in labels:
            labels[role] = given or named[0]
        elif given and labels[role] != given:
            raise record.error(
                f'the table names the {role} "{labels[role]:.60}", so --{role} does not apply. To change a '
                f"name, use --rename OLD=NEW."
            )
        labels[role] = hints.rename.get(labels[role], labels[role])
    return replace(record, labels=labels)
