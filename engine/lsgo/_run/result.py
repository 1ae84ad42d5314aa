"""What a run returns."""

import reprlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lsgo._arrays import Floats, Indices
from lsgo._door.assessments import KNOWN_BEFORE, Assessments
from lsgo._door.history import Columns, joined
from lsgo._door.objective import Objective
from lsgo._problems import margins

_MESSAGES = {
    "running": "The run is under way.",
    "budget": "The budget was spent.",
    "target": "The target value was reached.",
    "callback": "The callback stopped the run.",
    "time_limit": "The time limit was reached.",
    "patience": "The run stopped because it had long gained nothing.",
    "failed": "Every evaluation failed.",
    "outage": "The run stopped with the rest of its budget unspent.",
    "exhausted": "Every design has been evaluated.",
    "stalled": "The run stopped because the algorithm had long asked for no new design.",
    "interrupted": "An exception ended the run.",
    "finished": "The algorithm returned before the budget was spent.",
}
_SHORT = reprlib.Repr()
_SHORT.maxdict, _SHORT.maxother = 12, 60


@dataclass(frozen=True, eq=False)
class Result:
    x: Floats  # the best point evaluated
    fun: float  # its value; infinity if every value was NaN. Under noise, `auto` chooses x and gives a mean.
    nfev: int
    trace: Floats  # rows of (evaluations, best value so far)
    grouping_nfev: int  # the part of nfev spent on grouping
    grouping_cut_short: bool
    stopped: str  # why the run ended, such as "budget" or "target"; "running" inside a callback
    seed: int | None  # repeats the run; None if a generator was given
    failed_nfev: int = 0  # the part of nfev that failed, and was skipped
    first_failure: str | None = None
    nan_nfev: int = 0  # the part of nfev for which the objective returned NaN
    design: dict[str, Any] | None = None  # the best point by name, if the problem has `variables`
    outputs: dict[str, Any] | None = None  # what the model returned there, if the problem is a design
    feasible: bool = True
    violation: float = 0.0  # the sum of what each limit is passed by, as a share of its bound
    logs: dict[str, Floats] = field(default_factory=dict)  # by name, rows of (evaluations, logged value)
    groups: list[Indices] = field(default_factory=list)  # the subcomponents of a coevolution
    group_nfev: list[int] = field(default_factory=list)  # the part of nfev that went into each
    _remarks: tuple[str, ...] = ()  # what else went wrong
    _history: tuple[Columns, ...] = ()

    @cached_property
    def history(self) -> Columns | None:
        """Columns with a row for each evaluation, as `pandas.DataFrame` takes them, if they were kept."""
        columns = joined([*self._history])
        count = np.searchsorted(columns.get("evaluation", ()), self.nfev, "right")
        return {name: column[:count] for name, column in columns.items()} or None

    @property
    def message(self) -> str:
        if self.stopped == "failed":
            return f"{_MESSAGES['failed']} The first cause was: {self.first_failure}"
        sentences = [_MESSAGES[self.stopped], *self._remarks]
        if self.nfev and self.violation == np.inf and not np.isfinite(self.fun):
            sentences.append("No point that was tried had a value: all gave NaN or infinity.")
        elif self.nan_nfev:
            sentences.append(
                f"{self.nan_nfev:,} of the evaluations gave NaN, and counted as having no value."
            )
        if self.grouping_cut_short:
            sentences.append("Grouping was cut short.")
        if self.failed_nfev:
            sentences.append(
                f"{self.failed_nfev:,} of the evaluations failed, first with: {self.first_failure}"
            )
        return " ".join(sentences)

    def __repr__(self) -> str:
        lines = {
            "message": self.message,
            "fun": f"{self.fun:.6g}",
            "x": np.array2string(self.x, precision=4, threshold=6, edgeitems=3, max_line_width=200),
        }
        if self.design:
            lines["design"] = _SHORT.repr(self.design)
        lines["nfev"] = f"{self.nfev:,}"
        if self.grouping_nfev:
            lines["nfev"] += f" ({self.grouping_nfev:,} on grouping)"
        lines["seed"] = str(self.seed)
        return "\n".join(f"{name:>7}: {text}" for name, text in lines.items())


def result_of(
    objective: Objective,
    stopped: str | None,
    seed: int | None,
    history: list[Columns],
    designs: Assessments | None,
) -> Result:
    """What has come through the door so far. `stopped` stands in for the door's own reason."""
    tally = objective.tally
    logbook = objective.logbook
    point = tally.best_point
    has_value = tally.best_value < np.inf
    notes = remarks(objective, designs)
    if objective.outage:
        notes = [f"{objective.outage} Mend the cause, and run again."]
    result = Result(
        x=np.full(objective.dimension, np.nan) if point is None else point,
        fun=tally.best_value,
        nfev=tally.spent,
        trace=tally.trace,
        grouping_nfev=tally.grouping_spent,
        grouping_cut_short=objective.is_grouping and stopped != "running",
        stopped=stopped or objective.stopped or "finished",
        seed=seed,
        failed_nfev=tally.failures,
        first_failure=tally.first_failure if tally.failures else None,
        nan_nfev=tally.nans,
        feasible=has_value,
        violation=0.0 if has_value else np.inf,
        logs=logbook.logs,
        groups=[account.variables.copy() for account in logbook.accounts],
        group_nfev=[account.evaluations for account in logbook.accounts],
        _remarks=tuple(notes),
        _history=tuple(history),
    )
    return _in_users_terms(result, designs) if designs else result


def _in_users_terms(result: Result, designs: Assessments) -> Result:
    """The tally holds ranks. The trace has the worst of all values until a design is feasible."""
    sign = designs.judge.goal.sign
    goals = result.trace[:, 1]
    goals[:] = designs.judge.goal_of(goals)
    if designs.best is None:
        return replace(result, fun=sign * np.inf)
    best = designs.described(designs.best)
    value = best.pop("value")
    del best["limits"]
    if best["feasible"]:  # a squeezed rank has lost the last digits of its goal
        goals[goals == goals[-1]] = value
    if best["feasible"] or np.isnan(result.x).all():
        best["x"] = designs.best.point
    return replace(result, fun=sign * np.inf if np.isnan(value) else value, **best)


def remarks(objective: Objective, designs: Assessments | None) -> list[str]:
    """What the user should know of the values, in any run."""
    tally = objective.tally
    sentences = [*designs.cautions()] if designs else []
    if designs and designs.best:
        if designs.best.assessment.outputs:
            never_seen = designs.mistakes.never_seen if designs.best_number != KNOWN_BEFORE else []
            sentences += [f'The objective never gave the output "{name}".' for name in never_seen]
        if broken := margins.broken(designs.described(designs.best)["limits"]):
            sentences.append(f"{margins.NONE_FEASIBLE} The best one breaks {broken}.")
    elif objective.stopped == "stalled":
        sentences.append("No point was found that keeps the constraints with keep_feasible.")
    if tally.best_value == -np.inf:
        value = "inf" if designs and designs.judge.goal.sign < 0 else "-inf, as log(0) does,"
        sentences.append(
            f"The objective returned {value} at evaluation {tally.best_at:,}. "
            "That point is given as the best, since no value can be better."
        )
    if objective.x0 is not None and tally.start_failure and not (objective.outage or tally.has_all_failed):
        sentences.append(f"The start, x0, has no value: {tally.start_failure.rstrip('.')}.")
    return sentences
