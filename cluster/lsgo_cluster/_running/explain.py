"""`lsgo explain`. The measurements are a study of one trial, so they run and resume wherever a study can."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lsgo import InputError
from lsgo._runner import Explainer, definition_of
from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.jobs.api import JobsApi
from lsgo_cluster._running.jobs.questions import wait
from lsgo_cluster._running.jobs.studies import fetch_job, submit_study
from lsgo_cluster._store import explanations, open_location, read_results
from lsgo_cluster._store.best import Candidate
from lsgo_cluster._store.read import stored_study
from lsgo_cluster._study import Entry, Study
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._study.changes import certain_changes, describe
from lsgo_cluster._words import indented, say
from lsgo_cluster._worker.build import build_without_limits

_OF_THE_SEARCH = ("x0", "known", "target", "patience")
_OF_THE_COPIES = ("tolerances", "samples", "passing", "keeping", "margins")
_LONGEST = 12  # numbers of an output. No table could show the slopes of all residuals.


def explain_design(
    study: Study, out: str, best: Candidate, asked: dict[str, Any], run: Callable[[Study, str], Any]
) -> None:
    """Store the explanation of a design in `out`. `run` carries out a study, with its results in a folder."""
    location = open_location(out)
    problem = _unchanged_problem(study, stored_study(location), best.trial.problem.name)
    try:
        variables = definition_of(build_without_limits(problem.settings)).variables
        budget = Explainer(variables, best.point, **asked).budget
    except InputError as error:
        raise StudyError(str(error)) from None
    settings = {key: value for key, value in problem.settings.items() if key not in _OF_THE_SEARCH}
    execution = replace(problem.execution, history=False, keep=())
    measuring = Study(
        "explain",
        problems=(Entry(problem.name, settings, execution),),
        algorithms=(
            Entry(
                "explain",
                {"explain": asked | {"point": best.point.tolist(), "value": best.value, "longest": _LONGEST}},
            ),
        ),
        groupings=(),
        runs=1,
        budget=Budget(budget),
        seed=study.seed,
        root=study.root,
        files=study.files,
    )
    name = f"explain-{measuring.digest[:12]}"
    folder = f"{location}/{explanations.FOLDER}/{name}"
    run(replace(measuring, name=name), folder)
    details = read_results(folder).trials["details"]
    if details.empty:
        raise StudyError("The design could not be explained. Mend the cause, and run this again.")
    found = json.loads(details.iloc[0])["explanation"] | asked
    earlier = explanations.read_explanation(location, best)
    if not asked["tolerances"] and earlier.get("margins", {}).keys() == found["prices"].keys():
        found |= {key: earlier[key] for key in _OF_THE_COPIES if key in earlier}
    explanations.write_explanation(location, best, found)


def run_as_job(api: JobsApi, workers: int | None, study: Study, folder: str) -> None:
    job, _ = submit_study(api, study, study.digest, None, workers)
    say(f"Waiting for job {job.id}. If you interrupt this, it runs on, and the same command finds it again.")
    job, _ = wait(api, job.id, math.inf)
    for remark in fetch_job(api, job, folder).remarks():
        say(remark)


def _unchanged_problem(study: Study, stored: Study, name: str) -> Entry:
    """Its limits may differ: a design that was found under tightened ones is checked under the true."""
    problem = study.entries.get(("problems", name))
    if problem is None or "code" not in problem.settings:
        raise StudyError(
            f'lsgo explain is for your own objectives and programs, and "{name}" is none in this spec.'
        )
    changes = [
        each for each in certain_changes(stored, study) if (each.section, each.entry) == ("problems", name)
    ]
    if changes := [each for each in changes if each.key not in ("budget", "constraints", *_OF_THE_SEARCH)]:
        raise StudyError(
            f"The stored design was found with other settings:\n{indented(describe(changes))}\n"
            "Undo the change, or name this spec's own results with --out."
        )
    return problem
