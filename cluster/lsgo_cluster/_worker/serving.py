"""The loop of a local process that runs one trial after another."""

from typing import Any

from lsgo._runner import processes
from lsgo_cluster._study.outcomes import Kept, News, Rows
from lsgo_cluster._worker.guards import has_grown
from lsgo_cluster._worker.reporter import Host
from lsgo_cluster._worker.trial import run_trial


def serve_trials(channel: Any) -> None:
    """Answer each request with its trial's news, then with the outcome and whether this process has grown."""
    channel.send(processes.READY)
    while request := channel.receive():
        trial, root, journal, size = request
        tell = _Sender(channel)
        outcome = run_trial(trial, root, Host(journal, tell, size, crash_report_fd=channel.crash_report_fd))
        tell.wait()
        del request, journal
        channel.send((outcome, trial.has_user_code and has_grown()))


class _Sender:
    """Bulky news waits until the driver has taken the one before, or it could pile up in its memory."""

    def __init__(self, channel: Any) -> None:
        self._channel = channel
        self._is_waiting = False

    def __call__(self, news: News) -> None:
        if isinstance(news, Rows | Kept):
            self.wait()
            self._is_waiting = True
        self._channel.send(news)

    def wait(self) -> None:
        if self._is_waiting:
            self._channel.receive()
            self._is_waiting = False
