"""What every backend promises. Each name in BACKENDS has a fixture <name>_backend with two workers."""

from dataclasses import replace

import numpy as np
import pytest

import lsgo
from lsgo_cluster._running.backends.local import LocalBackend
from lsgo_cluster._spec import read_spec
from lsgo_cluster._study.outcomes import Failed, Finished

BACKENDS = ["local", "ray"]

MODEL = """
    import ctypes, os, signal, sys, time
    from pathlib import Path

    import numba, threadpoolctl

    NOTES = Path({notes!r})

    def note(name):
        with (NOTES / name).open("a") as file:
            print(os.getpid(), file=file)
        return len((NOTES / name).read_text().split())

    def sphere(x):
        return float(x @ x)

    def raises(x):
        note("raises")
        return {{}}["mesh"]

    def quits(x):
        sys.exit("no licence")

    def crashes(x):
        note("crashes")
        os.kill(os.getpid(), signal.SIGKILL)

    def crashes_once(x):
        if not (NOTES / "crashed").exists():
            note("crashed")
            os.kill(os.getpid(), signal.SIGKILL)
        return sphere(x)

    def threads(x):
        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        return max(numba.config.NUMBA_NUM_THREADS, *pools)

    calls = []

    def counts(x):
        calls.append(x)
        return len(calls)

    def slow(x):
        time.sleep(0.02)
        return sphere(x)

    def sleeps(x):
        note("sleeps")
        time.sleep(600)

    def blocks(x):
        note("blocks")
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
        ctypes.PyDLL(None).sleep(600)  # keeps the interpreter lock, as compiled code may

    def sample(objective, lower, upper, rng):
        while True:
            objective(rng.uniform(lower, upper))
"""


@pytest.fixture
def local_backend():
    return LocalBackend(2)


@pytest.fixture(params=BACKENDS)
def backend(request):
    return request.getfixturevalue(f"{request.param}_backend")


@pytest.fixture
def study_of(tmp_path, write_file):
    """A study with one problem for each named objective of MODEL."""

    def build(*objectives, settings="budget: 5"):
        write_file("model.py", MODEL.format(notes=str(tmp_path)))
        problems = ", ".join(
            f'{{name: {name}, objective: "model.py:{name}", dimension: 3, lower: -1, upper: 2}}'
            for name in objectives
        )
        algorithms = '[{name: sample, function: "model.py:sample"}]'
        text = f"name: own\nproblems: [{problems}]\nalgorithms: {algorithms}\nruns: 1\n{settings}\n"
        return read_spec(str(write_file("own.yaml", text)))

    return build


def outcomes_of(backend, study):
    return list(backend.run(study, study.trials(), print))


def by_problem(backend, study):
    outcomes = outcomes_of(backend, study)
    assert len(outcomes) == len(study.problems)
    return {outcome.trial.problem.name: outcome for outcome in outcomes}


def test_each_trial_comes_back_once_with_the_bits_of_a_direct_call(backend, write_file):
    spec = """
        name: small
        problems:
          - {name: f1, benchmark: cec2010/f1, dimension: 100}
          - {name: f2, benchmark: cec2010/f2, dimension: 100}
        algorithms: [decc-ndg-cude, decc-dg, decc-g]
        runs: 2
        budget: 15000
        grouping: {methods: [dg], epsilons: [0.1]}
    """
    study = read_spec(str(write_file("small.yaml", spec)))
    outcomes = outcomes_of(backend, study)

    assert sorted(str(outcome.trial) for outcome in outcomes) == sorted(map(str, study.trials()))
    values = set()
    for outcome in outcomes:
        trial, row = outcome.trial, outcome.row
        if trial.kind == "grouping":  # both functions are fully separable
            assert (row["separable"], row["groups"], row["true_separable"]) == (100, 0, 100)
            continue
        problem = lsgo.benchmark(f"cec2010/{trial.problem.name}", dimension=100)
        direct = lsgo.minimize(problem, trial.algorithm.name, budget=15000, seed=trial.seed)
        assert (row["best_value"], row["error"], row["evaluations"]) == (direct.fun, direct.fun, 15000)
        assert row["best_x"].tobytes() == direct.x.tobytes()
        assert np.array_equal(row["trace_values"], direct.trace[:, 1])
        values.add(row["best_value"])
    assert len(values) == 12


def test_no_trials_give_no_outcomes(backend, study_of):
    assert list(backend.run(study_of("sphere"), [], print)) == []


def test_a_trial_sees_nothing_of_the_one_before_it(backend, study_of):
    outcomes = outcomes_of(backend, replace(study_of("counts"), runs=5))

    assert [outcome.row["best_value"] for outcome in outcomes] == [1] * 5


def test_a_trial_that_raises_shows_the_users_traceback_and_the_rest_finish(backend, study_of, tmp_path):
    outcomes = by_problem(backend, study_of("raises", "quits", "sphere", "threads"))

    assert outcomes["raises"].cause == "KeyError: 'mesh'"
    assert 'return {}["mesh"]' in outcomes["raises"].traceback
    assert "_trial.py" not in outcomes["raises"].traceback
    assert len((tmp_path / "raises").read_text().split()) == 1
    assert outcomes["quits"].cause == "SystemExit: no licence"
    assert outcomes["sphere"].row["error"] is None
    assert outcomes["threads"].row["best_value"] == 1


def test_a_trial_that_kills_its_worker_is_tried_a_bounded_number_of_times(backend, study_of, tmp_path):
    outcomes = by_problem(backend, study_of("crashes", "crashes_once", "sphere"))

    assert isinstance(outcomes["crashes"], Failed)
    assert "died" in outcomes["crashes"].cause
    assert 2 <= len((tmp_path / "crashes").read_text().split()) <= 4
    assert isinstance(outcomes["crashes_once"], Finished)
    assert isinstance(outcomes["sphere"], Finished)


def test_a_time_limit_stops_a_slow_trial_and_ends_hung_ones(backend, study_of):
    study = study_of("sleeps", "blocks", "slow", settings="budget: 100000\ntime_limit: 0.2")
    outcomes = by_problem(backend, study)

    assert outcomes["slow"].row["stopped"] == "time_limit"
    assert 0 < outcomes["slow"].row["evaluations"] < 100000
    assert "time limit" in outcomes["sleeps"].cause
    assert "time.sleep(600)" in outcomes["sleeps"].traceback
    assert "time limit" in outcomes["blocks"].cause


def test_closing_the_outcomes_ends_the_trials_under_way(backend, study_of, tmp_path, wait_until, is_running):
    study = study_of("sphere", "blocks")
    outcomes = backend.run(study, study.trials(), print)
    assert next(outcomes).trial.problem.name == "sphere"
    note = tmp_path / "blocks"
    pid = int(wait_until(lambda: note.exists() and note.read_text()))

    outcomes.close()

    wait_until(lambda: not is_running(pid), seconds=30)


def test_cocos_suite_runs_with_a_budget_for_each_variable(backend):
    problems = {"benchmark": "bbob-largescale/f10", "dimension": [20, 40], "instance": 2}
    study = read_spec({"problems": problems, "algorithms": "cso", "runs": 1, "budget": "30*D"})
    outcomes = outcomes_of(backend, study)
    assert sorted(outcome.row["evaluations"] for outcome in outcomes) == [600, 1200]
    for outcome in outcomes:
        problem = lsgo.benchmark("bbob-largescale/f10", dimension=len(outcome.row["best_x"]), instance=2)
        here = lsgo.minimize(problem, "cso", budget=outcome.trial.budget, seed=outcome.trial.seed)
        assert outcome.row["error"] == here.fun - problem.minimum
