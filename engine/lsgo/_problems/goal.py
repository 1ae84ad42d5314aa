"""What a design is after, and the one number by which all designs are ranked.

That number is the goal for a feasible design, with its sign turned if it is maximised. For an infeasible one
it is the violation times 1e100. So a feasible design beats any other, and of two others the less violating.
Under limits, the goals above 1e59 are squeezed in their order into the ranks up to 1e60.
"""

import math
import re
import sys
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from lsgo._arrays import Floats
from lsgo._errors import InputError
from lsgo._problems.outputs import Outputs

INFEASIBLE = 1e60  # the least rank of an infeasible design
_SQUEEZED_FROM, _ROOT = 1e59, 256
_PER_VIOLATION = 1e100
_MOST_VIOLATION = 1e40  # of one bound
UNNAMED = "value"  # the output of a model that returns just a number
_OF_AN_ARRAY = re.compile(r"(max|min|sum) ?\( *(.+?) *\)")
_FUNCTIONS: dict[str, Any] = {"max": np.max, "min": np.min, "sum": np.sum}
_FORMS = {
    ("least_squares", None): "squares",
    ("minimize", "sum"): "sum",
    ("maximize", "sum"): "sum",
    ("minimize", "max"): "worst",
    ("maximize", "min"): "worst",
}


@dataclass(frozen=True)
class Goal:
    kind: str = "minimize"  # or maximize, or least_squares
    name: str | None = None  # of an output, or as in max(power); None if the model returns nothing else

    @classmethod
    def of(cls, **given: Any) -> "Goal":
        chosen = {kind: name for kind, name in given.items() if name is not None and name is not False}
        if len(chosen) > 1:
            raise InputError(f"give only one goal, not {' and '.join(chosen)}.", [*chosen][-1])
        for kind, name in chosen.items():
            if name is not True and not (isinstance(name, str) and name):
                raise InputError(f"{kind} takes the name of an output, not {name!r}.", kind)
            return cls(kind, None if name is True else name)
        return cls()

    @property
    def sign(self) -> int:
        return -1 if self.kind == "maximize" else 1

    @property
    def output(self) -> str:
        return _parts_of(self.kind, self.name)[1]

    @property
    def label(self) -> str:
        return "sum of squares" if self.kind == "least_squares" else self.name or UNNAMED

    @property
    def form(self) -> str:
        """How its terms make the number to be minimised: as "squares", a "sum", the "worst" or a "single"."""
        function = _parts_of(self.kind, self.name)[0]
        return _FORMS.get((self.kind, function), "single")

    @property
    def is_the_value(self) -> bool:
        """Whether the model returns just the goal, so that no output need be kept beside it."""
        return self.name is None and self.kind != "least_squares"

    def numbers(self, outputs: Outputs) -> Floats:
        """Of its output. A model may have one that is itself named max(power)."""
        parts = outputs.layout.parts
        part = parts.get(self.name or UNNAMED) or parts.get(self.output)
        return outputs.numbers[part] if part else np.full(1, math.nan)

    def value(self, outputs: Outputs) -> float:
        """In the user's sign. It is NaN if the output is missing."""
        if self.name is None and UNNAMED not in outputs.layout.fields:
            names = ", ".join(outputs.layout.fields) or "none"
            raise InputError(f"the objective returns outputs ({names}). Set minimize to one.", "minimize")
        numbers = self.numbers(outputs)
        if self.kind == "least_squares":
            with np.errstate(over="ignore"):
                return float(np.square(numbers).sum()) if len(numbers) else math.nan
        if len(numbers) == 1:
            return float(numbers[0])
        function = _parts_of(self.kind, self.name)[0]
        if not function:
            raise InputError(
                f'the output "{self.output}" has {len(numbers):,} numbers, where {self.kind} needs one. '
                f"Write max({self.output}), or min or sum. To fit residuals, use least_squares.",
                self.kind,
            )
        return float(_FUNCTIONS[function](numbers)) if len(numbers) else math.nan


@lru_cache
def _parts_of(kind: str, name: str | None) -> tuple[str | None, str]:
    """The function of an array, if the goal has one, and the output's name."""
    found = _OF_AN_ARRAY.fullmatch(name or "")
    if found and kind != "least_squares":
        return found[1], found[2]
    return None, name or UNNAMED


class Assessment(NamedTuple):
    rank: float  # NaN if the goal has no value
    value: float  # the goal, in the user's sign
    violation: float  # 0 if all limits hold, and infinite if one has no value
    excess: Floats  # for each finite bound of each limit, how far it is passed, in shares of its scale
    outputs: Outputs | None


FAILED = Assessment(math.nan, math.nan, math.inf, np.empty(0), None)


def squeezed(goal: float) -> float:
    """The rank of a feasible design under limits."""
    if goal <= _SQUEEZED_FROM:
        return goal
    return _SQUEEZED_FROM * (min(goal, sys.float_info.max) / _SQUEEZED_FROM) ** (1 / _ROOT)


@np.errstate(over="ignore")
def unsqueezed(ranks: Floats) -> Floats:
    return np.where(ranks > _SQUEEZED_FROM, _SQUEEZED_FROM * (ranks / _SQUEEZED_FROM) ** _ROOT, ranks)


def rank_of(goal: float, excess: Floats) -> float:
    if violation := violation_of(excess):
        return infeasible_rank(violation)
    return squeezed(goal) if len(excess) else goal


def violation_of(excess: Floats) -> float:
    total = float(np.minimum(np.maximum(excess, 0), _MOST_VIOLATION).sum())
    return math.inf if math.isnan(total) else total


def infeasible_rank(violation: float) -> float:
    return max(INFEASIBLE, min(violation, 1e9 * _MOST_VIOLATION) * _PER_VIOLATION)
