"""Runs each trial as a Ray task, on an existing cluster or on a private Ray that ends with the study.

Ray itself lives in a child process. It reads its settings from the environment on import, takes over signal
handlers, and can hang or abort while connecting: none of that should reach a user's notebook.
"""

import contextlib
import importlib.util
import itertools
import os
import pickle
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import urlsplit

from lsgo._runner import processes
from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends import NOBODY, Follower
from lsgo_cluster._running.backends.ray.bundle import pack
from lsgo_cluster._running.backends.ray.private import private_environment, saved_environment, scratch_folder
from lsgo_cluster._study import Entry, Study, Trial
from lsgo_cluster._study.outcomes import Kept, Outcome, Rows, Update

SHUTDOWN_SECONDS = 15
_JOIN_SECONDS = 25
_SLOWEST_UPLOAD = 2 << 20  # bytes a second
_LARGEST_BUNDLE = 500 << 20


@dataclass(frozen=True)
class Request:
    address: str | None
    workers: int | None
    problems: list[Entry]  # without their settings
    bundle: Path
    worker_environment: dict[str, str]

    @property
    def start_log(self) -> Path:
        return self.bundle.with_name("start.log")


@dataclass(frozen=True)
class Connected:
    pass


@dataclass(frozen=True)
class Wanted:
    count: int


@dataclass(frozen=True)
class JournalWanted:
    trial: Trial


@dataclass(frozen=True)
class Updated:
    trial: Trial
    update: Update | Rows | Kept


@dataclass(frozen=True)
class RayBackend:
    """With an address, `workers` caps the evaluations at once. Without, it is the private Ray's CPUs."""

    address: str | None = None
    workers: int | None = None

    def run(
        self,
        study: Study,
        trials: Iterable[Trial],
        notify: Callable[[str], None],
        follower: Follower = NOBODY,
    ) -> Generator[Outcome, None, None]:
        trials = iter(trials)
        first = next(trials, None)
        if first is None:
            return
        if importlib.util.find_spec("ray") is None:
            raise StudyError("Ray is not installed. Use the local backend or lsgo submit, which need none.")
        if self.address is not None:
            _check_address(self.address)
        with scratch_folder() as folder:
            bundle = Path(folder, "bundle.zip")
            # Ray names an archive by its bytes and deletes it when a job ends, even if the next needs it.
            bundle.write_bytes(pack(study.files, {"session": os.urandom(16)}, limit=_LARGEST_BUNDLE))
            problems = [replace(problem, settings={}) for problem in study.problems]
            request = Request(self.address, self.workers, problems, bundle, self._worker_environment())
            with self._session(Path(folder)) as session:
                _send(session, request)
                _await_connection(session, request)
                yield from _relay(session, itertools.chain([first], trials), notify, follower)

    def _worker_environment(self) -> dict[str, str]:
        if self.address is not None:
            return processes.thread_limits(1)
        # Ray gets a home of its own, but objectives and the cache of compiled kernels need the real one.
        return {**processes.thread_limits(1), "HOME": str(Path.home()), "USERPROFILE": str(Path.home())}

    @contextlib.contextmanager
    def _session(self, folder: Path) -> Iterator[subprocess.Popen[bytes]]:
        environment = {
            **os.environ,
            **({} if self.address else private_environment(folder) | saved_environment(folder)),
            "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
            "RAY_OVERRIDE_JOB_RUNTIME_ENV": "1",  # inside a Ray job, our working folder replaces the job's
        }
        session = subprocess.Popen(
            [sys.executable, "-P", "-m", "lsgo_cluster._running.backends.ray.session"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the driver, which then ends Ray in good order
        )
        try:
            yield session
        finally:
            try:
                session.communicate(timeout=SHUTDOWN_SECONDS)
            except (subprocess.TimeoutExpired, BrokenPipeError):
                session.kill()
                session.wait()


def _await_connection(session: subprocess.Popen[bytes], request: Request) -> None:
    # Left alone, Ray keeps trying to join for many minutes.
    deadline = threading.Timer(_JOIN_SECONDS + request.bundle.stat().st_size / _SLOWEST_UPLOAD, session.kill)
    if request.address is not None:
        deadline.start()
    try:
        _receive(session)
    except EOFError:
        log = request.start_log.read_text(errors="replace") if request.start_log.exists() else ""
        said = "".join(f"\nRay said: {line}" for line in log.strip().splitlines()[:1])
        if request.address is None:
            raise StudyError(f"Ray ended while it was starting.{said}") from None
        raise StudyError(
            f"Cannot join a Ray cluster at {request.address}. Give the head's address with Ray's own port "
            "(usually 6379), and run this on one of the cluster's nodes. "
            f"From elsewhere, use lsgo submit.{said}"
        ) from None
    finally:
        deadline.cancel()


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


def _relay(
    session: subprocess.Popen[bytes],
    trials: Iterator[Trial],
    notify: Callable[[str], None],
    follower: Follower,
) -> Iterator[Outcome]:
    try:
        while (message := _receive(session)) is not None:
            if isinstance(message, Wanted):
                taken = itertools.islice(trials, message.count)
                _send(session, [(trial, follower.journal(trial)) for trial in taken])
            elif isinstance(message, JournalWanted):
                _send(session, follower.journal(message.trial))
            elif isinstance(message, Updated):
                follower.update(message.trial, message.update)
            elif isinstance(message, str):
                notify(message)
            else:
                assert isinstance(message, Outcome)
                yield message
    except EOFError:
        raise StudyError(
            "The connection to Ray ended. Finished trials are stored: run the study again to resume it."
        ) from None


def _send(session: subprocess.Popen[bytes], message: object) -> None:
    assert session.stdin
    with contextlib.suppress(BrokenPipeError):  # the next read reports it
        pickle.dump(message, session.stdin)
        session.stdin.flush()


def _receive(session: subprocess.Popen[bytes]) -> object:
    assert session.stdout
    try:
        message = pickle.load(session.stdout)
    except pickle.UnpicklingError:  # it ended in the middle of a message
        raise EOFError from None
    if isinstance(message, StudyError):
        raise message
    return message
