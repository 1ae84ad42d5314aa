"""A logarithmic axis with room for 0, negative values and infinity."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_BREAK = [(-1, -0.5), (1, 0.5)]  # a slanted stroke across the axis
_NO_DIFFERENCE = 1e-7  # of heights, where 1 is a power of ten


class Scale:
    """Maps values to heights on a plain axis.

    Magnitudes are placed by their logarithm. Zero stands a step below the smallest, negative values mirror
    the positive ones, and infinity stands a step beyond the rest. If some values are negative and none is
    far larger than the typical one, the scale is linear. So it is for any sizes that span fewer powers of
    ten than `linear_within`.
    """

    def __init__(self, values: np.ndarray, infinity: str | None = None, linear_within: float = 0) -> None:
        """`infinity` is a word for its tick."""
        self._infinity = infinity
        self._values = np.unique(values[~np.isnan(values)])
        finite = self._values[np.isfinite(self._values)]
        self._finite = finite if len(finite) else np.zeros(1)
        sizes = np.abs(finite[finite != 0])
        exponents = np.log10(sizes) if len(sizes) else np.zeros(1)
        self._low, self._high = math.floor(exponents.min()), math.ceil(exponents.max())
        self._linear = not len(sizes) or (finite[0] < 0 and exponents.max() - np.median(exponents) < 2)
        self._linear |= np.ptp(exponents) < linear_within
        self._narrow = self._finite[0] > 0 and np.ptp(exponents) < 0.7
        self._exponent = max(math.floor(exponents.max()), -300)
        self._step = max(1.0, (self._high - self._low) / 6)
        bottom, top = self._place(self._finite[[0, -1]])
        self._span = max(top - bottom, 1e-9) if top > bottom else 0.5
        self._limits = bottom - self._span / 5, top + self._span / 5

    @classmethod
    def focused(cls, values: np.ndarray, focus: np.ndarray, *options: Any) -> "Scale":
        """Without the values that are further from `focus` than it is high, so that its differences show."""
        whole = cls(values, *options)
        focus_heights = whole(focus[np.isfinite(focus)])
        reach = np.ptp(focus_heights) if len(focus_heights) else 0
        if reach < _NO_DIFFERENCE:
            return whole
        heights = whole(values)
        is_near = (focus_heights.min() - reach <= heights) & (heights <= focus_heights.max() + reach)
        return cls(np.append(values[is_near], focus), *options)

    def __call__(self, values: ArrayLike) -> np.ndarray:
        """The heights of these values. One that the axis does not cover is off it, and beyond infinity."""
        values = np.asarray(values, dtype=float)
        beyond = np.where(np.isinf(values), 0, self._span)
        with np.errstate(over="ignore"):
            return np.clip(self._place(values), self._limits[0] - beyond, self._limits[1] + beyond)

    def _place(self, values: np.ndarray) -> np.ndarray:
        if self._linear:
            return values / 10.0**self._exponent
        with np.errstate(divide="ignore"):
            decades = np.log10(np.abs(values)) - self._low
        return np.sign(values) * np.maximum(decades + self._step, 0)

    def apply(self, axes: Axes) -> None:
        bottom, top = self(self._values[[0, -1]])
        margin = self._span * (0.06 if top > bottom else 0.5)
        bottom, top = bottom - margin, top + margin
        if self._linear or self._narrow:
            ticks = self._even_ticks(bottom, top)
        else:
            ticks = self._power_ticks(top - bottom)
        if np.isinf(self._values).all():
            ticks = {}
        for infinity in self._values[np.isinf(self._values)]:
            height = float(self(infinity))
            ticks = {place: text for place, text in ticks.items() if abs(place - height) > self._span / 6}
            ticks[height] = self._infinity or ("∞" if infinity > 0 else "-∞")
        ticks = {height: text.replace("-", "−") for height, text in ticks.items() if bottom <= height <= top}
        axes.set_yticks(list(ticks), list(ticks.values()))
        axes.set_ylim(bottom, top)
        axes.grid(axis="y")
        if not self._linear and self._finite[0] == 0:
            self._mark_break(axes)

    def _mark_break(self, axes: Axes) -> None:
        heights = self._step / 2 + self._span * np.array([-0.01, 0.01])
        on_axis = axes.get_yaxis_transform()
        axes.plot([0, 0], heights, "k", marker=_BREAK, ls="", ms=5, mew=0.6, transform=on_axis, clip_on=False)

    def _even_ticks(self, bottom: float, top: float) -> dict[float, str]:
        """Round numbers at equal distances, worked out in units of the largest value's power of ten."""
        if not self._finite.any():
            return {0.0: "0"}
        shift = self._exponent - self._low + self._step
        ends = (bottom, top) if self._linear else (10 ** (bottom - shift), 10 ** (top - shift))
        multiples = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(*ends))
        digits = max(0, -math.floor(math.log10(multiples[1] - multiples[0]) + 1e-6))
        multiples = multiples[(ends[0] <= multiples) & (multiples <= ends[1])]
        heights = multiples if self._linear else np.log10(multiples) + shift
        texts = [_written(multiple, self._exponent, digits) for multiple in multiples]
        return dict(zip(heights, texts, strict=True))

    def _power_ticks(self, span: float) -> dict[float, str]:
        signs = {sign: prefix for sign, prefix in {-1: "-", 1: ""}.items() if any(sign * self._finite > 0)}
        stride = math.ceil(span / 7)
        ticks = {0.0: "0"} if self._finite[0] <= 0 <= self._finite[-1] else {}
        for exponent in range(math.ceil(self._low / stride) * stride, self._high + 1, stride):
            texts = {1: power(exponent)}
            if span < 2.2:  # the powers of ten alone might be a single tick
                multiples = (1, 2, 5) if span < 1.4 else (1, 3)
                texts = {multiple: _written(multiple, exponent, 0) for multiple in multiples}
            for multiple, text in texts.items():
                height = exponent + math.log10(multiple) - self._low + self._step
                ticks |= {sign * height: prefix + text for sign, prefix in signs.items()}
        return ticks


def power(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPT)


def _written(multiple: float, exponent: int, digits: int) -> str:
    if -3 < exponent < 5:
        return f"{multiple * 10.0**exponent:z.{max(0, digits - exponent)}f}"
    if abs(multiple) < 1e-12:
        return "0"
    return power(exponent) if (multiple, digits) == (1, 0) else f"{multiple:.{digits}f}×{power(exponent)}"
