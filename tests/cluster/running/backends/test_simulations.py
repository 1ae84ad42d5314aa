"""Slow and untidy objectives, in whole studies on each backend."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import lsgo
import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._running.backends.local import LocalBackend
from lsgo_cluster._running.backends.ray.backend import RayBackend
from lsgo_cluster._running.driver import run_study
from lsgo_cluster._spec import read_spec

PYTHON = f"{json.dumps(sys.executable)}, -S, -c"
SOLVER = f"""\
    #!{sys.executable} -S
    import sys
    print("converged")
    print(sum(float(line) * float(line) for line in open(*sys.argv[1:] or [0])))
"""
MODEL = """
    import configparser, glob, os, random, subprocess, sys, tempfile, time
    from pathlib import Path
    import numpy as np

    NOTES = Path({notes!r})
    SHIFT = np.random.random() + random.random()

    def note(name):
        with (NOTES / name).open("a") as file:
            print(os.getpid(), os.environ.get("NODE_NAME"), file=file)

    def meet():
        note("met")
        while len(set((NOTES / "met").read_text().splitlines())) < 2:
            time.sleep(0.01)

    def through_files(x):
        np.savetxt(Path(__file__).with_name("in.txt"), x)
        meet()
        subprocess.run(f'"{{sys.executable}}" -S solver.py in.txt > out.txt', shell=True)
        return float(Path("out.txt").read_text().split()[-1])

    def careless(x):
        Path("in.txt").write_text(str(x))
        meet()
        return float(x @ x)

    def careless_program(x):
        meet()
        subprocess.run(f"echo {{x[0]}} > out.txt && echo ran >> run.log", shell=True)
        time.sleep(0.02)
        return float(x @ x)

    def tidy(x):
        meet()
        with open("log.txt", "a") as log:
            print(x, file=log)
        Path(f"own-{{os.getpid()}}.txt").write_text(str(x))
        subprocess.run("echo ran >> run.log", shell=True)
        tempfile.TemporaryFile().close()
        return float(Path("data.txt").read_text())

    def forgiving(x):
        configparser.ConfigParser().read("settings.ini")
        return len(glob.glob("*.dat") + list(Path().glob("cases/*")))

    def noisy(x, scale):
        return float(x @ x) + SHIFT + scale * (np.random.normal() + random.random())

    def slow(x):
        note("calls")
        time.sleep(0.02)
        while (NOTES / "hold").exists() and len((NOTES / "calls").read_text().splitlines()) > 450:
            note("held")
            time.sleep(0.05)
        return float(x @ x)

    def crashes_once(x):
        with (NOTES / "parents").open("a") as file:
            print(os.getpid(), os.getppid(), file=file)
        while len(set((NOTES / "parents").read_text().splitlines())) < 4:
            time.sleep(0.01)
        is_held = b"Holder" in Path(f"/proc/{{os.getppid()}}/cmdline").read_bytes()
        if is_held and not (NOTES / "once").exists():
            (NOTES / "once").touch()
            os._exit(1)
        return float(x @ x)

    def patchy(x):
        if x[0] > 1.5:
            raise ArithmeticError("no mesh")
        return float(x @ x)

    def licensed(x):
        note("calls")
        if len((NOTES / "calls").read_text().splitlines()) > 30 and not (NOTES / "mended").exists():
            raise RuntimeError("no licence")
        return float(x @ x)

    def gappy(x):
        return (note("calls"), np.nan)[1] if x[0] > 1 else float(x @ x)

    def leaks(x):
        os.leaked = [*getattr(os, "leaked", []), np.ones(25_000_000)]
        return len(os.leaked)

    def chancy(objective, lower, upper, rng):
        while True:
            objective(np.random.uniform(lower, upper, (4, len(lower))))
"""


@pytest.fixture(scope="module")
def cluster(start_cluster):
    return start_cluster()


@pytest.fixture
def ray_backend(cluster):
    if cluster.nodes != {"only"}:
        cluster.remove_nodes()
        cluster.add_node("only", cpus=2)
    return RayBackend(cluster.address)


@pytest.fixture(params=["local", pytest.param("ray", marks=pytest.mark.slow)])
def backend(request):
    return LocalBackend(2) if request.param == "local" else request.getfixturevalue("ray_backend")


@pytest.fixture
def spec_of(tmp_path, write_file):
    write_file("model.py", MODEL.format(notes=str(tmp_path)))
    write_file("solver.py", SOLVER).chmod(0o755)

    def write(*problems, algorithm="decc-g", runs=1, budget=30):
        entries = [f"{{{keys}, dimension: 3, lower: -1, upper: 2}}" for keys in problems]
        text = f"problems: [{', '.join(entries)}]\nalgorithms: [{algorithm}]\nruns: {runs}\nbudget: {budget}"
        return write_file("own.yaml", text)

    return write


@pytest.fixture
def run(tmp_path):
    def run(spec, backend=None, out="out"):
        run_study(read_spec(spec), tmp_path / out, backend or LocalBackend(2))
        return lsgo_cluster.load(tmp_path / out)

    return run


def own(function, keys=""):
    return f'objective: "model.py:{function}"' + f", {keys}" * bool(keys)


def assert_true_values(trials, count):
    assert len(trials) == count
    assert list(trials.best_value) == pytest.approx([x @ x for x in trials.best_x], rel=1e-14)
    assert not any(map(len, trials.warnings))


def test_private_folders_give_true_values_through_fixed_file_names(backend, spec_of, run, write_file):
    left = write_file("in.txt", "from an earlier try")
    trials = run(
        spec_of(own("through_files", "workdir: private, files: [solver.py, in.txt]"), runs=2), backend
    )

    assert_true_values(trials, 2)
    assert left.read_text() == "from an earlier try"
    assert not left.with_name("out.txt").exists()


def test_a_program_gives_the_bits_of_a_direct_call_on_several_workers(backend, spec_of, run):
    from_file, from_input = 'name: a, command: [./solver.py, "{input}"]', "name: b, command: ./solver.py"
    trials = run(spec_of(f"{from_file}, workers: 2, x0: 1", f"{from_input}, x0: 1"), backend)

    assert len(trials) == 2
    for row in trials.itertuples():
        problem = lsgo.Problem(lambda x: sum(each * each for each in x), -1, 2, 3)
        direct = lsgo.minimize(problem, "decc-g", budget=30, seed=row.seed, x0=1)
        assert (row.best_x.tolist(), row.trace_values[0]) == (direct.x.tolist(), 3)


def test_a_program_with_no_files_of_its_own_gets_a_private_folder_too(spec_of, run, tmp_path):
    script = "open('out.txt', 'w'); print(1)"
    assert len(run(spec_of(f'name: a, command: [{PYTHON}, "{script}"], workers: 2'))) == 1
    assert not (tmp_path / "out.txt").exists()


@pytest.mark.parametrize(("function", "file"), [("careless", "in.txt"), ("careless_program", "out.txt")])
def test_a_file_that_parallel_trials_rewrite_is_named(function, file, spec_of, run, capfd):
    trials = run(spec_of(own(function), runs=2))

    [warning] = [line for line in capfd.readouterr().err.splitlines() if line.startswith("Warning")]
    assert f"rewrote {file}," in warning
    assert "workdir: private" in warning
    assert [len(each) for each in trials.warnings] == [1, 1]


def test_trials_that_shared_a_file_are_reported_and_run_again_once_that_is_mended(spec_of, run, tmp_path):
    run(spec_of(own("careless", "workers: 2, workdir: shared")))
    page = Path(lsgo_cluster.report(tmp_path / "out")).read_text(encoding="utf-8")
    assert "both rewrote in.txt" in page

    assert_true_values(run(spec_of(own("careless", "workdir: private"))), 1)
    [file] = (tmp_path / "out" / "trials").iterdir()
    assert pd.read_parquet(tmp_path / "out" / "replaced" / file.name).shared_files[0]


def test_reading_and_appending_in_the_shared_folder_work_with_no_warning(spec_of, run, write_file):
    data = write_file("data.txt", "7")
    trials = run(spec_of(own("tidy"), runs=2))

    assert list(trials.best_value) == [7, 7]
    assert not any(map(len, trials.warnings))
    assert len(data.with_name("log.txt").read_text().splitlines()) == 60


def test_a_file_that_a_private_folder_lacks_gets_a_hint(spec_of, run, write_file, tmp_path):
    write_file("data.txt", "7")
    write_file("met", "one\nother")
    run(spec_of(own("tidy", "workers: 2")))

    [failure] = lsgo_cluster.load(tmp_path / "out", "failures").itertuples()
    assert "data.txt" in failure.cause
    assert "list others under files" in failure.cause
    assert 'File "model.py"' in failure.traceback


def test_files_that_a_private_folder_lacks_are_named_even_if_the_code_carries_on(
    spec_of, run, write_file, tmp_path, capfd
):
    (tmp_path / "cases").mkdir()
    names = ["settings.ini", "loads.dat", "cases/one.txt"]
    for name in names:
        write_file(name, "")
    run(spec_of(own("forgiving")))
    trials = run(spec_of(own("forgiving", "workers: 2"), runs=2))

    assert "now runs in private ones" in capfd.readouterr().err
    assert [[each.split()[4] for each in warnings] for warnings in trials.warnings] == [[], names]


def test_global_generators_repeat_with_any_number_of_workers(backend, spec_of, run):
    found = []
    for workers in (1, 2):
        problem = own("noisy", f"args: {{scale: 0.1}}, workers: {workers}")
        spec = spec_of(problem, algorithm='decc-g, "model.py:chancy"')
        trials = run(spec, backend if workers == 2 else LocalBackend(1), out=f"out{workers}")
        found.append([(row.best_x.tobytes(), row.trace_values.tobytes()) for row in trials.itertuples()])

    assert found[0] == found[1]
    assert len(found[0]) == 2


def test_failed_evaluations_are_counted_and_a_trial_with_nothing_else_fails(spec_of, run, tmp_path):
    broken = (
        f"""name: broken, command: [{PYTHON}, "print('no licence'); raise SystemExit(2)"], on_error: skip"""
    )
    [row] = run(spec_of(own("patchy", "on_error: skip"), broken, budget=1000)).itertuples()

    assert 0 < row.failed_evaluations < row.evaluations == 1000
    assert row.first_failure == "ArithmeticError: no mesh"
    [cause] = lsgo_cluster.load(tmp_path / "out", "failures").cause
    assert cause.startswith("Every evaluation failed")
    assert "exit status 2" in cause and "no licence" in cause
    page = Path(lsgo_cluster.report(tmp_path / "out")).read_text(encoding="utf-8")
    assert f"{row.failed_evaluations} of 1,000 evaluations failed" in page
    with pytest.raises(StudyError, match='on_error was "skip"'):
        run(spec_of(own("patchy"), budget=1000))


def test_stored_trials_allow_other_workers_and_rules_for_failures_that_they_never_had(spec_of, run):
    first = run(spec_of(own("noisy", "args: {scale: 0}, target: 3, patience: 25")))
    keys = "args: {scale: 0}, target: 3, patience: 25"
    keys += ", workers: 9, resources: {cpus: 2}, timeout: 9, on_error: skip"
    assert list(run(spec_of(own("noisy", keys))).seconds) == list(first.seconds)
    assert first.stopped[0] == "target"


def test_a_worker_that_has_grown_is_replaced(backend, spec_of, run):
    assert list(run(spec_of(own("leaks"), runs=3, budget=1), backend).best_value) == [1, 1, 1]


def test_a_local_study_starts_no_more_workers_than_it_is_allowed(spec_of, run, tmp_path, capfd):
    run(spec_of(own("slow", "workers: 8"), budget=60))

    assert "asks for 8 workers, and gets 2" in capfd.readouterr().err
    assert len(set((tmp_path / "calls").read_text().splitlines())) <= 2


@pytest.mark.slow
def test_trials_that_ask_for_more_workers_than_a_cluster_has_still_finish(ray_backend, spec_of, run):
    assert_true_values(run(spec_of(own("patchy", "workers: 3, on_error: skip"), runs=3), ray_backend), 3)


@pytest.mark.slow
def test_the_workers_of_a_node_share_an_actor(cluster, spec_of, run, tmp_path):
    cluster.remove_nodes()
    cluster.add_node("wide", cpus=4)
    assert_true_values(run(spec_of(own("crashes_once", "workers: 4")), RayBackend(cluster.address)), 1)
    parents = {line.split()[1] for line in (tmp_path / "parents").read_text().splitlines()}
    assert (len(parents), (tmp_path / "once").exists()) == (2, True)  # the trial's task, and the actor


def test_a_request_that_no_node_can_meet_is_said_at_once(ray_backend, spec_of, run):
    with pytest.raises(StudyError, match=r"asks for \{cpus: 1, gpus: 1\}.*nodes have \{cpus: 2"):
        run(spec_of(own("slow", "resources: {gpus: 1}")), ray_backend)


def calls(tmp_path):
    return (tmp_path / "calls").read_text().splitlines()


def assert_resumed(trials, tmp_path, algorithm="decc-g"):
    [row] = trials.itertuples()
    direct = lsgo.minimize(
        lsgo.Problem(lambda x: float(x @ x), -1, 2, 3), algorithm, budget=500, seed=row.seed
    )
    assert (row.best_x.tobytes(), row.trace_values.tolist()) == (direct.x.tobytes(), list(direct.trace[:, 1]))
    assert len(calls(tmp_path)) < 500 + 400  # a fresh start would repeat 450
    assert not list(tmp_path.glob("out/journals/*")) + list(tmp_path.glob("out/progress/*"))
    [history] = map(pd.read_parquet, tmp_path.glob("out/history/*"))
    assert history.evaluation.tolist() == list(range(1, 501)) and history.value.min() == direct.fun


def test_a_killed_driver_leaves_a_best_point_and_no_process_and_its_trial_resumes(
    spec_of, run, run_lsgo, tmp_path, wait_until, is_running
):
    (tmp_path / "hold").touch()
    spec = spec_of(own("slow", "workers: 2"), budget=500)
    command = [sys.executable, "-m", "lsgo_cluster", "run", spec, "--out", "out", "--workers", "2"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as driver:
        try:
            wait_until(lambda: (tmp_path / "held").exists() and list(tmp_path.glob("out/progress/*")))
            family = psutil.Process(driver.pid).children(recursive=True)
        finally:
            driver.kill()
        assert "decc-g on slow, run 1:" in driver.stderr.read()
    assert len(family) == 3 or sys.platform == "win32"  # where a launcher stands before each Python
    wait_until(lambda: not any(is_running(each.pid) for each in family), 20)

    status, best = run_lsgo("status", "out").stdout, run_lsgo("best", "out")
    assert "0 done, 0 failed, 1 left" in status
    x = np.array(best.stdout.split(), float)
    assert f"of 500 evaluations, best value {x @ x:.6g}, about" in status
    assert f"The value is {float(x @ x)!r}" in best.stderr

    (tmp_path / "hold").unlink()
    assert_resumed(run(spec_of(own("slow"), budget=500)), tmp_path)
    assert not [each for each in family if list(Path(tempfile.gettempdir()).glob(f"lsgo-*-{each.pid}-*"))]


def test_a_trial_whose_node_is_lost_carries_on_from_its_journal(cluster, spec_of, run, tmp_path, wait_until):
    cluster.remove_nodes()
    cluster.add_node("first")
    (tmp_path / "hold").touch()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(
            run, spec_of(own("slow", "workers: 2"), budget=500), RayBackend(cluster.address)
        )
        try:
            wait_until(lambda: (tmp_path / "calls").exists() or running.done())
            cluster.add_node("second")  # the trial spreads to it
            wait_until(lambda: any("second" in line for line in calls(tmp_path)) or running.done())
            wait_until(lambda: (tmp_path / "held").exists() and list(tmp_path.glob("out/journals/*")))
            cluster.kill_node("first")
        finally:
            (tmp_path / "hold").unlink()
        assert_resumed(running.result(timeout=200), tmp_path)


def test_a_program_has_its_own_folder_as_pwd(backend, spec_of, run, write_file, monkeypatch, tmp_path):
    monkeypatch.setenv("PWD", str(tmp_path))
    write_file("out.txt", "0")
    script = "import os; open('out.txt', 'w').write('7'); print(open(os.environ['PWD'] + '/out.txt').read())"
    spec = spec_of(f'name: a, command: [{PYTHON}, "{script}"]', budget=1)
    assert list(run(spec, backend).best_value) == [7]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["private", "cluster"])
def test_a_program_on_ray_gets_the_users_environment(kind, spec_of, run, request, monkeypatch, tmp_path):
    backend = RayBackend(workers=1) if kind == "private" else request.getfixturevalue("ray_backend")
    monkeypatch.setenv("PYTHONPATH", "/mine")
    run(spec_of(f"name: a, command: [sh, -c, 'env > {tmp_path}/seen; echo 1']", budget=1), backend)

    seen = dict(line.partition("=")[::2] for line in (tmp_path / "seen").read_text().splitlines())
    if kind == "private":
        assert (seen["PYTHONPATH"], seen["HOME"]) == ("/mine", os.environ["HOME"])
        assert {name for name in seen if name.startswith("RAY_")} <= {*os.environ}
    else:
        assert seen["PYTHONPATH"] == str(request.getfixturevalue("cluster").home / "site")


def test_an_outage_fails_the_trial_and_running_again_ends_as_if_nothing_had_happened(spec_of, run, tmp_path):
    spec, out = spec_of(own("licensed", "on_error: skip"), budget=400), tmp_path / "out"
    assert len(run(spec)) == 0
    assert "no licence" in lsgo_cluster.load(out, "failures").cause[0]
    assert list(out.glob("journals/*")) and len(calls(tmp_path)) < 60

    (tmp_path / "mended").touch()
    (tmp_path / "calls").unlink()
    [row] = run(spec).itertuples()
    assert (len(calls(tmp_path)), row.evaluations, row.failed_evaluations) == (370, 400, 0)
    assert row.best_x.tolist() == run(spec, out="other").best_x[0].tolist()


def test_a_start_with_no_value_and_nan_are_reported(spec_of, run, tmp_path):
    [row] = run(spec_of(own("gappy", "x0: 2"), budget=100)).itertuples()
    page = Path(lsgo_cluster.report(tmp_path / "out")).read_text(encoding="utf-8")
    assert row.nan_evaluations == len(calls(tmp_path)) > 1
    assert "The start, x0, has no value" in page
    assert f"{row.nan_evaluations} of 100 evaluations gave NaN" in page


@pytest.mark.slow
def test_each_trial_with_a_gpu_has_a_new_process(cluster, spec_of, run, tmp_path):
    cluster.remove_nodes()
    cluster.add_node("card", cpus=1, gpus=1)
    run(spec_of(own("slow", "resources: {gpus: 1}"), runs=2, budget=1), RayBackend(cluster.address))
    assert len(set(calls(tmp_path))) == 2
