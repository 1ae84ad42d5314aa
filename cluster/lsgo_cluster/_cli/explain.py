"""`lsgo explain`."""

from functools import partial
from typing import Annotated, Any

import typer

from lsgo_cluster._cli.report import NoFigures
from lsgo_cluster._cli.run import Workers
from lsgo_cluster._cli.specs import Spec
from lsgo_cluster._errors import StudyError
from lsgo_cluster._words import say


def explain(
    spec: Spec,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=1%", help="A share or an amount, for all if no name is given; repeat for more."
        ),
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Copies to draw within the tolerances.")] = 200,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="The spec's results.", show_default="results/<name>")
    ] = None,
    problem: Annotated[
        str | None, typer.Option(metavar="NAME", help="Needed if the study has several problems.")
    ] = None,
    backend: Annotated[
        str,
        typer.Option(metavar="local|ray|job", help="Where the model runs. A job goes as with lsgo submit."),
    ] = "local",
    workers: Workers = None,
    address: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="The Ray cluster to join, or its dashboard for a job."),
    ] = None,
    no_figures: NoFigures = False,
) -> None:
    """Find which variables matter at the stored best design, what limits cost, and how many copies pass."""
    from lsgo_cluster._report import Options, report_stored
    from lsgo_cluster._report.sections.design import show_explanation
    from lsgo_cluster._running.driver import choose_backend, run_study
    from lsgo_cluster._running.explain import explain_design, run_as_job
    from lsgo_cluster._running.jobs.addresses import default_address
    from lsgo_cluster._running.jobs.api import JobsApi
    from lsgo_cluster._spec import read_spec
    from lsgo_cluster._store.best import best_point
    from lsgo_cluster._store.default_folder import default_folder

    study = read_spec(spec)
    out = out or str(default_folder(study))
    best = best_point(out, problem, None)
    run: Any
    if backend == "job":
        run = partial(run_as_job, JobsApi(address or default_address(study.name)), workers)
    elif backend not in ("local", "ray"):
        raise StudyError(f'There is no backend "{backend}". Choose "local", "ray" or "job".')
    else:
        run = partial(run_study, backend=choose_backend(backend, workers, address))
    pairs = [each.rpartition("=") for each in tolerance or ()]
    tolerances = {name.strip() or "*": amount.strip() for name, _, amount in pairs}
    explain_design(study, out, best, {"tolerances": tolerances, "samples": samples}, run)
    show_explanation(best, out)
    say(f"Report: {report_stored([out], None, Options(figures=not no_figures))}")
