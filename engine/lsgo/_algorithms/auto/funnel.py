"""Opens a run on many variables and a small budget: by slopes where they hold, and else by samples."""

import numpy as np

from lsgo._algorithms.auto.context import Context
from lsgo._algorithms.auto.quasi_newton import FEWEST, QuasiNewton

PAIRS = 6  # of opposite samples, in the test of the slopes and in a generation
LONG, SHORT = 0.1, 0.01  # a step as a share of the range, and the share of that step which it is compared to
AGREE = 0.9  # the least cosine between the short slopes and the long ones, where slopes hold
WIDEST, NARROWEST = 0.16, 0.01  # a funnel's first spread and its last, as shares of the range
SHARE = 0.6  # of the remaining budget, that a funnel takes
FIRST_FUNNEL, DESCENT_PAYS = 6, 10  # evaluations for each variable: the most before a descent, and its least
KINKS = 0.25  # the share of a descent's recent lines that have a kink, at which it is given up


def open_run(context: Context, descent: QuasiNewton, rng: np.random.Generator) -> bool:
    """Return whether the budget has had room for a descent."""
    objective = context.objective
    n = len(context.free)
    if not slopes_hold(context, rng):
        funnel(context, min(SHARE * objective.remaining, FIRST_FUNNEL * n), rng)
        if objective.remaining < DESCENT_PAYS * n:
            return False
    while not descent.has_stalled and descent.kinks < KINKS:
        descent.turn(FEWEST)
    funnel(context, SHARE * objective.remaining, rng)
    return True


def slopes_hold(context: Context, rng: np.random.Generator) -> bool:
    """Whether a few lines look like a bowl's: they bend upwards, and short slopes foretell long ones."""
    subproblem = context.restrict(context.free)
    x = context.point[context.free]
    room = np.minimum(x - subproblem.lower, subproblem.upper - x)
    ways = np.clip(rng.normal(0, LONG * context.widths(context.free), (PAIRS, len(x))), -room, room)
    points = x + np.multiply.outer([1, SHORT, -1, -SHORT], ways).reshape(-1, len(x))
    values = subproblem(np.clip(points, subproblem.lower, subproblem.upper)).reshape(2, 2, PAIRS)
    with np.errstate(all="ignore"):
        ahead, behind = values[:, :, np.isfinite(values).all(axis=(0, 1))] - context.value
        long, short = ahead - behind
        agree = long @ short >= AGREE * np.linalg.norm(long) * np.linalg.norm(short)
        return bool(agree and (ahead + behind >= 0).all())


def funnel(context: Context, budget: float, rng: np.random.Generator) -> None:
    """An evolution strategy that passes over small hills. It narrows steadily to the end of its budget."""
    subproblem = context.restrict(context.free)
    mean = context.point[context.free]
    widths = context.widths(context.free)
    pairs = context.rounded_up(2 * PAIRS) // 2
    weights = np.log(pairs + 0.5) - np.log(np.arange(1, pairs + 1))
    for spread in np.linspace(WIDEST, NARROWEST, int(budget / (2 * pairs))):
        steps = rng.normal(0, spread * widths, (pairs, len(mean)))
        samples = mean + np.vstack([steps, -steps])
        values = subproblem(np.clip(samples, subproblem.lower, subproblem.upper))
        best = samples[values.argsort(kind="stable")[:pairs]]
        mean = np.clip(np.average(best, 0, weights), subproblem.lower, subproblem.upper)
    subproblem(mean[None])
    context.offer_best(subproblem)
