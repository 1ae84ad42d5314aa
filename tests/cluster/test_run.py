"""`lsgo run`, `lsgo group` and `lsgo_cluster.run` as real processes, disturbed and not."""

import os
import signal
import subprocess
import sys
import textwrap

import pandas as pd
import psutil
import pytest

import lsgo_cluster

SPEC = """
    name: own
    problems: [{name: own, objective: "model.py:cost", dimension: 6, lower: -1, upper: 2}]
    algorithms: [decc-g]
    runs: 6
    budget: 300
"""

# While the file "hold" exists, a worker's second trial starts a child and then sits in one long call.
MODEL = """
    import ctypes, os, subprocess, sys
    from pathlib import Path

    def cost(x):
        calls = os.environ["MODEL_CALLS"] = os.environ.get("MODEL_CALLS", "") + "."  # outlives a trial
        if len(calls) == 400 and Path("hold").exists():
            child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
            with open("held", "a") as file:
                print(os.getpid(), child.pid, file=file)
            if sys.platform == "win32":
                ctypes.PyDLL("kernel32").Sleep(600_000)
            ctypes.PyDLL(None).sleep(600)  # keeps the interpreter lock
        return float(x @ x)
"""

COMMAND = ["-m", "lsgo_cluster", "run", "own.yaml", "--workers", "2"]
SCRIPT = ["script.py"]

# Windows sends Ctrl-C only to the sender's own console, so this joins that of the process with the given id.
CTRL_C = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""
OWN_TERMINAL = {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0)}


def press_ctrl_c(driver):
    """As a terminal does, which tells every process in its foreground."""
    if sys.platform == "win32":
        subprocess.run([sys.executable, "-c", CTRL_C, str(driver.pid)], check=True)
    else:
        os.killpg(driver.pid, signal.SIGINT)


def bits(folder):
    trials = pd.read_parquet(folder / "trials").sort_values("run")
    return [(t.run, t.best_value, t.best_x.tobytes(), t.trace_values.tobytes()) for t in trials.itertuples()]


def write_study(folder):
    (folder / "own.yaml").write_text(textwrap.dedent(SPEC))
    (folder / "model.py").write_text(textwrap.dedent(MODEL))
    (folder / "script.py").write_text(
        "import lsgo_cluster\nprint(len(lsgo_cluster.run('own.yaml', workers=2)))"
    )


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The results of one worker, which every test with two must repeat."""
    folder = tmp_path_factory.mktemp("undisturbed")
    write_study(folder)
    assert lsgo_cluster.run(folder / "own.yaml", folder / "out", workers=1).best_value.nunique() == 6
    return bits(folder / "out")


@pytest.fixture
def out(tmp_path):
    write_study(tmp_path)
    return tmp_path / "results" / "own"


@pytest.fixture
def start(tmp_path):
    drivers = []

    def start_driver(arguments):
        options = OWN_TERMINAL | dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
        drivers.append(subprocess.Popen([sys.executable, *arguments], cwd=tmp_path, text=True, **options))
        return drivers[-1]

    yield start_driver
    for driver in drivers:
        driver.kill()
        driver.wait()


@pytest.fixture
def start_held(start, tmp_path, out, wait_until):
    """Starts a driver, and returns it once both workers are held, with their and their children's ids."""

    def start_driver(arguments):
        held = tmp_path / "held"
        held.touch()
        (tmp_path / "hold").touch()
        driver = start(arguments)
        wait_until(lambda: len(held.read_text().split()) == 4 and len(list(out.glob("trials/*"))) == 2)
        (tmp_path / "hold").unlink()
        return driver, [int(pid) for pid in held.read_text().split()]

    return start_driver


@pytest.mark.parametrize(
    ("end", "status"),
    [(press_ctrl_c, 130), (subprocess.Popen.terminate, 130), (subprocess.Popen.kill, -9)]
    if sys.platform != "win32"
    else [(press_ctrl_c, 130), (subprocess.Popen.kill, 1)],
)
def test_an_ended_driver_leaves_no_process_and_loses_no_trial(
    start_held, out, tmp_path, undisturbed, wait_until, is_running, end, status
):
    driver, pids = start_held(COMMAND)
    stored = {file: file.stat().st_mtime_ns for file in out.glob("trials/*")}

    end(driver)

    assert driver.wait(60) == status
    wait_until(lambda: not any(map(is_running, pids)), seconds=30)
    assert "Traceback" not in driver.stderr.read()
    lsgo_cluster.run(tmp_path / "own.yaml", out, workers=1)
    assert bits(out) == undisturbed
    assert stored == {file: file.stat().st_mtime_ns for file in stored}


def test_a_second_driver_waits_and_killed_workers_cost_no_trial(
    start, start_held, out, undisturbed, is_running
):
    first, pids = start_held(SCRIPT)
    second = start(SCRIPT)
    assert "Another run is using" in second.stderr.readline()

    for worker in pids[::2]:
        psutil.Process(worker).kill()

    (first_out, first_errors), (second_out, _second_errors) = first.communicate(), second.communicate()
    assert (first.returncode, first_out, second.returncode, second_out) == (0, "6\n", 0, "6\n")
    assert first_errors.count("its worker died (" + ("exit" if os.name == "nt" else "SIGKILL")) == 2
    assert not any(map(is_running, pids))
    assert bits(out) == undisturbed


def test_failed_trials_give_status_1_until_the_code_is_mended(run_lsgo, write_file, out, tmp_path):
    write_file("mine.py", "def search(objective, lower, upper, rng):\n    objective(lower / zero)")
    spec = write_file(
        "own.yaml", SPEC.replace("[decc-g]", '[decc-g, {name: mine, function: "mine.py:search"}]')
    )

    done = run_lsgo("run", spec, "--workers", 1)

    assert done.returncode == 1
    assert "mine on own, run 1: NameError: name 'zero' is not defined" in done.stderr
    assert done.stderr.count("Failed: ") == 1
    assert done.stderr.count("objective(lower / zero)") == 1
    assert "6 of 12 trials done, 6 failed" in done.stderr
    assert "\x1b" not in done.stderr
    assert "decc-g" in done.stdout
    assert "trials done" not in done.stdout
    assert (out / "report" / "index.html").exists()
    assert list(lsgo_cluster.load(out, "failures").run) == [1, 2, 3, 4, 5, 6]

    write_file("mine.py", "def search(objective, lower, upper, rng):\n    objective(lower)")
    trials = lsgo_cluster.run(spec, out, workers=1)
    assert list(trials[trials.algorithm == "mine"].best_value) == [6] * 6
    assert lsgo_cluster.load(out, "failures").empty

    write_file("model.py", MODEL.replace("x @ x", "x @ x + 1"))
    refused = run_lsgo("run", spec)
    assert refused.returncode == 2
    assert 'problem "own": model.py has been edited' in refused.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.yaml"], "absent.yaml"),
        (["own.yaml", "--workers", "0"], "from 1 up"),
        (["own.yaml", "--backend", "dask"], 'Choose "local" or "ray"'),
        (["own.yaml", "--address", "127.0.0.1:1"], "--backend ray"),
        (["own.yaml", "--out", "model.py"], "Cannot write model.py"),
    ],
)
def test_bad_input_gives_status_2_and_no_traceback(run_lsgo, out, arguments, message):
    done = run_lsgo("run", *arguments)

    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert not out.exists()


def test_the_grouping_experiment_is_stored_and_printed(run_lsgo, tmp_path):
    done = run_lsgo("group", "cec2010/f15", "--method", "ndg", "--epsilon", "1e-3", "--out", "found")

    assert done.returncode == 0, done.stderr
    [row] = lsgo_cluster.load(tmp_path / "found", "groupings").itertuples()
    # The competition defines f15 as 20 groups of 50 variables.
    assert (row.method, row.epsilon, row.success_rate) == ("ndg", 1e-3, 1)
    assert (row.separable, row.nonseparable, row.groups, row.true_groups) == (0, 1000, 20, 20)
    assert [len(group) for group in row.members] == [50] * 20
    assert row.evaluations == 1_001_000
    assert "cec2010/f15" in done.stdout

    again = run_lsgo("group", "cec2010/f19", "--method", "erdg", "--out", "found")

    assert "erdg finds exactly the true groups on 1 of 1 problem." in again.stdout
    assert "cec2010/f15" not in again.stdout and "missing" not in again.stdout
    assert len(lsgo_cluster.load(tmp_path / "found", "groupings")) == 2


def test_help_imports_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "lsgo_cluster", "--help"], capture_output=True, text=True
    )

    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"lsgo", "numpy", "pandas", "pyarrow", "pydantic", "ray"}


def test_a_specs_grouping_section_and_values_that_are_never_finite_are_stored(write_file, tmp_path):
    write_file("model.py", "def pair(x): return x[0] * x[1] + x[2]\ndef void(x): return float('nan')")
    spec = """
        problems:
          - {name: pair, objective: "model.py:pair", dimension: 3, lower: 1, upper: 2}
          - {name: void, objective: "model.py:void", dimension: 1, lower: 1, upper: 2}
        algorithms: [decc-g]
        runs: 1
        budget: 60
        grouping: {methods: [dg], epsilons: [0.001]}
    """
    trials = lsgo_cluster.run(write_file("own.yaml", spec), tmp_path / "out", workers=1)

    assert trials.best_value[1] == float("inf")
    found = lsgo_cluster.load(tmp_path / "out", "groupings")
    assert [list(group) for group in found.members[0]] == [[0, 1]]
    assert found[["success_rate", "true_groups"]].isna().all(axis=None)
