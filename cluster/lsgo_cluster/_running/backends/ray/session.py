"""The child process of `RayBackend`, which connects to Ray and drives the study."""

import _thread
import io
import logging
import os
import pickle
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from lsgo._runner import processes
from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends.ray import internals
from lsgo_cluster._running.backends.ray.backend import CONNECTED, SHUTDOWN_SECONDS, Request, refused_token
from lsgo_cluster._running.driver import drive
from lsgo_cluster._worker.workdir import sweep


def main() -> None:
    orders, replies = processes.take_over_standard_streams()  # what Ray prints must stay out of the pickles
    request: Request = pickle.load(orders)
    # On Windows, a thread that waits on a pipe can block a native library as it loads, so load first.
    import ray

    from lsgo_cluster._running.backends.ray.dispatch import Dispatcher

    parent = _Parent(orders, replies)
    is_private = request.address is None
    try:
        _connect(request)
        parent.handle_signals()  # Ray has just taken SIGTERM
        parent.send(CONNECTED)
        os.environ.update(request.worker_environment)  # with the user's own home
        if request.relays_messages:
            sys.stderr = _Relay(parent)
        store = pickle.loads(request.store)
        parent.send(
            drive(store, lambda driver: Dispatcher(driver, request.workers, is_private, parent.stop).run())
        )
    except StudyError as error:
        parent.send(error)
    finally:
        parent.is_needed = False
        ray.shutdown()
        shutil.rmtree(request.bundle.parent, ignore_errors=True)
        sweep()


class _Parent:
    """Once it has gone this process exits, and writes no more: another driver may already have begun."""

    def __init__(self, orders: IO[bytes], replies: IO[bytes]) -> None:
        self.stop = threading.Event()
        self.is_needed = True
        self._has_gone = False
        self._replies = replies
        self._lock = threading.Lock()
        self.handle_signals()
        threading.Thread(target=self._listen, args=(orders,), daemon=True).start()

    def handle_signals(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)

    def send(self, message: object) -> None:
        with self._lock, suppress(OSError):
            pickle.dump(message, self._replies)
            self._replies.flush()

    def _on_signal(self, *signal_and_frame: object) -> None:
        if self._has_gone and self.is_needed:
            sys.exit()
        self.stop.set()

    def _listen(self, orders: IO[bytes]) -> None:
        while os.read(orders.fileno(), 1):
            self.stop.set()
        self._has_gone = True
        _thread.interrupt_main()
        time.sleep(SHUTDOWN_SECONDS)
        os._exit(1)  # Ray's processes share this one's fate


class _Relay(io.TextIOBase):
    """Prints on the parent's sys.stderr."""

    def __init__(self, parent: _Parent) -> None:
        self._parent = parent

    def write(self, text: str) -> int:
        self._parent.send(text)
        return len(text)


def _connect(request: Request) -> None:
    import ray

    options: dict[str, Any] = {"address": request.address}
    if request.address is None:
        options = {
            "address": "local",
            "num_cpus": request.workers or processes.available_cores(),
            "num_gpus": None if request.needs_gpus else 0,
            "include_dashboard": False,
            "object_store_memory": 200 << 20,  # results are small; the default takes a third of the memory
        }
    runtime_env = {
        "working_dir": str(request.bundle),  # only a working folder can be uploaded as an archive
        # Workers use this second copy: a node that joins unpacks the working folder anew, under the feet of
        # any other node on the same machine.
        "py_modules": list(filter(None, [internals.package_uri(request.bundle)])),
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
