"""`lsgo run --only`, with and without a debugger."""

import io
import os
from dataclasses import replace

import pytest

import lsgo
from lsgo_cluster import StudyError
from lsgo_cluster._running.only import find_trial, run_only
from lsgo_cluster._spec import read_spec
from lsgo_cluster._study import Entry, trial_seed
from lsgo_cluster._study.outcomes import Failed

MODEL = """
    import os

    def cost(x, process):
        assert os.getpid() == process
        return float(x @ x)

    def broken(x):
        secret = 6 * 7
        raise ValueError("no mesh")

    def paused(x):
        secret = 6 * 7
        breakpoint()
        return 1.0
"""
IN_A_WORKER = "workers: 2, timeout: 5, on_error: skip"


@pytest.fixture
def spec_of(write_file):
    write_file("model.py", MODEL)

    def write(function, keys):
        box = f'objective: "model.py:{function}", dimension: 3, lower: -1, upper: 2'
        return write_file(
            "s.yaml", f'problems: {{name: "a, b", {box}, {keys}}}\nalgorithms: decc-g\nbudget: 90'
        )

    return write


def test_the_trial_has_its_own_seed_and_runs_in_this_process(spec_of):
    study = read_spec(spec_of("cost", f"{IN_A_WORKER}, args: {{process: {os.getpid()}}}"))
    row = run_only(study, find_trial(study, "a, b, decc-g, 3"), debug=False).row
    seed = trial_seed(2017, "a, b", "decc-g", 3)
    direct = lsgo.minimize(lsgo.Problem(lambda x: float(x @ x), -1, 2, 3), "decc-g", budget=90, seed=seed)
    assert row["best_value"] == direct.fun


@pytest.mark.parametrize("keys", ["workdir: fresh", IN_A_WORKER])
def test_the_debugger_opens_where_the_objective_failed(keys, spec_of, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO("p secret\nc\n"))
    study = read_spec(spec_of("broken", keys))
    outcome = run_only(study, next(study.trials()), debug=True)
    assert isinstance(outcome, Failed) and "no mesh" in outcome.cause
    assert "(Pdb) 42" in capsys.readouterr().out


def test_a_breakpoint_stops_the_command_and_nothing_is_stored(spec_of, run_lsgo, tmp_path):
    done = run_lsgo("run", spec_of("paused", IN_A_WORKER), "--only", "a, b,decc-g,1", input="p secret\nq\n")
    assert "(Pdb) 42" in done.stdout and done.returncode == 130
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a,c", "takes PROBLEM,ALGORITHM,RUN"),
        ("a,d,1", 'problems are "a" and "a,b"'),
        ("a,c,26", "from 1 to 25"),
        ("a,b,c,1", "could be b,c on a, run 1, or c on a,b, run 1"),
    ],
)
def test_a_trial_that_cannot_be_told_is_refused(text, said):
    study = read_spec({"problems": "paper/f1", "algorithms": "decc-g"})
    problems = tuple(replace(study.problems[0], name=name) for name in ("a", "a,b"))
    with pytest.raises(StudyError, match=said):
        find_trial(replace(study, problems=problems, algorithms=(Entry("c", {}), Entry("b,c", {}))), text)
