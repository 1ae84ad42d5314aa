"""Where a job starts on the cluster's head. It carries out the one of `tasks` that request.json describes.

A job's log is its only way back to the submitter, so answers and errors stand there after a mark.
"""

import json
import os
import signal
import sys
from pathlib import Path

from lsgo_cluster._errors import AnotherStudy, StudyError
from lsgo_cluster._running.backends.ray.node import DRIVER_NEEDS, complaint

# A job must run on Ray's own Python, which is not the one on the PATH if Ray was started as .venv/bin/ray.
# This is how Ray passes a `worker_process_setup_hook` on. Given directly, it reaches the job's parent too.
ENVIRONMENT = {"__RAY_WORKER_PROCESS_SETUP_HOOK_ENV_VAR": "lsgo_cluster._running.jobs.head.export_python"}
COMMAND = 'exec "${LSGO_PYTHON:-python3}" -m lsgo_cluster._running.jobs.head'
REQUEST = "request.json"
ANSWER = "\nlsgo answer: "
ERROR = "\nlsgo error: "
SOME_FAILED = 3  # not 1, which Python gives for a crash
ANOTHER_STUDY = 4


def export_python() -> None:
    os.environ["LSGO_PYTHON"] = sys.executable


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # how Ray stops a job
    request = json.loads(Path(REQUEST).read_bytes())
    try:
        if reason := complaint(DRIVER_NEEDS):
            raise StudyError(reason)
        from lsgo_cluster._running.jobs import tasks  # it needs the libraries that have just been checked

        os.chdir(Path.home())  # so that a relative `out` outlives the job's temporary folder
        answer = getattr(tasks, request["task"])(**request["arguments"])
        if request["task"] == "run":
            sys.exit(SOME_FAILED if answer.failed else 0)
        print(ANSWER + json.dumps(answer))
    except StudyError as error:
        print(f"{ERROR}{error}")
        sys.exit(ANOTHER_STUDY if isinstance(error, AnotherStudy) else 2)
    except KeyboardInterrupt:
        print("Stopped. The finished trials are stored, and submitting again runs the rest.")
        sys.exit(130)


if __name__ == "__main__":
    main()
