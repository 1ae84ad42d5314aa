"""All that one evaluation tells, as one row of numbers."""

import math
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._door.designs import DesignObjective
from lsgo._errors import InputError
from lsgo._problems.goal import Assessment


class Readings:
    """A row holds the goal to be minimised, its terms, the limits' excess, and all outputs.

    The first three are its core. The design itself says how long each part is.
    """

    def __init__(self, door: DesignObjective, point: Floats, base: Assessment) -> None:
        if not (base.outputs and math.isfinite(base.value)):
            cause = door.tally.first_failure or "it gave NaN"
            raise InputError(
                f"the model has no value for this design, so there is nothing to explain: {cause}"
            )
        self._judge = door.judge
        self.layout = base.outputs.layout
        self._no_outputs = base.outputs._replace(numbers=np.full(self.layout.size, math.nan))
        flags = {name for name, field in self.layout.fields.items() if field.kind == "flag"}
        self.of_flags = [limit.text for limit in self._judge.limits if flags.intersection(limit.names)]
        measured = list(self._judge.measure_each(point, base.outputs))
        # For each row of the limits: its text, which of the limited numbers it is, and its excess's unit.
        self.texts = np.array([text for text, each in measured for _ in each.excess], object)
        self.elements = np.array([element for _, each in measured for element in each.elements])
        self.scales = np.array([scale for _, each in measured for scale in each.scales])
        sizes = [1, len(self._judge.terms(base)), len(self.texts), self.layout.size]
        places = np.arange(sum(sizes))
        _, self.terms, self.limits, self.outputs = np.split(places, np.cumsum(sizes)[:-1])
        self.core = places[: sum(sizes[:3])]
        self._size = len(places)
        self.base = self.row(point, base)

    def row(self, point: Floats, found: Assessment) -> Floats:
        """What is missing, or has another length than at the design itself, is NaN."""
        row = np.full(self._size, math.nan)
        if not found.outputs:  # SciPy's constraints need no model
            excess = [each.excess for _, each in self._judge.measure_each(point, self._no_outputs)]
            row[self.limits] = np.concatenate([[], *excess])
            return row
        goal = self._judge.goal
        excess = [each.excess for _, each in self._judge.measure_each(point, found.outputs)]
        core = np.concatenate([[goal.sign * found.value], self._judge.terms(found), *excess])
        if len(core) == len(self.core):
            row[self.core] = core
        for name, places in self.layout.places.items():
            own = found.outputs.layout.places.get(name)
            if own is not None and own.shape == places.shape:
                row[self.outputs[places]] = found.outputs.numbers[own]
        return row

    def has_value(self, rows: Floats) -> Any:
        """For each row, whether its core has a number wherever that of the design has one."""
        return np.isfinite(rows[:, self.core[np.isfinite(self.base[self.core])]]).all(axis=1)
