"""How well the data fix a fit's variables, by the linear theory (Bates and Watts, 1988, chapter 2)."""

import math
from typing import NamedTuple

import numpy as np

from lsgo._algorithms.auto.differences import finite, lengths
from lsgo._arrays import Floats

BEST = 1e-7  # the least error of a variable's slopes, as a share of them
CLEAR = 3  # times the slopes' errors, that the residuals must change along a direction for it to be fixed
PART = 0.03  # a variable with a larger part in a direction that is not fixed is not fixed either


class Fit(NamedTuple):
    errors: Floats
    correlations: Floats  # NaN for a variable that is not fixed
    step: Floats  # to where the linear model has its least sum of squares


@np.errstate(all="ignore")
def linear_fit(residuals: Floats, slopes: Floats, slope_errors: Floats) -> Fit:
    """Both matrices have a row for each residual. Their variance comes from their sum of squares."""
    count, n = slopes.shape
    units = BEST * lengths(slopes, axis=0) + lengths(slope_errors, axis=0)
    units[units == 0] = 1
    padding = max(0, n - count)
    matrix = np.pad(finite(slopes) / units, ((0, padding), (0, 0)))
    left, values, directions = np.linalg.svd(matrix, full_matrices=False)
    is_clear = values > CLEAR
    inverse = directions[is_clear].T / values[is_clear] / units[:, None]
    spreads = lengths(inverse, axis=1)
    spreads[lengths(directions[~is_clear], axis=0) > PART] = math.nan
    scatter = math.sqrt(residuals @ residuals / (count - n)) if count > n else math.inf
    errors = np.where(np.isnan(scatter * spreads), math.inf, scatter * spreads)
    correlations = inverse @ inverse.T / np.outer(spreads, spreads)
    return Fit(errors, correlations.clip(-1, 1), -inverse @ (residuals @ left[:count, is_clear]))
