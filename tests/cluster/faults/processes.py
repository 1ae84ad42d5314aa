"""What the test does to a study's processes from outside: crowd their core, and ask where they hang."""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil

# For sitecustomize.py. A process that lacks it ignores this signal.
SHOW_STACKS = """
import faulthandler, os, signal

faulthandler.register(signal.SIGURG, os.open({file!r}, os.O_WRONLY | os.O_CREAT | os.O_APPEND))
"""
SPIN = "import sys, time\nwhile time.monotonic() < float(sys.argv[1]): pass"
SPINNERS, BUSY_SECONDS = 6, 4


def family(pid):
    """A process and its descendants."""
    with suppress(psutil.NoSuchProcess):
        return [parent := psutil.Process(pid), *parent.children(recursive=True)]
    return []


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def stacks(processes, file):
    """The Python stack of each thread of the processes, whose SHOW_STACKS names `file`."""
    shown = []
    for process in filter(is_alive, processes):
        with suppress(psutil.NoSuchProcess):
            file.write_text("")
            process.send_signal(signal.SIGURG)
            time.sleep(0.5)
            shown.append(f"Process {process.pid}: {' '.join(process.cmdline())[:200]}\n{file.read_text()}")
    return "\n".join(shown)


class BusyCore:
    """One core on which processes spin for a while. Other studies keep the other cores."""

    def __init__(self):
        self.since, self._cores = time.monotonic(), os.sched_getaffinity(0)
        self._core = random.choice(sorted(self._cores))
        command = [sys.executable, "-S", "-c", SPIN, str(self.since + BUSY_SECONDS)]
        # Linux may share a core out by sessions.
        self._spinners = [subprocess.Popen(command, start_new_session=True) for _ in range(SPINNERS)]
        self.confine(psutil.Process(spinner.pid) for spinner in self._spinners)

    def is_over(self):
        return time.monotonic() > self.since + BUSY_SECONDS

    def confine(self, processes):
        _pin(processes, {self._core})

    def end(self, confined):
        for spinner in self._spinners:
            spinner.kill()
            spinner.wait()
        _pin(confined, self._cores)


def _pin(processes, cores):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            for thread in process.threads():
                with suppress(ProcessLookupError):
                    os.sched_setaffinity(thread.id, cores)
