"""The least point of a quadratic within a ball and a box (Nocedal and Wright, section 4.3)."""

import math
from typing import Any

import numpy as np

from lsgo._arrays import Floats

POOR, GOOD = 0.2, 0.7  # shares of a step's predicted gain, at which a region shrinks and grows
GROWTH = 3  # times a good step, that the region then reaches
LEAST_ROOM = 0.01  # of the squared radius, that is left for the variables that no bound holds
LOOSE = 1.05  # times the radius, that a step may be: an exact length is not worth more factorings
LEAST_DAMPING = 1e-15  # as little as lets equations with a diagonal near 1 be solved


def next_radius(radius: float, length: float, ratio: float) -> float:
    """After a step of this length, of whose predicted gain the share `ratio` came true."""
    if ratio > GOOD:
        return max(radius, GROWTH * length)
    return radius if ratio > POOR else length / (2 if ratio > -1 else 4)


def best_step(hessian: Any, gradient: Floats, lower: Floats, upper: Floats, radius: float) -> Floats:
    """The Hessian may be sparse. Negative curvature is damped away, which may leave the step short."""
    step = np.zeros(len(gradient))
    free = np.flatnonzero(~((lower == 0) & (gradient > 0) | (upper == 0) & (gradient < 0)))
    while len(free):
        step[free] = 0
        room = math.sqrt(max(radius**2 - float(step @ step), LEAST_ROOM * radius**2))
        step[free] = _in_ball(hessian[free][:, free], (gradient + hessian @ step)[free], room)
        inside = np.clip(step, lower, upper)
        if (inside == step).all():
            break
        # Those that leave the box soonest stay on its side, and the others are chosen anew.
        shares = np.divide(inside, step, out=np.ones(len(step)), where=inside != step)[free]
        free = free[shares > (1 + shares.min()) / 2]
        step = inside
    return step


def _in_ball(hessian: Any, gradient: Floats, radius: float) -> Floats:
    """By Newton's method on one over the step's length, which is nearly linear in the damping."""
    damping = LEAST_DAMPING
    while damping < math.inf and radius > 0:
        try:
            solve = _solver(hessian, damping)
        except (np.linalg.LinAlgError, RuntimeError):
            damping *= 10
            continue
        step = -solve(gradient)
        length = math.sqrt(step @ step)
        if length <= LOOSE * radius:
            return step
        damping += max(damping / 10, (length / radius - 1) * length**2 / (step @ solve(step)))
    return np.zeros(len(gradient))


def _solver(hessian: Any, damping: float) -> Any:
    from scipy import linalg, sparse  # here, because most runs need not wait for it

    if sparse.issparse(hessian):
        return sparse.linalg.splu((hessian + damping * sparse.eye_array(hessian.shape[0])).tocsc()).solve
    factor = linalg.cho_factor(hessian + damping * np.eye(len(hessian)), check_finite=False)
    return lambda vector: linalg.cho_solve(factor, vector, check_finite=False)
