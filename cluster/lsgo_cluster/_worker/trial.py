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
from lsgo._runner import Plan, Run, compile_kernels, errors, processes, score
from lsgo_cluster._errors import StudyError
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Failed, Finished, Outcome
from lsgo_cluster._study.revisions import current_revision
from lsgo_cluster._worker.build import build_algorithm, build_benchmark, build_grouping, build_problem
from lsgo_cluster._worker.cost import load_cost, open_cost, start_evaluating
from lsgo_cluster._worker.fresh import FreshFolders
from lsgo_cluster._worker.guards import Overdue, size_before_user_code, watchdog
from lsgo_cluster._worker.machine import origin
from lsgo_cluster._worker.reporter import Host, Reporter, details_of
from lsgo_cluster._worker.rewrites import watching
from lsgo_cluster._worker.user_code import user_traceback
from lsgo_cluster._worker.workdir import MISSING_FILE, sweep, temporary_folder, without_copies, working_folder


def run_trial(trial: Trial, root: Path, host: Host | None = None) -> Outcome:
    """Run a trial on one thread. Whatever it raises comes back as `Failed`."""
    host = host or Host()
    reporter = Reporter(trial, host)
    with ExitStack() as stack:  # a traceback is read from the working folder, so that must outlast it
        try:
            compile_kernels()
            run = Run(plan_of(trial, root.absolute(), host, reporter, stack), reporter)
            with watchdog(trial.time_limit, host.crash_report_fd):
                row = carry_out(run, trial) | {"seconds": reporter.seconds}
        except KeyboardInterrupt:  # how Ray cancels a task
            raise
        except BaseException as error:  # sys.exit() in an objective too
            return failure_of(trial, error)
    row |= {"warnings": reporter.warnings, "shared_files": reporter.shared_files}
    return Finished(trial, row | origin() | {"revision": current_revision(trial.algorithm.settings)})


def plan_of(trial: Trial, root: Path, host: Host, reporter: Reporter, stack: ExitStack) -> Plan:
    """This loads the user's code, in a working folder that lasts as long as `stack`."""
    entry, settings, path = trial.problem, trial.problem.settings, list(sys.path)
    # Only another process can be ended, crash with no harm, or have more threads than this one.
    is_pooled = (
        host.size > 1
        or entry.execution.fresh
        or entry.execution.cpus >= 2
        or bool({"command", "timeout", "on_error"} & {*settings})
    )
    is_pooled = "command" in settings if host.is_here else is_pooled
    code = ({} if is_pooled else settings.get("code", {})) | trial.algorithm.settings.get("code", {})
    folder = stack.enter_context(working_folder(root, code, entry.execution.private))
    if trial.has_user_code:
        size_before_user_code()
        rewrites = stack.enter_context(watching(folder, root, reporter.warn))

    def start_worker(events: processes.Events, place: int) -> processes.Worker:
        if place and host.start_elsewhere:
            return host.start_elsewhere(events, place)
        return start_evaluating(events, root, entry.execution, path, host.environment)

    opening = None
    if is_pooled:  # the objective is not even imported here
        problem = build_problem(settings, opening := functools.partial(open_cost, entry, trial.seed))
        stack.callback(sweep)
    elif "code" in settings:
        # Never kept: the user's module may hold state, and a result must not depend on what ran before it.
        cost = load_cost(entry, folder, trial.seed)
        if entry.execution.fresh:
            scratch = Path(stack.enter_context(temporary_folder()))
            cost = FreshFolders(entry, folder, scratch, reporter.warn).around(cost, rewrites.follow)
        problem = build_problem(settings, rewrites.around(cost))
    else:
        problem = build_benchmark(settings, root)
    processes.seed_globals(trial.seed)  # before the algorithm is imported
    is_grouping = trial.kind == "grouping"
    plan = Plan(
        problem,
        *(build_grouping(trial.algorithm, folder) if is_grouping else build_algorithm(trial, folder)),
        trial.seed,
        skip=settings.get("on_error") == "skip",
        timeout=settings.get("timeout") if is_pooled else None,
        workers=host.size,
        open_cost=opening,
        start_worker=start_worker,
        owns_process=True,
    )
    if is_grouping:
        return plan
    target = settings.get("target")
    if target is not None and "code" not in settings:
        target += problem.minimum or 0
    limits: Any = {
        "budget": trial.budget,
        "time_limit": trial.time_limit,
        "patience": settings.get("patience"),
        # A suite has thousands of cheap trials, so a benchmark keeps one only if it is asked to.
        "history": entry.execution.history if "code" in settings else bool(entry.execution.history),
    }
    return replace(plan, **limits, target=target, x0=settings.get("x0"))


def carry_out(run: Run, trial: Trial) -> dict[str, Any]:
    _limit_threads(len(sys.modules))
    return (_optimize(run, trial) if trial.kind == "optimization" else _group(run, trial)) | _failures(run)


def _optimize(run: Run, trial: Trial) -> dict[str, Any]:
    result, minimum = run.search(), run.plan.problem.minimum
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
        "log_names": list(result.logs),
        "log_evaluations": [rows[:, 0].astype("int64").tolist() for rows in result.logs.values()],
        "log_values": [rows[:, 1].tolist() for rows in result.logs.values()],
        "group_members": [group.tolist() for group in result.groups],
        "group_evaluations": result.group_nfev,
    }


def _group(run: Run, trial: Trial) -> dict[str, Any]:
    if (found := run.group()) is None:
        return {}
    settings, truth, counts = trial.algorithm.settings, score.true_grouping(run.plan.problem), _counts(found)
    true_counts = dict.fromkeys(counts) if truth is None else _counts(truth)
    return {
        "method": settings["method"],
        "epsilon": settings.get("epsilon"),
        **counts,
        "evaluations": int(found.nfev),
        "success_rate": None if truth is None else score.success_rate(found, truth),
        **{f"true_{name}": count for name, count in true_counts.items()},
        "members": [group.tolist() for group in found.groups],
        **score.against_truth(found, run.plan.problem),
    }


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
    cause = errors.one_line(error, named=not isinstance(error, Overdue | StudyError))
    if trial.problem.execution.private and re.search("FileNotFound|No such file|not found|not exist", cause):
        cause = f"{cause.rstrip('.')}. {MISSING_FILE}"
    # Parquet takes only valid UTF-8, and a message can quote a file name that is not.
    frames = _traceback(error, trial).encode(errors="backslashreplace").decode()
    return Failed(trial, without_copies(cause), without_copies(frames))


def _traceback(error: BaseException, trial: Trial) -> str:
    """The user's frames alone if the trial runs the user's code, and all of them for a fault of ours."""
    if trial.has_user_code and ('File "' in (theirs := user_traceback(error)) or hasattr(error, "__notes__")):
        return theirs
    if isinstance(error, StudyError | lsgo.InputError | ChildProcessError | TimeoutError):
        return ""
    return "".join(traceback.format_exception(error))
