"""One best design, with its variables as a table, its start, and the history of its trial."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lsgo import _runner
from lsgo._runner import Variables
from lsgo_cluster._report.sections.design.history import History, thinned_history
from lsgo_cluster._store import Location
from lsgo_cluster._store.best import Candidate
from lsgo_cluster._store.explanations import read_explanation
from lsgo_cluster._worker.build import build_without_limits

NEAR = 1e-3  # to a bound, as a share of the variable's range on its own scale
_ON = 1e-9


@dataclass(frozen=True)
class Design:
    best: Candidate
    location: Location

    @property
    def name(self) -> str:
        return self.best.trial.problem.name

    @property
    def settings(self) -> dict[str, Any]:
        return self.best.trial.problem.settings

    @property
    def goal(self) -> str:
        return self._problem.any_judge.goal.label

    @cached_property
    def _problem(self) -> _runner.Definition:
        return _runner.definition_of(build_without_limits(self.settings))

    @cached_property
    def variables(self) -> Variables:
        """Without names they are one array, however many there are."""
        if "variables" in self.settings:
            return Variables.named(dict(self.settings["variables"]))
        lower, upper = (np.full(self.settings["dimension"], self.settings[end]) for end in ("lower", "upper"))
        is_whole = np.asarray(self.settings.get("integer", False), bool)
        lower = np.where(is_whole, np.ceil(lower), lower)
        upper = np.where(is_whole, np.floor(upper), upper)
        return Variables.named({"x": {"lower": lower, "upper": upper, "integer": bool(is_whole.all())}})

    @cached_property
    def elements(self) -> pd.DataFrame:
        """A row for each number of a point, with its `variable` and its `place` in that."""
        form = "{}[{}]" if "variables" in self.settings else "{}{}"
        rows = []
        for variable in self.variables.each:
            for place in range(len(variable.lower)):
                name = form.format(variable.name, place) if variable.size else variable.name
                rows.append((name, variable, len(variable.lower), place))
        return pd.DataFrame(rows, columns=["name", "variable", "count", "place"]).assign(
            lower=self.variables.lower,
            upper=self.variables.upper,
            start=self._first_point(),
            best=self.best.point,
            bound=self._bounds(),
        )

    @cached_property
    def explanation(self) -> dict[str, Any]:
        return read_explanation(self.location, self.best)

    @cached_property
    def history(self) -> History | None:
        return thinned_history(self.location, self.best.trial)

    @property
    def first_name(self) -> str:
        """The first design is a start only if the user gave it."""
        is_given = self.settings.keys() & {"x0", "known"} or any(
            each.start is not None for each in self.variables.each
        )
        return "start" if is_given else "first evaluation"

    @cached_property
    def first(self) -> dict[str, Any]:
        """What is known of the first evaluation, under the keys of `details`. Its value may be NaN."""
        if self.best.details:
            return {"value": np.nan} | self.best.details["first"]
        counts, values = self.best.trace
        if not len(counts) and self.history:
            counts, values = self.history.rows[["evaluation", "value"]].to_numpy().T
        return {"value": values[0] if len(counts) and counts[0] == 1 else np.nan}

    def _first_point(self) -> np.ndarray | float:
        """NaN if it is not known."""
        if self.best.details and self.first.get("design"):
            return self.variables.point(self.first["design"])
        starts = _runner.checked_starts(self._problem, self.settings.get("x0"))
        return np.nan if starts is None else starts[0]

    def _bounds(self) -> np.ndarray:
        """Whether each number is on a bound or near one, in words. A choice has no bounds."""
        variables = self.variables
        point, lower, upper = map(variables.coordinates, (self.best.point, variables.lower, variables.upper))
        is_free = (variables.lower < variables.upper) & (variables.kinds != "choice")
        is_real = (variables.kinds == "real") & ~np.asarray(self.settings.get("integer", False), bool)
        width = np.where(is_real, upper - lower, 0.0)
        cases = {
            f"{word} {side}": is_free & (gap <= share * width)
            for word, share in {"on": _ON, "near": NEAR}.items()
            for side, gap in {"lower": point - lower, "upper": upper - point}.items()
        }
        return np.select(list(cases.values()), list(cases), "")
