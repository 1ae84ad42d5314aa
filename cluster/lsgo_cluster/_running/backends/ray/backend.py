"""Runs each trial as a Ray task, on an existing cluster or on a private Ray that ends with the study.

The driver then lives in a child process, with Ray. Ray reads its settings from the environment on import,
takes over signal handlers, and can hang or abort while connecting: none of that should reach a user's
notebook. This process only starts the child, and waits for its answer.
"""

import contextlib
import importlib.util
import os
import pickle
import queue
import socket
import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlsplit

from lsgo._runner import processes
from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends.ray.bundle import pack
from lsgo_cluster._running.backends.ray.private import private_environment, saved_environment, scratch_folder
from lsgo_cluster._store import Store
from lsgo_cluster._store.status import Status

SHUTDOWN_SECONDS = 15
CONNECTED = True  # the session's first message. Then come texts to print, and last a Status or an error.
_JOIN_SECONDS = 25
_SLOWEST_UPLOAD = 2 << 20  # bytes a second
_LARGEST_BUNDLE = 500 << 20


@dataclass(frozen=True)
class Request:
    address: str | None
    workers: int | None
    needs_gpus: bool
    bundle: Path
    worker_environment: dict[str, str]
    store: bytes  # pickled, so that it looks for its credentials only when the user's home is back
    relays_messages: bool  # whether sys.stderr is not the one that a child inherits, as in a notebook

    @property
    def start_log(self) -> Path:
        return self.bundle.with_name("start.log")


@dataclass(frozen=True)
class RayBackend:
    """With an address, `workers` caps the evaluations at once. Without, it is the private Ray's CPUs."""

    address: str | None = None
    workers: int | None = None

    def run(self, store: Store) -> Status:
        if importlib.util.find_spec("ray") is None:
            raise StudyError("Ray is not installed. Use the local backend or lsgo submit, which need none.")
        if self.address is not None:
            _check_address(self.address)
        study = store.study
        with scratch_folder() as folder:
            bundle = Path(folder, "bundle.zip")
            # Ray names an archive by its bytes and deletes it when a job ends, even if the next needs it.
            bundle.write_bytes(pack(study.files, {"session": os.urandom(16)}, limit=_LARGEST_BUNDLE))
            request = Request(
                self.address,
                self.workers,
                any(problem.execution.gpus for problem in study.problems),
                bundle,
                self._worker_environment(),
                pickle.dumps(store),
                relays_messages=sys.stderr is not sys.__stderr__,
            )
            with contextlib.closing(self._session(Path(folder))) as session:
                session.connect(request)
                return session.finish()

    def _worker_environment(self) -> dict[str, str]:
        environment = processes.thread_limits(1)
        if self.address is None:
            # Ray gets a home of its own, but objectives and the cache of compiled kernels need the real one.
            environment["HOME"] = environment["USERPROFILE"] = str(Path.home())
        return environment

    def _session(self, folder: Path) -> "_Session":
        environment = {
            **os.environ,
            **({} if self.address else private_environment(folder) | saved_environment(folder)),
            "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
            "RAY_OVERRIDE_JOB_RUNTIME_ENV": "1",  # inside a Ray job, our working folder replaces the job's
        }
        return _Session(environment)


class _Session:
    """The child process. Whatever it is sent after the request tells it to stop in good order."""

    def __init__(self, environment: dict[str, str]) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", "lsgo_cluster._running.backends.ray.session"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Ctrl-C is for this process, which passes it on
        )
        self._messages: queue.Queue[Any] = queue.Queue()
        # A thread reads, since an interrupt in the middle of a message would spoil the rest.
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    def connect(self, request: Request) -> None:
        self._send(request)
        # Left alone, Ray keeps trying to join for many minutes.
        patience = _JOIN_SECONDS + request.bundle.stat().st_size / _SLOWEST_UPLOAD
        try:
            if self._receive(patience if request.address else None) == CONNECTED:
                return
        except queue.Empty:
            self._process.kill()
        log = request.start_log.read_text(errors="replace") if request.start_log.exists() else ""
        said = "".join(f"\nRay said: {line}" for line in log.strip().splitlines()[:1])
        if request.address is None:
            raise StudyError(f"Ray ended while it was starting.{said}")
        raise StudyError(
            f"Cannot join a Ray cluster at {request.address}. Give the head's address with Ray's own port "
            "(usually 6379), and run this on one of the cluster's nodes. "
            f"From elsewhere, use lsgo submit.{said}"
        )

    def finish(self) -> Status:
        """After an interrupt the child stores all that its trials have. A second one cuts that short."""
        try:
            status = self._await_status()
        except KeyboardInterrupt:
            self._send("stop")
            self._await_status()
            raise
        if status.left:  # a scheduler has signalled the child itself
            raise KeyboardInterrupt
        return status

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(SHUTDOWN_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _await_status(self) -> Status:
        while True:
            with contextlib.suppress(queue.Empty):
                message = self._receive(timeout=1)  # on Windows, Ctrl-C does not end a wait
                if not isinstance(message, str):
                    break
                print(message, end="", file=sys.stderr, flush=True)
        if message is None:
            raise StudyError(
                "The connection to Ray ended. Finished trials are stored: run the study again to resume it."
            )
        return message

    def _send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # it has ended, which the next message tells
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def _receive(self, timeout: float | None) -> Any:
        """None once the child has ended."""
        message = self._messages.get(timeout=timeout)
        if isinstance(message, StudyError):
            raise message
        return message

    def _listen(self, replies: IO[bytes]) -> None:
        with replies, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(replies))
        self._messages.put(None)


def refused_token(address: str) -> str:
    return (
        f"The Ray cluster at {address} needs its own authentication token, and this machine's is missing or "
        "differs. Copy ~/.ray/auth_token from the head, or set RAY_AUTH_TOKEN. If the cluster runs without "
        "authentication, set RAY_AUTH_MODE=disabled."
    )


def _check_address(address: str) -> None:
    if address == "auto":
        return
    if "://" in address:
        raise StudyError(
            f"lsgo run joins a cluster from one of its nodes, by HOST:PORT or auto, not by {address}. "
            "From elsewhere, use: lsgo submit SPEC --address http://HOST:8265"
        )
    try:
        parts = urlsplit(f"//{address}")
        if not parts.hostname or not parts.port:
            raise ValueError
        socket.create_connection((parts.hostname, parts.port), timeout=10).close()
    except ValueError:
        raise StudyError(f'"{address}" is not a Ray address. Give HOST:PORT, or auto.') from None
    except OSError as error:
        raise StudyError(
            f"Cannot reach a Ray cluster at {address}: {error.strerror or error}. "
            "Check the address, and that the cluster is up."
        ) from None
