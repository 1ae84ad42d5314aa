"""Small programs that worked with the release 8b97ef5 still do. Their answers can be worked out by hand."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.optimize

import lsgo
import lsgo_cluster

INPUTS = Path(__file__).with_name("inputs")
VARIABLES = {
    "width": {"lower": 1, "upper": 100, "scale": "log", "start": 10},
    "ribs": {"lower": 0, "upper": [1, 2], "size": 2},
    "depth": {"values": [4, 2, 8]},
    "count": {"lower": 1, "upper": 3, "integer": True},
    "material": {"choices": ["steel", "oak"], "start": "oak"},
}
START = {"width": 10, "ribs": [0.5, 1], "depth": 4, "count": 2, "material": "oak"}


def beam(design):
    area = design["width"] * design["depth"] * design["count"]
    return {"area": area, "sag": 3 - design["ribs"], "sound": design["material"] == "oak"}


def asking_for(*points):
    """An algorithm that evaluates these points, and no others."""
    return lambda objective, lower, upper, rng: objective(np.array(points, float))


def plain(design):
    return {name: np.asarray(value).tolist() for name, value in design.items()}


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))


def test_a_design_has_names_a_goal_limits_and_a_history():
    limits = ["area <= 100", "sag < 3", "sound"]
    problem = lsgo.Problem(beam, variables=VARIABLES, maximize="area", constraints=limits)
    starts = [START, START | {"depth": 8}, START | {"count": 1}]

    result = lsgo.minimize(problem, "cso", budget=3, x0=starts, history=True)

    assert (plain(result.design), result.x.tolist()) == (START, [10, 0.5, 1, 4, 2, 1])
    assert plain(result.outputs) == {"area": 80, "sag": [2.5, 2], "sound": True}
    assert (result.fun, result.feasible, result.violation, result.nan_nfev) == (80, True, 0, 0)
    history = pd.DataFrame(result.history)
    assert set(history) >= {*VARIABLES, *result.outputs, "evaluation", "seconds", "failure"}
    rows = history[["value", "feasible", "violation"]].to_numpy().tolist()
    assert rows == [[80, True, 0], [160, False, 0.6], [40, True, 0]]
    assert lsgo.minimize(problem, "cso", budget=1, x0=result.history).fun == 80


def test_a_design_begins_at_its_variables_starts_and_can_be_called():
    problem = lsgo.Problem(beam, variables=VARIABLES, minimize="area")

    assert plain(lsgo.minimize(problem, "cso", budget=1).design) == START
    assert problem(START) == 80


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # no design is feasible
def test_an_algorithm_sees_kinds_limits_and_residuals():
    def model(x):
        return {"misfit": x - 1, "total": x.sum()}

    def look(objective, lower, upper, rng):
        seen.extend([objective.kinds.tolist(), objective.evaluate([2.8, 0.5])])

    seen = []
    problem = lsgo.Problem(
        model, 0, [4, 4], integer=[True, False], least_squares="misfit", constraints="total <= 2", noisy=True
    )

    result = lsgo.minimize(problem, look, budget=1)

    kinds, found = seen
    assert kinds == ["integer", "real"]
    assert (found.goal, found.violation, found.value) == (4.25, 0.75, pytest.approx(0.75e100))
    assert (found.residuals.tolist(), found.constraints.tolist()) == ([2, -0.5], [0.75])
    assert (result.x.tolist(), result.feasible) == ([3, 0.5], False)


@pytest.mark.parametrize(
    "limit",
    [
        scipy.optimize.LinearConstraint([[1, 1]], 1, np.inf),
        scipy.optimize.NonlinearConstraint(sum, 1, np.inf, keep_feasible=True),
        {"type": "ineq", "fun": lambda x: x.sum() - 1},
    ],
)
def test_scipys_constraints_are_limits(limit):
    options = {"algorithm": asking_for([0, 0], [1, 0.5]), "budget": 9}

    found = scipy.optimize.minimize(
        sum, [2, 2], method=lsgo.scipy_method, bounds=[(0, 2)] * 2, constraints=[limit], options=options
    )

    assert (found.x.tolist(), found.fun, found.success) == ([1, 0.5], 1.5, True)


def test_a_small_discrete_problem_is_exhausted():
    problem = lsgo.Problem(lambda x: x[0] - x[1], 0, 2, 2, integer=True, maximize=True)

    result = lsgo.minimize(problem, "cso", budget=1000, seed=1)

    assert (result.stopped, result.nfev, result.fun, result.x.tolist()) == ("exhausted", 9, 2, [2, 0])


def test_an_optimizer_is_told_values_in_any_order():
    with lsgo.Optimizer(lsgo.Problem(None, 0, 9, 1), asking_for([1], [2], [3]), budget=3) as optimizer:
        first, *others = optimizer.ask()
        optimizer.tell(others, [7, None])
        assert (optimizer.result.stopped, optimizer.ask().tolist()) == ("running", [[1]])
        optimizer.tell(first, 8)

        assert (len(optimizer.ask()), optimizer.result.fun, optimizer.result.nan_nfev) == (0, 7, 1)


def test_a_composed_function_has_groups_that_share_variables():
    groups = [[0, 1, 2], [2, 3, 4]]
    problem = lsgo.compose(groups, "schwefel", weights=[1, 10], separable=1, rotate=False, instance=2)

    found = lsgo.decompose(problem, "overlap", seed=1)

    assert (problem.dimension, problem.minimum) == (6, 0)
    assert sorted(map(sorted, problem.true_groups)) == sorted(map(sorted, found.groups)) == groups
    assert (found.shared.tolist(), found.separable.tolist()) == ([2], [5])


def test_a_schedule_and_an_optimizer_of_ones_own_log_and_are_accounted_for():
    def halve(objective, lower, upper, rng):
        objective(objective.x0 / 2)
        objective.log(size=len(lower))

    def second_only(run, rng):
        before = run.value
        gain = run.visit(1)
        run.log(error=before - gain - run.value, groups=len(run.groups), left=run.remaining)

    problem = lsgo.Problem(lambda x: np.abs(x).sum(), -8, 8, 4)
    parts = {"groups": [[0, 1], [1, 2, 3]], "optimizer": halve, "schedule": second_only, "shared": "all"}

    result = lsgo.minimize(problem, "cc", budget=15, seed=1, population=10, **parts)

    assert [group.tolist() for group in result.groups] == parts["groups"]
    assert result.group_nfev == [0, 5]
    assert (result.logs["size"][0].tolist(), result.logs["left"][0].tolist()) == ([11, 3], [11, 4])
    assert (result.logs["groups"][0, 1], result.logs["error"][0, 1]) == (2, pytest.approx(0))


@pytest.mark.usefixtures("inputs")
def test_try_and_only_evaluate_and_store_nothing(call_lsgo):
    tried = call_lsgo("try", "beam.yaml", "--problem", "beam")
    assert (tried.returncode, Path("calls").stat().st_size) == (0, 1)
    assert "49.5" in tried.stdout  # the payload at the start

    alone = call_lsgo("run", "beam.yaml", "--only", "beam,wander,1", "--pdb")
    assert (alone.returncode, Path("calls").stat().st_size) == (0, 101)
    assert not Path("results").exists()


@pytest.mark.usefixtures("inputs")
@pytest.mark.skipif(sys.platform == "win32", reason="the released input runs sh, which Windows lacks")
def test_a_program_fills_a_template_and_its_history_and_best_design_serve_as_starts(call_lsgo):
    problem = {
        "name": "filter",
        "command": ["sh", "deck.sh"],
        "templates": {"deck.txt": "deck.template"},
        "variables": {"r1": {"lower": 1, "upper": 99}, "taps": {"lower": 0, "upper": 1, "size": 2}},
        "x0": [{"r1": 10, "taps": [0, 0.25]}, {"r1": 30, "taps": [0.5, 0.25]}, {"r1": 40, "taps": 1}],
        "minimize": "ripple",
        "constraints": ["gain >= 20"],
        "keep": ["deck.txt"],
    }
    spec = {"problems": [problem], "algorithms": ["beam.py:wander"], "runs": 1, "budget": 3}

    [trial] = lsgo_cluster.run(spec, "out").itertuples()

    assert (trial.best_value, trial.feasible, trial.violation) == (0.75, True, 0)
    assert json.loads(trial.details)["outputs"] == {"gain": 30, "ripple": 0.75}
    assert "0.5 0.25" in next(Path("out/kept").glob("*deck.txt")).read_text()
    call_lsgo(
        "history", "out", "--out", "all.csv", "--problem", "filter", "--algorithm", "wander", "--run", 1
    )
    rows = pd.read_csv("all.csv")[["evaluation", "r1", "taps[1]", "gain", "value", "feasible"]]
    assert rows.to_numpy().tolist()[:2] == [[1, 10, 0.25, 10, 0.25, False], [2, 30, 0.25, 30, 0.75, True]]
    Path("best.txt").write_text(call_lsgo("best", "out").stdout)
    starts = [problem | {"name": name, "x0": name} for name in ("best.txt", "all.csv")]
    again = lsgo_cluster.run(spec | {"problems": starts, "budget": 1}, "again")
    assert again.best_value.tolist() == [0.75, 0.75]


@pytest.mark.usefixtures("inputs")
def test_redo_and_extend_set_earlier_results_aside(call_lsgo):
    shutil.copytree(INPUTS.with_name("stored-8b97ef5") / "extended", "out")

    done = call_lsgo("run", "beam.yaml", "--out", "out", "--extend", "--redo", "wander")

    assert done.returncode == 0, done.stderr
    assert Path("calls").stat().st_size == 100
    assert [lsgo_cluster.load(each).evaluations.item() for each in ("out/replaced/3", "out")] == [70, 100]


@pytest.mark.usefixtures("inputs")
def test_means_are_quoted_and_a_report_is_limited_to_some_names(call_lsgo):
    into = ["--suite", "cec2010", "--budget", "3e6", "--out", "out"]
    assert call_lsgo("import", "means.csv", "--summary", "--runs", 30, *into).returncode == 0
    assert call_lsgo("import", "rivals.csv", *into).returncode == 0

    done = call_lsgo("report", "out", "--algorithms", "MOS,f*", "--problems", "f1", "--target-range", "1e4,1")

    assert done.returncode == 0, done.stderr
    rows = pd.read_csv("out/report/summary.csv")[["algorithm", "problem", "runs", "mean"]].to_numpy().tolist()
    assert rows == [["MOS", "cec2010/f1", 30, 1200], ["first", "cec2010/f1", 3, pytest.approx(3.5 / 3)]]
