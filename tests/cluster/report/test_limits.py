"""Studies with limits, and with goals to maximise."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import lsgo_cluster

LIMITED = {"dimension": 10, "constraints": ["g <= 0"]}
MAXIMISED = {"dimension": 10, "maximize": True}


def broken(value, violation, sign=1):
    trace = np.full(4, sign * math.inf)
    return {"best_value": value, "feasible": False, "violation": violation, "trace_values": trace}


def rising(value, optimum=None):
    error = None if optimum is None else optimum - value
    return {"best_value": value, "error": error, "trace_values": value - np.array([1000.0, 100, 10, 0])}


def test_a_mean_holds_only_feasible_runs_and_the_table_counts_them(reported):
    runs = {"a": [4, 6, broken(-100, 0.5)], "b": [broken(1, 2)] * 3, "c": [9, 9, 9]}
    written = reported({"p": runs}, problems={"p": LIMITED})
    [row] = written.tables["results"]
    assert row == ["p", "5.00e+00", "1.41e+00", "2/3", "–", "–", "0/3", "*9.00e+00", "0.00e+00", "3/3"]
    assert written.column("friedman", "mean_rank") == [2, 3, 1]
    said = " ".join(written.cautions)
    assert "1 of its 3" in said and "minimum" not in said and "infinite" not in said


@pytest.mark.parametrize("seed", range(6))
def test_the_rank_sum_test_equals_scipys_on_a_penalty_that_outweighs_every_value(reported, seed):
    rng, sign = np.random.default_rng(seed), (-1) ** seed
    values, violations = rng.normal(size=(2, 8)), rng.uniform(size=(2, 8)) * (rng.random((2, 8)) < 0.5)
    runs = {
        name: [broken(value, by, sign) if by else value for value, by in zip(*pair, strict=True)]
        for name, *pair in zip("ab", values, violations, strict=True)
    }
    problems = {"p": LIMITED | {"maximize": sign < 0}}
    row = reported({"p": runs}, minimum=None, problems=problems).csv("summary").iloc[1]
    control, rival = np.where(violations > 0, 100 + violations, sign * values)
    expected = stats.mannwhitneyu(control, rival)
    assert (row.p_value, row.a12) == pytest.approx((expected.pvalue, expected.statistic / 64))
    assert row["mean"] == pytest.approx(values[1][violations[1] == 0].mean())


def test_across_problems_less_violation_wins_and_infeasibility_is_the_largest_difference(reported):
    values = {
        "p": {"a": [broken(0, 2)], "b": [broken(50, 1)]},
        "q": {"a": [1], "b": [1e9]},
        "r": {"a": [1], "b": [2]},
    }
    written = reported(values, problems=dict.fromkeys(values, LIMITED))
    assert written.column("friedman", "mean_rank") == pytest.approx([4 / 3, 5 / 3])
    assert list(written.csv("signed_rank").loc[0, ["ranks_better", "ranks_worse"]]) == [3, 1 + 2]


def test_a_sweep_ranks_an_entry_with_no_feasible_run_last(reported):
    runs = {"cso size=1": [broken(0, 1)], "cso size=2": [7], "cso size=3": [5]}
    table = reported({"p": runs}, problems={"p": LIMITED}).tables["sweep-1"]
    assert [row[2] for row in table] == ["3.00", "2.00", "*1.00"]


def test_a_maximised_value_keeps_its_sign_everywhere(store, report, command, tmp_path):
    runs = {"a": [rising(v) for v in (1, 2, 3, 4)], "b": [rising(v) for v in (11, 12, 13, 14)]}
    folder = store({"p": runs}, minimum=None, problems={"p": MAXIMISED})
    written = report(folder)
    assert list(written.csv("summary").loc[1, ["mean", "best", "worst", "verdict"]]) == [
        12.5,
        14,
        11,
        "better",
    ]
    assert written.column("running_times", "target") == [12.5, 12.5]
    times = report(folder, target=2.5).csv("running_times")
    assert times[["target", "successes", "ert"]].values.tolist() == [[2.5, 2, 2000], [2.5, 4, 600]]
    assert report(folder, budget=200).column("summary", "best") == [-6, 4]
    command("export", folder, "--out", tmp_path / "ioh")
    index = json.loads((tmp_path / "ioh/2-b/IOHprofiler_f1.json").read_text())
    assert (index["maximization"], index["scenarios"][0]["runs"][0]["best"]["y"]) == (True, 11)


def test_errors_below_a_known_maximum_are_positive_for_imported_runs_too(store, report, command, write_file):
    folder = store(
        {"p": {"a": [rising(15, 20)]}}, minimum=20.0, problems={"p": MAXIMISED | {"minimum": 20.0}}
    )
    command("import", write_file("b.csv", "problem,run,best_value\np,1,18\np,2,Inf\n"), "--out", folder)
    assert report(folder).column("runs", "error") == [5, 2, math.inf]
    assert report(folder, budget=40).column("runs", "error") == [105]


@pytest.mark.parametrize("problem", [LIMITED, {"dimension": 10}])
def test_imported_runs_that_break_a_limit_rank_last_as_ours_do(store, report, command, write_file, problem):
    folder = store({"p": {"a": [5, 6, 7, 8]}}, problems={"p": problem | {"minimum": 0.0}})
    rows = "problem,run,error,violation\np,1,1,0.5\np,2,2,0.1\np,3,3,7\np,4,4,2\np,5,9,0\n"
    command("import", write_file("b.csv", rows), "--out", folder)
    written = report(folder)
    theirs = written.csv("summary").iloc[1]
    assert list(theirs[["mean", "feasible", "a12", "verdict"]]) == [9, 1, 0, "worse"]
    assert written.column("runs", "violation")[4:] == [0.5, 0.1, 7, 2, 0]


def test_a_run_counts_as_infeasible_until_its_trace_has_a_value(store, report):
    late = {"best_value": 0.0, "trace_values": [math.inf, math.inf, math.inf, 0]}
    folder = store({"p": {"a": [late, 0, broken(-5, 0.25)]}}, problems={"p": LIMITED})
    assert list(report(folder, budget=200).csv("summary").loc[0, ["feasible", "mean"]]) == [1, 10]
    written = report(folder)
    assert written.column("targets", "share")[-1] == pytest.approx(2 / 3)
    runs = written.csv("runs")
    assert list(runs["violation"]) == [0, 0, 0.25] and list(runs["error"].isna()) == [False, False, True]


def test_a_study_without_a_feasible_run_has_a_whole_report(reported):
    runs = {"a x=1": [broken(1, 1, -1)] * 4, "a x=2": [broken(1, 2, -1)] * 4, "b": [None]}
    problems = dict.fromkeys("pq", LIMITED | MAXIMISED)
    written = reported(dict.fromkeys("pq", runs), {"figures": True}, minimum=None, problems=problems)
    assert written.csv("summary")["verdict"].dropna().tolist() == ["worse", "worse"]
    assert {"convergence", "final-errors", "sweep-1-1"} <= written.figures


def test_cocos_design_suites_run_in_a_study_with_their_minima(tmp_path, report):
    problems = [{"benchmark": f"bbob-{suite}/f1", "dimension": 5} for suite in ("constrained", "mixint")]
    spec = {"problems": problems, "algorithms": ["cso"], "runs": 2, "budget": 100}
    lsgo_cluster.run(spec, out=tmp_path / "coco")
    written = report(tmp_path / "coco")
    assert ["/2" in row[-1] for row in written.tables["results"]] == [True, False]  # the feasible runs
    assert (
        written.column("summary", "measure") == ["error"] * 2 and min(written.column("summary", "best")) >= 0
    )
    assert not list(tmp_path.glob("coco/history/*"))
