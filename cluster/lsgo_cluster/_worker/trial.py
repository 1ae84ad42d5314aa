"""One trial: from its entries to the plan of a run, and from that run to the row that is stored."""

import functools
import re
import sys
import traceback
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import threadpoolctl

import lsgo
from lsgo._runner import Explainer, Plan, Run, compile_kernels, definition_of, errors, processes, score
from lsgo_cluster._errors import StudyError
from lsgo_cluster._study import Entry, Trial
from lsgo_cluster._study.outcomes import Failed, Finished, Outcome
from lsgo_cluster._study.revisions import current_revision
from lsgo_cluster._worker.build import build_algorithm, build_benchmark, build_grouping, build_problem
from lsgo_cluster._worker.command import ProgramFailed
from lsgo_cluster._worker.cost import load_problem, open_cost, start_evaluating
from lsgo_cluster._worker.guards import Overdue, size_before_user_code, watchdog
from lsgo_cluster._worker.known import load_known
from lsgo_cluster._worker.libraries import noting_imports
from lsgo_cluster._worker.machine import origin
from lsgo_cluster._worker.problem import is_design
from lsgo_cluster._worker.reporter import Host, Reporter, details_of
from lsgo_cluster._worker.rewrites import watching
from lsgo_cluster._worker.user_code import spec_folder, user_traceback
from lsgo_cluster._worker.workdir import MISSING_FILE, sweep, without_copies, working_folder

# Other people's programs say this only in their own words. It decides nothing but a hint.
_NO_SUCH_FILE = re.compile("FileNotFound|No such file|not found|not exist")


def run_trial(trial: Trial, root: Path, host: Host | None = None) -> Outcome:
    """Run a trial on one thread. Whatever it raises comes back as `Failed`."""
    host = host or Host()
    reporter = Reporter(trial, host)
    with ExitStack() as stack:  # a traceback is read from the working folder, so that must outlast it
        try:
            compile_kernels()
            run = Run(plan_of(trial, root.absolute(), host, reporter, stack), reporter)
            with watchdog(trial.time_limit, host.crash_report_fd):
                row = carry_out(run, trial)
            row |= reporter.clock.columns(run, row.get("trace_evaluations", [row["evaluations"]]))
            row |= origin(reporter.versions(run))
        except KeyboardInterrupt:  # how Ray cancels a task
            raise
        except BaseException as error:  # sys.exit() in an objective too
            return failure_of(trial, error)
    row |= {"warnings": reporter.warnings, "shared_files": reporter.shared_files}
    return Finished(trial, row | {"revision": current_revision(trial.algorithm.settings)})


def plan_of(trial: Trial, root: Path, host: Host, reporter: Reporter, stack: ExitStack) -> Plan:
    """This loads the user's code, in a working folder that lasts as long as `stack`."""
    entry = trial.problem
    settings = entry.settings
    path = list(sys.path)
    is_pooled = _is_pooled(entry, host)
    code = trial.algorithm.settings.get("code", {})
    # If workers evaluate it, an objective is not even imported here. But only a suite knows its problems.
    is_loaded_here = not is_pooled or "suite" in settings
    if is_loaded_here:
        code = settings.get("code", {}) | code
    folder = stack.enter_context(working_folder(root, code, entry.execution.private))
    if trial.has_user_code:
        size_before_user_code()
        rewrites = stack.enter_context(watching(folder, root, reporter.warn))
        stack.enter_context(noting_imports())

    def start_worker(events: processes.Events, place: int) -> processes.Worker:
        if place and host.start_elsewhere:
            return host.start_elsewhere(events, place)
        return start_evaluating(events, root, entry.execution, path, host.environment)

    opening = functools.partial(open_cost, entry, trial.seed)
    if is_pooled:
        stack.callback(sweep)
    if not is_loaded_here:
        problem = definition_of(build_problem(settings, opening))
    elif "code" in settings:
        # Never kept: the user's module may hold state, and a result must not depend on what ran before it.
        problem = load_problem(entry, folder, trial.seed, rewrites, stack)
    else:
        problem = definition_of(build_benchmark(settings, root))
    is_grouping = trial.kind == "grouping"
    known = None
    if "known" in settings and not is_grouping:
        known = load_known(settings["known"], spec_folder(root), problem)
    processes.seed_globals(trial.seed)  # before the algorithm is imported
    if is_grouping:
        algorithm, options = build_grouping(trial.algorithm, folder)
    elif trial.algorithm.settings.keys() == {"explain"}:
        algorithm, options = Explainer(problem.variables, **trial.algorithm.settings["explain"]), {}
    else:
        algorithm, options = build_algorithm(trial, folder)
    plan = Plan(
        reporter.clock.timing(problem),
        algorithm,
        options,
        trial.seed,
        skip=settings.get("on_error") == "skip",
        timeout=settings.get("timeout") if is_pooled else None,
        workers=host.size,
        open_cost=opening if is_pooled else None,
        start_worker=start_worker,
        owns_process=True,
        known=known,
    )
    return plan if is_grouping else _for_search(plan, trial)


def _is_pooled(problem: Entry, host: Host) -> bool:
    """Whether the objective runs in processes of its own.

    Only another process can be ended, crash with no harm, or have more threads than this one.
    """
    if host.is_here:
        return "command" in problem.settings
    asks_for_it = not problem.settings.keys().isdisjoint(("command", "timeout", "on_error"))
    return asks_for_it or host.size > 1 or problem.execution.fresh or problem.execution.cpus >= 2


def _for_search(plan: Plan, trial: Trial) -> Plan:
    """The plan with what a grouping method alone does not have: a start, a history, and rules to stop by."""
    settings = trial.problem.settings
    target = settings.get("target")
    history = trial.problem.execution.history
    is_of_a_suite = "code" not in settings or "suite" in settings
    if is_of_a_suite and not is_design(settings):
        history = bool(history)  # a suite has thousands of cheap trials, so it keeps one only if asked to
    if is_of_a_suite and target is not None and plan.problem.minimum is not None:  # it is an error
        target = plan.problem.minimum + plan.problem.sign * target
    return replace(
        plan,
        budget=trial.budget,
        time_limit=trial.time_limit,
        patience=settings.get("patience"),
        target=target,
        x0=settings.get("x0"),
        history=history,
    )


def carry_out(run: Run, trial: Trial) -> dict[str, Any]:
    """Run it, and return the columns of its row that come from the run."""
    _limit_threads(len(sys.modules))
    row = _optimize(run, trial) if trial.kind == "optimization" else _group(run, trial)
    return row | _failures(run)


def _optimize(run: Run, trial: Trial) -> dict[str, Any]:
    result = run.search()
    minimum = run.plan.problem.minimum
    return {
        "best_value": float(result.fun),
        "error": None if minimum is None else float(trial.problem.sign * (result.fun - minimum)),
        "evaluations": int(result.nfev),
        "grouping_evaluations": int(result.grouping_nfev),
        "grouping_cut_short": bool(result.grouping_cut_short),
        "stopped": result.stopped,
        "best_x": result.x,
        "trace_evaluations": result.trace[:, 0].astype("int64"),
        "trace_values": result.trace[:, 1].copy(),
        "minimum": minimum,
        "feasible": bool(result.feasible),
        "violation": float(result.violation),
        "details": details_of(run),
        "outside": run.outside,
        "log_names": list(result.logs),
        "log_evaluations": [rows[:, 0].astype("int64").tolist() for rows in result.logs.values()],
        "log_values": [rows[:, 1].tolist() for rows in result.logs.values()],
        "group_members": [group.tolist() for group in result.groups],
        "group_evaluations": result.group_nfev,
    }


def _group(run: Run, trial: Trial) -> dict[str, Any]:
    found = run.group()
    if found is None:
        return {}
    row = {
        "method": trial.algorithm.settings["method"],
        "epsilon": trial.algorithm.settings.get("epsilon"),
        **_counts(found),
        "evaluations": int(found.nfev),
        "members": [group.tolist() for group in found.groups],
        **dict.fromkeys(["success_rate", "true_separable", "true_nonseparable", "true_groups"]),
    }
    if truth := score.true_grouping(run.plan.problem):
        row["success_rate"] = score.success_rate(found, truth)
        row |= {f"true_{name}": count for name, count in _counts(truth).items()}
        row |= score.against_truth(found, run.plan.problem)
    return row


def _failures(run: Run) -> dict[str, Any]:
    """Their columns. A run that nothing but failures has ended is not stored."""
    result = run.result()
    if result.stopped == "failed":
        raise StudyError(f"Every evaluation failed, first with: {result.first_failure}")
    if result.stopped == "outage":
        raise StudyError(
            f"{run.objective.outage} No budget was spent on that. Mend the cause, and run again."
        )
    return {
        "failed_evaluations": result.failed_nfev,
        "first_failure": result.first_failure and without_copies(result.first_failure),
        "nan_evaluations": result.nan_nfev,
    }


def _counts(grouping: lsgo.Grouping) -> dict[str, Any]:
    return {
        "separable": len(grouping.separable),
        "nonseparable": len({variable for group in grouping.groups for variable in group.tolist()}),
        "groups": len(grouping.groups),
    }


@functools.lru_cache(maxsize=1)
def _limit_threads(modules_loaded: int) -> None:
    """Finding the thread pools takes milliseconds, so look again only when something has been imported."""
    threadpoolctl.threadpool_limits(1)


def failure_of(trial: Trial, error: BaseException) -> Failed:
    """What is stored and shown of an exception that has ended a trial."""
    cause = errors.one_line(error, named=not isinstance(error, Overdue | StudyError))
    # Parquet takes only valid UTF-8, and a message can quote a file name that is not.
    frames = _traceback(error, trial).encode(errors="backslashreplace").decode()
    said = frames if isinstance(error, ProgramFailed) else cause
    if trial.problem.execution.private and _NO_SUCH_FILE.search(said):
        cause = f"{cause.rstrip('.')}. {MISSING_FILE}"
    return Failed(trial, without_copies(cause), without_copies(frames))


def _traceback(error: BaseException, trial: Trial) -> str:
    """The user's frames alone if the trial runs the user's code, and all of them for a fault of ours."""
    if isinstance(error, ProgramFailed):
        return "\n".join(error.__notes__)
    is_users = errors.users_traceback(error).stack or isinstance(error, SyntaxError)
    if trial.has_user_code and (is_users or hasattr(error, "__notes__")):  # a worker's frames are in a note
        return user_traceback(error)
    if isinstance(error, StudyError | lsgo.InputError | ChildProcessError | TimeoutError):
        return ""
    return "".join(traceback.format_exception(error))
