"""Figures of a best design: its run's progress, its arrays, and residuals."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from lsgo._runner import Variable
from lsgo_cluster._report.cells import sentences
from lsgo_cluster._report.drawing.grid import Grid, count_axis
from lsgo_cluster._report.drawing.scale import Scale
from lsgo_cluster._report.drawing.style import label
from lsgo_cluster._report.parts import Figure
from lsgo_cluster._report.sections.design.design import Design

_STYLES: dict[str, dict[str, Any]] = {
    "feasible": {"color": "#0072B2", "marker": "o", "ms": 2.6, "mew": 0, "ls": "", "alpha": 0.55},
    "infeasible": {"color": "#E69F00", "marker": "x", "ms": 2.6, "mew": 0.6, "ls": "", "alpha": 0.7},
    "failed": {"color": "#882255", "marker": "|", "ms": 5, "mew": 0.6, "ls": ""},
    "best so far": {"color": "black", "lw": 1, "drawstyle": "steps-post", "zorder": 1.9},
    "start": {"color": "#555555", "marker": "s", "ms": 4, "mfc": "white", "ls": "", "zorder": 3},
    "best": {"color": "#D55E00", "marker": "*", "ms": 8, "mec": "black", "mew": 0.4, "ls": "", "zorder": 4},
    "bounds": {"color": "#999999", "lw": 0.7, "ls": "--", "drawstyle": "steps-mid"},
}
_SMALL = {"ms": 2.2, "mew": 0.3, "marker": "o"}  # for the marks of an array of more than `_DENSE` numbers
_DENSE = 15
_MOST_ARRAYS = 6
_MOST_MARKS = 5000
_MOST_TICKS = 8
_OFF_THE_AXIS = "A value that is far worse than all others is off the axis."
_THINNED = f"At most {_MOST_MARKS:,} are drawn, evenly spaced."


def figures(design: Design, name: str) -> Iterator[Figure]:
    """Those that the design has something for."""

    def figure(kind: str, title: str, captions: list[str], draw: Any, *data: Any) -> Figure:
        return Figure(
            f"{name}-{kind}", f"{design.name}: {title}", sentences(captions), partial(draw, design, *data)
        )

    history = design.history
    if history or np.isfinite(design.best.trace[1]).any():
        direction = "Higher is better." if design.best.trial.problem.sign < 0 else ""
        note = history.note if history else "No history was kept. With history: true, each evaluation shows."
        yield figure("progress", "progress", [direction, note, _OFF_THE_AXIS], _progress)
    if history and np.isfinite(history.rows.query("kind == 'infeasible'")["violation"]).any():
        caption = "The violation adds up how far each limit is passed, as a share of its bound."
        yield figure("violation", "violation of the limits", [caption], _violation, history.rows)
    if arrays := [variable for variable in design.variables.each if len(variable.lower) > 4]:
        captions = [
            "Each number of an array, by its index from 0.",
            _THINNED,
            f"These are {_MOST_ARRAYS} of the {len(arrays):,} arrays." if len(arrays) > _MOST_ARRAYS else "",
        ]
        yield figure("arrays", "arrays of the best design", captions, _arrays, arrays[:_MOST_ARRAYS])
    if design.settings.get("least_squares"):
        caption = (
            "Each panel has its own scale. A pattern in the best fit's residuals suggests that the model "
            "lacks something, or that the fit has not converged."
        )
        yield figure("residuals", "residuals", [caption, _THINNED], _residuals)


class _Marks(Grid):
    """A grid that draws each kind of mark in its style, and lists those that were drawn in its legend."""

    def __init__(
        self, design: Design, titles: Sequence[str], size: tuple[float, float] | None = None
    ) -> None:
        super().__init__(titles, size)
        self._keys: dict[str, Line2D] = {}
        self._names = {
            "start": design.first_name,
            "feasible": "feasible" if design.best.trial.problem.has_limits else "evaluation",
            "best": "nearest to feasible" if design.best.violation else "best",
        }

    def draw(self, panel: Axes, kind: str, x: Any, y: Any, **changes: Any) -> None:
        if not np.isfinite(np.add(x, y)).any():
            return
        style = _STYLES[kind] | changes
        key: dict[str, Any] = style | {"alpha": 1, "ms": max(4, style.get("ms", 0))}
        self._keys[kind] = Line2D([], [], **key)
        if kind == "failed":  # it has no height, and stands above the panel's other marks
            style["transform"] = panel.get_xaxis_transform()
        panel.plot(x, y, rasterized=np.size(x) > 1000, **style)

    def draw_array(self, panel: Axes, kind: str, numbers: np.ndarray) -> None:
        index = np.arange(0, len(numbers), math.ceil(len(numbers) / _MOST_MARKS))
        is_dense = len(index) > _DENSE and kind != "bounds"
        self.draw(panel, kind, index, numbers[index], **(_SMALL if is_dense else {}))
        count_axis(panel, len(numbers) - 1)

    def draw_history(self, panel: Axes, kinds: pd.Series, x: np.ndarray, heights: np.ndarray) -> None:
        heights = np.where(kinds == "failed", 0.98, heights)
        for kind in ("infeasible", "feasible", "failed"):
            self.draw(panel, kind, x[kinds == kind], heights[kinds == kind])

    def finished(self, x_name: str, y_name: str) -> matplotlib.figure.Figure:
        legend = {self._names.get(kind, kind): self._keys[kind] for kind in _STYLES if kind in self._keys}
        return self.finish(legend, x_name, y_name)


def _goal_scale(design: Design, values: np.ndarray) -> Scale:
    """Without the worst value, such as a penalty, if it would hide the differences among the others."""
    values = np.unique(np.append(values, [design.best.value, design.first["value"]]))
    values = values[np.isfinite(values)]
    best_first = values[:: design.best.trial.problem.sign]
    return Scale.focused(values, best_first[:-1])


def _progress(design: Design) -> matplotlib.figure.Figure:
    marks = _Marks(design, [""], size=(5.6, 2.4))
    (panel,) = marks.panels
    counts, so_far = design.best.trace
    scale = _goal_scale(design, design.history.rows["value"] if design.history else so_far)
    if design.history:
        rows, sign = design.history.rows, design.best.trial.problem.sign
        counts = rows["evaluation"].to_numpy()
        so_far = sign * np.fmin.accumulate(sign * rows["value"].where(rows["kind"] == "feasible").to_numpy())
        marks.draw_history(panel, rows["kind"], counts, scale(rows["value"]))
    is_drawn = np.isfinite(so_far) & (np.diff(counts, append=np.inf) > 0)  # known rows are all at 0
    marks.draw(panel, "best so far", counts[is_drawn], scale(so_far[is_drawn]))
    marks.draw(panel, "start", 0 if "known" in design.settings else 1, scale(design.first["value"]))
    marks.draw(panel, "best", design.best.details.get("evaluation", np.nan), scale(design.best.value))
    scale.apply(panel)
    count_axis(panel, max(design.best.evaluations, counts[-1]))
    return marks.finished("Evaluations", design.goal)


def _violation(design: Design, rows: pd.DataFrame) -> matplotlib.figure.Figure:
    marks = _Marks(design, [""], size=(5.6, 1.5))
    (panel,) = marks.panels
    violations = rows["violation"].where(np.isfinite(rows["violation"])).to_numpy()
    scale = Scale(violations)
    marks.draw_history(panel, rows["kind"], rows["evaluation"].to_numpy(), scale(violations))
    scale.apply(panel)
    count_axis(panel, max(design.best.evaluations, rows["evaluation"].max()))
    return marks.finished("Evaluations", "Violation")


def _arrays(design: Design, arrays: list[Variable]) -> matplotlib.figure.Figure:
    names = [variable.name for variable in arrays]
    marks = _Marks(design, names, size=(5.6, 2.0) if len(arrays) == 1 else None)
    for panel, variable in zip(marks.panels, arrays, strict=True):
        elements = design.elements[design.variables.parts[variable.name]]
        for bound in () if variable.kind == "choice" else (variable.lower, variable.upper):
            marks.draw_array(panel, "bounds", _positions(variable, bound))
        for kind in ("start", "best"):
            marks.draw_array(panel, kind, _positions(variable, elements[kind].to_numpy()))
        panel.set_ylim(_set_ticks(panel.yaxis, variable, variable.lower.min(), variable.upper.max()))
    return marks.finished("Index", "Value")


def _residuals(design: Design) -> matplotlib.figure.Figure:
    output = design.settings["least_squares"]
    output = "value" if output is True else output
    fits = {"start": design.first["outputs"], "best": design.best.details["outputs"]}
    residuals = {kind: np.ravel(fit[output]).astype(float) for kind, fit in fits.items() if output in fit}
    sizes = [math.hypot(*numbers) / math.sqrt(len(numbers)) for numbers in residuals.values()]
    marks = _Marks(design, [f"root mean square {size:.3g}" for size in sizes])
    for panel, (kind, numbers) in zip(marks.panels, residuals.items(), strict=True):
        panel.axhline(0, color="#999999", linewidth=0.7)
        marks.draw_array(panel, kind, numbers)
        panel.yaxis.set_major_formatter("{x:z.3g}")
    return marks.finished("Index", "Residual")


def _positions(variable: Variable, numbers: Any) -> np.ndarray:
    """On an axis: listed values are evenly spaced, and a logarithmic variable stands at its logarithm."""
    if variable.items:
        return np.where(np.isnan(numbers), np.nan, variable.places(numbers))
    return np.log10(numbers) if variable.is_log else numbers


def _set_ticks(axis: Axis, variable: Variable, lower: float, upper: float) -> tuple[float, float]:
    """Label an axis with a variable's values, and return its limits."""
    low, high = _positions(variable, np.array([lower, upper]))
    if variable.items:
        stride = math.ceil(len(variable.items) / _MOST_TICKS)
        texts = [f"{item:g}" if isinstance(item, float) else label(str(item), 16) for item in variable.items]
        axis.set_ticks(range(0, len(texts), stride), texts[::stride])
        return low - 0.5, high + 0.5
    if variable.is_log and upper >= 30 * lower:
        numbers = 10.0 ** np.asarray(MaxNLocator(5, integer=True).tick_values(low, high))
    elif variable.is_log and upper >= 5 * lower:
        numbers = np.outer(10 ** (np.floor(low) + np.arange(3)), [1, 3]).ravel()
    else:
        locator = MaxNLocator(5, steps=[1, 2, 5, 10], integer=variable.kind == "integer")
        numbers = np.asarray(locator.tick_values(lower, upper))
    slack = 1e-9 * (lower if variable.is_log else upper - lower)
    numbers = numbers[(lower - slack <= numbers) & (numbers <= upper + slack)]
    axis.set_ticks(_positions(variable, numbers), [f"{number:z.10g}".replace("-", "−") for number in numbers])
    margin = 0.04 * (high - low) or 0.5
    return low - margin, high + margin
