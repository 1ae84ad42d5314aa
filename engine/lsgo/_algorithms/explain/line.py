"""A short line from the design, which shows how rough its outputs are, and later checks their slopes."""

import math

import numpy as np

from lsgo._algorithms.auto.context import EPSILON, EXACT, ROUNDING
from lsgo._algorithms.auto.differences import finite, scatter
from lsgo._algorithms.auto.models.roughness import TERMS
from lsgo._algorithms.explain.probes import Probes
from lsgo._arrays import Flags, Floats

UNITS = 0, 1, 3, 4, 7, 9, 12, 14  # of the points. They are whole, so that a variable can keep to its steps.
SHORT, LONG = 1e-5, 5e-3  # a unit, as a share of each variable's size. The long line is for few digits.
FINE, COARSE = 1e-3, 0.02  # of the range: the widest step on a line with real variables, and with none
CHANGING = 0.25  # an output has too few digits if a smaller share of its numbers change all along the line
AGREES, BLUR = 0.03, 40  # the share of a change, and the multiple of its noise, that the slopes may miss
_PLACES = np.array(UNITS, float)[:, None]


class Line:
    """`noise` and `weights` have a number for each reading in the core."""

    def __init__(self, probes: Probes, sizes: Floats, rng: np.random.Generator) -> None:
        self._probes = probes
        widest = (FINE if (probes.kinds == "real").any() else COARSE) * probes.widths
        is_on_it = (probes.kinds != "catalogue") & (probes.spacings <= widest)
        self._way = sizes * is_on_it * rng.uniform(0.5, 1, len(sizes))
        self._way *= np.where(probes.x < (probes.lower + probes.upper) / 2, 1, -1)
        # The design comes twice, to see whether it repeats.
        moves = _PLACES * self._unit(SHORT) if is_on_it.any() else 0 * probes.x[None]
        rows = probes(np.vstack([moves[0], moves]))
        readings = probes.readings
        base = readings.base[readings.core]
        self._changes = self._core_changes(rows[1:])
        self.is_noisy = bool((abs(self._changes[0]) > EXACT * np.maximum(abs(base), 1e-3)).any())
        self.noise = abs(self._changes[0])
        self.weights = np.ones(len(base))  # one over how much a reading changes across the sizes
        self.level = EPSILON  # the most noise of the goal or the limits, beside that change
        self._is_fine = np.zeros(len(base), bool)  # whether the short line tells of a reading
        if is_on_it.any() and np.isfinite(self._changes).all():
            self._measure()

    def _measure(self) -> None:
        readings = self._probes.readings
        self._is_fine[:] = np.diff(self._changes, axis=0).all(axis=0)
        is_coarse = self._has_few_digits()
        lines = {SHORT: self._changes}
        if is_coarse.any():
            lines[LONG] = np.vstack(
                [0 * self.noise, self._core_changes(self._probes(_PLACES[1:] * self._unit(LONG)))]
            )
        spread = np.zeros(len(self.noise))
        for (share, changes), is_meant in zip(lines.items(), (self._is_fine, is_coarse), strict=False):
            self.noise[is_meant] = scatter(finite(changes), TERMS, UNITS)[is_meant]
            length = UNITS[-1] * (self._unit(share)[self._way != 0] / self._way[self._way != 0]).max()
            spread[is_meant] = np.ptp(finite(changes), axis=0)[is_meant] / length
        self.weights[:] = 0
        for rows in (readings.terms, readings.limits):
            if spread[rows].any():
                self.weights[rows] = 1 / math.hypot(*spread[rows])
                self.level = max(self.level, math.hypot(*(self.weights * self.noise)[rows]))

    def _has_few_digits(self) -> Flags:
        """For each reading, whether it belongs to the goal or to a limit that has hardly changed."""
        readings = self._probes.readings
        is_coarse = np.zeros(len(self.noise), bool)
        is_number = ~np.isin(readings.texts, readings.of_flags)
        limits = [
            readings.limits[readings.texts == text] for text in dict.fromkeys(readings.texts[is_number])
        ]
        for rows in (np.append(0, readings.terms), *limits):
            is_coarse[rows] = self._is_fine[rows].mean() < CHANGING
        return is_coarse

    def disagrees_with(self, slopes: Floats, doubts: Floats) -> bool:
        """As it does at a kink, since it lies on one side of the design, and the slopes go across it."""
        if not self._is_fine.any():
            return False
        readings = self._probes.readings
        move = self._unit(SHORT) * UNITS[-1]
        along = np.polynomial.polynomial.polyfit(_PLACES.ravel() / UNITS[-1], self._changes, 3)[1]
        size = (abs(slopes) + doubts) @ abs(move) + abs(self._changes).max(axis=0)
        blur = BLUR * (self.noise + ROUNDING * abs(readings.base[readings.core]))
        is_off = self._is_fine & (abs(along - slopes @ move) > AGREES * size + blur)
        return bool(is_off[1:].any())  # the goal itself may be the worst of smooth terms

    def _unit(self, share: float) -> Floats:
        """The move for one unit of the line, in whole steps for a variable that has them."""
        move, spacings = share * self._way, self._probes.spacings
        with np.errstate(all="ignore"):
            return np.where(spacings > 0, np.sign(move) * np.ceil(abs(move) / spacings) * spacings, move)

    def _core_changes(self, rows: Floats) -> Floats:
        readings = self._probes.readings
        base = readings.base[readings.core]
        return np.where(np.isfinite(base), rows[:, readings.core] - base, 0)
