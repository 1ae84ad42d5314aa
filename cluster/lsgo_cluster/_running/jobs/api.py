"""Ray's Jobs REST API.

Ray's own client has no time limits, lets RAY_ADDRESS overrule the address that it is given, and takes seconds
to import.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import requests

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends.ray.backend import refused_token
from lsgo_cluster._running.backends.ray.bundle import pack
from lsgo_cluster._running.jobs import head, owners
from lsgo_cluster._running.jobs.connection import open_session
from lsgo_cluster._words import printable

_LARGEST_UPLOAD = 100 << 20
_CONNECT_SECONDS = 8
_GREETING_SECONDS = 15
_ANSWER_SECONDS = 120


@dataclass(frozen=True)
class Job:
    id: str
    state: str  # starting, running, stopped, finished or failed; or forgotten, after a restart of the head
    metadata: dict[str, str]
    message: str = ""
    was_refused: bool = False  # whether its default folder belongs to another study
    submitted: float = 0.0  # seconds since 1970

    @property
    def is_study(self) -> bool:
        return {"study", "out", "digest"} <= self.metadata.keys()

    @property
    def owner(self) -> str | None:
        """Fit to print. Earlier releases did not record one."""
        return printable(self.metadata.get("owner", "")) or None

    @property
    def is_colleagues(self) -> bool:
        return self.owner not in (None, owners.me())

    @property
    def with_owner(self) -> str:
        """Its id, and whose it is if it is a colleague's."""
        return f"{self.id} (submitted by {self.owner})" if self.is_colleagues else self.id

    @property
    def about(self) -> dict[str, str]:
        """What the head needs to find its results."""
        return {"out": self.metadata["out"], "job": self.id, "digest": self.metadata["digest"]}

    def stores_in(self, out: str) -> bool:
        return self.metadata.get("out") == out and not self.was_refused

    @property
    def has_ended(self) -> bool:
        return self.state not in ("starting", "running")


class JobsApi:
    """A cluster that has answered and accepted our token."""

    def __init__(self, address: str) -> None:
        self.address = (address if "://" in address else f"http://{address}").rstrip("/")
        if not self.address.startswith(("http://", "https://")):
            raise StudyError(
                f"Jobs go to the cluster's dashboard, such as http://HOST:8265, not to {address}."
            )
        try:
            self._http, self._avoids_proxy = open_session(self.address)
            self.ray_version: str = self._call("GET", "version", wait=_GREETING_SECONDS).json()["ray_version"]
        except (ValueError, KeyError, TypeError):
            raise StudyError(
                f"There is no Ray dashboard at {self.address}. Its port is usually 8265."
            ) from None

    def jobs(self) -> list[Job]:
        """Oldest first."""
        found = [job for job in self._call("GET", "jobs/").json() if job.get("submission_id")]
        return [_job(job) for job in sorted(found, key=lambda job: job.get("start_time") or 0)]

    def job(self, job_id: str) -> Job:
        return _job(self._call("GET", f"jobs/{job_id}").json())

    def submit(
        self,
        job_id: str,
        task: str,
        arguments: dict[str, Any],
        files: Mapping[str, Path],
        metadata: dict[str, str],
    ) -> None:
        """Run one of `tasks` on the head. With the job's id in it, no two jobs share an unpacked archive."""
        request = json.dumps({"job": job_id, "task": task, "arguments": arguments})
        bundle = pack(files, {head.REQUEST: request.encode()}, limit=_LARGEST_UPLOAD)
        package = f"_ray_pkg_{hashlib.sha256(bundle).hexdigest()[:32]}.zip"
        self._call("PUT", f"packages/gcs/{package}", data=bundle)
        job = {
            "submission_id": job_id,
            "entrypoint": head.COMMAND,
            "runtime_env": {"working_dir": f"gcs://{package}", "env_vars": head.ENVIRONMENT},
            "metadata": metadata,
        }
        self._call("POST", "jobs/", json=job)

    def logs(self, job_id: str) -> str:
        return self._call("GET", f"jobs/{job_id}/logs").json()["logs"]

    def stop(self, job_id: str) -> None:
        self._call("POST", f"jobs/{job_id}/stop")

    def delete(self, job_id: str) -> None:
        self._call("DELETE", f"jobs/{job_id}")

    def _call(self, method: str, path: str, wait: float = _ANSWER_SECONDS, **body: Any) -> requests.Response:
        # The first limit also covers sending, which is slow for an upload.
        limits = (wait if "data" in body else _CONNECT_SECONDS, wait)
        try:
            response = self._http.request(method, f"{self.address}/api/{path}", timeout=limits, **body)
        except (requests.RequestException, ValueError):
            message = (
                f"Cannot reach a Ray dashboard at {self.address}. Check the address and the port (usually "
                "8265), that the cluster is up, and that its tunnel is open: ray dashboard ray_cluster.yaml"
            )
            if self._avoids_proxy:
                message += "\nYour proxy was not used, as it could read the token. Use the tunnel or https."
            raise StudyError(message) from None
        if response.status_code in (401, 403):
            raise StudyError(refused_token(self.address))
        if not response.ok:
            detail = response.text.strip().rpartition("\n")[2][:300]
            raise StudyError(
                f"{self.address} did not answer as a Ray dashboard should ({response.status_code}): {detail}"
            )
        return response


def _job(fields: dict[str, Any]) -> Job:
    exit_code = fields.get("driver_exit_code")
    # To Ray, a study in which some trials failed is a job that has failed.
    status = "SUCCEEDED" if exit_code == head.SOME_FAILED else fields["status"]
    return Job(
        id=fields["submission_id"],
        state={"PENDING": "starting", "SUCCEEDED": "finished"}.get(status, status.lower()),
        metadata=fields.get("metadata") or {},
        message=fields.get("message") or "",
        was_refused=exit_code == head.ANOTHER_STUDY,
        submitted=(fields.get("start_time") or 0) / 1000,
    )
