"""`lsgo run` and `lsgo group`."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated

import typer

from lsgo_cluster._cli.report import NoFigures
from lsgo_cluster._cli.specs import Spec
from lsgo_cluster._errors import StudyError
from lsgo_cluster._words import as_typed

if TYPE_CHECKING:
    from lsgo_cluster._running.backends import Backend
    from lsgo_cluster._study import Study

SOME_FAILED = 1

_OUT = "Where results go: a folder, or a URI such as s3://bucket/study."
BackendName = Annotated[str, typer.Option("--backend", metavar="local|ray", help="Where trials run.")]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Evaluations that run at once, over all trials.", show_default="one for each core"
    ),
]
Address = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="The Ray cluster to join.", show_default="a private Ray"),
]
Extend = Annotated[bool, typer.Option("--extend", help="Carry stored trials on to the spec's raised budget.")]


def run(
    spec: Spec,
    out: Annotated[str | None, typer.Option(metavar="DIR", help=_OUT, show_default="results/<name>")] = None,
    backend: BackendName = "local",
    workers: Workers = None,
    address: Address = None,
    extend: Extend = False,
    redo: Annotated[
        list[str] | None,
        typer.Option(metavar="ALGORITHM", help="Set its trials aside and run them again; repeat for more."),
    ] = None,
    only: Annotated[
        str | None,
        typer.Option(
            metavar="PROBLEM,ALGORITHM,RUN", help="Run one trial in this process, and store nothing."
        ),
    ] = None,
    pdb: Annotated[bool, typer.Option("--pdb", help="With --only, debug an exception.")] = False,
    no_figures: NoFigures = False,
) -> None:
    """Run a study's missing trials, then print its statistics and write its report."""
    from lsgo_cluster._running.driver import choose_backend
    from lsgo_cluster._spec import read_spec
    from lsgo_cluster._store.default_folder import results_folder

    if pdb and only is None:
        raise StudyError("--pdb debugs one trial. Name it with --only PROBLEM,ALGORITHM,RUN.")
    if only is not None and (extend or redo or backend != "local"):
        raise StudyError("--only runs here and stores nothing, so it takes no --extend, --redo or --backend.")
    study, chosen = read_spec(spec), choose_backend(backend, workers, address)
    if only is None:
        run_and_report(
            study, results_folder(study, spec, out), chosen, extend, redo or (), figures=not no_figures
        )
    else:
        _run_one(study, only, pdb)


def _run_one(study: Study, name: str, debug: bool) -> None:
    from lsgo_cluster._running.only import find_trial, run_only, summary
    from lsgo_cluster._study.outcomes import Finished

    outcome = run_only(study, find_trial(study, name), debug)
    if not isinstance(outcome, Finished):
        raise typer.Exit(SOME_FAILED)
    print(summary(outcome))


def group(
    problems: Annotated[
        list[str], typer.Argument(metavar="PROBLEM", help="Suites or functions: paper, cec2010/f15.")
    ],
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A grouping method; repeat for more.", show_default="ndg and dg"),
    ] = None,
    epsilon: Annotated[
        list[float] | None,
        typer.Option(metavar="E", help="A threshold; repeat for more.", show_default="0.1 and 0.001"),
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help=_OUT, show_default="results/grouping")
    ] = None,
    backend: BackendName = "local",
    workers: Workers = None,
    address: Address = None,
) -> None:
    """Run the grouping experiment alone: what each method finds, and what that costs."""
    from lsgo_cluster._running.driver import choose_backend
    from lsgo_cluster._spec import grouping_study

    study = grouping_study(problems, method or ["ndg", "dg"], epsilon or [0.1, 0.001])
    run_and_report(study, out, choose_backend(backend, workers, address))


def run_and_report(
    study: Study,
    out: str | None,
    backend: Backend,
    extend: bool = False,
    redo: Collection[str] = (),
    figures: bool = True,
) -> None:
    from lsgo_cluster._running.driver import run_study
    from lsgo_cluster._store import open_location
    from lsgo_cluster._store.default_folder import default_folder
    from lsgo_cluster._words import say

    out = out or str(default_folder(study))
    try:
        counts = run_study(study, out, backend, extend, redo)
        from lsgo_cluster._report import Options, report_stored  # slow, so not before the progress shows

        # A folder gathers many grouping experiments, and the terminal shows the one just asked for.
        page = report_stored(
            [out], None, Options(figures=figures), show=True, only=None if study.algorithms else study
        )
        say(f"Report: {page}")
        if counts.done and study.algorithms and any("code" in entry.settings for entry in study.problems):
            say(f"Best point: lsgo best {as_typed(str(open_location(out)))}")
    except KeyboardInterrupt:
        command = "the same command" + " without --redo" * bool(redo)
        say(f"Interrupted. What is done is stored, and {command} carries on.")
        raise
    if counts.failed:
        raise typer.Exit(SOME_FAILED)
