"""A cloud whose quota allows no worker, and a script that asks a real autoscaler on it for one."""

import json
import sys
import time
from pathlib import Path

import ray
from ray.autoscaler.node_launch_exception import NodeLaunchException
from ray.autoscaler.node_provider import NodeProvider
from ray.cluster_utils import Cluster

from lsgo_cluster._running.backends.ray import autoscaler

STEPS = ("initialization", "setup", "head_setup", "worker_setup", "head_start_ray", "worker_start_ray")
CONFIG = {
    "cluster_name": "test",
    "max_workers": 2,
    "idle_timeout_minutes": 5,
    "provider": {"type": "external", "module": "refusing_cloud.Cloud", "disable_node_updaters": True},
    "auth": {},
    "file_mounts": {},
    "cluster_synced_files": [],
    **{f"{step}_commands": [] for step in STEPS},
    "head_node_type": "head",
    "available_node_types": {
        "head": {"resources": {"CPU": 0}, "node_config": {}, "min_workers": 0, "max_workers": 0},
        "spot": {
            "resources": {"CPU": 16, "memory": 2**30},
            "node_config": {},
            "min_workers": 0,
            "max_workers": 2,
        },
    },
}


class Cloud(NodeProvider):
    def non_terminated_nodes(self, tag_filters):
        return ["head"] if tag_filters.items() <= self.node_tags("head").items() else []

    def node_tags(self, node_id):
        return {"ray-node-type": "head", "ray-user-node-type": "head", "ray-node-status": "up-to-date"}

    def internal_ip(self, node_id):
        return "127.0.0.1"

    def is_running(self, node_id):
        return True

    def create_node(self, node_config, tags, count):
        raise NodeLaunchException("MaxSpotInstanceCountExceeded", "Max spot instance count exceeded", None)


def main():
    config = Path.home() / "cluster.yaml"
    config.write_text(json.dumps(CONFIG))
    scales = sys.argv[1] == "scales"
    head = {"num_cpus": 0, "include_dashboard": False, "autoscaling_config": str(config) if scales else None}
    cluster = Cluster(initialize_head=True, head_node_args=head)
    try:
        ray.init(cluster.address)
        seen = {"types": autoscaler.node_types(), "before": autoscaler.failure_reason()}
        waiting = ray.remote(lambda: None).remote()  # noqa: F841
        autoscaler._monitor_options = lambda: None
        deadline = time.monotonic() + 25
        while time.monotonic() < deadline:
            if autoscaler.failure_reason() if scales else autoscaler.node_types() is not None:
                break
            time.sleep(0.2)
        seen |= {"after": autoscaler.failure_reason(), "from another node": autoscaler.node_types()}
        (Path.home() / "seen.json").write_text(json.dumps(seen))
    finally:
        ray.shutdown()
        cluster.shutdown()


if __name__ == "__main__":
    main()
