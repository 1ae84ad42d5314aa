"""The values of variables that have a `step`: the lower bound, and each whole number of steps above it."""

from decimal import Decimal

import numpy as np

from lsgo._arrays import Floats

_DIGITS = 13  # of a bound or a step, beyond which there is only rounding
_MOST_DECIMALS = 150  # with more, a large bound would overflow
_REACHES = 1e-9  # of a step, by which rounding may leave the last one short of the upper bound


class Steps:
    """It counts in units of the last decimal, so that one division gives 1.23, and not 1.2300000000000002."""

    def __init__(self, lower: Floats, upper: Floats, steps: Floats) -> None:
        self.steps = steps
        self._lower, self._upper = lower, upper
        self._last = np.floor((upper - lower) / steps + _REACHES)
        self._per_one = 10.0 ** np.maximum(_decimals(lower), _decimals(steps))
        self._first, self._stride = np.rint(np.array([lower, steps]) * self._per_one)

    def nearest(self, numbers: Floats) -> Floats:
        """(..., m) -> (..., m). A half goes up."""
        counts = np.floor((numbers - self._lower) / self.steps + 0.5).clip(0, self._last)
        values = (self._first + counts * self._stride) / self._per_one
        return np.where(self._upper - values < _REACHES * self.steps, self._upper, values.clip(self._lower))


def _decimals(numbers: Floats) -> Floats:
    exponents = [Decimal(f"{number:.{_DIGITS}g}").as_tuple().exponent for number in numbers]
    return np.clip(-np.array(exponents, float), 0, _MOST_DECIMALS)
