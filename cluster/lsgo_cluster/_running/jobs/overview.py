"""What `lsgo status` and `lsgo jobs` say of jobs. It comes from their logs wherever it can."""

import re
import time
from datetime import datetime, timedelta

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.jobs import head, snapshots
from lsgo_cluster._running.jobs.api import Job, JobsApi
from lsgo_cluster._running.jobs.questions import ask_head, why_failed
from lsgo_cluster._store.status import Status, aligned
from lsgo_cluster._words import printable

_STALE = 60  # seconds
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_RAYS_OWN_LINE = re.compile(r"\((autoscaler|raylet)\b")
_HEADINGS = ("job", "study", "owner", "state", "submitted", "done", "failed", "left", "time left")


def readable(log: str) -> str:
    """A log as it is shown. It may be a colleague's, and holds whatever a model has printed."""
    return printable(_COLOUR.sub("", snapshots.without_snapshots(log)), keep="\n\t")


def job_status(api: JobsApi, job: Job) -> list[str]:
    """Lines on its state and counts, where its results are, and why it waits or what went wrong."""
    log = "" if job.state == "forgotten" else api.logs(job.id)
    snapshot = snapshots.latest(log)
    if snapshot and job.has_ended and not (snapshot.is_last and _is_last_in_its_folder(api, job)):
        snapshot = None
    found = snapshot.status if snapshot else _count(api, job)
    status = found or Status("", 0, 0, left=int(job.metadata.get("trials", 0)))
    state = _state(job, log)
    if state != "running":
        status = status._replace(seconds_left=None)
    lines = [f"{job.id}: {state}, {status}"]
    if found:
        lines.append(f"Stored by the cluster in {status.place}")
    if job.is_colleagues:
        lines.append(f"Submitted by {job.owner}")
    if snapshot and not job.has_ended and (age := time.time() - snapshot.taken) > _STALE:
        lines.append(f"As of {timedelta(seconds=round(age))} ago")
    lines += [*status.details(), *status.remarks()]
    if any(cause.startswith("ModuleNotFoundError") for cause in status.causes):
        lines.append("Libraries are not sent with a study. Install them on every node (setup_commands).")
    if job.state == "failed":
        lines.append(why_failed(job, log))
    elif not job.has_ended:
        # An autoscaler that tries in vain adds a line each time, which would hide what the job waits for.
        ours = [line for line in readable(log).splitlines() if line and not _RAYS_OWN_LINE.match(line)]
        lines += [f"Its log ends with: {line.strip()}" for line in ours[-1:]]
    return lines


def job_table(api: JobsApi) -> list[str]:
    """A line for the latest job of each person's study, oldest first. No job is started for it."""
    jobs = [job for job in api.jobs() if job.is_study]
    latest = {(job.owner, job.metadata["study"], job.metadata["out"]): job for job in jobs}
    shown = {job.id for job in latest.values()}
    rows = [_row(job, api.logs(job.id)) for job in jobs if job.id in shown or not job.has_ended]
    if not rows:
        return [f"The cluster at {api.address} has no studies. Start one with: lsgo submit SPEC"]
    return aligned([_HEADINGS, *rows], texts=_HEADINGS.index("done"))


def _row(job: Job, log: str) -> list[str]:
    state = _state(job, log)
    submitted = f"{datetime.fromtimestamp(job.submitted):%Y-%m-%d %H:%M}"
    counts, time_left = ["-"] * 3, "-"
    if snapshot := snapshots.latest(log):
        status = snapshot.status
        counts = [f"{count:,}" for count in (status.done, status.failed, status.left)]
        if state == "running" and status.seconds_left is not None:
            time_left = str(timedelta(seconds=round(status.seconds_left)))
    return [job.id, job.metadata["study"], job.owner or "-", state, submitted, *counts, time_left]


def _state(job: Job, log: str) -> str:
    """Ray calls a job running until it has stopped."""
    return "stopping" if not job.has_ended and head.STOPPING in log else job.state


def _is_last_in_its_folder(api: JobsApi, job: Job) -> bool:
    sharing = [each.id for each in api.jobs() if each.stores_in(job.metadata["out"])]
    return sharing[-1:] == [job.id]


def _count(api: JobsApi, job: Job) -> Status | None:
    """From the stored files, by a short job. None if it has stored nothing."""
    try:
        found = None if job.was_refused else ask_head(api, "count", **job.about)
    except StudyError as error:
        raise StudyError(f"Job {job.id} is {job.state}, but its trials cannot be counted. {error}") from None
    return Status(*found) if found else None
