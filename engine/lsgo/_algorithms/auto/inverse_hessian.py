"""The limited-memory BFGS estimate of the inverse Hessian (Nocedal and Wright, algorithm 7.4)."""

import numpy as np

from lsgo._arrays import Floats
from lsgo._native import inline, kernel
from lsgo._native.lanes import WIDTH, fma, lane_total, load, splat

FADING = 0.95  # the most that the scale falls in a step: across a kink y stays large however short s is
RECENT = 10  # steps by which diagonals are compared
CLEARLY = 0.5  # the fall in the logarithm of the misfit that justifies another diagonal
PERFECT = 1e-6  # a smaller misfit counts no less, so that one lucky step does not decide


class InverseHessian:
    """Holds the last `memory` steps s and the changes y of the gradient along them."""

    def __init__(self, dimension: int, memory: int) -> None:
        self._pairs = np.empty((2, memory, dimension))
        self._curvatures = np.empty(memory)  # s · y
        self.diagonal, self._scale = np.ones(dimension), 1.0  # their product is the first estimate
        self.updates = 0

    def update(self, s: Floats, y: Floats) -> None:
        if 0 < (curvature := s @ y) < np.inf:
            at = self.updates % len(self._curvatures)
            self._pairs[:, at], self._curvatures[at] = (s, y), curvature
            # The geometric mean of the two usual scales: s·y / y·y alone is slow in narrow valleys.
            scale = float(np.sqrt((s @ (s / self.diagonal)) / (y @ (y * self.diagonal))))
            self._scale = max(scale, FADING * self._scale) if self.updates else scale
            self.updates += 1

    def choose_diagonal(self, candidates: list[Floats]) -> None:
        """Take another diagonal if it fits the last steps clearly better. A change upsets what was learnt."""
        recent = np.arange(max(0, self.updates - RECENT), self.updates) % len(self._curvatures)
        (s, y), diagonals = self._pairs[:, recent], np.array([self.diagonal, *candidates])
        with np.errstate(all="ignore"):
            # The squared tangent of the angle between s and y, in the variables that each diagonal scales.
            along_s, along_y = (1 / diagonals) @ (s * s).T, diagonals @ (y * y).T
            tangents = along_s * along_y / self._curvatures[recent] ** 2 - 1
            misfit = np.log(np.maximum(tangents, PERFECT)).mean(axis=1)
        best = np.nan_to_num(misfit, nan=np.inf).argmin()
        if misfit[best] < misfit[0] - CLEARLY:
            self.diagonal = diagonals[best]
            self._scale = float(np.sqrt(along_s[best, -1] / along_y[best, -1]))

    def times(self, vector: Floats) -> Floats:
        product = vector.copy()
        alphas = np.empty(len(self._curvatures))
        first = self.diagonal * (self._scale if self.updates else 1.0)
        _two_loops(self._pairs[0], self._pairs[1], self._curvatures, self.updates, first, alphas, product)
        return product


@inline
def _dot(a: Floats, b: Floats) -> float:
    sums = splat(0.0)
    for j in range(0, len(a), WIDTH):
        sums = fma(load(a, j, len(a) - j), load(b, j, len(a) - j), sums)
    return lane_total(sums)


@kernel
def _two_loops(
    s: Floats, y: Floats, curvatures: Floats, updates: int, first: Floats, alphas: Floats, q: Floats
) -> None:
    """s and y are rings (memory, n), and `first` (n,) is the diagonal. q (n,) is multiplied in place."""
    memory = len(curvatures)
    oldest = max(0, updates - memory)
    for update in range(updates - 1, oldest - 1, -1):
        k = update % memory
        alphas[k] = alpha = _dot(s[k], q) / curvatures[k]
        for j in range(len(q)):
            q[j] -= alpha * y[k, j]
    for j in range(len(q)):
        q[j] *= first[j]
    for update in range(oldest, updates):
        k = update % memory
        step = alphas[k] - _dot(y[k], q) / curvatures[k]
        for j in range(len(q)):
            q[j] += step * s[k, j]
