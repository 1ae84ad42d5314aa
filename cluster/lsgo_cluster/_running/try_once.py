"""One evaluation at a problem's start, shown in full and stored nowhere."""

import io
import math
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lsgo._runner import Keeper, Run, Variables, checked_starts, errors, margins
from lsgo_cluster._errors import StudyError
from lsgo_cluster._study import Entry, Study, Trial
from lsgo_cluster._study.outcomes import Kept
from lsgo_cluster._words import as_command, counted, first_of, listed, printable, say
from lsgo_cluster._worker.command import REMARKS, ProgramFailed
from lsgo_cluster._worker.inputs import INPUT, Inputs
from lsgo_cluster._worker.reporter import Host, Reporter
from lsgo_cluster._worker.templates import LINE_END
from lsgo_cluster._worker.trial import failure_of, plan_of
from lsgo_cluster._worker.workdir import temporary_folder

_MOST_LINES, _MOST_VALUES = 30, 8
_UNITS = (("years", 365.25 * 86_400), ("days", 86_400), ("hours", 3600), ("minutes", 60))


class _Onlooker(Keeper):
    """Keeps a run that ends once its start has been evaluated."""

    def __init__(self) -> None:
        self.files: list[str] = []
        self.has_ended = False

    def algorithm(self, objective: Any, lower: Any, upper: Any, rng: Any) -> None:
        self.has_ended = True

    def keep_files(self, run: Run, kept: Kept) -> None:
        self.files = zipfile.ZipFile(io.BytesIO(kept.archive)).namelist() if kept.archive else []

    def warn(self, sentence: str) -> None:
        if not self.has_ended:  # what a run says at its end is about its search
            say(f"Warning: {sentence}")


def try_study(study: Study, name: str | None = None) -> bool:
    """Whether each of the user's own problems gave a value, and every output that its limits name."""
    own = {entry.name: entry for entry in study.problems if "code" in entry.settings}
    if not own:
        raise StudyError("lsgo try is for your own objectives and programs, and this spec has none.")
    if name is not None and name not in own:
        raise StudyError(errors.unknown("problem", name, own))
    worked = [_try(study, entry) for entry in own.values() if name in (None, entry.name)]
    return all(worked)


def _try(study: Study, entry: Entry) -> bool:
    onlooker = _Onlooker()
    with ExitStack() as stack:
        remarks_file = Path(stack.enter_context(temporary_folder()), "remarks.txt")
        remarks_file.touch()
        problem = replace(entry, settings=entry.settings | {REMARKS: str(remarks_file)})
        trial = Trial("optimization", problem, Entry("try", {"base": "auto"}), 1, study.seed, 1, None)
        try:
            run = _evaluate_start(study, trial, onlooker, stack)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # sys.exit() in an objective too
            if isinstance(error, ProgramFailed):
                error.args = (error.fate,)  # the lines below it show the program's output
            failure = failure_of(trial, error)
            say(f"Failed: {entry.name}: {failure.cause}\n{failure.traceback}".rstrip())
            return False
        remarks = remarks_file.read_text(encoding="utf-8").splitlines()
    value = run.result().fun
    details = run.details() or {"outputs": {"value": value}, "limits": []}
    _show("Outputs", _lines(details["outputs"]))
    _show("Limits", map(margins.described, details["limits"]))
    _show("Files that would be kept", onlooker.files)
    for remark in remarks[:_MOST_LINES]:
        say(f"Warning: {entry.name}: {remark}")
    designs = run.objective.assessments
    missing = designs.mistakes.never_seen if designs else []
    if missing:
        say(f"Failed: {entry.name}: the spec needs {listed(missing)}, which this evaluation did not give.")
    elif not math.isfinite(value):
        say(f"Failed: {entry.name}: the goal has no finite value here.")
    print(_cost(study, entry, float(run.history[0]["seconds"][0])), flush=True)
    return not missing and math.isfinite(value)


def _evaluate_start(study: Study, trial: Trial, onlooker: _Onlooker, stack: ExitStack) -> Run:
    """Show what the model is given, and evaluate that as a trial would."""
    host = Host()
    plan = plan_of(trial, study.root, host, Reporter(trial, host), stack)
    variables = plan.problem.variables
    starts = checked_starts(plan.problem, plan.x0)
    point = variables.point({}) if starts is None else starts[0]
    where = "the middle of its ranges" if starts is None else "its start"
    _show(f"{trial.problem.name}, at {where}", _given(study, trial.problem, variables, point))
    plan = replace(
        plan,
        algorithm=onlooker.algorithm,
        options={},
        x0=point,
        known=None,
        skip=False,
        target=None,
        history=True,
    )
    run = Run(plan, onlooker)
    run.search()
    return run


def _given(study: Study, entry: Entry, variables: Variables, point: np.ndarray) -> Iterator[str]:
    """The variables, and for a program how they reach it."""
    design = variables.design(point)
    yield from _lines(design if variables.is_named else {"x": point})
    if "command" not in entry.settings:
        return
    inputs = Inputs(entry.settings, study.root)
    x = design if variables.is_named else point
    command = as_command([entry.settings["command"][0], *inputs.arguments(x)])
    yield f"The command is: {command}"
    if inputs.reads_file or inputs.reads_stdin:
        form = '"name = value" lines' if variables.is_named else "one number a line"
        where = f"in the file {INPUT}" if inputs.reads_file else "on its standard input"
        yield f"It gets {form} {where}."
    for name, template in inputs.templates.items():
        lines = LINE_END.split(template.text(design))
        numbers = sorted({each.line for each in template.placeholders if each.line <= len(lines)})
        yield from (f"{name}:{number}: {lines[number - 1][:200]}" for number in numbers[:_MOST_LINES])


def _lines(values: dict[str, Any]) -> list[str]:
    return first_of([f"{name} = {_value(value)}" for name, value in values.items()], _MOST_LINES)


def _value(value: Any) -> str:
    if isinstance(value, np.ndarray):
        texts = list(map(_value, value.ravel().tolist()))
        return f"[{', '.join(first_of(texts, _MOST_VALUES))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _cost(study: Study, entry: Entry, seconds: float) -> str:
    count = study.budget.on(entry) * len(study.algorithms) * study.runs
    sentence = f"The evaluation took {_duration(seconds)}."
    if not count:
        return sentence
    workers = entry.execution.workers
    total = count * seconds
    sentence += (
        f" At that rate, the study's {counted(count, 'evaluation')} take {_duration(total)} one after another"
    )
    if workers > 1:
        sentence += f", and at least {_duration(total / workers)} with {workers:,} at once"
    if study.time_limit is not None:
        sentence += f". Each trial stops after {_duration(study.time_limit)} at the latest"
    return f"{sentence}."


def _duration(seconds: float) -> str:
    unit, size = next(((unit, size) for unit, size in _UNITS if seconds >= 2 * size), ("seconds", 1))
    return f"{seconds / size:,.0f} {unit}" if seconds >= 10 * size else f"{seconds / size:.2g} {unit}"


def _show(title: str, lines: Any) -> None:
    indented = [f"  {printable(line)}" for line in lines]
    if indented:
        print(f"{printable(title)}:", *indented, sep="\n", flush=True)
