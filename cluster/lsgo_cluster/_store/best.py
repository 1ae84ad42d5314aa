"""The best point that a study has found, in its finished trials and in those under way."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import open_location, read_results, under_way
from lsgo_cluster._store.read import check_names
from lsgo_cluster._words import listed, printable


@dataclass(frozen=True)
class Best:
    problem: str
    algorithm: str
    run: int
    value: float
    x: list[float]
    is_finished: bool
    warnings: list[str]
    details: dict[str, Any] | None  # of a design

    @property
    def violation(self) -> float:
        return self.details["violation"] if self.details else 0.0

    def __str__(self) -> str:
        state = "" if self.is_finished else ", which has not finished"
        source = f"run {self.run} of {self.algorithm} on {self.problem}{state}"
        sentence = f"The value is {self.value!r}, from {source}."
        if self.details and self.violation:
            broken = listed(limit["limit"] for limit in self.details["limits"] if not limit["holds"])
            sentence += " No feasible design was found." + f" This one breaks {broken}." * bool(broken)
        return sentence

    def lines(self) -> list[str]:
        """A file that can serve as x0. All but the variables are comments."""
        if self.details and self.details["design"]:
            variables = [" = ".join(map(_written, pair)) for pair in self.details["design"].items()]
        else:
            variables = [repr(float(number)) for number in self.x]
        if not self.details:
            return variables
        outputs = [f"#   {name}: {_written(value)}" for name, value in self.details["outputs"].items()]
        limits = [f"#   {_described(limit)}" for limit in self.details["limits"]]
        lines = [f"# {self}", *variables]
        for heading, part in (("# Outputs", outputs), ("# Limits", limits)):
            lines += [heading, *part] if part else []
        return list(map(printable, lines))


def _written(value: Any) -> str:
    """A word needs no quotes, unless it could be taken for something else."""
    is_word = isinstance(value, str) and re.fullmatch(r"[^\W\d][\w.-]*", value)
    if is_word and value.lower() not in ("true", "false", "null", "nan", "inf", "infinity"):
        return value
    return json.dumps(value, ensure_ascii=False)


def _described(limit: dict[str, Any]) -> str:
    if math.isnan(limit["margin"]):
        return f"{limit['limit']}: BROKEN, since it has no value"
    state = "holds, with a margin of" if limit["holds"] else "BROKEN by"
    return f"{limit['limit']}: {state} {abs(limit['margin']):.6g}, at {limit['value']:.6g}"


def best_point(results: str, problem: str | None, algorithm: str | None) -> Best:
    stored, location = read_results(results), open_location(results)
    found = [
        Best(
            row.problem,
            row.algorithm,
            row.run,
            row.best_value,
            row.best_x,
            True,
            list(row.warnings),
            _parsed(row.details),
        )
        for row in stored.trials.itertuples()
    ]
    finished = {(each.problem, each.algorithm, each.run) for each in found}
    files = set(location.names(under_way.FOLDER))
    for trial in stored.study.trials() if files else ():
        key = (trial.problem.name, trial.algorithm.name, trial.run)
        if trial.kind == "optimization" and key not in finished and under_way.file_name(trial) in files:
            so_far = under_way.read_under_way(location, trial)
            if so_far and so_far.best_value is not None:
                found.append(Best(*key, so_far.best_value, so_far.best_x, False, [], _parsed(so_far.details)))
    problems = [entry.name for entry in stored.study.problems]
    if problem is None and len(problems) > 1:
        raise StudyError(
            f"{location} has several problems. Choose one with --problem: {listed(problems, 30)}."
        )
    check_names(location, stored.study, problem, algorithm)
    signs = {entry.name: entry.sign for entry in stored.study.problems}
    found = [
        each
        for each in found
        if problem in (None, each.problem)
        and algorithm in (None, each.algorithm)
        and signs[each.problem] * each.value < math.inf
    ]
    if not found:
        raise StudyError(f"No such trial in {location} has found a point with a value yet.")
    return min(found, key=lambda each: (each.violation, signs[each.problem] * each.value))


def _parsed(details: Any) -> dict[str, Any] | None:
    return json.loads(details) if isinstance(details, str) else None  # pandas may give NaN for a null
