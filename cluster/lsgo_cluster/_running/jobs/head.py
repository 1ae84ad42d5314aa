"""What a job runs on the cluster's head: the task that request.json describes.

A job's log is its only way back to the submitter, so answers and errors stand there after a mark.
"""

import base64
import json
import os
import signal
import sys
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends import NOBODY, Follower
from lsgo_cluster._running.backends.ray.bundle import unpacked_root
from lsgo_cluster._running.backends.ray.node import DRIVER_NEEDS, complaint
from lsgo_cluster._running.jobs import records
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import Outcome

# A job must run on Ray's own Python, which is not the one on the PATH if Ray was started as .venv/bin/ray.
# This is how Ray passes a `worker_process_setup_hook` on. Given directly, it reaches the job's parent too.
ENVIRONMENT = {"__RAY_WORKER_PROCESS_SETUP_HOOK_ENV_VAR": "lsgo_cluster._running.jobs.head.export_python"}
COMMAND = 'exec "${LSGO_PYTHON:-python3}" -m lsgo_cluster._running.jobs.head'
REQUEST = "request.json"
UNDER_WAY = "\nThe study is under way.\n"
ANSWER = "\nlsgo answer: "
ERROR = "\nlsgo error: "
SOME_FAILED = 3  # not 1, which Python gives for a crash
ANOTHER_STUDY = 4


def export_python() -> None:
    os.environ["LSGO_PYTHON"] = sys.executable


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # how Ray stops a job
    request = json.loads(Path(REQUEST).read_bytes())
    tasks: dict[str, Callable[..., None]] = {"run": _run, "count": _count, "send": _send, "find": _find}
    try:
        if reason := complaint(DRIVER_NEEDS):
            raise StudyError(reason)
        os.chdir(Path.home())  # so that a relative `out` outlives the job's temporary folder
        tasks[request.pop("task")](**request)
    except StudyError as error:
        _fail(error, 2)
    except KeyboardInterrupt:
        print("Stopped. The finished trials are stored, and submitting again runs the rest.")
        sys.exit(130)


class _JobBackend:
    def __init__(self, workers: int | None) -> None:
        self._workers = workers

    def run(
        self,
        study: Study,
        trials: Iterable[Trial],
        notify: Callable[[str], None],
        follower: Follower = NOBODY,
    ) -> Generator[Outcome, None, None]:
        from lsgo_cluster._running.backends.ray.backend import RayBackend

        notify(UNDER_WAY.strip())  # by now the store has accepted it
        return RayBackend(os.environ["RAY_ADDRESS"], self._workers).run(study, trials, notify, follower)


def _run(
    job: str,
    metadata: dict[str, str],
    out: str | None,
    study: str,
    origin: str,
    files: list[str],
    workers: int | None,
    extend: bool,
) -> None:
    from lsgo_cluster._running.driver import run_study
    from lsgo_cluster._store.default_folder import AnotherStudy, claim

    root = unpacked_root()
    whole = replace(Study.from_json(study, root), files={name: root / name for name in files})
    try:
        out = claim(whole, [origin], Path(records.RESULTS, metadata["folder"]), out)
    except AnotherStudy as error:
        _fail(error, ANOTHER_STUDY)
    records.keep(job, metadata, study, origin)
    counts = run_study(whole, out, _JobBackend(workers), extend)
    sys.exit(SOME_FAILED if counts.failed else 0)


def _count(out: str, job: str, digest: str) -> None:
    from lsgo_cluster._store import open_location
    from lsgo_cluster._store.format import read_manifest
    from lsgo_cluster._store.status import read_status

    record = records.recall(job, digest)
    study = Study.from_json(record["study"]) if record else None
    _answer(read_status(out, study) if read_manifest(open_location(out)) else None)


def _send(out: str, job: str, digest: str, held: list[str]) -> None:
    from lsgo_cluster._running.jobs.transfer import Sender, parcel

    record = records.recall(job, digest)
    sender = Sender(Study.from_json(record["study"]), record["origin"]) if record else None
    _answer(base64.b64encode(parcel(out, held, sender=sender)).decode())


def _find(name: str) -> None:
    _answer(records.find(name))


def _fail(error: StudyError, status: int) -> NoReturn:
    print(f"{ERROR[1:]}{error}")
    sys.exit(status)


def _answer(value: Any) -> None:
    print(f"{ANSWER}{json.dumps(value)}")


if __name__ == "__main__":
    main()
