"""Waiting for a job, and asking the head a question by way of a short one."""

import json
import time
import uuid
from contextlib import suppress
from typing import Any

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.jobs import head, snapshots
from lsgo_cluster._running.jobs.api import Job, JobsApi

_POLL_SECONDS = 0.2
_END_SECONDS = 30


def wait(api: JobsApi, job_id: str, seconds: float, until_logged: str | None = None) -> tuple[Job, str]:
    """The job once it has ended, or has logged this text, or the time is up. With `until_logged`, its log."""
    deadline = time.monotonic() + seconds
    while True:
        job = api.job(job_id)
        log = api.logs(job_id) if until_logged else ""
        if job.has_ended or time.monotonic() > deadline or (until_logged and until_logged in log):
            return job, log
        time.sleep(_POLL_SECONDS)


def ask_head(api: JobsApi, task: str, **arguments: Any) -> Any:
    """The answer comes through the job's log, since the API cannot download files."""
    job_id = f"lsgo-{task}-{uuid.uuid4().hex[:12]}"
    api.submit(job_id, task, arguments, {}, {})
    try:
        job, log = wait(api, job_id, head.ANSWER_SECONDS, until_logged=head.END_OF_ANSWER)
    finally:
        with suppress(StudyError):
            api.stop(job_id)  # at which it empties its log
            wait(api, job_id, _END_SECONDS)
            api.delete(job_id)  # it would only clutter the dashboard
    if head.END_OF_ANSWER in log:
        return json.loads(log.rpartition(head.ANSWER)[2].partition("\n")[0])
    if job.has_ended:
        raise StudyError(why_failed(job, log))
    raise StudyError(f"The cluster's head gave no answer in {head.ANSWER_SECONDS} s. {job.message}")


def why_failed(job: Job, log: str) -> str:
    if head.ERROR in log:
        return log.rpartition(head.ERROR)[2].strip()
    return snapshots.without_snapshots(f"{job.message}\n").strip()[-2000:]
