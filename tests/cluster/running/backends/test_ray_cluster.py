"""Joining a real cluster of several nodes, whose head has no CPUs."""

import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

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


def run_one(backend, study):
    return list(backend.run(study, study.trials(), print))


def test_nodes_come_and_go_and_no_trial_is_lost_or_doubled(cluster, study_of, tmp_path, wait_until):
    study, delivered, said = study_of(runs=100), [], []

    class Recording:
        def run(self, study, trials, notify, follower):
            for outcome in RayBackend(cluster.address).run(study, trials, said.append, follower):
                delivered.append(outcome.trial.run)
                yield outcome

    with ThreadPoolExecutor() as pool:
        running = pool.submit(run_study, study, tmp_path / "out", Recording())
        try:
            wait_until(lambda: said or running.done())
            assert said == ["Waiting for a node with a CPU to join: the cluster has none."]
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
    assert sorted(delivered) == list(trials.run) == list(range(1, 101))
    assert set(trials.best_value) == {2, 3}
    assert any("Trying again" in notice for notice in said)
    assert not trials.versions.str.contains("0.0.1", regex=False).any()


@pytest.mark.parametrize(("workers", "in_flight"), [(None, 64), (3, 3)])
def test_a_bounded_backlog_shows_the_autoscaler_the_demand(cluster, study_of, workers, in_flight):
    study, drawn = study_of(runs=1000), []

    def give_up(notice):
        raise TimeoutError

    trials = (drawn.append(trial) or trial for trial in study.trials())
    with (
        closing(RayBackend(cluster.address, workers).run(study, trials, give_up)) as outcomes,
        pytest.raises(TimeoutError),
    ):
        next(outcomes)
    assert len(drawn) == in_flight


@pytest.mark.slow
def test_a_node_that_lacks_a_dependency_is_named(cluster, study_of):
    cluster.add_node("1", lacks="numba")
    with pytest.raises(StudyError, match=f"On the node {socket.gethostname()}, .* lacks numba"):
        run_one(RayBackend(cluster.address), study_of(runs=1))


@pytest.mark.slow
def test_a_node_that_lacks_coco_names_the_install_command(cluster):
    cluster.add_node("1", lacks="cocoex")
    study = read_spec({"problems": "bbob-largescale/f1", "algorithms": "cso", "runs": 1, "budget": 10})
    [outcome] = RayBackend(cluster.address).run(study, study.trials(), print)
    assert f"on {socket.gethostname()} it is not installed" in outcome.cause
    assert '-m pip install "coco-experiment' in outcome.cause


def test_a_wrong_token_is_explained_and_not_shown(cluster, study_of, monkeypatch, capfd):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "not-the-token")
    with pytest.raises(StudyError, match="authentication token") as error:
        run_one(RayBackend(cluster.address), study_of(runs=1))
    assert "not-the-token" not in str(error.value) + capfd.readouterr().err


def test_another_version_of_ray_is_named(cluster, study_of, write_file, monkeypatch, tmp_path):
    write_file("sitecustomize.py", "import ray; ray.__version__ = '2.9.0'")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(StudyError, match=r"(?s)Version mismatch.*2\.9\.0"):
        run_one(RayBackend(cluster.address), study_of(runs=1))


def test_a_port_that_is_not_rays_is_given_up(cluster, study_of, monkeypatch):
    monkeypatch.setattr(ray_backend, "_JOIN_SECONDS", 2)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(StudyError, match="usually 6379"):
        run_one(RayBackend(f"127.0.0.1:{silent.getsockname()[1]}"), study_of(runs=1))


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
def test_an_unusable_address_is_explained(study_of, closed_port, address, message):
    with pytest.raises(StudyError, match=message):
        run_one(RayBackend(address.format(port=closed_port)), study_of(runs=1))
