"""The CMA-ES of CBCC-RDG3: a sample outside the box moves to the nearest bound, and is learnt from there."""

from typing import Any

import numpy as np

from lsgo._algorithms.optimizers.cmaes import Strategy
from lsgo._arrays import Floats
from lsgo._native import kernel


class ClippedStrategy(Strategy):
    """Clipped steps are shorter, so the step size falls even where the values say little.

    It must not be `active`, and no variable may be fixed.
    """

    def __init__(self, mean: Floats, lower: Floats, upper: Floats, *rest: Any, **options: Any) -> None:
        super().__init__(mean, lower, upper, *rest, **options)
        self.mean = mean.copy()
        self._box = np.array([lower, upper])
        self._has_clipped = False

    def _into_box(self, samples: Floats) -> Floats:
        self._has_clipped = _clip(self.mean, self.sigma, self._box, samples, self._y)
        return samples

    def centre(self) -> Floats:
        return np.clip(self.mean[None], *self._box)

    def _whiten(self, y_w: Floats, z_w: Floats) -> Floats:
        return self._covariance.whiten(y_w) if self._has_clipped else z_w


@kernel
def _clip(mean: Floats, sigma: float, box: Floats, samples: Floats, y: Floats) -> bool:
    """Move samples (size, n) into the box (2, n), and shorten their steps y to match. True if any moved."""
    has_clipped = False
    for j in range(len(mean)):
        mean[j] = min(max(mean[j], box[0, j]), box[1, j])  # rounding may have put it outside
    for i in range(len(samples)):
        for j in range(len(mean)):
            if not box[0, j] <= samples[i, j] <= box[1, j]:
                samples[i, j] = box[1, j] if samples[i, j] > box[1, j] else box[0, j]
                scale = sigma * (box[1, j] - box[0, j])
                y[i, j] = (samples[i, j] - mean[j]) / scale if scale > 0 else 0.0
                has_clipped = True
    return has_clipped
