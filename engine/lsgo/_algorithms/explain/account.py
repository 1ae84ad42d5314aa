"""From a survey's rows and columns to an explanation by the user's names."""

import math
from typing import Any

import numpy as np

from lsgo._algorithms.explain.explanation import ByName, Explanation
from lsgo._algorithms.explain.fit import linear_fit
from lsgo._algorithms.explain.prices import NEAR, balance
from lsgo._algorithms.explain.survey import Survey
from lsgo._algorithms.explain.tolerances import margin
from lsgo._arrays import Flags, Floats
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
_NO_SLOPES = "There is no value to either side of {}, so the slopes are missing and the prices may be wrong."
_ON_A_PLANE = "Each step was moved back onto {}, so the slopes are those along it, and it has no price."
_HELD = "The standard errors take no account of the limits and bounds that bind."
_FAILED = "{:,} of the {:,} copies have no value, and so do not pass."


class Account:
    """An output with more than `longest` numbers gets no slopes."""

    def __init__(self, door: DesignObjective, survey: Survey, longest: float) -> None:
        self._door = door
        self._survey = survey
        self._longest = longest
        self._probes = survey.probes
        self._readings = readings = survey.readings
        self._names = np.array(door.variables.element_names, object)[self._probes.ordered]
        self._has_slopes = ~np.isnan(survey.steps)
        self._is_fine = np.isin(self._probes.kinds, ("real", "stepped")) & self._has_slopes
        self._balance = weighed = balance(survey, self._is_fine, door.judge.goal.form)
        self.found = Explanation(
            value=door.judge.goal.sign * float(readings.base[0]),
            slopes=self._by_output(survey.slopes, door.judge.goal.sign),
            effects=self._by_output(self._effects(), 1),
            prices={limit.text: 0.0 for limit in door.judge.limits},
        )
        for row in np.flatnonzero(weighed.limits):
            text = readings.texts[row]
            self.found.prices[text] += float(weighed.limits[row] / readings.scales[row])
            self.found.binding.setdefault(text, []).append(int(readings.elements[row]))

    def add_errors(self) -> None:
        survey, terms, fine = self._survey, self._readings.terms, self._is_fine
        fit = linear_fit(
            self._readings.base[terms], survey.slopes[terms][:, fine], survey.errors()[terms][:, fine]
        )
        errors = np.full(len(fine), np.nan)
        errors[fine] = fit.errors
        correlations = np.full((len(fine), len(fine)), np.nan)
        correlations[np.ix_(fine, fine)] = fit.correlations
        self.found.errors = self._by_variable(errors, fine)
        rows = self._by_variable(correlations, fine)
        self.found.correlations = {name: self._by_variable(row.T, fine) for name, row in rows.items()}
        is_vague = errors > VAGUE * self._probes.widths
        self._balance.bounds[is_vague] = 0
        self._warn("The data do not fix {}.", is_vague)
        if self._balance.limits.any() or self._balance.bounds.any():
            self.found.warnings.append(_HELD)
        else:
            near = NEAR * abs(self._probes.x) + 1e-6 * self._probes.widths + self._probes.spacings
            self._balance.is_off[fine] |= abs(fit.step) > np.maximum(fit.errors / 2, near[fine])

    def add_copies(self, points: Floats) -> None:
        door, readings, found = self._door, self._readings, self.found
        try:
            door.ranks_of(points)
        except Exception as error:
            error.add_note(
                'This was a copy within the tolerances. With on_error="skip", it would just not pass.'
            )
            raise
        rows = np.array([*map(readings.row, points, door.latest)])
        found.passing = float(np.mean([each.violation == 0 for each in door.latest]))
        excess = rows[:, readings.limits] * readings.scales
        of_design = readings.base[readings.limits] * readings.scales
        for limit in door.judge.limits:
            is_own = readings.texts == limit.text
            found.keeping[limit.text] = float((excess[:, is_own] <= 0).all(axis=1).mean())
            needed = margin(of_design[is_own], excess[:, is_own])
            cannot_move = limit.text in readings.of_flags or getattr(limit, "is_equality", False)
            found.margins[limit.text] = math.nan if needed and cannot_move else needed
        if failed := np.count_nonzero(~readings.has_value(rows)):
            found.warnings.append(_FAILED.format(failed, len(rows)))

    def finish(self) -> Explanation:
        """With the bounds' prices, now that it is clear which variables mean anything, and the doubts."""
        found, probes, door = self.found, self._probes, self._door
        found.nfev = door.spent
        for at in np.flatnonzero(self._balance.bounds):
            price = self._balance.bounds[at]
            bound = f"<= {probes.upper[at]:g}" if price > 0 else f">= {probes.lower[at]:g}"
            found.bounds[f"{self._names[at]} {bound}"] = float(abs(price))
        assert door.assessments.first
        if broken := margins.broken(door.assessments.described(door.assessments.first)["limits"]):
            found.warnings.append(f"The design is not feasible: it breaks {broken}.")
        if self._survey.line.is_noisy:
            found.warnings.append(_NOISY)
        if self._survey.has_kink:
            found.warnings.append(_KINK)
        self._warn(_NO_OPTIMUM, self._balance.is_off)
        self._warn(_NO_SLOPES, ~self._has_slopes)
        if found.prices:
            self._warn("The prices are those with {} left unchanged.", self._has_slopes & ~self._is_fine)
        for limit in door.judge.guarded_equalities:
            found.prices[limit.text] = math.nan
            found.warnings.append(_ON_A_PLANE.format(limit.text))
        return found

    def _effects(self) -> Floats:
        """For each reading, the most that it changes when one variable moves a little to either side."""
        survey, readings = self._survey, self._readings
        move = EFFECT * self._probes.widths
        bent = survey.steps if survey.has_kink else move  # beyond a kink, the slope grows no further
        changes = np.array([(way * survey.slopes + survey.bends * bent / 2) * move for way in (-1, 1)])
        if self._door.judge.goal.form == "worst":  # its terms are smooth, while it has a kink
            terms = readings.base[readings.terms, None] + changes[:, readings.terms]
            changes[:, 0] = terms.max(axis=1) - readings.base[0]
        return abs(changes).max(axis=0)

    def _warn(self, sentence: str, is_meant: Flags) -> None:
        names = self._names[is_meant].tolist()
        if len(names) > _MOST_NAMED:
            names[_MOST_NAMED:] = [f"and {len(names) - _MOST_NAMED:,} more"]
        if names:
            self.found.warnings.append(sentence.format(", ".join(names)))

    def _by_output(self, matrix: Floats, sign: int) -> dict[str, ByName]:
        """From a row for each reading. `sign` is the goal's."""
        layout = self._readings.layout
        matrix = np.where(self._has_slopes, matrix, np.nan)
        rows = {self._door.judge.goal.label: sign * matrix[0]}
        for name, places in layout.places.items():
            if layout.fields[name].kind == "number" and places.size <= self._longest:
                rows[name] = matrix[self._readings.outputs[places]]
        return {name: self._by_variable(row, True) for name, row in rows.items()}

    def _by_variable(self, array: Floats, is_wanted: Any) -> ByName:
        """Its last axis runs along the ordered variables. A fixed number of an array gets NaN."""
        variables, ordered = self._door.variables, self._probes.ordered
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
