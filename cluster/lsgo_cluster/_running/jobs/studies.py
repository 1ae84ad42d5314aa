"""Submitting a study, and asking the cluster about it later. All that is needed for that is kept there."""

import base64
import contextlib
import importlib.metadata
import json
import re
import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.version import InvalidVersion

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends.ray.bundle import pack
from lsgo_cluster._running.jobs import head, records
from lsgo_cluster._running.jobs.api import LARGEST_UPLOAD, Job, JobsApi
from lsgo_cluster._running.jobs.tasks import UNDER_WAY
from lsgo_cluster._running.jobs.transfer import copy_results
from lsgo_cluster._store.default_folder import default_folder
from lsgo_cluster._store.status import Status
from lsgo_cluster._study import Entry, Study
from lsgo_cluster._words import say

_START_SECONDS = 60
_ANSWER_SECONDS = 600
_RAYS_OWN_LINE = re.compile(r"(\x1b\[[\d;]*m)*\((autoscaler|raylet)\b")


def submit_study(
    api: JobsApi, study: Study, origin: str, out: str | None, workers: int | None, extend: bool = False
) -> tuple[Job, bool]:
    """The study's job, and whether it is new: a study that is running already is left to run."""
    _check_ray_version(api)
    folder = default_folder(study).name
    metadata = {
        "study": study.name,
        "folder": folder,
        "out": out or f"{records.RESULTS}/{folder}",
        "digest": _digest(study),
        "trials": str(study.trial_count),
    }
    jobs = api.jobs()
    for job in jobs:
        if job.metadata.get("out") == metadata["out"] and not job.has_ended:
            if job.metadata.get("digest") == metadata["digest"]:
                return job, False
            raise StudyError(
                f"Job {job.id} is running another spec with the same --out. "
                f"If that is an earlier version of this study, stop it first (lsgo stop {job.id}). "
                "Otherwise give this one another `name`, or another --out."
            )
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
    }
    api.submit(job_id, _bundle("run", arguments, study.files), metadata)
    job = _wait(api, job_id, _START_SECONDS, until_logged=UNDER_WAY)
    if job.state == "failed":
        raise StudyError(f"Job {job_id} could not start. {_why_failed(job, api.logs(job_id))}")
    return job, True


def find_job(api: JobsApi, name: str) -> Job:
    """The job with this id, or else the latest of the study with this name, even from before a restart."""
    jobs = [job for job in api.jobs() if {"study", "out", "digest"} <= job.metadata.keys()]
    by_name = {job.metadata["study"]: job for job in jobs} | {job.id: job for job in jobs}
    if name in by_name:
        return by_name[name]
    found = _ask_head(api, "find", name=name)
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


def job_status(api: JobsApi, job: Job) -> list[str]:
    """Lines on its state and counts, where its results are, and why it waits or what went wrong."""
    try:
        found = None if job.was_refused else _ask_head(api, "count", **_about(job))
    except StudyError as error:
        raise StudyError(f"Job {job.id} is {job.state}, but its trials cannot be counted. {error}") from None
    status = Status(*found) if found else Status("", 0, 0, left=int(job.metadata.get("trials", 0)))
    lines = [f"{job.id}: {job.state}, {status}"]
    if found:
        lines += [f"Stored by the cluster in {status.place}", *status.remarks()]
    exceptions = {cause.partition(":")[0] for cause in status.causes}
    if ModuleNotFoundError.__name__ in exceptions:
        lines.append("Libraries are not sent with a study. Install them on every node (setup_commands).")
    if job.state == "failed":
        lines.append(_why_failed(job, api.logs(job.id)))
    elif not job.has_ended:
        # An autoscaler that tries in vain adds a line each time, which would hide what the job waits for.
        ours = [line for line in api.logs(job.id).splitlines() if line and not _RAYS_OWN_LINE.match(line)]
        lines += [f"Its log ends with: {line}" for line in ours[-1:]]
    return lines


def fetch_job(api: JobsApi, job: Job, out: str | None) -> Status:
    """Copy the job's results, and return the status of the copy."""
    if job.was_refused:
        place = job.metadata["out"]
        owners = [
            each.id for each in api.jobs() if each.metadata.get("out") == place and not each.was_refused
        ]
        raise StudyError(
            f"Job {job.id} has no results: it was refused, because {place} holds another study. "
            f"For that study's, run: lsgo fetch {owners[-1] if owners else place}"
        )

    def next_archive(held: list[str]) -> bytes:
        return base64.b64decode(_ask_head(api, "send", **_about(job), held=held))

    status = copy_results(next_archive, out, Path("results", Path(job.metadata["folder"]).name))
    if job.state == "failed" and not status.changes:
        why = _why_failed(job, api.logs(job.id))
        say(f"Warning: job {job.id} failed, so these results may come from an earlier one. {why}")
    return status


def stop_job(api: JobsApi, job: Job) -> Job:
    """The job as it is afterwards."""
    if job.has_ended:
        return job
    api.stop(job.id)
    return _wait(api, job.id, _START_SECONDS)


def _digest(study: Study) -> str:
    """Of its entries, only names and settings tell one study from another."""
    plain = {key: Entry(entry.name, entry.settings) for key, entry in study.entries.items()}
    return uuid.uuid5(uuid.NAMESPACE_OID, study.with_entries(plain).to_json()).hex


def _about(job: Job) -> dict[str, str]:
    return {"out": job.metadata["out"], "job": job.id, "digest": job.metadata["digest"]}


def _ask_head(api: JobsApi, task: str, **arguments: Any) -> Any:
    """Run one of `tasks` as a short job, and read its answer from its log: the API cannot download files."""
    job_id = f"lsgo-{task}-{uuid.uuid4().hex[:12]}"
    api.submit(job_id, _bundle(task, arguments, {}), {})
    job = _wait(api, job_id, _ANSWER_SECONDS)
    if not job.has_ended:
        api.stop(job_id)
        raise StudyError(f"The cluster's head gave no answer in {_ANSWER_SECONDS} s. {job.message}")
    log = api.logs(job_id)
    with contextlib.suppress(StudyError):  # it would only clutter the dashboard
        api.delete(job_id)
    if head.ANSWER not in log:
        raise StudyError(_why_failed(job, log))
    return json.loads(log.rpartition(head.ANSWER)[2].partition("\n")[0])


def _bundle(task: str, arguments: dict[str, Any], files: Mapping[str, Path]) -> bytes:
    request = json.dumps({"task": task, "arguments": arguments})
    return pack(files, {head.REQUEST: request.encode()}, limit=LARGEST_UPLOAD)


def _wait(api: JobsApi, job_id: str, seconds: float, until_logged: str | None = None) -> Job:
    """The job once it has ended, or has logged this line, or the time is up."""
    deadline = time.monotonic() + seconds
    while True:
        job = api.job(job_id)
        if (
            job.has_ended
            or time.monotonic() > deadline
            or (until_logged and until_logged in api.logs(job_id))
        ):
            return job
        time.sleep(0.25)


def _next_id(name: str, jobs: list[Job]) -> str:
    stem = records.stem_of(name)
    numbers = [int(found[1]) for job in jobs if (found := re.fullmatch(rf"{stem}-(\d+)", job.id))]
    return f"{stem}-{max(numbers, default=0) + 1}"


def _why_failed(job: Job, log: str) -> str:
    if head.ERROR in log:
        return log.rpartition(head.ERROR)[2].strip()
    return job.message.strip()[-2000:]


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
