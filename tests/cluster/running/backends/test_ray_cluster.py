"""Joining a real cluster of several nodes, whose head has no CPUs."""

import io
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._running.backends.ray import backend as ray_backend
from lsgo_cluster._running.backends.ray.backend import RayBackend
from lsgo_cluster._running.driver import run_study
from lsgo_cluster._spec import read_spec

MODEL = """
    import os, time
    from pathlib import Path

    NOTES = Path({notes!r})

    def node_number(x):
        (NOTES / os.environ["NODE_NAME"]).touch()
        while os.environ["NODE_NAME"] == "1" or not (NOTES / "go").exists():
            time.sleep(0.05)
        assert os.listdir(), "another node has deleted this one's files"
        return float(os.environ["NODE_NAME"])

    def once(objective, lower, upper, rng):
        objective(lower)
"""


@pytest.fixture(scope="module")
def head(start_cluster):
    return start_cluster()


@pytest.fixture
def cluster(head):
    yield head
    head.remove_nodes()


@pytest.fixture
def study_of(tmp_path, write_file):
    def build(runs):
        (tmp_path / "spec").mkdir()
        write_file("spec/model.py", MODEL.format(notes=str(tmp_path)))
        spec = f"""
            name: nodes
            problems: [{{name: node, objective: "model.py:node_number", dimension: 2, lower: 0, upper: 1}}]
            algorithms: [{{name: once, function: "model.py:once"}}]
            runs: {runs}
            budget: 1
        """
        return read_spec(str(write_file("spec/nodes.yaml", spec)))

    return build


def test_nodes_come_and_go_and_no_trial_is_lost_or_doubled(
    cluster, study_of, tmp_path, wait_until, monkeypatch
):
    monkeypatch.setattr("sys.stderr", said := io.StringIO())

    with ThreadPoolExecutor() as pool:
        running = pool.submit(run_study, study_of(runs=100), tmp_path / "out", RayBackend(cluster.address))
        try:
            wait_until(lambda: "Waiting for a node with a CPU to join" in said.getvalue() or running.done())
            shutil.rmtree(tmp_path / "spec")  # no node exists yet, so none can have seen the originals
            cluster.add_node("1")
            cluster.add_node("2")
            wait_until(lambda: (tmp_path / "2").exists() or running.done())
            cluster.add_node("3")  # joins a study whose trials are under way
            wait_until(lambda: all((tmp_path / name).exists() for name in "123") or running.done())
        finally:
            cluster.kill_node("1")  # in the middle of a trial
            (tmp_path / "go").touch()
        status = running.result(timeout=300)
        assert (status.done, status.failed, status.left) == (100, 0, 0)

    trials = lsgo_cluster.load(tmp_path / "out")
    assert list(trials.run) == list(range(1, 101))
    assert set(trials.best_value) == {2, 3}
    assert "Trying again" in said.getvalue()
    assert not trials.versions.str.contains("0.0.1", regex=False).any()


DEMAND = """
import ray, sys, time
from ray.autoscaler.v2.sdk import get_cluster_status

ray.init(sys.argv[1])
counts = [0]
while not counts[-1] or len(set(counts[-8:])) > 1:
    demands = get_cluster_status(sys.argv[1]).resource_demands.ray_task_actor_demand
    counts.append(sum(each.count for demand in demands for each in demand.bundles_by_count if each.bundle))
    time.sleep(0.25)
print(counts[-1])
"""


@pytest.mark.parametrize(
    ("workers", "in_flight"), [pytest.param(None, 64), pytest.param(3, 3, marks=pytest.mark.slow)]
)
def test_a_bounded_backlog_shows_the_autoscaler_the_demand(cluster, study_of, tmp_path, workers, in_flight):
    study_of(runs=1000)
    command = [sys.executable, "-m", "lsgo_cluster", "run", "spec/nodes.yaml", "--backend", "ray"]
    command += ["--address", cluster.address, *(["--workers", str(workers)] if workers else [])]
    with subprocess.Popen(command, cwd=tmp_path) as driver:
        try:
            demand = subprocess.check_output([sys.executable, "-c", DEMAND, cluster.address], timeout=120)
        finally:
            driver.terminate()
    [count] = [line for line in demand.splitlines() if line.isdigit()]  # Ray may print lines of its own
    assert (int(count), driver.returncode) == (in_flight, 130)


@pytest.mark.slow
def test_a_node_that_lacks_a_dependency_is_named(cluster, study_of, results_of):
    cluster.add_node("1", lacks="numba")
    with pytest.raises(StudyError, match=f"On the node {socket.gethostname()}, .* lacks numba"):
        results_of(RayBackend(cluster.address), study_of(runs=1))


@pytest.mark.slow
def test_a_node_that_lacks_coco_names_the_install_command(cluster, results_of):
    cluster.add_node("1", lacks="cocoex")
    study = read_spec({"problems": "bbob-largescale/f1", "algorithms": "cso", "runs": 1, "budget": 10})
    [outcome] = results_of(RayBackend(cluster.address), study).failures.itertuples()
    assert f"on {socket.gethostname()} it is not installed" in outcome.cause
    assert '-m pip install "coco-experiment' in outcome.cause


def test_a_wrong_token_is_explained_and_not_shown(cluster, study_of, results_of, monkeypatch, capfd):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "not-the-token")
    with pytest.raises(StudyError, match="authentication token") as error:
        results_of(RayBackend(cluster.address), study_of(runs=1))
    assert "not-the-token" not in str(error.value) + capfd.readouterr().err


def test_another_version_of_ray_is_named(cluster, study_of, results_of, write_file, monkeypatch, tmp_path):
    write_file("sitecustomize.py", "import ray; ray.__version__ = '2.9.0'")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(StudyError, match=r"(?s)Version mismatch.*2\.9\.0"):
        results_of(RayBackend(cluster.address), study_of(runs=1))


def test_a_port_that_is_not_rays_is_given_up(cluster, study_of, results_of, monkeypatch):
    monkeypatch.setattr(ray_backend, "_JOIN_SECONDS", 2)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(StudyError, match="usually 6379"):
        results_of(RayBackend(f"127.0.0.1:{silent.getsockname()[1]}"), study_of(runs=1))


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("127.0.0.1:{port}", "Cannot reach a Ray cluster at 127.0.0.1"),
        ("http://127.0.0.1:{port}", "lsgo submit"),
        ("ray://127.0.0.1:{port}", "lsgo submit"),
        ("127.0.0.1", "Give HOST:PORT"),
        ("127.0.0.1:port", "Give HOST:PORT"),
        ("", "Give HOST:PORT"),
    ],
)
def test_an_unusable_address_is_explained(study_of, results_of, closed_port, address, message):
    with pytest.raises(StudyError, match=message):
        results_of(RayBackend(address.format(port=closed_port)), study_of(runs=1))
