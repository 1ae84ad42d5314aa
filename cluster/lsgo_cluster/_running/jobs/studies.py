"""Submitting a study, and asking the cluster about it later. All that is needed for that is kept there."""

import base64
import contextlib
import importlib.metadata
import re
from collections.abc import Sequence
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import InvalidVersion

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.jobs import head, owners, records
from lsgo_cluster._running.jobs.api import Job, JobsApi
from lsgo_cluster._running.jobs.questions import ask_head, wait, why_failed
from lsgo_cluster._running.jobs.tasks import UNDER_WAY
from lsgo_cluster._running.jobs.transfer import Order, copy_results
from lsgo_cluster._store.default_folder import default_folder
from lsgo_cluster._store.status import Status
from lsgo_cluster._study import Study
from lsgo_cluster._words import as_typed, say

_START_SECONDS = 60


def submit_study(
    api: JobsApi,
    study: Study,
    origin: str,
    out: str | None,
    workers: int | None,
    extend: bool = False,
    redo: Sequence[str] = (),
) -> tuple[Job, bool]:
    """The study's job, and whether it is new: a study that is running already is left to run."""
    _check_ray_version(api)
    folder = default_folder(study).name
    metadata = {
        "study": study.name,
        "folder": folder,
        "out": out or f"{records.RESULTS}/{folder}",
        "digest": study.digest,
        "trials": str(study.trial_count),
        "owner": owners.me(),
    }
    jobs = api.jobs()
    for job in jobs:
        if job.stores_in(metadata["out"]) and not job.has_ended:
            if head.STOPPING in api.logs(job.id):
                raise StudyError(f"Job {job.with_owner} is still stopping. Submit again once it has stopped.")
            is_same = job.metadata.get("digest") == study.digest
            if is_same and not redo:
                return job, False
            raise StudyError(_in_the_way(job, is_same))
    job_id = _next_id(study.name, jobs)
    arguments = {
        "job": job_id,
        "metadata": metadata,
        "out": out,
        "study": study.to_json(),
        "origin": origin,
        "files": list(study.files),
        "workers": workers,
        "extend": extend,
        "redo": list(redo),
    }
    api.submit(job_id, "run", arguments, study.files, metadata)
    job, log = wait(api, job_id, _START_SECONDS, until_logged=UNDER_WAY)
    if job.state == "failed":
        raise StudyError(f"Job {job_id} could not start. {why_failed(job, log)}")
    return job, True


def _in_the_way(job: Job, is_same: bool) -> str:
    """Why a running job keeps a submission out. Only its owner is told to stop it."""
    if is_same:
        fact = f"Job {job.with_owner} is running this study, so --redo cannot set its trials aside."
    else:
        fact = f"Job {job.with_owner} is running another spec with the same --out."
    apart = "give your spec another `name`, or another --out."
    if job.owner is None:
        return f"{fact} It does not say whose it is. Wait for it to end, or {apart}"
    if job.owner != owners.me():
        return f"{fact} Wait for it to end, or {apart}"
    stop = f"stop it first (lsgo stop {as_typed(job.id)})."
    if is_same:
        return f"{fact} Wait for it to end, or {stop}"
    return f"{fact} If that is an earlier version of this study, {stop} Otherwise {apart}"


def find_job(api: JobsApi, name: str) -> Job:
    """The job with this id, or else the latest of the study with this name, even from before a restart.

    A name stands for one's own study if there is one, whatever colleagues have submitted since.
    """
    jobs = [job for job in api.jobs() if job.is_study]
    for job in jobs:
        if job.id == name:
            return job
    if named := [job for job in jobs if job.metadata["study"] == name]:
        own = [job for job in named if job.owner == owners.me()]
        job = (own or named)[-1]
        if job is not named[-1]:
            say(f"{job.id} is your latest job of that name. There is a later one, {named[-1].with_owner}.")
        return job
    found = ask_head(api, "find", name=name, owner=owners.me())
    if found is None:
        known = f"Its latest are {', '.join(job.id for job in jobs[-10:])}." if jobs else "It has none."
        raise StudyError(f'The cluster at {api.address} has no job or study "{name}". {known}')
    job_id, metadata = found
    if not metadata["out"]:
        raise StudyError(
            f"The cluster has forgotten job {job_id}, whose results are in an object store. "
            "Give lsgo fetch the URI that was its --out."
        )
    return Job(job_id, "forgotten", metadata)


def fetch_job(api: JobsApi, job: Job, out: str | None) -> Status:
    """Copy the job's results, and return the status of the copy."""
    if job.was_refused:
        place = job.metadata["out"]
        holders = [each for each in api.jobs() if each.stores_in(place)]
        holder = holders[-1] if holders else Job(place, "forgotten", {})
        raise StudyError(
            f"Job {job.id} has no results: it was refused, because {place} holds another study. "
            f"For those of {holder.with_owner}, run: lsgo fetch {as_typed(holder.id)}"
        )
    if job.is_colleagues:
        say(f"Fetching the results of job {job.with_owner}.")

    def next_archive(order: Order) -> bytes:
        return base64.b64decode(ask_head(api, "send", **job.about, order=order))

    status = copy_results(next_archive, out, Path("results", Path(job.metadata["folder"]).name))
    if job.state == "failed" and not status.changes:
        why = why_failed(job, api.logs(job.id))
        say(f"Warning: job {job.id} failed, so these results may come from an earlier one. {why}")
    return status


def stop_job(api: JobsApi, job: Job, name: str) -> Job:
    """The job as it is afterwards. `name` is what the user called it."""
    if job.has_ended:
        return job
    if job.is_colleagues and name != job.id:
        raise StudyError(
            f'You have submitted no study named "{name}" from this machine. '
            f"Job {job.with_owner} has that name, and is left running."
        )
    api.stop(job.id)
    minutes = head.STOP_SECONDS // 60
    say(f"Stopping {job.with_owner}. It first stores what it has done, for up to {minutes} minutes.")
    job, _ = wait(api, job.id, head.STOP_SECONDS + _START_SECONDS)
    log = api.logs(job.id)
    if job.state == "stopped" and UNDER_WAY in log and head.STOPPED not in log:
        say("Warning: it may not have stored all. Submitting again repeats what is missing.")
    return job


def _next_id(name: str, jobs: list[Job]) -> str:
    stem = records.stem_of(name)
    numbers = [int(found[1]) for job in jobs if (found := re.fullmatch(rf"{stem}-(\d+)", job.id))]
    return f"{stem}-{max(numbers, default=0) + 1}"


def _check_ray_version(api: JobsApi) -> None:
    """Markers are ignored: they say where Ray is installed, and this machine needs none."""
    needs = map(Requirement, importlib.metadata.requires("lsgo-cluster") or [])
    versions = next(need.specifier for need in needs if need.name == "ray")
    with contextlib.suppress(InvalidVersion):
        if versions.contains(api.ray_version, prereleases=True):
            return
    raise StudyError(
        f"The cluster at {api.address} runs Ray {api.ray_version}, which this lsgo-cluster does not support. "
        f'Install one version of "ray[default]{versions}" on every node, and start the cluster again.'
    )
