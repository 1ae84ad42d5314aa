"""What a job can do on the cluster's head: run a study, or answer a question about one in plain JSON."""

import base64
import os
from dataclasses import replace
from pathlib import Path

from lsgo_cluster._running.backends.ray.backend import RayBackend
from lsgo_cluster._running.backends.ray.bundle import unpacked_root
from lsgo_cluster._running.driver import run_missing
from lsgo_cluster._running.jobs import records
from lsgo_cluster._running.jobs.transfer import pack_results
from lsgo_cluster._store import open_location, open_store
from lsgo_cluster._store.default_folder import claim
from lsgo_cluster._store.format import read_manifest
from lsgo_cluster._store.status import Status, read_status
from lsgo_cluster._study import Study
from lsgo_cluster._words import say

UNDER_WAY = "The study is under way."  # its folder has accepted it, which the submitter waits to hear

find = records.find


def run(
    job: str,
    metadata: dict[str, str],
    out: str | None,
    study: str,
    origin: str,
    files: list[str],
    workers: int | None,
    extend: bool,
) -> Status:
    """Run a submitted study."""
    root = unpacked_root()
    whole = replace(Study.from_json(study, root), files={name: root / name for name in files})
    out = claim(whole, [origin], Path(records.RESULTS, metadata["folder"]), out)
    records.keep(job, metadata, study, origin)
    with open_store(out, whole, say, extend) as store:
        say(UNDER_WAY)
        return run_missing(store, RayBackend(os.environ["RAY_ADDRESS"], workers))


def count(out: str, job: str, digest: str) -> Status | None:
    """None if nothing is stored yet."""
    study, _ = records.recall(job, digest)
    return read_status(out, study) if read_manifest(open_location(out)) else None


def send(out: str, job: str, digest: str, held: list[str]) -> str:
    """The next archive of the job's results, in Base64."""
    return base64.b64encode(pack_results(out, held, *records.recall(job, digest))).decode()
