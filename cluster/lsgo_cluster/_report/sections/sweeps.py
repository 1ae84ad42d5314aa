"""What each option of a sweep does, with the other options held equal.

A sweep is read from its entries' names, such as "decc-g group_size=50 population=100". So it also covers
stored entries that the spec no longer lists, and needs nothing more in the store.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from lsgo_cluster._report import cells
from lsgo_cluster._report.drawing.charts import Lines
from lsgo_cluster._report.drawing.grid import name_axis
from lsgo_cluster._report.drawing.style import COLOURS, Look, looks
from lsgo_cluster._report.parts import Figure, Part, Table, To
from lsgo_cluster._report.report import Report, direction_note, score_name
from lsgo_cluster._report.statistics import friedman
from lsgo_cluster._words import counted, listed

_NAME = re.compile(r"(.+?)((?: [^ =]+=[^ ]+)+)")
_GREY = Look("#888888", ".")


def sweeps(report: Report) -> Iterator[Part]:
    for number, (stem, settings) in enumerate(_sweeps_of(report), start=1):
        results = report.summary.reset_index()
        results = results[results["algorithm"].isin(settings.index) & (results["runs"] > 0)]
        by_option = {option: _by_value(results, settings, option) for option in settings}
        yield _table(report, f"sweep-{number}", stem, by_option, results)
        for place, (option, rows) in enumerate(by_option.items(), start=1):
            yield from _figures(f"sweep-{number}-{place}", stem, option, rows)


def _sweeps_of(report: Report) -> Iterator[tuple[str, pd.DataFrame]]:
    """What each sweep's names begin with, and a table of its entries by the options that they differ in."""
    families: dict[tuple[str, ...], dict[str, dict[str, str]]] = {}
    with_results = set(report.results["algorithm"])
    for name in report.specified:
        match = _NAME.fullmatch(name)
        if match and name in with_results:
            values = dict(pair.split("=", 1) for pair in match[2].split(" ")[1:])
            families.setdefault((match[1], *values), {})[name] = values
    for (stem, *_), entries in families.items():
        if len(entries) > 1:
            settings = pd.DataFrame(entries).T
            yield stem, settings.loc[:, settings.nunique() > 1]


def _by_value(results: pd.DataFrame, settings: pd.DataFrame, option: str) -> pd.DataFrame:
    """The results with this option's `value`, whose categories are in order, and the `others` as a text."""
    values = list(settings[option].unique())
    with suppress(ValueError):
        values = sorted(values, key=float)
    others = {
        name: " ".join(f"{key}={value}" for key, value in row.drop(option).items())
        for name, row in settings.iterrows()
    }
    names = results["algorithm"]
    return results.assign(value=pd.Categorical(names.map(settings[option]), values), others=names.map(others))


def _table(
    report: Report, name: str, stem: str, by_option: dict[str, pd.DataFrame], results: pd.DataFrame
) -> Table:
    order = f"mean {score_name(results)}"
    if report.limited:
        order = f"the share of feasible runs, mean violation and {order}"
    note = (
        "A case is one problem with the other options held equal. In each, the option's values are ranked "
        f"by {order}, and 1 is the best. Best: the cases in which no value does better. "
        "p: Friedman's test of whether the option matters."
    )
    complete = results.pivot(index="problem", columns="algorithm", values="standing").dropna()
    if len(complete):
        mean_ranks = complete.rank(axis="columns").mean()
        best = listed(mean_ranks.index[mean_ranks == mean_ranks.min()], most=3)
        note += (
            f" Among all {len(mean_ranks):,} entries, the best mean rank on "
            f"{counted(len(complete), 'problem')}, {mean_ranks.min():.2f}, goes to {best}."
        )
    parts = {option: _ranked_values(rows) for option, rows in by_option.items()}
    table = pd.concat(parts, names=["option", "value"])
    return Table(name, f"What each option of {stem} does", note, table, to=To.EVERYWHERE)


def _ranked_values(rows: pd.DataFrame) -> pd.DataFrame:
    """Over the cases in which every value of the option has results."""
    values = rows["value"].cat.categories
    cases = rows.pivot(index=["others", "problem"], columns="value", values="standing")
    cases = cases.set_axis(list(cases), axis="columns").reindex(columns=values).dropna()
    table = pd.DataFrame(cells.NOTHING, values, ["Mean rank", "Best", "p"])
    if len(cases):
        test = friedman(cases)
        ranks = test.mean_ranks
        wins = cases.eq(cases.min(axis="columns"), axis="index").sum()
        is_best = (ranks == ranks.min()) & (ranks < ranks.max())
        table["Mean rank"] = cells.bold(ranks.map(cells.decimal), is_best)
        table["Best"] = [f"{won} of {len(cases)}" for won in wins]
        table["p"] = [cells.probability(test.p_value), *[""] * (len(values) - 1)]
    return table


def _figures(name: str, stem: str, option: str, rows: pd.DataFrame) -> Iterator[Figure]:
    """A line for each setting of the other options. If they are too many for colours, all are grey."""
    means = rows["sign"] * rows["tied_mean"].mask(rows["feasible"] < rows["runs"], np.inf)
    lines = rows["others"].replace("", stem)
    table = rows.assign(x=rows["value"].cat.codes, median=means, line=lines, algorithm=lines)
    line_looks = looks(lines.unique())
    if len(line_looks) > len(COLOURS):
        table["algorithm"] = f"{len(line_looks):,} settings of the other options"
        line_looks = {table["algorithm"].iloc[0]: _GREY}
    caption = direction_note(rows) or "Lower is better."
    caption += " The values are evenly spaced."
    if rows["has_limits"].any():
        caption += " An entry is drawn as infeasible if any of its runs is."
    if lines.nunique() > 1:
        caption += " Each line holds the other options equal."
    chart = Lines(
        looks=line_looks,
        x_name=option,
        y_name=f"Mean final {score_name(rows)}",
        x_axis=lambda panel, _: name_axis(panel, rows["value"].cat.categories),
    )
    return chart.figures(name, f"The effect of {option} on {stem}", caption, table)
