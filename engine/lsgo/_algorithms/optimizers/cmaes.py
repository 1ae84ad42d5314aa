"""CMA-ES with restarts. Symbols and constants are those of Hansen's tutorial (arXiv:1604.00772).

Two things differ, for speed: C is factored by Cholesky instead of by eigenvectors (Krause, Arbonès and Igel,
2016), and only every few generations.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from lsgo._algorithms.optimizers.covariance import BlockedCovariance, Covariance
from lsgo._algorithms.optimizers.fold import Fold
from lsgo._algorithms.optimizers.population import uniform_points
from lsgo._algorithms.optimizers.selection import blind_factor, has_converged, parents
from lsgo._algorithms.optimizers.visit import Visit
from lsgo._arrays import Floats, Indices
from lsgo._native import kernel
from lsgo._native.random import new_stream
from lsgo._options import option

LARGEST_FULL = 300  # variables; beyond it C is diagonal (Ros and Hansen, 2008), unless a form is given

Form = Literal["full", "diagonal"]


@dataclass(frozen=True)
class CMAES:
    """Covariance matrix adaptation, restarted with twice the population whenever it converges."""

    sigma: float = option(0.3, "The step size after a restart, as a share of the range.", least=1e-12, most=1)

    revision: ClassVar[int] = 2

    def improve(self, visit: Visit) -> None:
        objective = visit.objective
        lower, upper = objective.lower, objective.upper
        strategy = visit.memory.get("strategy")
        if strategy is None:
            # The population carries the step size from one cycle to the next when groups are redrawn.
            spread = np.max(visit.members.std(axis=0) / np.where(upper > lower, upper - lower, 1.0))
            strategy = Strategy(
                visit.context, lower, upper, float(spread), default_size(len(lower)), visit.rng
            )
        end = objective.spent + visit.allowance
        while objective.spent < end:
            if strategy.converged:
                mean = uniform_points(lower, upper, 1, visit.rng)[0]
                strategy = Strategy(
                    mean, lower, upper, self.sigma, doubled(strategy.size, len(mean)), visit.rng
                )
            strategy.step(objective)
        visit.memory["strategy"] = strategy
        visit.members[:] = strategy.scatter(len(visit.members), visit.rng)
        visit.members[0] = objective.best


def default_size(dimension: int) -> int:
    return 4 + int(3 * math.log(dimension))


def doubled(size: int, dimension: int) -> int:
    """The population of the next run: twice this one's, while that fits in some tens of megabytes."""
    return 2 * size if size * max(dimension, 100) <= 2**18 else size


class Rates:
    """The recombination weights and learning rates for n variables and `size` samples."""

    def __init__(self, n: int, size: int, diagonal: bool, active: bool = True) -> None:
        raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        positive, negative = raw[: size // 2], raw[size // 2 :]
        self.mu_eff = mu_eff = positive.sum() ** 2 / (positive**2).sum()
        speed_up = (n + 2) / 3 if diagonal else 1.0
        self.c_1 = c_1 = speed_up * 2 / ((n + 1.3) ** 2 + mu_eff)
        self.c_mu = c_mu = min(1 - c_1, speed_up * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
        self.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
        self.c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
        self.d_sigma = 1 + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + self.c_sigma
        self.expected_norm = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        self.factor_every = 1 if diagonal else max(1, int(0.5 / (n * (c_1 + c_mu))))

        mu_eff_negative = negative.sum() ** 2 / (negative**2).sum()
        alpha = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_negative / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu))
        alpha = alpha if active else 0.0
        self.positive = np.append(positive / positive.sum(), np.zeros(len(negative)))
        self.negative = np.append(np.zeros(len(positive)), alpha * negative / -negative.sum())
        self.decay = 1 - c_1 - c_mu * (1 - alpha)


class Strategy:
    """One run of CMA-ES. Steps are in units of each variable's range; samples are folded into the box."""

    def __init__(
        self,
        mean: Floats,
        lower: Floats,
        upper: Floats,
        sigma: float,
        size: int,
        rng: np.random.Generator,
        *,
        form: Form | None = None,
        active: bool = True,
        factor: Floats | None = None,
    ) -> None:
        """`factor` is the Cholesky factor of the first C, for a run of the default form that has a full C."""
        n = len(mean)
        self.size = size
        self._fold = Fold(lower, upper)
        self.mean = self._fold.unfold(mean)
        self.sigma = sigma
        self.converged = False
        self.values = np.empty(0)  # of the last generation, in order
        self._width = upper - lower
        diagonal = form == "diagonal" if form else n > LARGEST_FULL
        self._rates = rates = Rates(n, size, diagonal, active)
        self._covariance = (
            BlockedCovariance(n, size, rates.factor_every)
            if form == "full"
            else Covariance(n, size, diagonal, factor)
        )
        self._p_sigma = np.zeros(n)
        self._samples = np.empty((size, n))
        # The path p_c is kept as one more step, with weight c_1, so that one product makes both updates of C.
        self._steps = np.zeros((size + 1, n))
        self._weights = np.full(size + 1, rates.c_1)
        self._y = self._steps[:-1]
        self._p_c = self._steps[-1]
        self._stream = new_stream(rng)
        self._generation = 0

    def step(self, objective: Callable[[Floats], Floats]) -> None:
        z = self._covariance.draw(self._stream, self._y)
        place_samples(self.mean, self.sigma, self._width, self._y, self._samples)
        values = objective(self._into_box(self._samples))
        order = values.argsort(kind="stable")
        self.values = values[order]
        if self.values[0] == math.inf:
            self.sigma *= blind_factor(objective, self.centre())
            self._limit_sigma()
            return
        self._adapt(z, order.argsort())
        self._generation += 1
        if self._generation % self._rates.factor_every == 0:
            self._factorize()
        self.converged |= has_converged(self.values)

    def carry_on_from(self, earlier: "Strategy") -> None:
        """Take the mean, the paths and C of a run of the same form on the first of these variables."""
        first = slice(len(earlier.mean))
        self.mean[first] = earlier.mean
        self._p_sigma[first] = earlier._p_sigma
        self._p_c[first] = earlier._p_c
        learnt = earlier._covariance.matrix()
        self._covariance.matrix()[(first,) * learnt.ndim] = learnt
        self._factorize()

    def keep_spread(self, least: Floats) -> None:
        """Stretch the variables whose samples have a standard deviation under `least`."""
        self._width = np.maximum(
            self._width, least / (self.sigma * np.sqrt(np.abs(self._covariance.variances())))
        )

    def scatter(self, count: int, rng: np.random.Generator) -> Floats:
        """Points about the mean, as widely spread in each variable as the samples are."""
        steps = rng.standard_normal((count, len(self.mean))) * np.sqrt(np.abs(self._covariance.variances()))
        return self._fold(self.mean + self.sigma * self._width * steps)

    def _into_box(self, samples: Floats) -> Floats:
        return self._fold(samples, out=samples)

    def centre(self) -> Floats:
        """The mean as a candidate (1, n)."""
        return self._fold(self.mean[None])

    def _whiten(self, y_w: Floats, z_w: Floats) -> Floats:
        """The mean's step y_w with C taken out, given the same mean z_w of the standard normals."""
        return z_w

    def _adapt(self, z: Floats, ranks: Indices) -> None:
        """Learn from the standard normals z and the steps y = factor @ z, given each sample's rank."""
        rates = self._rates
        n = len(self.mean)
        by_rank, mu_eff = parents(rates.positive, rates.mu_eff, self.values)
        positive = by_rank[ranks]
        y_w = positive @ self._y
        move(self.mean, self.sigma, self._width, y_w)  # selection and recombination

        c = rates.c_sigma  # cumulative step-size adaptation
        cumulate(self._p_sigma, 1 - c, math.sqrt(c * (2 - c) * mu_eff), self._whiten(y_w, positive @ z))
        length = math.sqrt(self._p_sigma @ self._p_sigma) / rates.expected_norm
        self.sigma *= math.exp(min(1.0, c / rates.d_sigma * (length - 1)))
        h_sigma = length / math.sqrt(1 - (1 - c) ** (2 * self._generation + 2)) < 1.4 + 2 / (n + 1)

        c = rates.c_c  # rank-one and active rank-mu updates of C
        cumulate(self._p_c, 1 - c, h_sigma * math.sqrt(c * (2 - c) * mu_eff), y_w)
        _rank_mu_weights(rates.c_mu, n, positive, rates.negative, ranks, np.vecdot(z, z), self._weights)
        decay = rates.decay + (not h_sigma) * rates.c_1 * c * (2 - c)
        self._covariance.learn(decay, self._weights, self._steps)

    def _factorize(self) -> None:
        is_sound = self._limit_sigma() and self._covariance.factorize()
        self.converged |= not is_sound

    def _limit_sigma(self) -> bool:
        """Steps much longer than the box would only wander among its mirror images. False if C is spent."""
        largest = _largest_if_positive(self._covariance.variances())
        if largest:
            self.sigma = min(self.sigma, 1 / math.sqrt(largest))
        return largest > 0


@kernel
def place_samples(mean: Floats, sigma: float, width: Floats, y: Floats, samples: Floats) -> None:
    """mean (n,), width (n,), y (size, n) -> samples (size, n)."""
    for i in range(len(y)):
        for j in range(len(mean)):
            samples[i, j] = y[i, j] * (sigma * width[j]) + mean[j]


@kernel
def cumulate(path: Floats, fading: float, weight: float, step: Floats) -> None:
    for j in range(len(path)):
        path[j] = fading * path[j] + weight * step[j]


@kernel
def move(mean: Floats, sigma: float, width: Floats, step: Floats) -> None:
    for j in range(len(mean)):
        mean[j] += (sigma * width[j]) * step[j]


@kernel
def _rank_mu_weights(
    c_mu: float, n: int, positive: Floats, negative: Floats, ranks: Indices, squares: Floats, weights: Floats
) -> None:
    """A negative weight is divided by its sample's squared length, which keeps C positive definite."""
    for i in range(len(ranks)):
        weights[i] = c_mu * (positive[i] + n * negative[ranks[i]] / squares[i])


@kernel
def _largest_if_positive(variances: Floats) -> float:
    """The largest variance, or 0 if any is not positive."""
    largest = 0.0
    for variance in variances:
        if not variance > 0:
            return 0.0
        largest = max(largest, variance)
    return largest
