"""DECC-G's adaptive weighting (Yang, Tang and Yao, 2008)."""

from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.coevolution import Coevolution
from lsgo._algorithms.optimizers.population import REDRAW, Population, breed, uniform_points
from lsgo._algorithms.schedules.round_robin import RoundRobin
from lsgo._arrays import Floats, Indices
from lsgo._door.objective import Subproblem
from lsgo._native import kernel
from lsgo._native.random import Stream, new_stream, others
from lsgo._options import option

F, CR = 0.5, 0.9
_LARGEST_MULTIPLIER = 1e100  # for a group whose variables are all but 0


@dataclass(frozen=True)
class AdaptiveWeighting(RoundRobin):
    """Visits the subcomponents in turn, then tunes one multiplier for each on three points."""

    weighting_generations: int = option(100, "Generations spent on one point's multipliers.", least=1)

    def cycle(self, run: Coevolution) -> None:
        super().cycle(run)
        group_of = np.empty(run.objective.dimension, dtype=np.int64)
        for group, subcomponent in enumerate(run.subcomponents):
            group_of[subcomponent.variables] = group

        rows = run.objective.whole()
        values = rows(run.population)
        run.offer(rows)
        run.offer(self._tune(run, run.context, group_of))
        for row in (values.argmax(), run.rng.integers(len(values))):  # the worst, and any
            scaled = self._tune(run, run.population[row], group_of)
            if scaled.best_value < values[row]:
                run.population[row], values[row] = scaled.best_point, scaled.best_value
            run.offer(scaled)

    def _tune(self, run: Coevolution, point: Floats, group_of: Indices) -> Subproblem:
        """DE/rand/1/bin on the multipliers, from a population that holds the point itself."""
        lower, upper = multiplier_bounds(point, group_of, run.objective.lower, run.objective.upper)
        objective = run.objective.scale(point, group_of, lower, upper)
        members = uniform_points(lower, upper, len(run.population), run.rng)
        members[0] = 1.0
        population = Population(members, objective)
        stream = new_stream(run.rng)
        for _ in range(self.weighting_generations):
            _make_trials(members, population.box, stream, population.trials)
            population.keep_better(objective(population.trials))
        return objective


def multiplier_bounds(
    point: Floats, group_of: Indices, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """For each group, the range of multipliers that keeps all its variables in the box."""
    scalable = point != 0
    with np.errstate(over="ignore"):
        limits = np.array([lower, upper])[:, scalable] / point[scalable]
    most = np.full(group_of.max() + 1, _LARGEST_MULTIPLIER)
    least = -most
    np.maximum.at(least, group_of[scalable], limits.min(axis=0))
    np.minimum.at(most, group_of[scalable], limits.max(axis=0))
    return least, most


@kernel
def _make_trials(members: Floats, box: Floats, stream: Stream, trials: Floats) -> None:
    for x in range(len(members)):
        a, b, c, _ = others(stream, len(members), x)
        breed(members, x, a, ((F, b, c),), CR, box, REDRAW, stream, trials)
