"""The interaction test of DG and NDG, and what all methods share: the bound on rounding, and a warning."""

import math

import numpy as np

from lsgo._arrays import Flags, Floats, Indices
from lsgo._door.objective import Objective

EPSILON = "The least difference that counts as an interaction."
NO_VALUE = (
    "Some of the grouping's test points had no value (NaN or infinity), so variables that interact may have "
    "been taken as separable: use auto, narrow the bounds, or give the groups."
)


def warn_of_no_value(objective: Objective) -> None:
    if NO_VALUE not in objective.warnings:
        objective.warnings.append(NO_VALUE)


def rounding_bound(operations: float) -> float:
    """The relative error that so many floating-point operations can build up, to first order."""
    return operations * 2.0**-53


def rounding_of_test(dimension: int) -> float:
    """The most that rounding can move a test's difference, as a share of its four values' summed sizes."""
    return rounding_bound(math.sqrt(dimension) + 2)


def interacting(
    objective: Objective,
    p1: Floats,
    i: int,
    raised: float,
    others: Indices,
    epsilon: float,
    guard: bool = False,
) -> Flags:
    """Which of `others` interact with variable i, for 2 + 2 len(others) evaluations.

    p2 is p1 with i at `raised`. p3 and p4 are p1 and p2 with one other variable at the middle of its range.
    A test that meets a point without a value shows no interaction, and leaves a warning.
    """
    p2 = p1.copy()
    p2[i] = raised
    # The first probe moves i to where it is, and so evaluates the point itself.
    variables = np.concatenate(([i], others))
    targets = (objective.lower + objective.upper)[variables] / 2
    targets[0] = p1[i]
    from_p1 = objective.probe(p1, variables, targets)
    targets[0] = p2[i]
    from_p2 = objective.probe(p2, variables, targets)
    f1, f2, f3, f4 = from_p1[0], from_p2[0], from_p1[1:], from_p2[1:]

    with np.errstate(invalid="ignore", over="ignore"):
        difference = np.abs((f1 - f2) - (f3 - f4))
        rounding = rounding_of_test(objective.dimension) * (abs(f1) + abs(f2) + abs(f3) + abs(f4))
    has_value = np.isfinite(difference)
    if not has_value.all():
        warn_of_no_value(objective)
    return has_value & (difference > (np.maximum(epsilon, rounding) if guard else epsilon))
