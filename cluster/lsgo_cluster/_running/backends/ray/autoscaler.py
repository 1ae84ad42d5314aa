"""What a cluster's autoscaler could bring, and why it does not. For the process that is connected to Ray.

Ray has no public call for either, so this reads what `ray status` reads. That can change with any release,
and must never end a study: whatever goes wrong here means "not known".
"""

import json
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import ray
import yaml

from lsgo_cluster._running.backends.ray import internals

_RECENT_SECONDS = 300
_LOG_BYTES = 256 << 10


def failure_reason() -> str:
    """One line on why the autoscaler's latest try brought no node, or "". It asks the head each time."""
    for read in (_crash, _refusal_in_version_1, _refusal_in_version_2):
        with suppress(Exception):
            if reason := read():
                return " ".join(reason.split())[:500]
    return ""


def node_types() -> list[dict[str, float]] | None:
    """The CPU, GPU and memory (in bytes) of each kind of node that the autoscaler may bring.

    The list is empty if no autoscaler runs. None means that one may run, but its kinds cannot be known.
    """
    with suppress(Exception):
        options = _monitor_options()
        if options is None:  # this is not the head, or the autoscaler has a container of its own
            return [] if _was_started_by_hand() else None
        if "--autoscaling-config" not in options:
            return []
        config = yaml.safe_load(Path(options["--autoscaling-config"]).expanduser().read_bytes())
        return _types_in(config, workers=sum(node["Alive"] for node in ray.nodes()) - 1)
    return None


def _types_in(config: dict[str, Any], workers: int) -> list[dict[str, float]] | None:
    declared = [
        kind.get("resources") or {}
        for name, kind in config["available_node_types"].items()
        if kind.get("max_workers", name != config["head_node_type"])
    ]
    if not all("CPU" in resources for resources in declared):
        # A list of one's own machines says nothing about them until they have joined.
        return [] if workers >= config["max_workers"] else None
    return [{key: float(resources.get(key, 0)) for key in ("CPU", "GPU", "memory")} for resources in declared]


def _monitor_options() -> dict[str, str] | None:
    """The command line of this cluster's monitor, the process that holds the autoscaler, if it runs here."""
    session = _session_folder().name
    for process in psutil.process_iter(["cmdline"]):
        words = process.info["cmdline"] or []
        if any(Path(word).name == "monitor.py" for word in words):
            options = dict(word.partition("=")[::2] for word in words)
            if session in options.get("--logs-dir", ""):
                return options
    return None


def _was_started_by_hand() -> bool:
    """Ray names the type of a node that no launcher started after the node itself."""
    report = _report_of_version_1()
    if report is not None:
        names = list(report["active_nodes"])
    else:
        status = internals.autoscaler_status()
        names = [node.ray_node_type_name for node in status.active_nodes + status.idle_nodes]
        if not int(status.stats.autoscaler_version):  # no monitor has spoken yet
            return False
    return bool(names) and all(re.fullmatch("node_[0-9a-f]{8,}", name) for name in names)


def _crash() -> str:
    last_line = (internals.stored_text("__autoscaling_error") or "").strip().rpartition("\n")[2]
    return last_line and f"it has crashed: {last_line}"


def _refusal_in_version_1() -> str:
    report = _report_of_version_1() or {}
    for name, record in report["node_availability_summary"]["node_availabilities"].items():
        if not record["is_available"] and record["last_checked_timestamp"] > time.time() - _RECENT_SECONDS:
            why = record["unavailable_node_information"]
            return f'it cannot launch a "{name}" node: {why["category"]}: {why["description"]}'
    for address, _ in report["failed_nodes"]:
        return f"it could not set up the node {address}. The head's monitor.log has the details."
    return ""


def _refusal_in_version_2() -> str:
    status = internals.autoscaler_status()
    latest = max(status.failed_launches, key=lambda launch: launch.failed_ts_s)
    if latest.failed_ts_s < time.time() - _RECENT_SECONDS:
        return ""
    name = latest.ray_node_type_name
    # The status loses the cloud's own words, which the log keeps.
    logged = re.findall(rf"-- Failed to launch \d+ nodes of type {re.escape(name)}: (.*)", _end_of_log())
    # Without the request's id, the same cause reads the same on every try.
    why = logged[-1] if logged else re.sub(r"^launch failed with .*request.id.*?: ?", "", latest.details)
    why = re.sub(r"^Node Launch Exception \((.*?)\)", r"\1", why)
    return f'it cannot launch a "{name}" node: {why or "the monitor.log on the head says why."}'


def _end_of_log() -> str:
    path = _session_folder() / "logs" / "monitor.log"
    with suppress(OSError), path.open("rb") as log:  # only the head has it
        log.seek(max(0, path.stat().st_size - _LOG_BYTES))
        return log.read().decode(errors="replace")
    return ""


def _session_folder() -> Path:
    folder = internals.session_folder()
    assert folder  # or else nothing is known
    return folder


def _report_of_version_1() -> dict[str, Any] | None:
    return json.loads(internals.stored_text("__autoscaling_status") or "{}").get("autoscaler_report")
