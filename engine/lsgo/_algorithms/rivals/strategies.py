"""Evolution strategies on the whole problem, restarted with twice the samples (Auger and Hansen, 2005)."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from lsgo._algorithms.optimizers.cmaes import Form, Strategy, default_size, doubled
from lsgo._algorithms.optimizers.population import uniform_points
from lsgo._algorithms.rivals.rival import Rival, without_fixed
from lsgo._arrays import Floats
from lsgo._door.objective import Objective, Subproblem
from lsgo._errors import InputError
from lsgo._options import option

LARGEST_MATRIX = 10_000  # variables: C, its factor and the next factor then take 2.4 GB
SIGMA = "The first step size, as a share of the range."


class Run(Protocol):
    converged: bool

    def step(self, objective: Subproblem) -> None: ...


@dataclass(frozen=True)
class Restarted(Rival):
    population: int = option(
        0, "Samples in a generation at first; 0 means 4 + 3 ln D.", least=0, most=100_000
    )
    sigma: float = option(0.3, SIGMA, least=1e-12, most=1)

    form: ClassVar[Form]  # of CMA-ES's covariance matrix

    def begin(self, mean: Floats, lower: Floats, upper: Floats, size: int, rng: np.random.Generator) -> Run:
        """One run of the strategy, which is CMA-ES unless a subclass has its own."""
        return Strategy(mean, lower, upper, self.sigma, size, rng, form=self.form)

    def check(self, dimension: int, budget: int) -> None:
        if 0 < self.population < 4:
            raise InputError(f"population must be at least 4, or 0, not {self.population}.", "population")

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        problem, start = without_fixed(objective)
        lower, upper = problem.lower, problem.upper
        size = self.population or default_size(len(lower))
        while True:
            mean = uniform_points(lower, upper, 1, rng)[0] if start is None else start
            strategy = self.begin(mean, lower, upper, size, rng)
            while not strategy.converged:
                strategy.step(problem)
            del strategy  # or two sets of matrices would be held at once
            start = None
            size = doubled(size, len(lower))


@dataclass(frozen=True)
class FullCMAES(Restarted):
    """CMA-ES with a full covariance matrix on all the variables (Hansen, 2016)."""

    form = "full"

    def check(self, dimension: int, budget: int) -> None:
        super().check(dimension, budget)
        if dimension > LARGEST_MATRIX:
            raise InputError(
                f"cma-es would need {24e-9 * dimension**2:,.1f} GB of memory for the matrices of "
                f"{dimension:,} variables, and takes at most {LARGEST_MATRIX:,}. Use sep-cma-es or mm-es.",
                "algorithm",
            )


@dataclass(frozen=True)
class SeparableCMAES(Restarted):
    """CMA-ES with a diagonal covariance matrix on all the variables (Ros and Hansen, 2008)."""

    form = "diagonal"
