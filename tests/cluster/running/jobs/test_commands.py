"""submit, status, logs, stop and fetch, through the real Jobs API with token authentication on."""

import http.server
import re
import shutil
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from tests.cluster.s3_server import S3Server

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._cli import jobs
from lsgo_cluster._running.backends.ray import node
from lsgo_cluster._running.jobs.api import Job, JobsApi
from lsgo_cluster._running.jobs.overview import job_status
from lsgo_cluster._running.jobs.owners import me
from lsgo_cluster._running.jobs.studies import _check_ray_version

CAUSE = "ModuleNotFoundError: No module named 'no_mesh'"
MODEL = """
    import time
    from pathlib import Path

    from offset import OFFSET

    NOTES = Path({notes!r})

    def quick(x):
        with (NOTES / "calls").open("a") as file:
            file.write("x")
        return OFFSET

    def broken(x):
        import no_mesh

    def gated(x):
        (NOTES / "waiting").touch()
        while not (NOTES / "go").exists():
            time.sleep(0.05)
        return OFFSET + 1

    def once(objective, lower, upper, rng):
        objective(lower)
"""


@pytest.fixture(scope="module")
def cluster(start_cluster):
    return start_cluster(with_jobs=True)


@pytest.fixture(autouse=True)
def _laptop(own_cache, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def spec_of(tmp_path, write_file):
    def write(name, *objectives, budget=1):
        (tmp_path / "my spec é").mkdir(exist_ok=True)
        write_file("my spec é/model.py", MODEL.format(notes=str(tmp_path)))
        write_file("my spec é/offset.py", "OFFSET = 41.0")
        write_file("my spec é/.gitignore", "*")
        problems = ", ".join(
            f'{{name: {name}, objective: "model.py:{name}", dimension: 2, lower: 0, upper: 1}}'
            for name in objectives
        )
        algorithms = '[{name: once, function: "model.py:once"}]'
        text = f"name: {name}\nproblems: [{problems}]\nalgorithms: {algorithms}\nruns: 1\nbudget: {budget}\n"
        return str(write_file("my spec é/study.yaml", text))

    return write


@pytest.fixture
def printed(capsys):
    """Calls a command's function, which is quicker than a new process, and returns its standard output."""

    def call(command, *arguments, **options):
        capsys.readouterr()
        command(*arguments, **options)
        return capsys.readouterr().out

    return call


def test_a_job_outlives_its_submitter_stops_resumes_and_is_fetched(
    cluster, spec_of, run_lsgo, printed, tmp_path, wait_until
):
    cluster.remove_nodes()
    spec = spec_of("wing", "quick", "broken", "gated")
    submitted = run_lsgo("submit", spec, "--address", cluster.dashboard, "--workers", 1)
    assert (submitted.returncode, submitted.stdout) == (0, "wing-1\n"), submitted.stderr

    wait_until(lambda: "Waiting for a node" in printed(jobs.logs, "wing-1"))
    status = printed(jobs.status, "wing")
    assert "wing-1: running, 0 done, 0 failed, 3 left" in status
    assert "Waiting for a node with a CPU" in status

    assert printed(jobs.jobs, cluster.dashboard).split()[-10:-6] == ["wing-1", "wing", me(), "running"]

    assert printed(jobs.submit, spec, cluster.dashboard) == "wing-1\n"
    with pytest.raises(StudyError, match="lsgo stop wing-1"):
        jobs.submit(spec_of("wing", "quick", budget=2), cluster.dashboard)

    shutil.rmtree(tmp_path / "my spec é")  # no node has a CPU yet, so no worker can have seen the originals
    cluster.add_node("worker")
    wait_until(lambda: "no_mesh" in printed(jobs.logs, "wing-1") and (tmp_path / "waiting").exists())
    assert "import no_mesh" in printed(jobs.logs, "wing-1")
    assert printed(jobs.fetch, "wing-1") == "results/wing\n"
    assert list(lsgo_cluster.load("results/wing").best_value) == [41]

    assert printed(jobs.stop, "wing-1") == "wing-1: stopped\n"

    with pytest.raises(StudyError, match="budget was 1, and is now 2"):
        jobs.submit(spec_of("wing", "quick", budget=2), cluster.dashboard)

    (tmp_path / "go").touch()
    assert printed(jobs.submit, spec_of("wing", "quick", "broken", "gated"), cluster.dashboard) == "wing-3\n"
    assert "2 to run and 1 already stored" in printed(jobs.logs, "wing", follow=True)
    status = printed(jobs.status, "wing")
    assert "wing-3: finished, 2 done, 1 failed, 0 left" in status
    assert CAUSE in status
    assert "Libraries are not sent" in status
    assert (tmp_path / "calls").read_text() == "x"

    assert run_lsgo("fetch", "wing").returncode == 0
    assert list(lsgo_cluster.load("results/wing").best_value) == [41, 42]
    assert list(lsgo_cluster.load("results/wing", "failures").cause) == [CAUSE]
    assert (cluster.home / "lsgo-results/wing/study.json").exists()
    assert "gated" in run_lsgo("report", "results/wing").stdout

    logs = list(cluster.home.glob("ray/session_latest/logs/job-driver-lsgo-*"))
    assert [path.name.split("-")[3] for path in logs] == ["send", "send"]  # no status has needed a job
    assert all(path.stat().st_size < 2000 for path in logs)


@pytest.mark.slow
def test_a_study_is_told_from_a_namesake_and_from_its_own_old_code(
    cluster, spec_of, printed, tmp_path, capsys
):
    if not cluster.nodes:
        cluster.add_node("worker")
    other = shutil.copytree(Path(spec_of("study", "gated")).parent, tmp_path / "other") / "study.yaml"
    spec = spec_of("study", "quick")
    jobs.submit(spec, cluster.dashboard)
    jobs.logs("study", follow=True)

    with pytest.raises(StudyError, match='holds another study named "study", with quick'):
        jobs.submit(str(other), cluster.dashboard)
    assert printed(jobs.status, "study").startswith("study-2: failed, 0 done, 0 failed, 1 left")
    with pytest.raises(StudyError, match="lsgo fetch study-1"):
        jobs.fetch("study")

    Path(spec).with_name("offset.py").write_text("OFFSET = 7.0")
    with pytest.raises(StudyError, match="has been edited"):
        jobs.submit(spec, cluster.dashboard)

    api = JobsApi(cluster.dashboard)
    for job in ("study-1", "study-2", "study-3"):
        api.delete(job)  # as a restart of the head does
    jobs.fetch("study")
    assert list(lsgo_cluster.load("results/study").best_value) == [41]
    said = capsys.readouterr().err
    assert "Fetched: 0 done" in said
    assert "come from other code" in said
    assert 'problem "quick": offset.py has been edited' in said


def test_results_in_an_object_store_are_fetched_with_or_without_the_cluster(
    cluster, endpoint, s3, spec_of, printed
):
    if not cluster.nodes:
        cluster.add_node("worker")
    s3.create_dir("lab")
    out = f"s3://key:hush@lab/cloud?region=us-east-1&scheme=http&endpoint_override={endpoint}"

    jobs.submit(spec_of("cloud", "quick"), cluster.dashboard, out)
    shown = printed(jobs.logs, "cloud", follow=True) + printed(jobs.status, "cloud")
    jobs.fetch("cloud", out="through the cluster")
    jobs.fetch(out)

    assert "cloud-1: finished, 1 done, 0 failed, 0 left\nStored by the cluster in s3://lab/cloud" in shown
    assert "hush" not in shown
    for folder in ("through the cluster", "results/cloud"):
        assert list(lsgo_cluster.load(folder).best_value) == [41]


def test_a_wrong_or_missing_token_is_explained(cluster, spec_of, run_lsgo, monkeypatch, tmp_path):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "not-the-token")
    refused = run_lsgo("submit", spec_of("any", "quick"), "--address", cluster.dashboard)
    assert refused.returncode == 2
    assert "authentication token" in refused.stderr
    assert "not-the-token" not in refused.stderr

    monkeypatch.delenv("RAY_AUTH_TOKEN")
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(StudyError, match="authentication token"):
        jobs.status("any", cluster.dashboard)


def test_the_token_is_read_from_rays_own_file(cluster, monkeypatch, tmp_path):
    (tmp_path / ".ray").mkdir()
    (tmp_path / ".ray/auth_token").write_text(f"{cluster.token}\n")
    monkeypatch.delenv("RAY_AUTH_TOKEN")
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(StudyError, match='has no job or study "absent"'):
        jobs.status("absent", cluster.dashboard)


def test_any_ray_within_the_declared_range_is_accepted(monkeypatch):
    needs = ["numpy>=2", "ray[default]>=2.49,<2.62; python_version < '3'"]  # as where Ray has no wheel
    monkeypatch.setattr("importlib.metadata.requires", lambda _: needs)
    for version in ("2.49.0", "2.60.0", "2.61.3"):
        _check_ray_version(SimpleNamespace(ray_version=version))
    for version in ("2.9.0", "2.62.0", "unknown"):
        with pytest.raises(StudyError, match=rf"runs Ray {version}.*>=2\.49"):
            _check_ray_version(SimpleNamespace(ray_version=version, address="head"))


@pytest.mark.parametrize("package", ["cloudpickle", "psutil"])
def test_a_node_that_lacks_a_package_is_told_which(monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    assert f"lacks {package}." in node.complaint(node.WORKER_NEEDS)


def test_why_a_job_waits_is_not_buried_by_rays_own_lines(monkeypatch):
    waiting = "Waiting for a node with a CPU to join: the cluster has none."
    noise = "\x1b[36m(autoscaler +5s)\x1b[0m Adding 1 node(s) of type spot.\n"
    job = Job("wing-1", "running", {"out": "wing", "digest": ""})
    monkeypatch.setattr("lsgo_cluster._running.jobs.overview.ask_head", lambda *_, **__: None)
    for last in (waiting, "1 of 2 trials done"):
        log = f"{waiting}\n{last}\n{noise}"
        assert job_status(SimpleNamespace(logs={job.id: log}.get), job)[-1].endswith(last)


def test_a_bad_spec_is_refused_before_the_cluster_is_asked(write_file, closed_port):
    spec = write_file("bad.yaml", "name: bad\nproblems: [paper]\nalgorithms: [decc-ndg-cdue]\n")
    with pytest.raises(StudyError, match='Did you mean "decc-ndg-cude"'):
        jobs.submit(str(spec), f"http://127.0.0.1:{closed_port}")


@pytest.mark.parametrize(
    "address", ["http://127.0.0.1:{port}", "127.0.0.1:{port}", "ray://127.0.0.1:{port}", "http://"]
)
def test_an_unreachable_dashboard_is_explained(closed_port, address):
    with pytest.raises(StudyError, match="8265"):
        jobs.status("any", address.format(port=closed_port))


def test_another_kind_of_server_is_explained():
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.SimpleHTTPRequestHandler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(StudyError, match="did not answer as a Ray dashboard"):
            jobs.status("any", f"127.0.0.1:{server.server_port}")


@pytest.mark.slow
def test_a_submitted_study_is_extended_and_its_history_fetched(
    cluster, write_file, printed, tmp_path, wait_until
):
    cluster.remove_nodes()
    cluster.add_node("worker")
    write_file("model.py", MODEL.format(notes=str(tmp_path)))
    write_file("offset.py", "OFFSET = 41.0")
    problem = '{objective: "model.py:quick", dimension: 2, lower: 0, upper: 1, history: true}'
    for budget in (60, 90):
        spec = write_file("more.yaml", f"problems: {problem}\nalgorithms: decc-g\nruns: 1\nbudget: {budget}")
        job = printed(jobs.submit, str(spec), cluster.dashboard, extend=budget == 90).strip()
        wait_until(lambda job=job: JobsApi(cluster.dashboard).job(job).has_ended)
        printed(jobs.fetch, job)
        assert lsgo_cluster.load("results/more", "history").evaluation.tolist() == list(range(1, budget + 1))
        assert len((tmp_path / "calls").read_text()) == budget


@pytest.mark.slow
def test_a_stopped_job_loses_nothing_to_a_slow_store(cluster, write_file, printed, tmp_path, wait_until):
    if not cluster.nodes:
        cluster.add_node("worker")
    model = f"""
        import os, time
        def cost(x):
            with open({str(tmp_path / "calls")!r}, "a") as file:
                file.write("x")
            time.sleep(0.02 * (not os.path.exists({str(tmp_path / "hurry")!r})))
            return float(x @ x)
    """
    write_file("model.py", model)
    problem = '{objective: "model.py:cost", dimension: 2, lower: 0, upper: 1, history: true}'
    spec = str(write_file("slow.yaml", f"problems: {problem}\nalgorithms: decc-g\nruns: 1\nbudget: 20000"))
    with S3Server() as server:
        out = server.uri("slow").replace("://", "://key:secret@")
        jobs.submit(spec, cluster.dashboard, out)
        wait_until(lambda: "evaluations" in printed(jobs.status, "slow"))
        server.delay = 2.0  # so that no file can be written in the 3 s that Ray would allow
        paid_for = len((tmp_path / "calls").read_text()) - 1  # the last may not have returned
        assert printed(jobs.stop, "slow") == "slow-1: stopped\n"
        server.delay = 0
        assert "Stopped." in printed(jobs.logs, "slow")
        stored = int(re.search(r"([\d,]+) of 20,000", printed(jobs.status, "slow"))[1].replace(",", ""))
        assert stored >= paid_for

        before = len((tmp_path / "calls").read_text())
        (tmp_path / "hurry").touch()
        jobs.submit(spec, cluster.dashboard, out)
        jobs.logs("slow", follow=True)
        assert len((tmp_path / "calls").read_text()) - before <= 20000 - stored


@pytest.mark.slow
def test_an_algorithm_is_redone_by_its_owner_and_fetched_again(cluster, write_file, printed, monkeypatch):
    if not cluster.nodes:
        cluster.add_node("worker")
    write_file("model.py", "def cost(x): return float(x[0])")

    def submit(login, corner, **options):
        monkeypatch.setenv("LOGNAME", login)
        write_file("mine.py", f"def search(objective, lower, upper, rng): objective({corner})")
        problem = '{objective: "model.py:cost", dimension: 2, lower: 1, upper: 2}'
        algorithm = '{name: mine, function: "mine.py:search"}'
        spec = write_file("again.yaml", f"problems: {problem}\nalgorithms: [{algorithm}]\nruns: 1\nbudget: 1")
        jobs.submit(str(spec), cluster.dashboard, **options)
        jobs.logs("again", follow=True)
        jobs.fetch("again")

    submit("first", "upper")
    for options in ({}, {"redo": ["mine"]}):
        with pytest.raises(StudyError, match="results of first@"):
            submit("second", "lower", **options)
    submit("first", "lower", redo=["mine"])
    for folder in (Path("results/again"), cluster.home / "lsgo-results/again"):
        assert list(lsgo_cluster.load(folder).best_value) == [1]
        assert list(lsgo_cluster.load(folder / "replaced/1").best_value) == [2]
