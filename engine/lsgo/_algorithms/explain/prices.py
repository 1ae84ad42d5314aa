"""What the limits and bounds cost: the multipliers with which their slopes balance the goal's."""

from typing import NamedTuple

import numpy as np

from lsgo._algorithms.auto.differences import finite, lengths
from lsgo._algorithms.auto.models.slopes import sizes_at
from lsgo._algorithms.explain.survey import Survey
from lsgo._arrays import Flags, Floats

NEAR = 1e-3  # of the variables' sizes: a limit or a bound that is so near may hold the design back
SLACK = 3  # times that distance, or a step, that a design may be from the optimum, and times a slope's error
UNBALANCED = 0.05  # of the slopes in the balance, beyond which what is left shows a way to a better design
WORTH = 1e-3  # of a sum of squares: a smaller gain across a variable's whole size is not worth a word


class Balance(NamedTuple):
    limits: Floats  # the goal's gain for each unit of a row's excess
    bounds: Floats  # the same for each ordered variable's upper bound, and below 0 for its lower one
    is_off: Flags  # for each ordered variable, whether moving it would give a better design


@np.errstate(all="ignore")
def balance(survey: Survey, is_fine: Flags, form: str) -> Balance:
    """Only the variables that `is_fine` marks move. `form` is the goal's."""
    readings = survey.readings
    x, widths = survey.probes.x, survey.probes.widths
    all_sizes = sizes_at(x, widths)
    sizes = all_sizes * is_fine
    slopes = finite(survey.slopes[readings.core]) * sizes
    near = NEAR + survey.probes.spacings / all_sizes
    base = readings.base[readings.core]
    gaps = -base
    gaps[readings.terms] = (base[0] - base[readings.terms]) / 2  # two terms can meet halfway
    gaps[0] = 0
    distances = np.where(gaps <= 0, 0, gaps / (abs(slopes) @ near + SLACK * survey.line.noise))
    goals = readings.terms[distances[readings.terms] <= 1] if form == "worst" else np.zeros(1, int)
    limits = readings.limits[((distances <= 1) & slopes.any(axis=1))[readings.limits]]
    rows = np.append(goals, limits)
    sides = np.where(x - survey.lower < survey.upper - x, -1.0, 1.0)
    is_on_bound = is_fine & (np.minimum(x - survey.lower, survey.upper - x) <= NEAR * sizes)
    forces = np.vstack([slopes[rows], np.diag(sides)[is_on_bound]])
    weights = _weights(forces, len(goals), np.append(distances[rows], np.zeros(is_on_bound.sum())))

    of_rows, of_bounds = np.split(weights, [len(rows)])
    bends = of_rows @ abs(survey.bends[rows]) * sizes**2
    doubt = SLACK * (bends * near + of_rows @ survey.errors()[rows] * sizes)
    worth = WORTH * base[0] if form == "squares" else 0.0
    largest = (weights @ abs(forces)).max(initial=0)
    is_off = abs(weights @ forces) > np.maximum(UNBALANCED * largest + doubt, worth)
    multipliers = np.zeros(len(base))
    multipliers[limits] = of_rows[len(goals) :]
    multipliers[multipliers * lengths(slopes, axis=1) <= 1e-6 * largest] = 0
    pushes = np.zeros(len(sizes))
    pushes[is_on_bound] = of_bounds
    pushes[pushes <= np.maximum(doubt, worth)] = 0
    return Balance(multipliers[readings.limits], pushes * sides / all_sizes, is_off)


def _weights(forces: Floats, goals: int, distances: Floats) -> Floats:
    """Those of 0 or more with which the forces cancel best. The first are the goal's, and add up to 1.

    Where two forces would serve, as two corners of a limit do, the one at the lesser distance is chosen.
    """
    from scipy.optimize import nnls  # here, because a search need not wait for it

    norms = lengths(forces, axis=1)
    norms[:goals] = norms[:goals].max() or 1.0
    # If the last row's sum falls short of 1, that only scales the whole solution, and is divided out.
    matrix = np.vstack([distances / 2, forces.T / norms, np.arange(len(forces)) < goals])
    wanted = np.arange(len(matrix)) == len(matrix) - 1
    is_chosen = nnls(matrix, wanted, maxiter=30 * len(forces))[0] > 0
    weights = nnls(matrix[1:] * is_chosen, wanted[1:], maxiter=30 * len(forces))[0] / norms
    return weights / weights[:goals].sum()
