"""What all differential evolution shares: the population, breeding and selection."""

import numpy as np

from lsgo._arrays import Flags, Floats
from lsgo._door.objective import Subproblem
from lsgo._native import inline, kernel
from lsgo._native.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    clamp,
    floor,
    fma,
    lane_bits,
    lane_numbers,
    load,
    splat,
    store,
    where,
)
from lsgo._native.memory import aligned
from lsgo._native.random import Stream, below, random_bits, uniform_lanes

# What becomes of a variable outside its bounds: drawn anew, reflected, or put midway from the target's.
REDRAW, REFLECT, MIDWAY = range(3)


class Population:
    """Members (n, m), changed in place, with their values and room for their trials.

    `box` (2, m + 1) holds each variable's bounds, and last the range that is within all of them.
    """

    def __init__(self, members: Floats, objective: Subproblem) -> None:
        self.members = members
        self.values = objective(members)
        self.box = np.empty((2, members.shape[1] + 1))
        self.box[:, :-1] = objective.lower, objective.upper
        self.box[:, -1] = objective.lower.max(), objective.upper.min()
        self.trials = aligned(*members.shape)
        self.gains = np.empty(len(members))  # by how much each of the last trials beat its target
        self._replaced = np.empty(len(members), dtype=bool)

    def keep_better(self, values: Floats, *, or_equal: bool = False) -> Flags:
        """Let each trial replace its target if its value is better, and return which did."""
        _select(self.members, self.values, self.trials, values, or_equal, self.gains, self._replaced)
        return self._replaced


def uniform_points(lower: Floats, upper: Floats, count: int, rng: np.random.Generator) -> Floats:
    return np.minimum(lower + (upper - lower) * rng.random((count, len(lower))), upper)


@kernel
def _select(
    members: Floats,
    values: Floats,
    trials: Floats,
    new: Floats,
    or_equal: bool,
    gains: Floats,
    replaced: Flags,
) -> None:
    size = members.shape[1]
    for i in range(len(members)):
        gains[i] = values[i] - new[i]
        replaced[i] = (new[i] < values[i]) | (or_equal & (new[i] == values[i]))
        if replaced[i]:
            values[i] = new[i]
            for j in range(0, size, WIDTH):
                store(members, i * size + j, load(trials, i * size + j, size - j), size - j)


@inline
def best_of(values: Floats) -> int:
    best, lowest = 0, values[0]
    for i in range(len(values)):
        if values[i] < lowest:
            best, lowest = i, values[i]
    return best


@inline
def _repaired(trial: Lanes, target: Lanes, lower: Lanes, upper: Lanes, repair: int, stream: Stream) -> Lanes:
    under, over = trial < lower, trial > upper
    width = upper - lower
    if repair == REDRAW:
        inside = fma(uniform_lanes(stream), width, lower)
    elif repair == REFLECT:
        excess = where(under, lower - trial, trial - upper)
        excess = excess - width * floor(excess / width)
        inside = where(under, lower + excess, upper - excess)
    else:
        inside = (where(under, lower, upper) + target) * 0.5
    return where(under | over, clamp(inside, lower, upper), trial)


@inline
def breed(
    members: Floats,
    target: int,
    start: int,
    differences: tuple[tuple[float, int, int], ...],
    rate: float,
    box: Floats,
    repair: int,
    stream: Stream,
    trials: Floats,
) -> None:
    """Make trials[target] by mutation, binomial crossover with one forced variable, and repair.

    The mutant is members[start] plus f * (members[a] - members[b]) for each (f, a, b) in `differences`.
    """
    size = members.shape[1]
    forced = splat(below(stream, size)) - lane_numbers()  # 0 in the forced variable's lane
    safe_lower, safe_upper = box[0, size], box[1, size]
    threshold = int(max(rate, 0.0) * 2**16 + 0.5)

    def make(j: int, count: int, bits: Lanes) -> Lanes:
        """Crossover takes 16 bits for a variable, so one draw lasts four steps. Returns the bits left."""
        if j & (4 * WIDTH - 1) == 0:
            bits = random_bits(stream)
        own, mutant = load(members, target * size + j, count), load(members, start * size + j, count)
        for f, a, b in differences:
            mutant = fma(f, load(members, a * size + j, count) - load(members, b * size + j, count), mutant)
        trial = where(((bits & 0xFFFF) < threshold) | (forced == j), mutant, own)
        if any_lane((trial < safe_lower) | (trial > safe_upper)):  # seldom, so the bounds are seldom read
            lower, upper = load(box, j, count), load(box, size + 1 + j, count)
            trial = _repaired(trial, own, lower, upper, repair, stream)
        store(trials, target * size + j, trial, count)
        return bits >> 16

    whole = size - size % WIDTH  # apart from the remainder, so that the main loop needs no masks
    spare = lane_bits()
    for j in range(0, whole, WIDTH):
        spare = make(j, WIDTH, spare)
    if whole < size:
        make(whole, size - whole, spare)
