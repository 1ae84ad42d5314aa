"""Submitting a study, and asking the cluster about it later. All that is needed for that is kept there."""

import base64
import contextlib
import importlib.metadata
import json
import re
import time
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends.ray.bundle import pack
from lsgo_cluster._running.jobs import head, records
from lsgo_cluster._running.jobs.api import LARGEST_UPLOAD, Job, JobsApi
from lsgo_cluster._store.default_folder import default_folder
from lsgo_cluster._store.status import Status
from lsgo_cluster._study import Entry, Study

_START_SECONDS = 60
_ERRAND_SECONDS = 600
_RAYS_OWN_LINE = re.compile(r"(\x1b\[[\d;]*m)*\((autoscaler|raylet)\b")


def submit_study(
    api: JobsApi, study: Study, origin: str, out: str | None, workers: int | None, extend: bool = False
) -> tuple[Job, bool]:
    """The study's job, and whether it is new: a study that is running already is left to run."""
    _check_ray_version(api)
    folder = default_folder(study).name
    place = out or f"{records.RESULTS}/{folder}"
    jobs = api.jobs()
    digest = _digest(study)
    for job in jobs:
        if job.metadata.get("out") == place and not job.has_ended:
            if job.metadata.get("digest") == digest:
                return job, False
            raise StudyError(
                f"Job {job.id} is running another spec with the same --out. "
                f"If that is an earlier version of this study, stop it first (lsgo stop {job.id}). "
                "Otherwise give this one another `name`, or another --out."
            )
    job_id = _next_id(study.name, jobs)
    trials = str(study.trial_count)
    metadata = {"study": study.name, "folder": folder, "out": place, "digest": digest, "trials": trials}
    request = {
        "task": "run",
        "job": job_id,
        "metadata": metadata,
        "out": out,
        "study": study.to_json(),
        "origin": origin,
        "files": list(study.files),
        "workers": workers,
        "extend": extend,
    }
    api.submit(job_id, _bundle(request, study.files), metadata)
    job = _wait(api, job_id, _START_SECONDS, lambda: head.UNDER_WAY in api.logs(job_id))
    if _state(job) == "failed":
        raise StudyError(f"Job {job_id} could not start. {_why_failed(job, api.logs(job_id))}")
    return job, True


def find_job(api: JobsApi, name: str) -> Job:
    """The job with this id, or else the latest of the study with this name, even from before a restart."""
    jobs = [job for job in api.jobs() if {"study", "out", "digest"} <= job.metadata.keys()]
    matches = [job for job in jobs if job.id == name] or [
        job for job in jobs if job.metadata["study"] == name
    ]
    if matches:
        return matches[-1]
    found = _errand(api, {"task": "find", "name": name})
    if found is None:
        known = f"Its latest are {', '.join(job.id for job in jobs[-10:])}." if jobs else "It has none."
        raise StudyError(f'The cluster at {api.address} has no job or study "{name}". {known}')
    if not found["metadata"]["out"]:
        raise StudyError(
            f"The cluster has forgotten job {found['job']}, whose results are in an object store. "
            "Give lsgo fetch the URI that was its --out."
        )
    return Job(found["job"], "FORGOTTEN", None, "", found["metadata"], 0)


def job_log(api: JobsApi, job: Job) -> str:
    if job.status == "FORGOTTEN":
        raise StudyError(f"The cluster has forgotten job {job.id} and its log. Next: lsgo fetch {job.id}")
    return api.logs(job.id)


def job_status(api: JobsApi, job: Job) -> list[str]:
    """Lines on its state and counts, where its results are, and why it waits or what went wrong."""
    try:
        found = job.exit_code != head.ANOTHER_STUDY and _errand(api, {"task": "count", **_about(job)})
    except StudyError as error:
        raise StudyError(
            f"Job {job.id} is {_state(job)}, but its trials cannot be counted. {error}"
        ) from None
    status = Status(*found) if found else Status("", 0, 0, left=int(job.metadata.get("trials", 0)))
    lines = [f"{job.id}: {_state(job)}, {status}"]
    if found:
        lines.append(f"Stored by the cluster in {status.place}")
    lines += status.remarks()
    failed_with = {cause.partition(":")[0] for cause in status.causes}  # the types of their exceptions
    if ModuleNotFoundError.__name__ in failed_with:
        lines.append("Libraries are not sent with a study. Install them on every node (setup_commands).")
    return lines + _remark_on_state(api, job)


def fetch_job(api: JobsApi, job: Job, out: str | None) -> Status:
    """Copy the job's results, and return their status."""
    from lsgo_cluster._running.jobs.transfer import copy_results
    from lsgo_cluster._words import say

    if job.exit_code == head.ANOTHER_STUDY:
        others = [
            other.id
            for other in api.jobs()
            if other.metadata.get("out") == job.metadata["out"] and other.exit_code != head.ANOTHER_STUDY
        ]
        raise StudyError(
            f"Job {job.id} has no results: it was refused, because {job.metadata['out']} holds another "
            f"study. For that study's, run: lsgo fetch {(others or [job.metadata['out']])[-1]}"
        )

    def next_parcel(held: list[str]) -> bytes:
        return base64.b64decode(_errand(api, {"task": "send", **_about(job), "held": held}))

    status = copy_results(next_parcel, out, Path("results", Path(job.metadata["folder"]).name))
    if _state(job) == "failed" and not status.changes:
        why = _why_failed(job, api.logs(job.id))
        say(f"Warning: job {job.id} failed, so these results may come from an earlier one. {why}")
    return status


def stop_job(api: JobsApi, job: Job) -> str:
    """The job's state afterwards."""
    if job.has_ended:
        return _state(job)
    api.stop(job.id)
    return _state(_wait(api, job.id, _START_SECONDS))


def _remark_on_state(api: JobsApi, job: Job) -> list[str]:
    if _state(job) == "failed":
        return [_why_failed(job, api.logs(job.id))]
    if job.has_ended:
        return []
    # An autoscaler that tries in vain adds a line to the log each time.
    ours = [line for line in api.logs(job.id).splitlines() if line.strip() and not _RAYS_OWN_LINE.match(line)]
    return [line for line in ours[-1:] if "Waiting for" in line or "autoscaler" in line]


def _digest(study: Study) -> str:
    """Of its entries, only names and settings tell one study from another."""
    plain = {key: Entry(entry.name, entry.settings) for key, entry in study.entries.items()}
    return uuid.uuid5(uuid.NAMESPACE_OID, study.with_entries(plain).to_json()).hex


def _about(job: Job) -> dict[str, str]:
    return {"out": job.metadata["out"], "job": job.id, "digest": job.metadata["digest"]}


def _errand(api: JobsApi, request: dict[str, Any]) -> Any:
    """Run a short job on the head and read its answer from its log: the Jobs API cannot download files."""
    job_id = f"lsgo-{request['task']}-{uuid.uuid4().hex[:12]}"
    api.submit(job_id, _bundle(request, {}), {})
    job = _wait(api, job_id, _ERRAND_SECONDS)
    if not job.has_ended:
        api.stop(job_id)
        raise StudyError(f"The cluster's head gave no answer in {_ERRAND_SECONDS} s. {job.message}")
    log = api.logs(job_id)
    with contextlib.suppress(StudyError):  # it would only clutter the dashboard
        api.delete(job_id)
    if head.ANSWER not in log:
        raise StudyError(_why_failed(job, log))
    return json.loads(log.rpartition(head.ANSWER)[2].partition("\n")[0])


def _bundle(request: dict[str, Any], files: Mapping[str, Path]) -> bytes:
    return pack(files, {head.REQUEST: json.dumps(request).encode()}, limit=LARGEST_UPLOAD)


def _wait(api: JobsApi, job_id: str, seconds: float, enough: Callable[[], bool] = lambda: False) -> Job:
    deadline = time.monotonic() + seconds
    while not (job := api.job(job_id)).has_ended and not enough() and time.monotonic() < deadline:
        time.sleep(0.25)
    return job


def _next_id(name: str, jobs: list[Job]) -> str:
    stem = records.stem_of(name)
    numbers = [int(found[1]) for job in jobs if (found := re.fullmatch(rf"{stem}-(\d+)", job.id))]
    return f"{stem}-{max(numbers, default=0) + 1}"


def _state(job: Job) -> str:
    if job.status == "SUCCEEDED" or job.exit_code == head.SOME_FAILED:
        return "finished"
    return {"PENDING": "starting"}.get(job.status, job.status.lower())


def _why_failed(job: Job, log: str) -> str:
    if head.ERROR in log:
        return log.rpartition(head.ERROR)[2].strip()
    return job.message.strip()[-2000:]


def _check_ray_version(api: JobsApi) -> None:
    """Markers are ignored: they say where Ray is installed, and this machine needs none."""
    from packaging.requirements import Requirement
    from packaging.version import InvalidVersion

    needs = map(Requirement, importlib.metadata.requires("lsgo-cluster") or [])
    ranges = [need.specifier for need in needs if need.name == "ray"]
    with contextlib.suppress(InvalidVersion):
        if any(versions.contains(api.ray_version, prereleases=True) for versions in ranges):
            return
    raise StudyError(
        f"The cluster at {api.address} runs Ray {api.ray_version}, which this lsgo-cluster does not support. "
        f'Install one version of "ray[default]{ranges[0]}" on every node, and start the cluster again.'
    )
