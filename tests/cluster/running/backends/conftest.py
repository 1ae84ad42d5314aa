import pytest

from lsgo_cluster._running.backends.ray.backend import RayBackend


@pytest.fixture(scope="module")
def ray_backend(start_cluster):
    cluster = start_cluster()
    cluster.add_node("only", cpus=2)
    return RayBackend(cluster.address)
