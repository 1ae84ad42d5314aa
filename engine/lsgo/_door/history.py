"""A run's history: a row for each evaluation, with its variables, outputs, time and failure."""

import math
from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._problems.columns import KNOWN, OUTPUT, OWN_COLUMNS, VARIABLE, heading_of
from lsgo._problems.definition import Definition
from lsgo._problems.goal import UNNAMED, Assessment
from lsgo._problems.known import Known
from lsgo._problems.outputs import Layout
from lsgo._workers.records import Records

_NUMBERS_HELD = 2**19  # after which rows are handed on
# Unless it is asked for, a history is kept if a design's is small, or if the evaluations are slow.
SMALL = 2_000_000  # numbers: the budget times the variables
_SLOW, _SLOW_FOR_EACH_VARIABLE = 2e-3, 2e-6  # seconds
_TIMED = 8  # evaluations, whose median decides

Columns = dict[str, np.ndarray]


class History:
    """Gathers rows in order, and hands them to `keep` as columns. `is_wanted` is None for the default."""

    def __init__(
        self, problem: Definition, budget: int, is_wanted: bool | None, keep: Callable[[Columns], None]
    ) -> None:
        is_small_design = problem.judge and budget * problem.dimension <= SMALL
        self.is_wanted = True if is_wanted is None and is_small_design else is_wanted
        self._problem = problem
        self._keep = keep
        self._count = 0  # of the rows that were handed on
        self._points: list[Floats] = []
        self._rows: list[tuple[Any, ...]] = []  # value, violation, seconds, cause of failure, outputs
        self._held = 0  # numbers
        self._own: tuple[str, ...] = OWN_COLUMNS

    def begin_with(self, known: Known) -> None:
        """Their rows come first. They were not paid for, so each is evaluation 0."""
        self._own += (KNOWN,)
        rows = [(each.value, each.violation, math.nan, None, each.outputs) for each in known.assessments]
        self.is_wanted = self.is_wanted is not False
        if rows and self.is_wanted:
            self._keep(self._columns(np.zeros(len(rows), int), known.points, rows))

    def add(self, points: Floats, records: Records, assessments: list[Assessment] | None) -> None:
        self._points.append(points)
        self._held += points.size + 20 * len(points)
        times = [math.nan] * len(points) if records.seconds is None else records.seconds.tolist()
        for row, value in enumerate(records.values.tolist()):
            cause = records.causes.get(records.first + row) if records.causes else None
            if assessments is None:
                self._rows.append((value, 0.0 if value < math.inf else math.inf, times[row], cause, None))
            else:
                _, value, violation, _, outputs = assessments[row]
                self._rows.append((value, violation, times[row], cause, outputs))
                self._held += len(outputs.numbers) if outputs else 0
        if self._held >= _NUMBERS_HELD or (self.is_wanted is None and len(self._rows) >= _TIMED):
            self.flush()

    def branch(self, keep: Callable[[Columns], None]) -> "History":
        """One that goes on from the rows that were handed on, with no effect on this."""
        other = copy(self)
        other._keep, other._points, other._rows = keep, [], []
        return other

    def flush(self) -> None:
        """Hand on the rows. The first of them decide whether a history is wanted, if that is still open."""
        if not self._rows:
            return
        if self.is_wanted is None:
            least = _SLOW + _SLOW_FOR_EACH_VARIABLE * self._problem.dimension
            self.is_wanted = bool(np.median([seconds for _, _, seconds, *_ in self._rows]) >= least)
        if self.is_wanted:
            numbers = self._count + 1 + np.arange(len(self._rows))
            self._keep(self._columns(numbers, np.concatenate(self._points), self._rows))
        self._count += len(self._rows)
        self._points.clear()
        self._rows.clear()
        self._held = 0

    def _columns(self, numbers: np.ndarray, points: Floats, rows: list[tuple[Any, ...]]) -> Columns:
        values, violations, seconds, causes, outputs = zip(*rows, strict=True)
        columns = {"evaluation": numbers}
        if KNOWN in self._own:
            columns[KNOWN] = numbers == 0
        for name, column in self._problem.variables.columns(points).items():
            columns[heading_of(name, VARIABLE, self._own)] = column
        taken = {*self._own, *columns}
        for name, column in _output_columns(outputs).items():
            if not (name == UNNAMED and self._problem.any_judge.goal.is_the_value):
                columns[heading_of(name, OUTPUT, taken)] = column
        return columns | {
            "value": np.array(values),
            "feasible": np.array(violations) == 0,
            "violation": np.array(violations),
            "seconds": np.array(seconds),
            "failure": np.array(causes, object),
        }


def _output_columns(outputs: Any) -> Columns:
    """A column for each name, from the `Outputs` of each row, or None where it has none."""
    rows_of: dict[Layout, list[int]] = {}
    for row, each in enumerate(outputs):
        if each is not None:
            rows_of.setdefault(each.layout, []).append(row)
    parts: dict[str, list[tuple[Any, np.ndarray]]] = {}
    for layout, rows in rows_of.items():
        numbers = np.array([outputs[row].numbers for row in rows])
        for name, kind, shape, text in layout.fields.values():
            if kind == "text":
                part = np.full(len(rows), text, object)
            else:
                part = numbers[:, layout.places[name].ravel() if shape else layout.places[name]]
            parts.setdefault(name, []).append((rows, part))
    return {name: _gathered(each, len(outputs)) for name, each in parts.items()}


def _gathered(parts: list[tuple[Any, np.ndarray]], count: int) -> np.ndarray:
    """One column from some of its rows. What is missing is NaN, or None if the rows are not all alike."""
    shapes = {part.shape[1:] for _, part in parts}
    if len(shapes) == 1 and all(part.dtype == float for _, part in parts):
        column = np.full((count, *shapes.pop()), math.nan)
        for rows, part in parts:
            column[rows] = part
        return column
    column = np.full(count, None, object)
    for rows, part in parts:
        column[rows] = np.fromiter(part, object)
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
        columns[name] = column if column.ndim == 1 else np.fromiter(column, object)
    return columns
