"""Which cluster a command means when it is given no address."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from lsgo._runner import files

TUNNEL = "http://127.0.0.1:8265"  # where `ray dashboard` puts the cluster


def default_address(job: str | None = None) -> str:
    """Where this machine last submitted `job`, else the dashboard that Ray's own commands would use."""
    if job is not None:
        with suppress(OSError):
            return _note(job).read_text(encoding="utf-8")
    if address := os.environ.get("RAY_API_SERVER_ADDRESS"):
        return address
    address = os.environ.get("RAY_ADDRESS", "")
    return address if address.startswith(("http://", "https://")) else TUNNEL


def is_remembered(job: str) -> bool:
    return os.path.exists(_note(job))  # noqa: PTH110 (never raises)


def remember_address(job: str, address: str) -> None:
    with suppress(OSError):  # only a convenience
        _note(job).parent.mkdir(parents=True, exist_ok=True)
        _note(job).write_text(address, encoding="utf-8")


def _note(job: str) -> Path:
    return files.cache_folder() / "jobs" / hashlib.sha256(os.fsencode(job)).hexdigest()[:16]
