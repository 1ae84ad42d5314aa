"""What a job can do on the cluster's head: run a study, or answer a question about one in plain JSON."""

import base64
import os
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from lsgo_cluster._errors import AnotherStudy, StudyError
from lsgo_cluster._running.backends.ray.backend import RayBackend
from lsgo_cluster._running.backends.ray.bundle import unpacked_root
from lsgo_cluster._running.driver import run_missing
from lsgo_cluster._running.jobs import owners, records, snapshots
from lsgo_cluster._running.jobs.transfer import Order, note_redone, pack_results
from lsgo_cluster._store import open_location, open_store
from lsgo_cluster._store.default_folder import claim
from lsgo_cluster._store.format import read_manifest
from lsgo_cluster._store.status import Status, read_status
from lsgo_cluster._study import Study
from lsgo_cluster._words import as_typed, listed, say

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
    redo: list[str],
) -> Status:
    """Run a submitted study. A refusal says whose folder it is."""
    root = unpacked_root()
    whole = replace(Study.from_json(study, root), files={name: root / name for name in files})
    default = Path(records.RESULTS, metadata["folder"])
    location = open_location(out or default)
    others = [owner for owner in owners.submitters(location) if owner != metadata["owner"]]
    whose = f"{location} holds the results of {listed(others)}."
    if redo and others and not out:
        raise AnotherStudy(
            f"{whose} --redo would set theirs aside too.\nTo keep yours apart, give your spec another "
            f"`name`. If you share this study, say so: --out {as_typed(str(location))}"
        )
    with ExitStack() as stack:
        try:
            out = claim(whole, [origin], default, out)
            records.keep(job, metadata, study, origin)
            stack.callback(_write_last_snapshot, out, whole)
            store = stack.enter_context(open_store(out, whole, say, extend, redo))
        except StudyError as error:
            if others:
                raise type(error)(f"{whose} Ask before you change them.\n{error}") from None
            raise
        note_redone(location, redo)
        owners.add_submitter(location, metadata["owner"])
        snapshots.write(read_status(out, whole)._replace(seconds_left=None))
        say(UNDER_WAY)
        os.environ[snapshots.PLACE] = str(location)
        return run_missing(store, RayBackend(os.environ["RAY_ADDRESS"], workers))


def _write_last_snapshot(out: str, study: Study) -> None:
    """From the files, so that it tells what was really stored."""
    with suppress(StudyError):  # `lsgo status` then tries for itself
        snapshots.write(read_status(out, study), is_last=True)


def count(out: str, job: str, digest: str) -> Status | None:
    """None if nothing is stored yet."""
    study, _ = records.recall(job, digest)
    return read_status(out, study) if read_manifest(open_location(out)) else None


def send(out: str, job: str, digest: str, order: Order) -> str:
    """The next archive of the job's results, in Base64."""
    return base64.b64encode(pack_results(out, order, *records.recall(job, digest))).decode()
