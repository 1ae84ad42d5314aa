"""Ray's Jobs REST API.

Ray's own client has no time limits, lets RAY_ADDRESS overrule the address that it is given, and takes seconds
to import.
"""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends.ray.backend import refused_token
from lsgo_cluster._running.jobs import head
from lsgo_cluster._running.jobs.connection import Session, is_loopback

LARGEST_UPLOAD = 100 << 20
_CONNECT_SECONDS = 8
_GREETING_SECONDS = 15
_ANSWER_SECONDS = 120


@dataclass(frozen=True)
class Job:
    id: str
    status: str  # PENDING, RUNNING, STOPPED, SUCCEEDED, FAILED, or our own FORGOTTEN
    exit_code: int | None
    message: str
    metadata: dict[str, str]
    start_time: int

    @property
    def has_ended(self) -> bool:
        return self.status not in ("PENDING", "RUNNING")


class JobsApi:
    """A cluster that has answered and accepted our token."""

    def __init__(self, address: str) -> None:
        self.address = (address if "://" in address else f"http://{address}").rstrip("/")
        if not self.address.startswith(("http://", "https://")):
            raise StudyError(
                f"Jobs go to the cluster's dashboard, such as http://HOST:8265, not to {address}."
            )
        self._http = Session()
        self._token = _token()
        if self._token and "@" not in self.address:  # a login in the address is for a server in front of Ray
            self._http.auth = self._sign  # as a plain header, it would give way to .netrc
        try:
            self.ray_version: str = self._call("GET", "version", wait=_GREETING_SECONDS).json()["ray_version"]
        except (ValueError, KeyError, TypeError):
            raise StudyError(f"What answers at {self.address} is not a Ray dashboard.") from None

    def jobs(self) -> list[Job]:
        """Oldest first."""
        found = [_job(job) for job in self._call("GET", "jobs/").json() if job.get("submission_id")]
        return sorted(found, key=lambda job: job.start_time)

    def job(self, job_id: str) -> Job:
        return _job(self._call("GET", f"jobs/{job_id}").json())

    def submit(self, job_id: str, bundle: bytes, metadata: dict[str, str]) -> None:
        """Run `head.main` on the head, from the zip archive `bundle`."""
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
            raise StudyError(
                f"Cannot reach a Ray dashboard at {self.address}. Check the address and the port (usually "
                "8265), that the cluster is up, and that its tunnel is open: ray dashboard ray_cluster.yaml"
                + self._unused_proxy()
            ) from None
        if response.status_code in (401, 403):
            raise StudyError(refused_token(self.address))
        if not response.ok:
            detail = response.text.strip().rpartition("\n")[2][:300]
            raise StudyError(
                f"{self.address} did not answer as a Ray dashboard should ({response.status_code}): {detail}"
            )
        return response

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers["Authorization"] = f"Bearer {self._token}"
        return request

    def _unused_proxy(self) -> str:
        with suppress(ValueError):
            parts = urlsplit(self.address)
            is_exposed = self._http.auth and parts.scheme == "http" and not is_loopback(parts.hostname or "")
            if is_exposed and {"http", "all"} & requests.utils.get_environ_proxies(self.address).keys():
                return "\nYour proxy was not used, because it could read the token. Use the tunnel, or https."
        return ""


def _job(fields: dict[str, Any]) -> Job:
    return Job(
        id=fields["submission_id"],
        status=fields["status"],
        exit_code=fields.get("driver_exit_code"),
        message=fields.get("message") or "",
        metadata=fields.get("metadata") or {},
        start_time=fields.get("start_time") or 0,
    )


def _token() -> str | None:
    """From the places where Ray looks, in its order."""
    if os.environ.get("RAY_AUTH_MODE", "").lower() == "disabled":
        return None
    token = os.environ.get("RAY_AUTH_TOKEN")
    if not token:
        chosen = os.environ.get("RAY_AUTH_TOKEN_PATH")
        path = Path(chosen) if chosen else Path.home() / ".ray" / "auth_token"
        if not chosen and not path.exists():
            return None
        try:
            token = path.read_text(encoding="utf-8-sig", errors="replace")
        except OSError as error:
            raise StudyError(f"Cannot read the Ray token in {path}: {error.strerror}.") from None
    token = token.strip()
    if not (token.isascii() and token.isprintable()):
        raise StudyError(
            "The Ray token must be one line of plain text. Copy ~/.ray/auth_token from the head."
        )
    return token
