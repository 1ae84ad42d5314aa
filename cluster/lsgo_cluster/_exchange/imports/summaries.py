"""Means and deviations, as a paper prints them.

A number's statistic, problem and algorithm may each stand in its heading or in its row. A table that names no
statistic holds means.
"""

import math
import re
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import pandas as pd

from lsgo_cluster._exchange.imports.headings import (
    LABELS,
    MEASURES,
    SUMMARIES,
    Hints,
    Role,
    ends_like_a_summary,
    plain,
)
from lsgo_cluster._exchange.imports.results import (
    OWNER,
    Layout,
    chosen,
    filled_down,
    having,
    left_out,
    melted,
    named,
    one_of_each,
    refusal,
    refuse_any,
    roles_in,
    table_on,
)
from lsgo_cluster._numbers import printed_number, readings
from lsgo_cluster._spec.node import MAX_TRIALS
from lsgo_cluster._tables.cells import Exact, is_number, is_value, mean_and_deviation
from lsgo_cluster._tables.sheets import Sheet
from lsgo_cluster._tables.table import Table
from lsgo_cluster._words import counted

_MEAN = re.compile(
    r"(?<![^\W_])(?:mean|average|avg|ave|mittelwert)(?![^\W_])\.?|平均值?|均值|^(?:mean|avg)(?=error|value|fit)",
    re.IGNORECASE,
)
_STD = re.compile(
    r"(?<![^\W_])((standard|std?)[\W_]*dev(iation)?|std(?![\W_]*err)|s\.?d)(?![^\W_])\.?|标准差",
    re.IGNORECASE,
)


def read_summaries(sheet: Sheet, hints: Hints, role: Role, notes: list[str]) -> pd.DataFrame:
    """A row for each mean. Whatever is left out is described in `notes`."""
    table = table_on(_with_one_header(sheet, role), hints, role)
    layout = _layout(table, role)
    if layout.results:
        repeated = [at for kind, at in layout.labels.items() if kind != "statistic"]
        table = chosen(filled_down(table, repeated), hints)
    lines = [line for line, row in table.cells.iterrows() if _has_results(row, layout, role)]
    if not (lines and layout.results):
        notes.append(f"{sheet.place()} has no means, and is left out.")
        return pd.DataFrame()
    table = replace(table, cells=table.cells.loc[lines])
    if unused := left_out(table, layout):
        notes.append(f"{sheet.place()}: left out {'; '.join(unused)}.")

    [measure] = layout.numbers
    firsts, seconds = (named(_numbers(table, layout, part), sheet, hints, role) for part in (0, 1))
    is_mean = firsts["statistic"].str.contains(_MEAN)
    deviations = pd.concat([firsts[~is_mean], seconds]).rename(columns={measure: "std"})
    means = _paired(firsts[is_mean], deviations)
    if bare := means["std"].isna().sum():
        notes.append(f"{sheet.place()}: with no deviation, {counted(bare, 'mean')} can only be ranked.")
    cells = [table.cells.at[mean.line, mean.column] for mean in means.itertuples()]
    precisions = list(map(_precision, cells, means[measure]))
    return means.assign(run="1", is_final=True, quoted_runs=_runs(means, hints), precision=precisions)


def _statistic(text: str) -> tuple[str, str]:
    """The statistic that a heading or a label names, if any, and what else it says."""
    rest = re.sub(r"\(\W*\)", "", _STD.sub("", _MEAN.sub("", text))).strip(" _-.,:/±")
    rest = re.sub(r"^\((.*)\)$", r"\1", rest)
    if _MEAN.search(text):
        return "mean", rest
    return "std" if _STD.search(text) else "", rest


def _is_statistic(label: str, role: Role) -> bool:
    """Whether it names one, such as the median, and nothing else."""
    return _statistic(label) == ("std", "") or (role(label) in SUMMARIES and not ends_like_a_summary(label))


def _with_one_header(sheet: Sheet, role: Role) -> Sheet:
    """A name that stands above its Mean and Std is joined to each of them."""
    for (upper, names), (lower, row) in pairwise(sheet.rows.items()):
        if any(map(is_value, row)) or "algorithm" in map(role, row):
            break
        statistics = [at for at, cell in enumerate(row) if _is_statistic(cell, role)]
        means = [at for at in statistics if _statistic(row[at]) == ("mean", "")]
        if means and names[statistics[0]] and sum(bool(names[at]) for at in statistics) == len(means):
            header = []
            name = ""
            for above, cell in zip(names, row, strict=True):
                name = above or name
                header.append(f"{name} {cell}" if _statistic(cell)[0] else cell or above)
            rows = sheet.rows | {lower: header}
            del rows[upper]
            return replace(sheet, rows=rows)
    return sheet


def _layout(table: Table, role: Role) -> Layout:
    roles = roles_in(table, role)
    for at, cells in table.columns().items():
        filled = list(filter(None, cells))
        if 2 * sum(_is_statistic(cell, role) for cell in filled) > len(filled):
            roles[at] = "statistic"
        elif plain(table.headings[at]) in ("runs", "nruns", "numruns"):
            roles[at] = "runs"
        elif roles[at] == "run":
            raise table.sheet.error("a column numbers single runs. Import them without --summary.")
        elif roles[at] == "text" and at == min(roles) and "algorithm" not in roles.values():
            roles[at] = "algorithm"
    labels = one_of_each(table, roles, (*LABELS, "statistic", "runs"), "Rename or remove one")
    said = _said_by_headings(table, labels, role)
    kinds = said["name"].map(role)
    names = said[kinds.isin(("one problem", "other"))]
    are_problems = "algorithm" in labels or "one problem" in set(kinds) or all(map(is_number, names["name"]))
    across = "problem" if are_problems else "algorithm"
    if len(names) and across not in labels:
        said = names.rename(columns={"name": across})
        measure = "result"
    else:
        said = said[kinds.isin(MEASURES) | (said["name"] == "")].drop(columns="name")
        measure = next((kind for kind in kinds if kind in MEASURES), "result")
    by_headings = said.drop(columns=list(labels), errors="ignore").to_dict("list")
    return Layout(labels, {measure: list(said.index)}, by_headings, having(roles, "text", "setting"))


def _said_by_headings(table: Table, labels: dict[str, int], role: Role) -> pd.DataFrame:
    """For each column of means or deviations, its `statistic`, and the rest of its heading as `name`."""
    cells = table.columns()
    columns = [at for at in cells if at not in labels.values() and any(map(is_value, cells[at]))]
    headings = {at: table.headings[at] for at in columns}
    paired = [at for at in columns if any(mean_and_deviation(cell)[1] for cell in cells[at])]
    said = {}
    for at, heading in headings.items():
        statistic, name = _statistic(heading)
        # Where the rows or the cells say which number is the mean, "DE-mean" is a name.
        is_said_elsewhere = "statistic" in labels or (paired and not _STD.search(heading))
        if statistic and not (is_said_elsewhere and name and role(name) not in MEASURES):
            said[at] = (statistic, name)
    if "one problem" not in map(role, headings.values()):  # or else "Mean" sums up the problems
        columns = paired or ("statistic" not in labels and list(said)) or columns
    return pd.DataFrame(
        [said.get(at, ("mean", headings[at])) for at in columns], columns, ["statistic", "name"]
    )


def _has_results(row: pd.Series, layout: Layout, role: Role) -> bool:
    """Other rows hold another statistic, or close the table with ranks or counts of wins."""
    statistic, rest = _statistic(row.get(layout.labels.get("statistic"), "mean"))
    if not statistic or role(rest) not in (*MEASURES, "unnamed"):
        return False
    problem = role(row.get(layout.labels.get("problem"), ""))
    return problem == "one problem" or (problem not in SUMMARIES and any(map(is_value, row[layout.results])))


def _numbers(table: Table, layout: Layout, part: int) -> pd.DataFrame:
    """The first numbers of the cells of results, or the deviations that follow them."""
    cells = table.cells.copy()
    for at in layout.results:
        cells[at] = pd.Series([mean_and_deviation(cell)[part] for cell in cells[at]], cells.index, object)
    return melted(replace(table, cells=cells), layout).dropna(subset=list(layout.numbers))


def _paired(means: pd.DataFrame, deviations: pd.DataFrame) -> pd.DataFrame:
    """The means, each with its deviation in `std`."""
    keys = [*OWNER, "budget", "evaluations"]
    deviations = deviations.merge(means[keys].drop_duplicates(), how="left", indicator="owner")
    refuse_any(deviations[deviations["std"] < 0], "the deviation {std:g} is negative.")
    refuse_any(deviations[deviations["owner"] == "left_only"], "the deviation {std:g} has no mean.")
    refuse_any(
        deviations[deviations.duplicated(keys)],
        "the deviation {std:g} is the second of its mean. Choose rows with --where.",
    )
    return means.merge(deviations[[*keys, "std"]], how="left")


def _runs(means: pd.DataFrame, hints: Hints) -> list[int]:
    """How many runs each mean stands for."""
    counts = []
    for mean in means.itertuples():
        runs = printed_number(mean.runs) if "runs" in means else hints.runs
        if not runs or not 1 <= runs <= MAX_TRIALS or runs % 1 or hints.runs not in (None, runs):
            raise refusal(
                mean,
                "say how many runs each mean stands for: with an option such as --runs 25, or in a column "
                '"runs", which must agree with it.',
            )
        counts.append(int(runs))
    return counts


def _precision(cell: str, mean: float) -> float:
    """Half a unit of the last digit. Workbooks and whole numbers drop final zeros, so they have three."""
    if mean == 0 or not math.isfinite(mean):
        return 0.0
    spellings = readings(mean_and_deviation(cell)[0].lstrip("'")).values()
    spelling = next(text for text in spellings if printed_number(text) == mean)
    mantissa = re.split(r"(?<=[\d.])[^\d.]", spelling)[0]
    digits = len(mantissa.replace(".", "").lstrip("+-0"))
    if isinstance(cell, Exact) or "." not in spelling:
        digits = max(digits, 3)
    return 0.5 * 10.0 ** (Decimal(repr(mean)).adjusted() + 1 - digits)
