"""The search along a direction. It costs little beside a gradient, so it tries many steps at once."""

import numpy as np

from lsgo._algorithms.auto.context import Context
from lsgo._algorithms.auto.shapes import vertex
from lsgo._arrays import Floats, Indices

_STEPS = np.logspace(-4, 3, 8, base=2)  # tried along a quasi-Newton direction
_BLIND_STEPS = np.logspace(-8, 3, 12, base=4)  # and along one whose scale is a guess
_SHORTER = np.logspace(-8, -1, 8, base=4)  # and beyond either end, if the best lies there
_MISFIT = 0.03  # a parabola that misses by this share of the gain is tried again, on closer steps
_KINK = _MISFIT / 10  # and if it still misses by this share, the line has a kink
_FARTHEST = 10  # times the longest of its steps, that a parabola is trusted
_BEYOND = 1.1  # times the step to a kink: on it differences mislead, and before it they learn nothing of it


def line_search(
    context: Context, variables: Indices, direction: Floats, is_blind: bool
) -> tuple[float, bool]:
    """Move by the best step of a geometric series and a parabola. Return the gain, and if it met a kink."""
    x = context.point[variables]
    subproblem = context.restrict(variables)
    lengths = np.empty(0)
    values = np.empty(0)

    def points(steps: Floats) -> Floats:
        return np.clip(x + steps[:, None] * direction, subproblem.lower, subproblem.upper)

    def attempt(steps: Floats) -> Floats:
        nonlocal lengths, values
        new = subproblem(points(steps))
        lengths, order = np.unique(np.append(lengths, steps), return_index=True)
        values = np.append(values, new)[order]
        return new

    first = _BLIND_STEPS if is_blind else _STEPS
    is_dense = context.batch >= 3 * len(_STEPS)  # then a parabola is not worth a round of its own
    if context.batch > 1:
        first = np.geomspace(first[0], first[-1], context.rounded_up(len(first)))
    attempt(first)
    if values.argmin() == 0 or not values.min() < context.value:
        attempt(lengths[0] * _SHORTER)
    elif values.argmin() == len(values) - 1:
        attempt(lengths[-1] / _SHORTER)

    def parabola_misses(share: float) -> Floats | None:
        """Try the parabola about the best step. Return its steps if it is off by this share of the gain."""
        around = np.clip(values.argmin(), 1, len(values) - 2) + np.array([-1, 0, 1])
        near = lengths[around]
        at, expected = vertex(near, values[around])
        if not 0 < at < _FARTHEST * near[-1]:
            return None
        misfit = abs(attempt(at[None])[0] - expected)
        return near if 0 < share * context.gain(context.value, values.min()) < misfit else None

    has_kink = False
    if not is_dense and (near := parabola_misses(_MISFIT)) is not None:
        attempt(np.linspace(near[0], near[-1], len(_STEPS) + 2)[1:-1])
        has_kink = parabola_misses(_KINK) is not None
    best = values.argmin()
    beyond = lengths.searchsorted(_BEYOND * lengths[best])
    if has_kink and beyond < len(values) and values[beyond] < context.value:
        best = beyond
    point = context.point.copy()
    point[variables] = points(lengths[best, None])[0]
    return context.offer(point, float(values[best])), has_kink
