"""What `explain` returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

ByName = dict[str, Any]  # of numbers, with an array where the name is an array's


@dataclass(eq=False)
class Explanation:
    """The slope of an array for an array has the output's axes first, and then the variable's."""

    value: float  # of the goal, as the model has now given it
    slopes: dict[str, ByName]  # of the goal and each output, for each ordered variable, in the user's units
    effects: dict[str, ByName]  # the most that each changes when the variable moves by 1% of its range
    prices: dict[str, float]  # what the goal gains for each unit by which a limit is eased
    binding: dict[str, list[int]] = field(default_factory=dict)  # which of a limit's numbers have the price
    bounds: dict[str, float] = field(default_factory=dict)  # the prices of bounds, such as "width <= 9"
    errors: ByName = field(default_factory=dict)  # of a fit; infinite if the data do not fix the variable
    correlations: dict[str, ByName] = field(default_factory=dict)
    passing: float | None = None  # the share of the designs within the tolerances that keep every limit
    keeping: dict[str, float] = field(default_factory=dict)  # and the share that keeps each
    margins: dict[str, float] = field(default_factory=dict)  # to tighten a limit by, for 99% to keep it
    warnings: list[str] = field(default_factory=list)  # why these figures cannot be trusted, if so
    nfev: int = 0

    def __repr__(self) -> str:
        lines = []
        for limit, price in (self.prices | self.bounds).items():
            lines.append(f"{limit} has a price of {price:.4g}." if price else f"{limit} does not bind.")
        lines += [f"{name} has a standard error of {_shown(error)}." for name, error in self.errors.items()]
        if self.passing is not None:
            lines.append(f"{self.passing:.1%} of the designs within the tolerances keep every limit.")
        lines += [f"Tighten {limit} by {margin:.3g}." for limit, margin in self.margins.items() if margin > 0]
        return "\n".join([*lines, *self.warnings, f"This took {self.nfev:,} evaluations."])


def _shown(error: Any) -> str:
    return f"{error:.3g}" if isinstance(error, float) else f"{np.nanmin(error):.3g} to {np.nanmax(error):.3g}"
