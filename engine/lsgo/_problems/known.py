"""Evaluations from before a run, judged afresh under its goal and limits."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsgo._arrays import Floats, Indices, rows_of
from lsgo._errors import InputError, introduced
from lsgo._problems.goal import FAILED, UNNAMED, Assessment
from lsgo._problems.judge import Judge
from lsgo._problems.outputs import Outputs
from lsgo._problems.tables import Table, as_floats, as_measured

_BEST_ROWS = 10  # of a history that is given as x0; each is evaluated again, since the model may have changed


@dataclass(frozen=True)
class Known:
    points: Floats
    assessments: list[Assessment]
    warnings: list[str]

    @property
    def best_first(self) -> Indices:
        """The rows, with those that have no value last."""
        return np.argsort([each.rank for each in self.assessments], kind="stable")

    @property
    def digest(self) -> str:
        hashed = hashlib.sha256(self.points.tobytes())
        hashed.update(np.array([each.rank for each in self.assessments]).tobytes())
        return hashed.hexdigest()[:16]


def read_known(judge: Judge, given: Any) -> Known:
    """From a table, or a list of them."""
    with introduced("known: ", "known"):
        tables = given if isinstance(given, list | tuple) and given else [given]
        parts = [known_in(judge, table) for table in tables]
    return Known(
        np.concatenate([part.points for part in parts]),
        [each for part in parts for each in part.assessments],
        [f"known: {each}" for part in parts for each in part.warnings],
    )


def known_in(judge: Judge, given: Any) -> Known:
    table = Table(given, judge.variables)
    if len(set(table.own.get("problem", ()))) > 1:
        raise InputError("it has the rows of several problems. Keep those of one.")
    for name in [name for name in judge.variables.parts if name not in table.inputs]:
        raise InputError(f'it has no column for the variable "{name}". Add one, with the value it had.')
    if not judge.variables.is_named and f"x{len(judge.variables.each)}" in table.outputs:
        raise InputError(f"it has more variables than this problem's {len(judge.variables.each):,}.")
    points, rows, warnings = _fitting_rows(table)
    return Known(points[rows], _judged(table, judge, points, rows), warnings)


def best_rows(judge: Judge, history: Any) -> tuple[Floats, list[str]]:
    """The best distinct points, with any warning. Without today's outputs, its own ranking must serve."""
    table = Table(history, judge.variables)
    table.round_to_steps()  # since the rows are evaluated again
    points, rows, warnings = _fitting_rows(table)
    try:
        found = _judged(table, judge, points, rows)
        values, violations = np.reshape([(each.value, each.violation) for each in found], (-1, 2)).T
    except InputError:
        values, violations = (as_floats(table.own[key])[rows] for key in ("value", "violation"))
    order = np.lexsort([judge.goal.sign * values, violations])
    best: dict[bytes, Floats] = {}
    for point in points[rows[order[~np.isnan(values[order])]]]:
        best[point.tobytes()] = point
        if len(best) == _BEST_ROWS:
            break
    if not (best and table.inputs):
        raise InputError(" ".join(["the history has no row with a value for these variables.", *warnings]))
    return np.array([*best.values()]), warnings


def _fitting_rows(table: Table) -> tuple[Floats, Indices, list[str]]:
    """All points, the rows of those that fit the variables, and a warning if some do not."""
    points = table.points()
    fits = ~np.isnan(points).any(axis=1)
    warnings = []
    if not fits.all():
        count = f"{np.count_nonzero(~fits):,} of its {table.rows:,} rows"
        warnings.append(
            f"{count} do not fit the variables, and are passed over. {table.fault_in(int(fits.argmin()))}"
        )
    return points, np.flatnonzero(fits), warnings


def _judged(table: Table, judge: Judge, points: Floats, rows: Indices) -> list[Assessment]:
    columns = {name: column.tolist() for name, column in table.outputs.items()}
    if table.own and judge.goal.is_the_value:  # a history has no second column for a goal without a name
        columns.setdefault(UNNAMED, table.own["value"].tolist())
    for name in judge.lacking(columns):
        raise InputError(
            f'it has no column for the output "{name}", so its rows cannot be judged. '
            "Given as x0, the best rows of a history are evaluated again."
        )
    for name in columns.keys() & judge.needed:  # in a history, a word is what the model gave for no value
        columns[name] = as_measured(name, columns[name], may_have_words=bool(table.own))
    cells = rows_of(columns)
    assessments = []
    for row in rows.tolist():
        outputs = Outputs.of(cells[row])
        if np.isnan(judge.goal.numbers(outputs)).all():  # a failure, whose arrays have lost their shape
            assessments.append(FAILED)
        else:
            assessments.append(judge.assess(points[row], outputs, judge.goal.value(outputs)))
    return assessments
