"""MM-ES: the mixture model based evolution strategy (He, Zheng and Zhou, 2021)."""

import math
from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.optimizers.cmaes import Rates, cumulate, move, place_samples
from lsgo._algorithms.optimizers.fold import Fold
from lsgo._algorithms.optimizers.selection import blind_factor, has_converged, parents
from lsgo._algorithms.rivals.strategies import Restarted, Run
from lsgo._arrays import Floats, Indices
from lsgo._door.objective import Subproblem
from lsgo._native import kernel
from lsgo._native.random import Stream, fill_normal, new_stream, normal, uniform
from lsgo._options import option

C_SIGMA = 0.3  # the learning rate of the paired test
SIGNIFICANCE = 0.05  # its target level


@dataclass(frozen=True)
class MMES(Restarted):
    """An evolution strategy that mixes a few of its past paths into each sample (He et al., 2021)."""

    mixing: int = option(4, "Stored paths that are mixed into each sample.", least=1, most=1_000)

    def begin(self, mean: Floats, lower: Floats, upper: Floats, size: int, rng: np.random.Generator) -> Run:
        return Mixture(mean, lower, upper, self, size, rng)


class Mixture:
    """One run. Steps are in units of each variable's range; samples are folded into the box."""

    def __init__(
        self, mean: Floats, lower: Floats, upper: Floats, options: MMES, size: int, rng: np.random.Generator
    ) -> None:
        n = len(mean)
        self._fold = Fold(lower, upper)
        self._width = upper - lower
        self.mean = self._fold.unfold(mean)
        self.sigma = options.sigma
        self.converged = False
        self._mixing = options.mixing
        self._rates = Rates(n, size, diagonal=True)
        self._c_a = min(3.8 / n, 0.1)
        self._c_c = 0.4 / math.sqrt(n)
        self._path = np.zeros(n)
        self._paths = Paths(2 * math.ceil(math.sqrt(n)), n, gap=math.ceil(1 / self._c_c))
        self._y, self._samples = np.empty((2, size, n))
        self._last_values: Floats | None = None
        self._score = 0.0
        self._stream = new_stream(rng)

    def step(self, objective: Subproblem) -> None:
        _mix(self._paths.rows, self._paths.order, self._c_a, self._mixing, self._stream, self._y)
        place_samples(self.mean, self.sigma, self._width, self._y, self._samples)
        values = objective(self._fold(self._samples, out=self._samples))
        order = values.argsort(kind="stable")
        values = values[order]
        if values[0] == math.inf:
            factor = blind_factor(objective, self._fold(self.mean[None]))
        else:
            self._recombine(values, order.argsort())
            factor = self._paired_test(values)
        self.sigma = min(self.sigma * factor, 1.0)
        self.converged = has_converged(values)

    def _recombine(self, values: Floats, ranks: Indices) -> None:
        weights, mu_eff = parents(self._rates.positive, self._rates.mu_eff, values)
        y_w = weights[ranks] @ self._y
        c = self._c_c
        move(self.mean, self.sigma, self._width, y_w)
        cumulate(self._path, 1 - c, math.sqrt(c * (2 - c) * mu_eff), y_w)
        self._paths.store(self._path)

    def _paired_test(self, values: Floats) -> float:
        """The step size's factor, from how often a rank's value beats that of the generation before."""
        last, self._last_values = self._last_values, values
        if last is None:
            return 1.0
        wins = float(self._rates.positive @ (values < last))
        weight = math.sqrt(C_SIGMA * (2 - C_SIGMA) * self._rates.mu_eff)
        self._score = (1 - C_SIGMA) * self._score + weight * (2 * wins - 1)
        return math.exp(SIGNIFICANCE - math.erfc(self._score / math.sqrt(2)) / 2)


class Paths:
    """Past evolution paths, kept about `gap` generations apart. `order` lists the rows, oldest first."""

    def __init__(self, count: int, n: int, gap: int) -> None:
        self.rows = np.zeros((count, n))
        self.order = np.arange(count)
        self.times = np.arange(1 - count, 1)  # the generation of each path, oldest first
        self._gap = gap

    def store(self, path: Floats) -> None:
        self.rows[_make_room(self.order, self.times, self._gap)] = path


@kernel
def _make_room(order: Indices, times: Indices, gap: int) -> int:
    """Drop the path that is closest after another, or the oldest if none is too close. Returns its row."""
    dropped, closest = 0, gap
    for k in range(1, len(times) if times[0] > 0 else 0):  # the empty rows go first
        if times[k] - times[k - 1] < closest:
            dropped, closest = k, times[k] - times[k - 1]
    row, now = order[dropped], times[-1] + 1
    for k in range(dropped, len(times) - 1):
        order[k], times[k] = order[k + 1], times[k + 1]
    order[-1], times[-1] = row, now
    return int(row)


@kernel
def _mix(paths: Floats, order: Indices, c_a: float, mixing: int, stream: Stream, y: Floats) -> None:
    """Fast mixture sampling: paths (m, n) -> y (size, n), whose second half mirrors the first.

    A step is an isotropic normal plus normal multiples of a few paths, whose ages are geometric.
    """
    m, (size, n) = len(paths), y.shape
    gamma, half = 1 - (1 - c_a) ** m, (size + 1) // 2
    for i in range(half):
        step, kept = y[i], math.sqrt(1 - gamma)
        fill_normal(stream, step)
        for _ in range(mixing):
            age = int(math.log(1 - uniform(stream)) / math.log(1 - c_a)) % m
            path, length = paths[order[m - 1 - age]], math.sqrt(gamma / mixing) * normal(stream)
            for j in range(n):
                step[j] = kept * step[j] + length * path[j]
            kept = 1.0
        for j in range(n if half + i < size else 0):
            y[half + i, j] = -step[j]
