"""The best design of each of the user's own problems, from the trials that have finished or are under way."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lsgo._runner import Variable, Variables, checked_starts, definition_of
from lsgo_cluster._report.analysis import Analysis
from lsgo_cluster._report.evaluations import Column, Evaluations, sample_history
from lsgo_cluster._store import Location, open_location, read_results, under_way
from lsgo_cluster._study import Entry, Trial
from lsgo_cluster._worker.build import build_problem
from lsgo_cluster._worker.problem import is_design

MOST_DESIGNS = 6
NEAR = 1e-3  # to a bound, as a share of the variable's range on its own scale
_ON = 1e-9
_MOST_PLOTTED = 30  # numbers, each in a panel against the goal


@dataclass(frozen=True)
class Element:
    """A variable, or one number of an array."""

    name: str
    variable: Variable
    index: int  # in the variable
    place: int  # in a point
    column: Column  # in the history


@dataclass(frozen=True)
class Design:
    """The best that one trial has found."""

    trial: Trial
    location: Location
    is_finished: bool
    evaluations: int
    failed_evaluations: int
    value: float
    point: np.ndarray
    details: dict[str, Any]  # empty for a plain problem
    trace: tuple[np.ndarray, np.ndarray] = field(default_factory=lambda: (np.empty(0), np.empty(0)))

    @property
    def name(self) -> str:
        return self.trial.problem.name

    @property
    def settings(self) -> dict[str, Any]:
        return self.trial.problem.settings

    @property
    def violation(self) -> float:
        return self.details.get("violation", 0.0)

    @property
    def goal(self) -> str:
        if "least_squares" in self.settings:
            return "sum of squares"
        named = self.settings.get("minimize") or self.settings.get("maximize")
        return named if isinstance(named, str) else "value"

    @property
    def names(self) -> list[str]:
        """The user's words that a figure may show."""
        items = (str(item) for variable in self.variables.each for item in variable.items)
        return [self.goal, *self.variables.parts, *items]

    @cached_property
    def variables(self) -> Variables:
        """Without names they are one array, however many there are."""
        settings = self.settings
        if "variables" in settings:
            return Variables.named(dict(settings["variables"]))
        size = settings["dimension"]
        lower, upper = (np.full(size, settings[end], float) for end in ("lower", "upper"))
        is_whole = np.full(size, settings.get("integer", False), bool)
        lower, upper = np.where(is_whole, np.ceil(lower), lower), np.where(is_whole, np.floor(upper), upper)
        return Variables.named({"x": {"lower": lower, "upper": upper, "integer": bool(is_whole.all())}})

    def elements(self, places: Sequence[int] | np.ndarray) -> list[Element]:
        """Those at these places in a point."""
        firsts = [part.start for part in self.variables.parts.values()]
        elements = []
        column: Column
        for place, which in zip(places, np.searchsorted(firsts, places, side="right") - 1, strict=True):
            variable, index = self.variables.each[which], int(place - firsts[which])
            if "variables" not in self.settings:
                name, column = f"x{index}", (f"x{index}", None)
            elif variable.size:
                name, column = f"{variable.name}[{index}]", (variable.name, index)
            else:
                name, column = variable.name, (variable.name, None)
            elements.append(Element(name, variable, index, int(place), column))
        return elements

    @cached_property
    def plotted(self) -> list[Element]:
        """Those that get a panel against the goal. If they are too many, arrays get none."""
        parts = self.variables.parts.values()
        places = np.flatnonzero(self.variables.lower < self.variables.upper)
        if len(places) > _MOST_PLOTTED:
            places = np.intersect1d(places, [part.start for part in parts if part.stop == part.start + 1])
        return self.elements(places[:_MOST_PLOTTED].astype(int))

    @cached_property
    def history(self) -> Evaluations | None:
        columns = [element.column for element in self.plotted]
        return sample_history(self.location, self.trial, columns)

    @property
    def has_start(self) -> bool:
        """Whether the user gave the first design, and not the algorithm."""
        return "x0" in self.settings or any(each.start is not None for each in self.variables.each)

    @cached_property
    def first(self) -> dict[str, Any]:
        """What is known of the first evaluation, under the keys of `details`."""
        if self.details:
            return self.details["first"]
        counts, values = self.trace
        if len(counts) and counts[0] == 1:
            return {"value": values[0]}
        history = self.history
        return {"value": history.values[0]} if history and history.numbers[0] == 1 else {}

    @cached_property
    def first_point(self) -> np.ndarray | None:
        if design := self.first.get("design"):
            return self.variables.point(design)
        starts = checked_starts(definition_of(build_problem(self.settings, sum)), self.settings.get("x0"))
        return None if starts is None else starts[0]

    @cached_property
    def bounds(self) -> dict[int, str]:
        """By their places, the numbers that are on a bound or near one. A choice has no bounds."""
        variables, bounds = self.variables, dict[int, str]()
        is_free = (variables.lower < variables.upper) & (variables.kinds != "choice")
        is_real = (variables.kinds == "real") & ~np.asarray(self.settings.get("integer", False), bool)
        point, lower, upper = map(variables.coordinates, (self.point, variables.lower, variables.upper))
        for side, gap in (("lower", point - lower), ("upper", upper - point)):
            for word, share in (("near", NEAR), ("on", _ON)):
                is_there = is_free & (gap <= share * (upper - lower) * is_real)
                bounds |= dict.fromkeys(np.flatnonzero(is_there).tolist(), f"{word} {side}")
        return dict(sorted(bounds.items()))


@dataclass(frozen=True)
class Designs:
    shown: Sequence[Design] = ()
    left_out: Sequence[str] = ()  # problems
    are_all: bool = False  # whether each trial is shown here, so that there is nothing to compare
    has_several_folders: bool = False


NO_DESIGNS = Designs()


def best_designs(analysis: Analysis, locations: Sequence[str | Path]) -> Designs:
    """A plain problem has one only in a study of one run. None is stored for an earlier budget."""
    study = analysis.data.study
    is_single = len(study.algorithms) == 1 and analysis.data.planned_runs[study.algorithms[0].name] == 1
    own = [problem for problem in study.problems if "code" in problem.settings]
    wanted = [p.name for p in own if is_single or is_design(p.settings)]
    if analysis.data.cut or not study.algorithms or not wanted:
        return NO_DESIGNS
    found: dict[str, list[Design]] = {name: [] for name in wanted}
    for location in locations:
        for design in _designs_in(location, wanted):
            if any(_stands_for(entry, design.trial.algorithm) for entry in study.algorithms):
                found[design.name].append(design)
    best = [min(designs, key=_order) for designs in found.values() if designs]
    are_all = is_single and 0 < len(best) <= MOST_DESIGNS and not study.groupings
    are_all = are_all and {design.name for design in best} >= set(analysis.measures)
    return Designs(
        best[:MOST_DESIGNS], [design.name for design in best[MOST_DESIGNS:]], are_all, len(locations) > 1
    )


def _stands_for(column: Entry, stored: Entry) -> bool:
    """A comparison of several folders may have put a folder's name after the algorithm's."""
    return column.settings == stored.settings and f"{column.name} (".startswith(f"{stored.name} (")


def _order(design: Design) -> tuple[float, float, bool]:
    return design.violation, design.trial.problem.sign * design.value, not design.is_finished


def _designs_in(place: str | Path, problems: list[str]) -> Iterator[Design]:
    """Those that have a value."""
    location, results = open_location(place), read_results(place)
    rows = {(row.problem, row.algorithm, row.run): row for row in results.trials.itertuples()}
    unfinished = set(location.names(under_way.FOLDER))
    for trial in results.study.trials():
        if trial.kind != "optimization" or trial.problem.name not in problems:
            continue
        row = rows.get((trial.problem.name, trial.algorithm.name, trial.run))
        found: Any = row
        if row is None and under_way.file_name(trial) in unfinished:
            found = under_way.read_under_way(location, trial)
        if found and found.best_value is not None and trial.problem.sign * found.best_value < math.inf:
            yield Design(
                trial,
                location,
                row is not None,
                found.evaluations,
                found.failed_evaluations,
                found.best_value,
                np.asarray(found.best_x, float),
                json.loads(found.details) if isinstance(found.details, str) else {},
                *([(row.trace_evaluations, row.trace_values)] if row else []),
            )
