"""The limited-memory BFGS estimate of a Hessian, in a form that keeps a quadratic program sparse."""

from collections import deque

import numpy as np

from lsgo._algorithms.auto.differences import Matrix
from lsgo._algorithms.auto.models.model import HUGE
from lsgo._algorithms.auto.models.threads import one_thread
from lsgo._arrays import Floats

MEMORY, MEMORY_SIZE, FEWEST = 40, 4000, 4  # steps that are kept: the most, times the variables, and the least
DAMPING = 0.2  # the least share of the expected curvature that an update takes (Powell, 1978)
SHRINK = 0.5  # the most that one step lowers the earlier curvatures by
FADING = 0.5  # of a step's weight in the diagonal, with each later step
SHARED = 1e-4  # the weight of all variables together in the diagonal of each


class Hessian:
    """The rows of S are the last steps, and those of Y the gradient's changes, scaled so that s·y = 1.

    With U as the part of Y Sᵀ above its diagonal, xᵀ H x is the least over z of
    (x - Sᵀz)ᵀ D (x - Sᵀz) + |Y x - U z|².
    That is the compact form of Byrd, Nocedal and Schnabel (1994), on the diagonal D.
    """

    def __init__(self, dimension: int) -> None:
        self.diagonal = np.ones(dimension)
        self.pairs: deque[Floats] = deque(maxlen=int(np.clip(MEMORY_SIZE // dimension, FEWEST, MEMORY)))

    def update(self, step: Floats, change: Floats) -> None:
        pushed = self.times(step)
        curvature = step @ change
        expected = step @ pushed
        if not (0 < expected < HUGE and 1 / HUGE < abs(change).max() / abs(step).max() < HUGE):
            return
        shrink = np.clip(curvature / expected, SHRINK, 1)  # BFGS alone is slow to lower a curvature
        for pair in self.pairs:
            pair *= np.sqrt([[1 / shrink], [shrink]])
        pushed *= shrink
        expected *= shrink
        if curvature < DAMPING * expected and (self.pairs or curvature <= 0):
            change = pushed + (change - pushed) * (1 - DAMPING) * expected / (expected - curvature)
        self.pairs.append(np.array([step, change]) / np.sqrt(step @ change))
        pairs = np.array(self.pairs)
        # Along a variable that bends alone, the ratio of these two is its curvature.
        weights = FADING ** np.arange(len(pairs))[::-1] / np.vecdot(pairs[:, 0], pairs[:, 0])
        squares = np.tensordot(weights, pairs**2, 1)
        steps, changes = squares + SHARED * squares.mean(axis=1, keepdims=True)
        self.diagonal = np.sqrt(changes / steps)

    def times(self, vectors: Floats) -> Floats:
        """One vector (n,), or several (k, n)."""
        return self._updated_times(vectors) if self.pairs else vectors * self.diagonal

    @one_thread()
    def _updated_times(self, vectors: Floats) -> Floats:
        s, y, u = self._parts()
        coupling = s * self.diagonal + u.T @ y
        z = np.linalg.lstsq(s * self.diagonal @ s.T + u.T @ u, coupling @ vectors.T)[0]
        return vectors * self.diagonal + vectors @ y.T @ y - z.T @ coupling

    def lifted(self) -> tuple[Matrix, Matrix]:
        """The sparse Hessian in (x, z, t), and the equations t = Y x - U z."""
        from scipy import sparse  # here, because most runs need not wait for it

        s, y, u = self._parts()
        shifted = sparse.hstack([sparse.eye_array(len(self.diagonal)), sparse.csr_array(-s.T)])
        hessian = sparse.block_diag([shifted.T * self.diagonal @ shifted, np.eye(len(s))])
        return hessian, sparse.csr_array(np.hstack([y, -u, -np.eye(len(s))]))

    def _parts(self) -> tuple[Floats, Floats, Floats]:
        s, y = np.reshape(self.pairs, (-1, 2, len(self.diagonal))).swapaxes(0, 1)
        return s, y, np.triu(y @ s.T, 1)
