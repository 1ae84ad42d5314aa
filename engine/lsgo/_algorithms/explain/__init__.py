"""`explain`: what one set of differences at a design tells of it, and samples within its tolerances."""

from typing import Any

import numpy as np

from lsgo._algorithms.explain.account import Account
from lsgo._algorithms.explain.explanation import Explanation
from lsgo._algorithms.explain.probes import Probes
from lsgo._algorithms.explain.survey import Survey
from lsgo._algorithms.explain.tolerances import copies, read_tolerances
from lsgo._errors import InputError
from lsgo._options import whole_number
from lsgo._problems.variables import Variables

MOST_VARIABLES, MOST_SAMPLES = 2000, 100_000
_SAME = 1e-4  # the share by which a value may differ, as when a table has rounded it


class Explainer:
    """A run carries it out as it does an algorithm, with the same workers and journal."""

    name = "explain"
    revision = 1
    detects_groups = False

    def __init__(
        self,
        variables: Variables,
        point: Any,
        tolerances: Any,
        samples: Any,
        longest: float = np.inf,
        value: float = np.nan,
    ) -> None:
        """An output with more than `longest` numbers gets no slopes. `value` is what the search had found."""
        if len(point) > MOST_VARIABLES:
            raise InputError(f"explain takes at most {MOST_VARIABLES:,} variables, not {len(point):,}.")
        self.settings: dict[str, Any] = {}
        self.found: Explanation | None = None
        self._variables = variables
        self._longest = longest
        self._value = value
        self._point = point = np.array(point, float)
        self._samples = whole_number("samples", samples, 1, MOST_SAMPLES)
        self._amounts = read_tolerances(variables, point, dict(tolerances)) if tolerances else None

    @property
    def budget(self) -> int:
        """The most evaluations that it can take."""
        return 17 + 8 * len(self._point) + (0 if self._amounts is None else self._samples)

    def check(self, dimension: int, budget: int) -> None:
        """It has been checked when it was made."""

    def run(self, objective: Any, rng: np.random.Generator) -> None:
        for_line, for_copies = rng.spawn(2)
        is_fit = objective.judge.goal.form == "squares"
        survey = Survey(Probes(objective, self._point), is_fit, for_line)
        account = Account(objective, survey, self._longest)
        if is_fit:
            account.add_errors()
        if self._amounts is not None:
            account.add_copies(copies(self._variables, self._point, self._amounts, self._samples, for_copies))
        self.found = found = account.finish()
        if abs(found.value - self._value) > _SAME * abs(self._value) and not survey.line.is_noisy:
            found.warnings.insert(
                0, f"The model gives {found.value:.7g} here, where the search had {self._value:.7g}."
            )
