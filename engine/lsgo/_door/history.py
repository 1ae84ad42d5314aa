"""A run's history: a row for each evaluation, with its variables, outputs, time and failure."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._problems.goal import UNNAMED, Assessment
from lsgo._problems.outputs import Layout, Outputs
from lsgo._problems.problem import Problem
from lsgo._workers.records import Records

OWN_COLUMNS = ("evaluation", "value", "feasible", "violation", "seconds", "failure")
_NUMBERS_HELD = 2**19  # after which rows are handed on
# Unless it is asked for, a history is kept if a design's is small, or if the evaluations are slow.
SMALL = 2_000_000  # numbers: the budget times the variables
_SLOW, _SLOW_FOR_EACH_VARIABLE = 2e-3, 2e-6  # seconds
_TIMED = 8  # evaluations, whose median decides

Columns = dict[str, np.ndarray]


class History:
    """Gathers rows in order, and hands them to `keep` as columns. `is_wanted` is None for the default."""

    def __init__(
        self, problem: Problem, budget: int, is_wanted: bool | None, keep: Callable[[Columns], None]
    ) -> None:
        is_small = problem._is_design and budget * problem.dimension <= SMALL
        self.is_wanted = True if is_wanted is None and is_small else is_wanted
        self._problem, self._keep = problem, keep
        self._count = 0  # of the rows that were handed on
        self._points: list[Floats] = []
        self._rows: list[tuple[float, float, float, str | None, Outputs | None]] = []
        self._held = 0

    def add(self, points: Floats, records: Records, assessments: list[Assessment] | None) -> None:
        seconds = np.full(len(points), math.nan) if records.seconds is None else records.seconds
        self._points.append(points)
        for row, (value, time) in enumerate(zip(records.values.tolist(), seconds.tolist(), strict=True)):
            cause = records.causes.get(records.first + row) if records.causes else None
            if assessments is None:
                self._rows.append((value, 0.0 if value < math.inf else math.inf, time, cause, None))
            else:
                _, value, violation, _, outputs = assessments[row]
                self._rows.append((value, violation, time, cause, outputs))
                self._held += len(outputs.numbers) if outputs else 0
        self._held += points.size + 20 * len(points)
        if self._held >= _NUMBERS_HELD or (self.is_wanted is None and len(self._rows) >= _TIMED):
            self.flush()

    def flush(self) -> None:
        if self.is_wanted is None and self._rows:
            least = _SLOW + _SLOW_FOR_EACH_VARIABLE * self._problem.dimension
            self.is_wanted = bool(np.median([row[2] for row in self._rows]) >= least)
        if self.is_wanted and self._rows:
            self._keep(self._columns())
        self._count += len(self._rows)
        self._points, self._rows, self._held = [], [], 0

    def _columns(self) -> Columns:
        values, violations, seconds, causes, outputs = zip(*self._rows, strict=True)
        variables = self._problem._variables.columns(np.concatenate(self._points))
        columns = {"evaluation": self._count + 1 + np.arange(len(values))}
        columns |= {
            f"variable.{name}" if name in OWN_COLUMNS else name: each for name, each in variables.items()
        }
        for name, column in _output_columns(outputs).items():
            if name != UNNAMED or self._problem._goal.name or column.ndim > 1:  # else it is the value
                columns[f"output.{name}" if name in (*OWN_COLUMNS, *variables) else name] = column
        return columns | {
            "value": np.array(values),
            "feasible": np.array(violations) == 0,
            "violation": np.array(violations),
            "seconds": np.array(seconds),
            "failure": np.array(causes, object),
        }


def _output_columns(outputs: tuple[Outputs | None, ...]) -> Columns:
    rows_of: dict[Layout, list[int]] = {}
    for row, each in enumerate(outputs):
        if each is not None:
            rows_of.setdefault(each.layout, []).append(row)
    parts: dict[str, list[tuple[Any, np.ndarray]]] = {}
    for layout, rows in rows_of.items():
        numbers = np.array([outputs[row].numbers for row in rows])  # type: ignore[union-attr]
        for name, kind, shape, text in layout.fields.values():
            if kind == "text":
                part = np.full(len(rows), text, object)
            else:
                part = numbers[:, layout.places[name].ravel() if shape else layout.places[name]]
            parts.setdefault(name, []).append((rows, part))
    return {name: _gathered(each, len(outputs)) for name, each in parts.items()}


def _gathered(parts: list[tuple[Any, np.ndarray]], count: int) -> np.ndarray:
    """One column from some of its rows. What is missing is NaN, or None if the rows are not all alike."""
    if len({(part.shape[1:], part.dtype.kind) for _, part in parts}) == 1 and parts[0][1].dtype == float:
        column = np.full((count, *parts[0][1].shape[1:]), math.nan)
        for rows, part in parts:
            column[rows] = part
        return column
    column = np.full(count, None, object)
    for rows, part in parts:
        column[rows] = np.fromiter(part, object, len(part))
    return column


def joined(pieces: list[Columns]) -> Columns:
    """One column for each name, with an array in each cell where a variable or an output is one."""
    ends = np.cumsum([0, *(len(piece["evaluation"]) for piece in pieces)])
    names = [name for piece in pieces for name in piece]
    columns = {}
    for name in sorted(dict.fromkeys(names), key=lambda name: name in OWN_COLUMNS[1:]):
        parts = [(slice(*ends[k : k + 2]), piece[name]) for k, piece in enumerate(pieces) if name in piece]
        is_alike = len(parts) == len(pieces) and len({part.shape[1:] for _, part in parts}) == 1
        column = np.concatenate([part for _, part in parts]) if is_alike else _gathered(parts, ends[-1])
        columns[name] = column if column.ndim == 1 else np.fromiter(column, object, len(column))
    return columns
