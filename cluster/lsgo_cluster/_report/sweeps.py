"""What each option of a sweep does, with the other options held equal.

A sweep is read from its entries' names, such as "decc-g group_size=50 population=100". So it also covers
stored entries that the spec no longer lists, and needs nothing more in the store.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lsgo_cluster._report.analysis import Analysis
from lsgo_cluster._report.figure import (
    Look,
    Picture,
    Sheet,
    export,
    label,
    legend_entry,
    looks,
    name_ticks,
    sheets,
)
from lsgo_cluster._report.result_tables import direction_note, infinity_name, score_name
from lsgo_cluster._report.scale import Scale
from lsgo_cluster._report.statistics import friedman
from lsgo_cluster._report.table import NOTHING, Block, Cell, Table, decimal, probability, words
from lsgo_cluster._words import counted, listed

_NAME = re.compile(r"(.+?)((?: [^ =]+=[^ ]+)+)")
_MOST_COLOURS, _MOST_TICKS = 12, 10
_GREY = Look("#888888", ".")


@dataclass(frozen=True)
class Sweep:
    number: int
    stem: str
    entries: dict[str, dict[str, str]]  # by name, the value of each option
    means: pd.DataFrame  # problems by entries, as they are ranked; NaN where there is no run

    @cached_property
    def options(self) -> dict[str, list[str]]:
        """Those that have several values, with the values in order."""
        table = pd.DataFrame(self.entries.values())
        return {key: _in_order(list(table[key].unique())) for key in table if table[key].nunique() > 1}

    def lines(self, option: str) -> dict[str, pd.DataFrame]:
        """For each setting of the other options, the means of problems by this option's values."""
        columns: dict[str, dict[str, pd.Series]] = {}
        for name, values in self.entries.items():
            others = " ".join(f"{key}={values[key]}" for key in self.options if key != option)
            columns.setdefault(others, {})[values[option]] = self.means[name]
        return {
            others: pd.DataFrame(means, columns=self.options[option]) for others, means in columns.items()
        }

    def cases(self, option: str) -> pd.DataFrame:
        """A row for each problem and setting of the other options in which every value has results."""
        return pd.concat(self.lines(option).values()).astype(float).dropna()


def sweeps_of(analysis: Analysis) -> list[Sweep]:
    families: dict[tuple[str, ...], dict[str, dict[str, str]]] = {}
    for name in analysis.algorithms_as_specified:
        if (match := _NAME.fullmatch(name)) and analysis.standings[name].notna().any():
            values = dict(pair.split("=", 1) for pair in match[2].split(" ")[1:])
            families.setdefault((match[1], *values), {})[name] = values
    several = [(stem, entries) for (stem, *_), entries in families.items() if len(entries) > 1]
    return [
        Sweep(number, stem, entries, analysis.standings[list(entries)].dropna(how="all"))
        for number, (stem, entries) in enumerate(several, 1)
    ]


def sweep_tables(analysis: Analysis) -> list[Table]:
    return [_table(sweep, analysis) for sweep in sweeps_of(analysis)]


def _table(sweep: Sweep, analysis: Analysis) -> Table:
    order = "the share of feasible runs, mean violation and " * bool(analysis.limited)
    order += f"mean {score_name(analysis, list(sweep.means.index))}"
    labels, rows = [], []
    for option, values in sweep.options.items():
        labels += [[option * (at == 0), value] for at, value in enumerate(values)]
        rows += _rows(sweep.cases(option))
    note = (
        f"A case is one problem with the other options held equal. In each, the option's values are ranked "
        f"by {order}, and 1 is the best. Best: the cases in which no value does better. "
        "p: Friedman's test of whether the option matters."
    )
    block = Block("", ["Mean rank", "Best", "p"], rows)
    title = f"What each option of {sweep.stem} does"
    return Table(
        f"sweep-{sweep.number}", title, note + _winner(sweep), words(["Option", "Value"], labels), [block]
    )


def _rows(cases: pd.DataFrame) -> list[list[Cell]]:
    if cases.empty:
        return [[Cell(NOTHING)] * 3 for _ in cases.columns]
    test = friedman(cases.to_numpy())
    wins = cases.eq(cases.min(axis="columns"), axis="index").sum()
    return [
        [
            Cell(decimal(rank), bold=bool(rank == test.mean_ranks.min() < test.mean_ranks.max())),
            Cell(f"{won} of {len(cases)}"),
            Cell(probability(test.p_value) * (at == 0)),
        ]
        for at, (rank, won) in enumerate(zip(test.mean_ranks, wins, strict=True))
    ]


def _winner(sweep: Sweep) -> str:
    complete = sweep.means.dropna()
    if complete.empty:
        return ""
    mean_ranks = complete.rank(axis="columns").mean()
    best = mean_ranks.index[mean_ranks == mean_ranks.min()]
    return (
        f" Among all {len(mean_ranks):,} entries, the best mean rank on {counted(len(complete), 'problem')}, "
        f"{decimal(mean_ranks.min())}, goes to {listed(best, most=3)}."
    )


def _in_order(values: list[str]) -> list[str]:
    try:
        return sorted(values, key=float)
    except ValueError:
        return values


def sweep_pictures(analysis: Analysis) -> list[Picture]:
    pictures = []
    for sweep in sweeps_of(analysis):
        drawn = _as_drawn(sweep, analysis)
        direction = direction_note(analysis, sweep.means.index)
        caption = f"{direction.strip() or 'Lower is better.'} The values are evenly spaced."
        caption += " An entry is drawn as infeasible if any of its runs is." * bool(analysis.limited)
        caption += " Each line holds the other options equal." * (len(sweep.options) > 1)
        for number, option in enumerate(sweep.options, 1):
            for name, problems in sheets(f"sweep-{sweep.number}-{number}", list(sweep.means.index)):
                score = score_name(analysis, problems)
                figure = _draw(analysis, drawn, option, problems, f"Mean final {score}")
                pictures.append(export(figure, name, f"The effect of {option} on {sweep.stem}", caption))
    return pictures


def _as_drawn(sweep: Sweep, analysis: Analysis) -> Sweep:
    scores = analysis.means.mask(analysis.infeasible > 0, np.inf)
    return replace(sweep, means=analysis.shown(scores).reindex_like(sweep.means))


def _draw(analysis: Analysis, sweep: Sweep, option: str, problems: Sequence[str], y_name: str) -> Figure:
    lines, values = sweep.lines(option), sweep.options[option]
    few = len(lines) <= _MOST_COLOURS
    look = looks(lines) if few else dict.fromkeys(lines, _GREY)
    ticks = range(0, len(values), -(-len(values) // _MOST_TICKS))
    texts = [label(values[at], longest=20) for at in ticks]
    sheet = Sheet(problems)
    for panel, problem in zip(sheet.panels, problems, strict=True):
        means = np.array([line.loc[problem] for line in lines.values()], dtype=float)
        scale = Scale(means[~np.isnan(means)], infinity_name(analysis, [problem]))
        for heights, each in zip(scale(means), look.values(), strict=True):
            panel.plot(heights, color=each.colour, marker=each.marker, markersize=3.5, lw=1 if few else 0.5)
        scale.apply(panel)
        below = name_ticks(panel, ticks, texts)
        panel.set_xlim(-0.4, len(values) - 0.6)
    legend = [legend_entry(others or sweep.stem, each) for others, each in look.items()]
    if not few:
        legend = [legend_entry(f"{len(lines):,} settings of the other options", _GREY)]
    return sheet.finish(legend, label(option), y_name, below)
