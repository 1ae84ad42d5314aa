"""What the limits and bounds cost: the multipliers with which their slopes balance the goal's."""

from typing import NamedTuple

import numpy as np

from lsgo._algorithms.auto.differences import finite, lengths
from lsgo._algorithms.explain.survey import Survey
from lsgo._arrays import Flags, Floats

NEAR = 1e-3  # of the variables' sizes: a limit or a bound that is so near may hold the design back
SLACK = 3  # times that distance, or a step, that a design may be from the optimum, and times a slope's error
UNBALANCED = 0.05  # of the slopes in the balance, beyond which what is left shows a way to a better design
WORTH = 1e-3  # of the goal: a smaller gain across a variable's whole size is not worth a word


class Balance(NamedTuple):
    limits: Floats  # the goal's gain for each unit of a row's excess
    bounds: Floats  # the same for each ordered variable's upper bound, and below 0 for its lower one
    is_off: Flags  # for each ordered variable, whether moving it would give a better design


def balance(survey: Survey, is_fine: Flags, is_worst: bool) -> Balance:
    """Only the variables that `is_fine` marks move. With `is_worst`, the goal is the largest of its terms."""
    from scipy.optimize import nnls  # here, because a search need not wait for it

    readings = survey.readings
    sizes = survey.sizes * is_fine
    slopes = finite(survey.slopes[readings.core]) * sizes
    near = NEAR + survey.spacings / survey.sizes
    reach = abs(slopes) @ near + SLACK * survey.noise
    base = readings.base[readings.core]
    goals = np.zeros(1, int)
    if is_worst:
        goals = readings.terms[(base[0] - base <= 2 * reach)[readings.terms]]
    is_near = (-base <= reach) & slopes.any(axis=1)
    limits = readings.limits[is_near[readings.limits]]
    sides = np.sign(survey.x - (survey.lower + survey.upper) / 2)
    is_on_bound = is_fine & (np.minimum(survey.x - survey.lower, survey.upper - survey.x) <= NEAR * sizes)

    # The goals' weights must add up to 1. Any other sum scales the whole solution, and is divided out.
    columns = np.vstack([slopes[goals], slopes[limits], np.diag(sides)[is_on_bound]])
    norms = lengths(columns, axis=1)
    norms[: len(goals)] = norms[: len(goals)].max() or 1.0
    matrix = np.vstack([columns.T / norms, np.arange(len(columns)) < len(goals)])
    weights = nnls(matrix, np.append(0 * sizes, 1.0), maxiter=30 * len(columns))[0] / norms
    weights /= weights[: len(goals)].sum()

    rows = np.append(goals, limits)
    of_rows, of_bounds = np.split(weights, [len(rows)])
    bends = of_rows @ abs(survey.bends[rows]) * sizes**2
    doubt = SLACK * (bends * near + of_rows @ survey.errors()[rows] * sizes)
    largest = (weights @ abs(columns)).max(initial=0)
    is_off = abs(weights @ columns) > np.maximum(UNBALANCED * largest + doubt, WORTH * abs(base[0]))
    multipliers = np.zeros(len(base))
    multipliers[limits] = of_rows[len(goals) :]
    multipliers[multipliers * lengths(slopes, axis=1) <= 1e-6 * largest] = 0
    pushes = np.zeros(len(sizes))
    pushes[is_on_bound] = of_bounds
    pushes[pushes <= np.maximum(doubt, WORTH * abs(base[0]))] = 0
    return Balance(multipliers[readings.limits], pushes * sides / survey.sizes, is_off)
