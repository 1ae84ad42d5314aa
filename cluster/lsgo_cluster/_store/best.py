"""The best points that a study has found, in its finished trials and in those under way."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lsgo._runner import margins
from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import Location, Results, open_location, read_results, under_way
from lsgo_cluster._store.format import stem_of
from lsgo_cluster._store.read import check_names
from lsgo_cluster._study import Trial
from lsgo_cluster._words import listed, printable


@dataclass(frozen=True)
class Candidate:
    """The best point of one trial."""

    trial: Trial
    is_finished: bool
    evaluations: int
    failed_evaluations: int
    value: float
    point: np.ndarray
    details: dict[str, Any]  # a design's variables, outputs and limits; empty for a plain problem
    # Only a finished trial has these two. The trace is its counts of evaluations, and its values.
    warnings: list[str] = field(default_factory=list)
    trace: tuple[np.ndarray, np.ndarray] = (np.empty(0), np.empty(0))

    @property
    def violation(self) -> float:
        return self.details.get("violation", 0.0)

    @property
    def score(self) -> float:
        """The value, with the sign that makes less better."""
        return self.trial.problem.sign * self.value

    def __str__(self) -> str:
        trial = self.trial
        source = f"run {trial.run} of {trial.algorithm.name} on {trial.problem.name}"
        if not self.is_finished:
            source += ", which has not finished"
        text = f"The value is {self.value!r}, from {source}."
        if self.violation:
            text += f" {margins.NONE_FEASIBLE}"
            if broken := margins.broken(self.details["limits"]):
                text += f" This one breaks {broken}."
        return text

    def lines(self) -> list[str]:
        """A file that can serve as x0. All but the variables are comments."""
        variables = [repr(number) for number in self.point.tolist()]
        if not self.details:
            return variables
        if design := self.details["design"]:
            variables = [f"{_written(name)} = {_written(value)}" for name, value in design.items()]
        lines = [f"# {self}", *variables]
        if outputs := self.details["outputs"]:
            lines.append("# Outputs")
            lines += [f"#   {name}: {_written(value)}" for name, value in outputs.items()]
        if limits := self.details["limits"]:
            lines.append("# Limits")
            lines += [f"#   {margins.described(limit)}" for limit in limits]
        return list(map(printable, lines))


def candidates(location: Location, results: Results) -> list[Candidate]:
    """The best point of every trial that has a value, finished or under way, with the best first.

    The order is by violation, then by value, and then finished trials come first. It means something only
    among the candidates of one problem. `results` are what `read_results` gives for `location`.
    """
    found = [each for each in _of_all_trials(location, results) if each.score < math.inf]
    return sorted(found, key=lambda each: (each.violation, each.score))


def best_point(results: str, problem: str | None, algorithm: str | None) -> Candidate:
    """What `lsgo best` prints. The problem must be named if there are several."""
    stored, location = read_results(results), open_location(results)
    problems = [entry.name for entry in stored.study.problems]
    if problem is None and len(problems) > 1:
        raise StudyError(
            f"{location} has several problems. Choose one with --problem: {listed(problems, 30)}."
        )
    check_names(location, stored.study, problem, algorithm)
    for each in candidates(location, stored):
        if problem in (None, each.trial.problem.name) and algorithm in (None, each.trial.algorithm.name):
            return each
    raise StudyError(f"No such trial in {location} has found a point with a value yet.")


def _of_all_trials(location: Location, results: Results) -> Iterator[Candidate]:
    """The finished trials in the spec's order, and then those under way."""
    unfinished = {
        (trial.problem.name, trial.algorithm.name, trial.run): trial
        for trial in results.study.trials()
        if trial.kind == "optimization"
    }
    for row in results.trials.itertuples():
        trial = unfinished.pop((row.problem, row.algorithm, row.run))
        trace = row.trace_evaluations, row.trace_values
        yield _candidate(trial, row, is_finished=True, warnings=list(row.warnings), trace=trace)
    files = set(location.paths(under_way.FOLDER))
    for trial in unfinished.values():
        if under_way.path_of(stem_of(trial)) in files:
            so_far = under_way.read_under_way(location, trial)
            if so_far and so_far.best_value is not None:
                yield _candidate(trial, so_far, is_finished=False)


def _candidate(trial: Trial, stored: Any, **others: Any) -> Candidate:
    """A finished trial's row and the file of one under way have these names in common."""
    has_details = isinstance(stored.details, str)  # pandas may give NaN for a null
    return Candidate(
        trial,
        evaluations=stored.evaluations,
        failed_evaluations=stored.failed_evaluations,
        value=stored.best_value,
        point=np.asarray(stored.best_x, float),
        details=json.loads(stored.details) if has_details else {},
        **others,
    )


def _written(value: Any) -> str:
    """A word needs no quotes, unless it could be taken for something else."""
    is_word = isinstance(value, str) and re.fullmatch(r"[^\W\d][\w.-]*", value)
    if is_word and value.lower() not in ("true", "false", "null", "nan", "inf", "infinity"):
        return value
    return json.dumps(value, ensure_ascii=False)
