import pytest

from lsgo_cluster._running.backends.ray.backend import RayBackend
from lsgo_cluster._running.driver import run_study
from lsgo_cluster._store import read_results


@pytest.fixture(scope="module")
def ray_backend(start_cluster):
    cluster = start_cluster()
    cluster.add_node("only", cpus=2)
    return RayBackend(cluster.address)


@pytest.fixture
def results_of(tmp_path):
    """Runs a study on a backend, and returns what is stored."""

    def run(backend, study):
        run_study(study, tmp_path / "out", backend)
        return read_results(tmp_path / "out")

    return run
