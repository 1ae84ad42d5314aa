"""How a worker process has ended, by which a backend decides what becomes of its trial."""

import os
import sys

import pytest

from lsgo._workers.process import WorkerProcess
from lsgo._workers.worker import Events

ENDINGS = """
    import faulthandler, os, signal, time

    def killed(channel):
        os.kill(os.getpid(), signal.SIGKILL)

    def crashed(channel):
        os.kill(os.getpid(), signal.SIGSEGV)

    def gave_up(channel):
        os._exit(1)

    def overdue(channel):
        faulthandler.dump_traceback_later(0.01, exit=True, file=channel.crash_report_fd)
        time.sleep(60)
"""
needs_sigkill = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL")


@pytest.mark.parametrize(
    "ending", [pytest.param("killed", marks=needs_sigkill), "crashed", "gave_up", "overdue"]
)
def test_a_loss_tells_a_kill_and_a_timer_from_any_other_end(ending, write_file, tmp_path):
    write_file("endings.py", ENDINGS)
    events = Events()
    worker = WorkerProcess(events, os.environ, f"endings:{ending}", [str(tmp_path), *sys.path])
    assert events.get(timeout=120) == (worker, None)
    loss = worker.stop()
    assert (loss.was_killed, loss.was_overdue) == (ending == "killed", ending == "overdue")
