"""From a survey's rows and coordinates to an explanation in the user's names and units."""

from typing import Any

import numpy as np

from lsgo._algorithms.explain.explanation import ByName, Explanation
from lsgo._algorithms.explain.fit import linear_fit
from lsgo._algorithms.explain.prices import NEAR, balance
from lsgo._algorithms.explain.survey import Survey
from lsgo._algorithms.explain.tolerances import margin
from lsgo._arrays import Floats
from lsgo._door.designs import DesignObjective
from lsgo._problems import margins

EFFECT = 0.01  # of its range, by which a variable moves for its effect
VAGUE = 0.25  # of its range: two such standard errors to each side cover all of it
_MOST_NAMED = 10
_NOISY = "The model is noisy, so the slopes and all that follows from them are only estimates."
_KINK = (
    "The model has a kink or a jump here, so the slopes and the prices cannot be trusted. "
    "If it takes the largest of several numbers, let it return them all."
)
_NO_OPTIMUM = (
    "The design is not at an optimum, so its prices and errors cannot be trusted: moving {} would improve it."
)
_FAILED = "{:,} of the {:,} copies have no value. They do not pass, and the margins leave them out."


class Account:
    @np.errstate(all="ignore")
    def __init__(self, door: DesignObjective, survey: Survey, longest: float) -> None:
        self._longest = longest
        self._door = door
        self._survey = survey
        self._readings = readings = survey.readings
        self._names = np.array(door.variables.element_names, object)[survey.ordered]
        # How fast each variable's value grows with its coordinate. It is NaN where no step had a value.
        self._units = survey.slopes[readings.point[survey.ordered]].diagonal() + 0 * survey.steps
        kinds = door.variables.kinds[survey.ordered]
        self._is_fine = np.isin(kinds, ("real", "stepped")) & ~np.isnan(survey.steps)
        weighed = balance(survey, self._is_fine, door.judge.goal.form == "worst")
        self._is_off = weighed.is_off
        self._is_held = weighed.limits.any() or weighed.bounds.any()
        self.found = Explanation(
            slopes=self._by_output(survey.slopes / self._units, door.judge.goal.sign),
            effects=self._by_output(self._effects() + 0 * self._units, 1),
            prices={limit.text: 0.0 for limit in door.judge.limits},
            binding={},
            bounds={},
        )
        for row in np.flatnonzero(weighed.limits):
            text = readings.texts[row]
            self.found.prices[text] += float(weighed.limits[row] / readings.scales[row])
            self.found.binding.setdefault(text, []).append(int(readings.elements[row]))
        for limit in door.judge.guards:
            if (limit.lower == limit.upper).any():  # the model must not see the other side
                self.found.prices[limit.text] = np.nan
        self._bounds = weighed.bounds / self._units

    def _effects(self) -> Floats:
        """For each reading, the most that it changes when one variable moves a little to either side."""
        survey, readings = self._survey, self._readings
        move = EFFECT * survey.widths
        bent = survey.steps if survey.has_kink() else move  # beyond a kink, the slope grows no further
        changes = np.array([(way * survey.slopes + survey.bends * bent / 2) * move for way in (-1, 1)])
        if self._door.judge.goal.form == "worst":  # its terms are smooth, while it has a kink
            terms = readings.base[readings.terms, None] + changes[:, readings.terms]
            changes[:, 0] = terms.max(axis=1) - readings.base[0]
        return abs(changes).max(axis=0)

    def add_errors(self) -> None:
        survey, terms, fine = self._survey, self._readings.terms, self._is_fine
        fit = linear_fit(
            self._readings.base[terms], survey.slopes[terms][:, fine], survey.errors()[terms][:, fine]
        )
        errors = np.full(len(fine), np.nan)
        errors[fine] = fit.errors
        correlations = np.full((len(fine), len(fine)), np.nan)
        correlations[np.ix_(fine, fine)] = fit.correlations
        self.found.errors = self._by_variable(errors * self._units, fine)
        rows = self._by_variable(correlations, fine)
        self.found.correlations = {name: self._by_variable(row.T, fine) for name, row in rows.items()}
        is_vague = errors > VAGUE * survey.widths
        self._bounds[is_vague] = 0
        self._warn("The data do not fix {}.", is_vague)
        if self._is_held:
            self.found.warnings.append(
                "The standard errors take no account of the limits and bounds that bind."
            )
        else:
            self._is_off[fine] |= abs(fit.step) > np.maximum(
                fit.errors / 2, (NEAR * survey.sizes + survey.spacings)[fine]
            )

    def add_copies(self, points: Floats) -> None:
        door, readings, found = self._door, self._readings, self.found
        door.ranks_of(points)
        rows = np.array([*map(readings.row, points, door.latest)])
        found.passing = float(np.mean([each.violation == 0 for each in door.latest]))
        excess = rows[:, readings.limits] * readings.scales
        of_design = readings.base[readings.limits] * readings.scales
        for text in found.prices:
            is_own = readings.texts == text
            found.keeping[text] = float((excess[:, is_own] <= 0).all(axis=1).mean())
            found.margins[text] = margin(of_design[is_own], excess[:, is_own]) if is_own.any() else 0.0
        if failed := np.count_nonzero(~readings.has_value(rows)):
            found.warnings.append(_FAILED.format(failed, len(rows)))

    def add_doubts(self) -> None:
        """And the bounds' prices, now that it is clear which variables mean anything."""
        survey, found, variables = self._survey, self.found, self._door.variables
        for at in np.flatnonzero(np.nan_to_num(self._bounds)):
            relation, ends = ("<=", variables.upper) if self._bounds[at] > 0 else (">=", variables.lower)
            found.bounds[f"{self._names[at]} {relation} {ends[survey.ordered[at]]:g}"] = float(
                abs(self._bounds[at])
            )
        first = self._door.assessments.first
        assert first
        if broken := margins.broken(self._door.assessments.described(first)["limits"]):
            found.warnings.append(f"The design is not feasible: it breaks {broken}.")
        if survey.is_noisy:
            found.warnings.append(_NOISY)
        if survey.has_kink():
            found.warnings.append(_KINK)
        self._warn(_NO_OPTIMUM, self._is_off)
        self._warn(
            "The model gave no value to either side of {}, so there are no slopes.", np.isnan(survey.steps)
        )
        if found.prices:
            self._warn(
                "The prices are those with {} left as it is.", ~self._is_fine & ~np.isnan(survey.steps)
            )

    def _warn(self, sentence: str, is_meant: np.ndarray) -> None:
        names = self._names[is_meant].tolist()
        if len(names) > _MOST_NAMED:
            names[_MOST_NAMED:] = [f"and {len(names) - _MOST_NAMED:,} more"]
        if names:
            self.found.warnings.append(sentence.format(", ".join(names)))

    def _by_output(self, matrix: Floats, sign: int) -> dict[str, ByName]:
        """From a row for each reading. `sign` is the goal's."""
        layout = self._readings.layout
        rows = {self._door.judge.goal.label: sign * matrix[0]}
        for name, places in layout.places.items():
            if layout.fields[name].kind == "number" and places.size <= self._longest:
                rows[name] = matrix[self._readings.outputs[places]]
        return {name: self._by_variable(row, True) for name, row in rows.items()}

    def _by_variable(self, array: Floats, is_wanted: Any) -> ByName:
        """Its last axis runs along the ordered variables. A fixed number of an array gets NaN."""
        variables, ordered = self._door.variables, self._survey.ordered
        whole = np.full((*array.shape[:-1], len(variables.lower)), np.nan)
        whole[..., ordered] = array
        is_shown = np.zeros(len(variables.lower), bool)
        is_shown[ordered] = is_wanted
        found = {}
        for variable in variables.each:
            part = variables.parts[variable.name]
            if is_shown[part].any():
                numbers = whole[..., part if variable.size else part.start]
                found[variable.name] = numbers if numbers.ndim else float(numbers)
        return found
