"""Runs one side's `lsgo`, watches its processes from outside, and leaves none of them behind."""

import atexit
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from .comparison import NoFigures, Side

DRIVER = ("command", "session", "mailbox")
LSGO = ("-m", "lsgo_cluster")


class Sample(NamedTuple):
    time: float
    cpu: Counter[str]  # seconds so far, by role
    megabytes: Counter[str]  # resident, by role, without Ray's object store
    own: float  # megabytes of the driver, also without the libraries and other files that it has mapped
    object_store: float  # megabytes of it that the driver has touched

    @property
    def driver_megabytes(self) -> float:
        return sum(self.megabytes[role] for role in DRIVER)


class Command:
    def __init__(self, process: psutil.Popen, log: Path, side: Side) -> None:
        self.process, self._log, self._side = process, log, side
        self._seen = {process}
        self._cpu: dict[tuple[str, int], float] = {}  # also of processes that have ended
        self._profilers: list[subprocess.Popen[bytes]] = []

    @property
    def output(self) -> str:
        return self._log.read_text(errors="replace")

    def failure(self, what: str) -> NoFigures:
        return NoFigures(f"{what} The command's output ends:\n{self.output[-2000:]}")

    def sample(self) -> Sample:
        megabytes, own, object_store = Counter[str](), 0.0, 0.0
        for role, process in self._roles():
            with suppress(psutil.Error, OSError):
                self._cpu[role, process.pid] = sum(process.cpu_times()[:2])
                status = Path(f"/proc/{process.pid}/status").read_text()
                sizes = {kind: int(size) * 1024e-6 for kind, size in re.findall(r"Rss(\w+):\s*(\d+)", status)}
                shared = sizes.pop("Shmem", 0.0)
                megabytes[role] += sum(sizes.values())
                if role in DRIVER:
                    own += sizes.get("Anon", 0.0)
                    object_store = max(object_store, shared)
        cpu = Counter[str]()
        for (role, _), seconds in self._cpu.items():
            cpu[role] += seconds
        return Sample(time.time(), cpu, megabytes, own, object_store)

    def samples(self, every: float = 0.25) -> Iterator[Sample]:
        """Until the command ends."""
        while self.process.poll() is None:
            yield self.sample()
            time.sleep(every)

    def profile(self) -> None:
        """From now on, if the user has asked for that."""
        if self._profilers or not self._side.profile:
            return
        for role, process in self._roles():
            if role in DRIVER:
                file = f"{self._side.profile}-{role}.txt"
                options = ["--nonblocking", "--format", "raw", "--output", file, "--pid", str(process.pid)]
                self._profilers.append(
                    psutil.Popen(["py-spy", "record", *options], stdout=subprocess.DEVNULL)
                )

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Meanwhile the store holds what a kill at this moment would have left."""
        driver = [process for role, process in self._roles() if role in DRIVER]
        self._end_profile()
        for process in driver:
            process.suspend()
        yield
        for process in driver:
            process.resume()

    def kill(self) -> None:
        """All its processes at once, as when the head's power fails."""
        self._end_profile()
        for process in [self.process, *self._family()]:
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()

    def _end_profile(self) -> None:
        while self._profilers:
            profiler = self._profilers.pop()
            profiler.send_signal(signal.SIGINT)
            profiler.wait()

    def _family(self) -> set[psutil.Process]:
        """Its descendants, with those that have lost their parent since."""
        with suppress(psutil.Error):
            self._seen.update(self.process.children(recursive=True))
        self._seen = {process for process in self._seen if process.is_running()}
        return self._seen

    def _roles(self) -> Iterator[tuple[str, psutil.Process]]:
        for process in self._family():
            with suppress(psutil.Error):
                yield self._role(process), process

    def _role(self, process: psutil.Process) -> str:
        words = " ".join(process.cmdline())
        if process.pid == self.process.pid:
            return "command"
        if process.ppid() == self.process.pid and ".ray." in words:
            return "session"
        if re.match(r"ray::\w*box", words, re.IGNORECASE):
            return "mailbox"
        return "daemons" if process.name() in ("gcs_server", "raylet") else "others"


def cpu_between(first: Sample, last: Sample, *roles: str) -> float:
    return sum(last.cpu[role] - first.cpu[role] for role in roles)


@contextmanager
def scratch() -> Iterator[Path]:
    """Its path is short enough for Ray's sockets, so that what a killed Ray leaves goes with it.

    It stays until the benchmark ends: for minutes after many files are deleted, ext4 is slow to make others.
    """
    folder = tempfile.mkdtemp(prefix="", dir="/tmp")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    yield Path(folder)
    os.sync()


@contextmanager
def running(side: Side, folder: Path, arguments: Sequence[str], **settings: str) -> Iterator[Command]:
    """Python with these arguments in `folder`. `settings` are added to its environment."""
    log = folder / "output.txt"
    with log.open("wb") as file:
        process = psutil.Popen(
            [sys.executable, "-P", *arguments],
            cwd=folder,
            env=side.environment | {"TMPDIR": str(folder)} | settings,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
        )
    command = Command(process, log, side)
    try:
        yield command
    finally:
        command.kill()
