import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from ray.autoscaler._private.util import prepare_config

from lsgo_cluster._running.backends.ray import autoscaler
from lsgo_cluster._running.backends.ray.private import private_environment, scratch_folder

HERE = Path(__file__).parent
CHECKOUT = HERE.parents[3]


def observe(mode, version):
    if sys.platform != "linux":
        pytest.skip("Ray has clusters only on Linux")
    with scratch_folder() as folder:
        environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith("RAY_")},
            **private_environment(Path(folder)),
            "PYTHONPATH": str(HERE),
            "AUTOSCALER_UPDATE_INTERVAL_S": "1",
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
            "RAY_enable_autoscaler_v2": str(version - 1),
        }
        if mode == "scales":  # as `ray up` starts a head
            environment |= {"RAY_CLOUD_INSTANCE_ID": "head", "RAY_NODE_TYPE_NAME": "head"}
        subprocess.run([sys.executable, HERE / "refusing_cloud.py", mode], env=environment, check=True)
        return json.loads(Path(folder, "seen.json").read_text())


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.slow
def test_a_clouds_refusal_is_passed_on(version):
    assert observe("scales", version) == {
        "types": [{"CPU": 16, "GPU": 0, "memory": 2**30}],
        "before": "",
        "after": 'it cannot launch a "spot" node: '
        "MaxSpotInstanceCountExceeded: Max spot instance count exceeded",
        "from another node": None,
    }


def test_a_cluster_started_by_hand_can_bring_nothing():
    assert observe("fixed", 1) == {"types": [], "before": "", "after": "", "from another node": []}


@pytest.mark.parametrize(
    ("file", "joined", "expected"),
    [
        ("cluster/aws.yaml", 0, [{"CPU": 16, "GPU": 0, "memory": 0}]),
        ("ray_cluster.yaml", 0, None),
        ("ray_cluster.yaml", 1, []),
    ],
)
def test_the_node_types_of_our_own_files(file, joined, expected):
    config = prepare_config(yaml.safe_load((CHECKOUT / file).read_text()))
    assert autoscaler._types_in(config, joined) == expected


def test_without_a_connection_nothing_is_known_and_no_ray_is_started():
    assert (autoscaler.failure_reason(), autoscaler.node_types()) == ("", None)
    assert not autoscaler.ray.is_initialized()
