"""The process connected to Ray. It talks to `RayBackend` in pickles, on standard input and output."""

import _thread
import logging
import os
import pickle
import queue
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from lsgo._runner import processes
from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends.ray.backend import (
    SHUTDOWN_SECONDS,
    Connected,
    JournalWanted,
    Request,
    Updated,
    Wanted,
    refused_token,
)
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Kept, Rows, Update
from lsgo_cluster._worker.workdir import sweep


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
    orders, replies = processes.take_over_standard_streams()  # what Ray prints must stay out of the pickles
    request: Request = pickle.load(orders)
    try:
        # On Windows, a thread that waits on a pipe can block a native library as it loads, so load first.
        from lsgo_cluster._running.backends.ray import dispatch  # noqa: F401

        _serve(request, _Driver(orders, replies))
    except (KeyboardInterrupt, BrokenPipeError):
        pass
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if ray := sys.modules.get("ray"):
            ray.shutdown()
        shutil.rmtree(request.bundle.parent, ignore_errors=True)
        sweep()


class _Driver:
    """The process at the other end of the pipes."""

    def __init__(self, orders: IO[bytes], replies: IO[bytes]) -> None:
        self._replies = replies
        self._answers: queue.Queue[Any] = queue.Queue()
        threading.Thread(target=self._listen, args=(orders,), daemon=True).start()

    def send(self, message: object) -> None:
        pickle.dump(message, self._replies)
        self._replies.flush()

    def take(self, count: int) -> list[tuple[Trial, bytes]]:
        self.send(Wanted(count))
        return self._answers.get()

    def journal(self, trial: Trial) -> bytes:
        self.send(JournalWanted(trial))
        return self._answers.get()

    def update(self, trial: Trial, update: Update | Rows | Kept) -> None:
        self.send(Updated(trial, update))

    def notify(self, text: str) -> None:
        self.send(text)

    def _listen(self, orders: IO[bytes]) -> None:
        """The input ends when the driver has had enough or was killed, and then so does Ray."""
        try:
            while True:
                self._answers.put(pickle.load(orders))
        except (EOFError, pickle.UnpicklingError):
            _thread.interrupt_main()
            self._answers.put([])
            time.sleep(SHUTDOWN_SECONDS)
            os._exit(1)  # Ray's processes share this one's fate


def _serve(request: Request, driver: _Driver) -> None:
    from lsgo_cluster._running.backends.ray.dispatch import Dispatcher

    is_private = request.address is None
    try:
        _connect(request)
        driver.send(Connected())
        for outcome in Dispatcher(driver, request.problems, request.workers, is_private).outcomes():
            driver.send(outcome)
        driver.send(None)
    except StudyError as error:
        driver.send(error)


def _connect(request: Request) -> None:
    import ray
    from ray._private.runtime_env.packaging import get_uri_for_package

    options: dict[str, Any] = {"address": request.address}
    if request.address is None:
        options = {
            "address": "local",
            "num_cpus": request.workers or processes.available_cores(),
            "num_gpus": None if any(problem.execution.gpus for problem in request.problems) else 0,
            "include_dashboard": False,
            "object_store_memory": 200 << 20,  # results are small; the default takes a third of the memory
        }
    runtime_env = {
        "working_dir": str(request.bundle),  # only a working folder can be uploaded as an archive
        # Workers use this second copy: a node that joins unpacks the working folder anew, under the feet of
        # any other node on the same machine.
        "py_modules": [get_uri_for_package(request.bundle)],
        "env_vars": request.worker_environment,
    }
    try:
        with _output_to(request.start_log):
            ray.init(runtime_env=runtime_env, logging_level=logging.ERROR, **options)
    except Exception as error:
        # Older Rays hide the cause behind an empty ConnectionError, and keep only its text.
        cause = error.__cause__ or (error if str(error) else error.__context__)
        if isinstance(error, ray.exceptions.AuthenticationError) or "AuthenticationError" in repr(cause):
            raise StudyError(refused_token(str(request.address))) from None
        action = f"join the Ray cluster at {request.address}" if request.address else "start Ray"
        raise StudyError(f"Cannot {action}: {cause}") from None


@contextmanager
def _output_to(path: Path) -> Iterator[None]:
    """When Ray cannot connect it may abort, with pages of native stack frames."""
    terminal = os.dup(2)
    with path.open("wb") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(terminal, 1)
        os.dup2(terminal, 2)


if __name__ == "__main__":
    main()
