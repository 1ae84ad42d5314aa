"""CSO: the competitive swarm optimiser (Cheng and Jin, 2015)."""

from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.optimizers.population import uniform_points
from lsgo._algorithms.rivals.rival import Rival, without_fixed
from lsgo._arrays import Floats, Indices
from lsgo._door.objective import Objective
from lsgo._errors import InputError
from lsgo._native import kernel
from lsgo._native.lanes import WIDTH, clamp, load, store
from lsgo._native.random import Stream, new_stream, uniform_lanes
from lsgo._options import option

# The authors' settings for non-separable functions: from so many variables on, the swarm's size and phi.
SETTINGS = ((5_000, 1_500, 0.2), (2_000, 1_000, 0.2), (1_000, 500, 0.1), (500, 250, 0.05), (0, 100, 0.0))


@dataclass(frozen=True)
class CSO(Rival):
    """A swarm whose particles meet in pairs, and the loser learns from the winner (Cheng and Jin, 2015)."""

    population: int = option(0, "Particles; 0 means the authors' for the dimension.", least=0, most=100_000)
    phi: float = option(
        -1.0, "The pull of the swarm's mean; below 0 means the authors' for the dimension.", least=-1, most=1
    )

    def check(self, dimension: int, budget: int) -> None:
        if self.population == 1:
            raise InputError("population must be at least 2, or 0, not 1.", "population")

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        problem, start = without_fixed(objective)
        lower, upper = problem.lower, problem.upper
        size, phi = next(setting for least, *setting in SETTINGS if len(lower) >= least)
        size = int(self.population or size)
        if self.phi >= 0:
            phi = self.phi

        swarm = uniform_points(lower, upper, size, rng)
        if start is None:
            values = problem(swarm)
        else:
            swarm[0], values = start, np.append(objective.x0_value, problem(swarm[1:]))
        velocities = np.zeros_like(swarm)
        moved = np.empty((size // 2, len(lower)))
        box = np.array([lower, upper])
        stream = new_stream(rng)
        while True:
            one, other = rng.permutation(size)[: size - size % 2].reshape(2, -1)
            winners, losers = np.where(values[one] <= values[other], (one, other), (other, one))
            _learn(swarm, velocities, winners, losers, swarm.mean(axis=0), phi, box, stream, moved)
            values[losers] = problem(moved)


@kernel
def _learn(
    swarm: Floats,
    velocities: Floats,
    winners: Indices,
    losers: Indices,
    mean: Floats,
    phi: float,
    box: Floats,
    stream: Stream,
    moved: Floats,
) -> None:
    """v = r1 v + r2 (winner - x) + phi r3 (mean - x), and x + v cut to the box, for each loser x.

    The losers' new places are left in `swarm` (m, n) and in `moved` (m / 2, n).
    """
    n = swarm.shape[1]
    for k in range(len(losers)):
        for j in range(0, n, WIDTH):
            at, left = losers[k] * n + j, n - j
            x = load(swarm, at, left)
            v = uniform_lanes(stream) * load(velocities, at, left)
            v = v + uniform_lanes(stream) * (load(swarm, winners[k] * n + j, left) - x)
            v = v + uniform_lanes(stream) * (load(mean, j, left) - x) * phi
            x = clamp(x + v, load(box, j, left), load(box, n + j, left))
            store(velocities, at, v, left)
            store(swarm, at, x, left)
            store(moved, k * n + j, x, left)
