"""What the user may ask of a report. `lsgo_cluster.report` says what each option means."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lsgo_cluster._errors import StudyError

_COCO_RANGE = (1e2, 1e-8)


@dataclass(frozen=True)
class Options:
    control: str | None = None
    alpha: float = 0.05
    equal_below: float | None = None
    budget: int | str | None = None
    target: float | None = None
    target_range: str | Sequence[float] | None = None  # a command gives text, such as "1e8,1e-2"
    algorithms: Sequence[str] | None = None
    problems: Sequence[str] | None = None
    figures: bool = True

    def __post_init__(self) -> None:
        if not 0 < self.alpha < 1:
            raise StudyError(
                f"The significance level (alpha) must lie between 0 and 1, as 0.05 does, not {self.alpha}."
            )
        if not 0 <= (self.equal_below or 0) < math.inf:
            raise StudyError(
                f"The equal-below error must be 0 or more and finite, as 1e-8 is, not {self.equal_below}."
            )
        if not math.isfinite(self.target or 0):
            raise StudyError(f"The target must be a finite number, as 1e-8 is, not {self.target}.")
        self._target_ends()

    @property
    def asks_for_targets(self) -> bool:
        return self.target is not None or self.target_range is not None

    def targets(self) -> np.ndarray:
        """The errors of the share of targets, from the highest: five to a power of ten, or nearly so."""
        highest, lowest = self._target_ends()
        first, last = 5 * math.log10(highest), 5 * math.log10(lowest)
        inner = np.linspace(first, last, max(2, round(first - last) + 1))[1:-1].tolist()
        return np.array([highest, *(10 ** (step / 5) for step in inner), lowest])

    def _target_ends(self) -> tuple[float, float]:
        given = _COCO_RANGE if self.target_range is None else self.target_range
        with suppress(TypeError, ValueError):
            lowest, highest = sorted(map(float, given.split(",") if isinstance(given, str) else given))
            if 0 < lowest < highest < math.inf:
                return highest, lowest
        raise StudyError(
            f"The target range must be two different errors above 0, as 1e8,1e-2 is, not {given}."
        )
