"""All that we use of Ray beyond its public interface.

Any release of Ray may change these, and that must never end a study. So each function gives None if anything
goes wrong, and its callers manage without.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# How Ray passes a `worker_process_setup_hook` on. Given directly, it reaches a job's parent process too.
SETUP_HOOK = "__RAY_WORKER_PROCESS_SETUP_HOOK_ENV_VAR"
_RPC_SECONDS = 5


@contextmanager
def _guarded() -> Iterator[None]:
    with suppress(Exception):
        yield


@_guarded()
def package_uri(archive: Path) -> str | None:
    """The name under which Ray will upload it."""
    from ray._private.runtime_env.packaging import get_uri_for_package

    return get_uri_for_package(archive)


@_guarded()
def free_resources() -> dict[str, dict[str, float]] | None:
    """Of each node, by its id."""
    from ray._private.state import available_resources_per_node

    return available_resources_per_node()


@_guarded()
def only_if_free(node: str) -> Any:
    """A scheduling strategy: on this node at once, or not at all."""
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    return NodeAffinitySchedulingStrategy(node, soft=False, _fail_on_unavailable=True)


@_guarded()
def session_folder() -> Path | None:
    """Where this node keeps the cluster's logs and the code that was sent to it."""
    return Path(_worker().node.get_session_dir_path())


@_guarded()
def stored_text(key: str) -> str | None:
    """From the head's own table of values."""
    return _worker().gcs_client.internal_kv_get(key.encode(), None, _RPC_SECONDS).decode(errors="replace")


@_guarded()
def autoscaler_status() -> Any:
    """As version 2 of the autoscaler gives it."""
    from ray.autoscaler.v2.sdk import get_cluster_status

    return get_cluster_status(_worker().gcs_client.address, _RPC_SECONDS)


def _worker() -> Any:
    """Ray's state for this process, which gains its `node` and `gcs_client` on connecting."""
    from ray._private.worker import global_worker

    return global_worker
