"""Where a job starts on the cluster's head. It carries out the one of `tasks` that request.json describes.

A job's log is its only way back to the submitter, so answers and errors stand there after a mark.
"""

import json
import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from lsgo_cluster._errors import AnotherStudy, StudyError
from lsgo_cluster._running.backends.ray.internals import SETUP_HOOK
from lsgo_cluster._running.backends.ray.node import DRIVER_NEEDS, complaint

STOP_SECONDS = 300  # that a stopped job has for storing what it holds
ANSWER_SECONDS = 600

ENVIRONMENT = {
    # A job must run on Ray's own Python, which is not the one on the PATH if Ray started as .venv/bin/ray.
    SETUP_HOOK: "lsgo_cluster._running.jobs.head.export_python",
    "RAY_JOB_STOP_WAIT_TIME_S": str(STOP_SECONDS),  # the job's parent reads it, and else waits 3 s
}
COMMAND = 'exec "${LSGO_PYTHON:-python3}" -m lsgo_cluster._running.jobs.head'
REQUEST = "request.json"
ANSWER = "\nlsgo answer: "
END_OF_ANSWER = "\nlsgo answered"
ERROR = "\nlsgo error: "
STOPPING = "Stopping, once all that has been done is stored."
STOPPED = "Stopped. The finished trials are stored, and submitting again runs the rest."
SOME_FAILED = 3  # not 1, which Python gives for a crash
ANOTHER_STUDY = 4


def export_python() -> None:
    os.environ["LSGO_PYTHON"] = sys.executable


def main() -> None:
    signal.signal(signal.SIGTERM, _stop)  # how Ray stops a job
    unpacked = Path.cwd()
    request = json.loads(Path(REQUEST).read_bytes())
    try:
        if reason := complaint(DRIVER_NEEDS):
            raise StudyError(reason)
        from lsgo_cluster._running.jobs import tasks  # it needs the libraries that have just been checked

        os.chdir(Path.home())  # so that a relative `out` outlives the job's temporary folder
        answer = getattr(tasks, request["task"])(**request["arguments"])
        if request["task"] == "run":
            sys.exit(SOME_FAILED if answer.failed else 0)
        _answer(answer, unpacked)
    except StudyError as error:
        print(f"{ERROR}{error}")
        sys.exit(ANOTHER_STUDY if isinstance(error, AnotherStudy) else 2)
    except KeyboardInterrupt:
        print(STOPPED)
        sys.exit(130)


def _stop(*_: object) -> None:
    os.write(2, f"{STOPPING}\n".encode())  # a handler may run in the middle of a `print`
    raise KeyboardInterrupt


def _answer(answer: object, unpacked: Path) -> None:
    """Keep the answer in the log until the asker stops this job, and then leave nothing large behind.

    Ray deletes no log, and keeps up to 10 GB of unpacked archives.
    """
    for package in ("lsgo", "lsgo_cluster"):
        shutil.rmtree(unpacked / package, ignore_errors=True)
    (unpacked / REQUEST).unlink()
    with suppress(KeyboardInterrupt):
        print(ANSWER + json.dumps(answer) + END_OF_ANSWER, flush=True)
        time.sleep(ANSWER_SECONDS)
    os.ftruncate(sys.stdout.fileno(), 0)


if __name__ == "__main__":
    main()
