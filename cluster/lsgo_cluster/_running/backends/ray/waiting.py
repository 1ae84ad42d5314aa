"""Tells the user why a study on a cluster does not get on."""

import time
from collections.abc import Callable

from lsgo_cluster._running.backends.ray import autoscaler
from lsgo_cluster._words import SaidOnce

_LONG_WAIT = 20.0  # seconds


class WaitNotices:
    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify
        self._next_inquiry = time.monotonic()
        self._last_notice = ""

    def explain(self, cpus: int, wanted: int, idle_seconds: float) -> None:
        """The cluster has `cpus`, the study could use `wanted`, and no trial has run for `idle_seconds`."""
        notice = ""
        if cpus == 0:
            notice = "Waiting for a node with a CPU to join: the cluster has none."
        elif idle_seconds > _LONG_WAIT:
            notice = f"Waiting for one of the cluster's {cpus} CPUs: they are compiling, or have other work."
        if notice and notice != self._last_notice:
            self._notify(notice)
        self._last_notice = notice
        if (notice or wanted > cpus) and time.monotonic() > self._next_inquiry:
            self._next_inquiry = time.monotonic() + _LONG_WAIT
            reason = autoscaler.failure_reason()
            if reason:
                self._notify(SaidOnce(f"The autoscaler brings no more nodes: {reason}"))
