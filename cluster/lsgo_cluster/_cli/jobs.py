"""`lsgo submit`, `jobs`, `status`, `logs`, `stop` and `fetch`."""

from __future__ import annotations

import functools
import os
import time
from typing import TYPE_CHECKING, Annotated

import typer

from lsgo_cluster._cli.run import Extend, Redo
from lsgo_cluster._cli.specs import Spec
from lsgo_cluster._errors import StudyError
from lsgo_cluster._words import as_typed, printable, say

if TYPE_CHECKING:
    from lsgo_cluster._running.jobs.api import Job, JobsApi

JobName = Annotated[
    str, typer.Argument(metavar="JOB", help="A job's id, or a study's name for your latest job.")
]
Address = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The cluster's dashboard.", show_default="where the job was submitted"),
]
Cluster = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The cluster's dashboard.", show_default="http://127.0.0.1:8265"),
]


def submit(
    spec: Spec,
    address: Cluster = None,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="DIR",
            help="Where results go: a folder on the cluster's head, or a URI such as s3://bucket/study.",
            show_default="~/lsgo-results/<name>",
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="Evaluations that run at once, over all trials.",
            show_default="one for each CPU",
        ),
    ] = None,
    extend: Extend = False,
    redo: Redo = None,
) -> None:
    """Start or resume a study on a Ray cluster, and print its job's id. It runs on without you."""
    from lsgo_cluster._running.jobs.addresses import default_address, remember_address
    from lsgo_cluster._running.jobs.api import JobsApi
    from lsgo_cluster._running.jobs.studies import submit_study
    from lsgo_cluster._spec import read_spec
    from lsgo_cluster._store.default_folder import origin_of

    study = read_spec(spec)
    api = JobsApi(address or default_address())
    job, is_new = submit_study(api, study, origin_of(study, spec), out, workers, extend, redo or ())
    for name in (job.id, study.name):
        remember_address(name, api.address)
    news = "Submitted" if is_new else f"Already running, as job {job.with_owner}"
    say(f"{news}. Next: lsgo status {as_typed(job.id)}, lsgo fetch {as_typed(job.id)}")
    print(printable(job.id))


def jobs(address: Cluster = None) -> None:
    """List the cluster's studies, each with its latest job, its owner, its counts and the time left."""
    from lsgo_cluster._running.jobs.addresses import default_address
    from lsgo_cluster._running.jobs.api import JobsApi
    from lsgo_cluster._running.jobs.overview import job_table

    print("\n".join(job_table(JobsApi(address or default_address()))))


def status(
    job: Annotated[
        str,
        typer.Argument(
            metavar="JOB", help="A job's id, a study's name for your latest job, or a results folder or URI."
        ),
    ],
    address: Address = None,
) -> None:
    """Show each algorithm's trials done, failed and left, the time left, failures and trials under way."""
    from lsgo_cluster._running.jobs.overview import job_status

    if address is None and _names_results(job):
        from lsgo_cluster._store.status import read_status

        found = read_status(job)
        lines = [f"{found.place}: {found}", *found.details(), *found.remarks()]
    else:
        lines = job_status(*_find(job, address))
    print(printable("\n".join(lines), keep="\n"))


def _names_results(name: str) -> bool:
    """A bare name that was submitted from here is a job's, even beside a folder of that name."""
    from lsgo_cluster._running.jobs.addresses import is_remembered

    is_folder = os.path.isfile(os.path.join(name, "study.json"))  # noqa: PTH113, PTH118 (these never raise)
    return "://" in name or (is_folder and not is_remembered(name))


def logs(
    job: JobName,
    address: Address = None,
    follow: Annotated[bool, typer.Option("--follow", help="Keep printing until the job ends.")] = False,
) -> None:
    """Print a job's log: its progress, and each cause of failure with its traceback."""
    from lsgo_cluster._running.jobs.overview import readable

    api, found = _find(job, address)
    if found.state == "forgotten":
        raise StudyError(f"The cluster has forgotten job {found.id} and its log. Next: lsgo fetch {found.id}")
    shown = 0
    while True:
        is_last = not follow or found.has_ended or api.job(found.id).has_ended
        log = api.logs(found.id)
        end = len(log) if is_last else log.rfind("\n") + 1  # half a snapshot would not be recognised
        print(readable(log[shown:end]), end="", flush=True)
        shown = end
        if is_last:
            return
        time.sleep(2)


def stop(job: JobName, address: Address = None) -> None:
    """Stop a job, and wait until it has stored what it has done. Submitting it again runs the rest."""
    from lsgo_cluster._running.jobs.studies import stop_job

    api, found = _find(job, address)
    print(printable(f"{found.id}: {stop_job(api, found, job).state}"))


def fetch(
    job: Annotated[
        str, typer.Argument(metavar="JOB", help="A job's id, a study's name, or the URI of its results.")
    ],
    address: Address = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Where to put them.", show_default="results/<name>")
    ] = None,
) -> None:
    """Bring the results of a finished or running job to this machine, and print their folder."""
    from lsgo_cluster._running.jobs.studies import fetch_job
    from lsgo_cluster._running.jobs.transfer import copy_results, pack_results
    from lsgo_cluster._store import is_uri, open_location
    from lsgo_cluster._store.default_folder import default_folder
    from lsgo_cluster._store.read import stored_study

    if is_uri(job):
        default = default_folder(stored_study(open_location(job)))
        found = copy_results(functools.partial(pack_results, job), out, default)
    else:
        found = fetch_job(*_find(job, address), out)
    say(f"Fetched: {found}. Next: lsgo report {as_typed(found.place)}")
    for remark in found.remarks():
        say(remark)
    print(found.place)


def _find(job: str, address: str | None) -> tuple[JobsApi, Job]:
    from lsgo_cluster._running.jobs.addresses import default_address
    from lsgo_cluster._running.jobs.api import JobsApi
    from lsgo_cluster._running.jobs.studies import find_job

    api = JobsApi(address or default_address(job))
    return api, find_job(api, job)
