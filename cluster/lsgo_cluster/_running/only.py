"""`lsgo run --only`: one trial in this process, where a debugger can reach it. Nothing is stored."""

import bdb
import pdb
import traceback
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from lsgo._runner import Run, compile_kernels
from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.progress import Progress
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import Finished, Outcome
from lsgo_cluster._words import listed, say
from lsgo_cluster._worker.reporter import Host, Reporter
from lsgo_cluster._worker.trial import carry_out, failure_of, plan_of
from lsgo_cluster._worker.user_code import Cost


def find_trial(study: Study, text: str) -> Trial:
    """`text` is PROBLEM,ALGORITHM,RUN. Names may hold commas, so it is split wherever that gives two."""
    names, _, run = text.rpartition(",")
    if "," not in names or not run.strip().isdecimal():
        first = next(study.trials())
        example = f"{first.problem.name},{first.algorithm.name},1"
        raise StudyError(f'--only takes PROBLEM,ALGORITHM,RUN, such as "{example}", not "{text}".')
    splits = {(names[:at].strip(), names[at + 1 :].strip()) for at, char in enumerate(names) if char == ","}
    named = [t for t in study.trials() if (t.problem.name.strip(), t.algorithm.name.strip()) in splits]
    if not named:
        problems = listed((f'"{entry.name}"' for entry in study.problems), 30)
        algorithms = listed((f'"{entry.name}"' for entry in study.algorithms + study.groupings), 30)
        raise StudyError(
            f'--only: "{names}" is no problem and algorithm of this spec. Its problems are {problems}, and '
            f"its algorithms are {algorithms}."
        )
    found = [trial for trial in named if trial.run == int(run)]
    if not found:
        raise StudyError(f"--only: there is no run {int(run)}. The runs count from 1 to {named[-1].run}.")
    if len(found) > 1:
        raise StudyError(f'--only: "{text}" could be {found[0]}, or {found[1]}. Rename one of the entries.')
    return found[0]


def run_only(study: Study, trial: Trial, debug: bool) -> Outcome:
    """With `debug`, an exception opens the debugger where it was raised."""
    progress = Progress(study, [trial], 0)
    settings = trial.problem.settings
    say(f"{trial}, with the seed {trial.seed}. Nothing is stored.")
    if "timeout" in settings and "command" not in settings:
        say("Its timeout does not apply, since the objective runs in this process.")
    host = Host(tell=partial(progress.take, trial), is_here=True)
    reporter = Reporter(trial, host)
    with ExitStack() as stack:
        try:
            compile_kernels()
            plan = replace(plan_of(trial, study.root.absolute(), host, reporter, stack), history=False)
            if plan.skip and not plan.open_cost:
                plan.problem.cost = _unhidden(plan.problem.cost, debug)
            return Finished(trial, carry_out(Run(plan, reporter), trial))
        except bdb.BdbQuit:
            raise KeyboardInterrupt from None
        except (Exception, SystemExit) as error:
            failure = failure_of(trial, error)
            say(f"Failed: {trial}: {failure.cause}\n{failure.traceback}".rstrip())
            if debug:
                pdb.post_mortem(error.__traceback__)
            return failure


def summary(finished: Finished) -> str:
    row = finished.row
    spent = f"{row['evaluations']:,} evaluations"
    if finished.trial.kind == "grouping":
        return f"Found {row['groups']:,} groups and {row['separable']:,} separable variables in {spent}."
    infeasible = ", which is infeasible," if row["details"] and not row["feasible"] else ""
    return f"The best value is {row['best_value']!r}{infeasible} after {spent} (stopped: {row['stopped']})."


def _unhidden(cost: Cost, debug: bool) -> Cost:
    """For an objective whose exceptions are skipped. The first is debugged, and quitting ends the trial."""

    def call(x: Any) -> Any:
        nonlocal debug
        try:
            return cost(x)
        except bdb.BdbQuit:
            raise KeyboardInterrupt from None
        except Exception as error:
            if debug:
                debug = False
                say(f"{traceback.format_exc()}This evaluation is skipped once you leave the debugger.")
                pdb.post_mortem(error.__traceback__)
            raise

    return call
