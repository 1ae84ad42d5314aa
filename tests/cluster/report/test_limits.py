"""Studies with limits, and with goals to maximise."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lsgo_cluster
from lsgo_cluster._exchange.export import export_ioh
from lsgo_cluster._exchange.imports import import_runs
from lsgo_cluster._exchange.imports.headings import Hints
from lsgo_cluster._report import report_stored
from lsgo_cluster._report.analysis import analyse
from lsgo_cluster._report.anytime import Anytime
from lsgo_cluster._report.curves import Curve
from lsgo_cluster._report.data import gather
from lsgo_cluster._report.result_tables import results_table
from lsgo_cluster._report.sweeps import sweep_tables
from lsgo_cluster._report.verdict import cautions

LIMITED = {"dimension": 10, "constraints": ["g <= 0"]}
MAXIMISED = {"dimension": 10, "maximize": True}


def broken(value, violation, sign=1):
    trace = np.full(4, sign * math.inf)
    return {"best_value": value, "feasible": False, "violation": violation, "trace_values": trace}


def rising(value, optimum=None):
    error = None if optimum is None else optimum - value
    return {"best_value": value, "error": error, "trace_values": value - np.array([1000.0, 100, 10, 0])}


def texts(table):
    return [[cell.text for cell in block.rows[0]] for block in table.blocks]


def test_a_mean_holds_only_feasible_runs_and_the_table_counts_them(analysed):
    runs = {"a": [4, 6, broken(-100, 0.5)], "b": [broken(1, 2)] * 3, "c": [9, 9, 9]}
    analysis = analysed({"p": runs}, problems={"p": LIMITED})
    table = results_table(analysis)
    assert [row[:3] for row in texts(table)] == [
        ["5.00e+00", "1.41e+00", "2/3"],
        ["–", "–", "0/3"],
        ["9.00e+00", "0.00e+00", "3/3"],
    ]
    assert [block.rows[0][0].bold for block in table.blocks] == [False, False, True]
    assert list(analysis.ranking.friedman.mean_ranks) == [2, 3, 1]
    said = " ".join(cautions(analysis))
    assert "a found no feasible design in 1 of its 3 runs" in said
    assert "below the minimum" not in said and "infinite" not in said


@pytest.mark.parametrize("seed", range(6))
def test_the_rank_sum_test_equals_scipys_on_a_penalty_that_outweighs_every_value(analysed, seed):
    rng, sign = np.random.default_rng(seed), (-1) ** seed
    values, violations = rng.normal(size=(2, 8)), rng.uniform(size=(2, 8)) * (rng.random((2, 8)) < 0.5)
    runs = {
        name: [broken(value, by, sign) if by else value for value, by in zip(*pair, strict=True)]
        for name, *pair in zip("ab", values, violations, strict=True)
    }
    problems = {"p": LIMITED | {"maximize": sign < 0}}
    row = analysed({"p": runs}, minimum=None, problems=problems).summary.iloc[1]
    control, rival = np.where(violations > 0, 100 + violations, sign * values)
    expected = stats.mannwhitneyu(control, rival)
    assert (row.p_value, row.a12) == pytest.approx((expected.pvalue, expected.statistic / 64))
    assert row["mean"] == pytest.approx(values[1][violations[1] == 0].mean())


def test_across_problems_less_violation_wins_and_infeasibility_is_the_largest_difference(analysed):
    values = {
        "p": {"a": [broken(0, 2)], "b": [broken(50, 1)]},
        "q": {"a": [1], "b": [1e9]},
        "r": {"a": [1], "b": [2]},
    }
    analysis = analysed(values, problems=dict.fromkeys(values, LIMITED))
    assert list(analysis.ranking.friedman.mean_ranks) == pytest.approx([4 / 3, 5 / 3])
    assert list(analysis.signed_ranks.loc[0, ["ranks_better", "ranks_worse"]]) == [3, 1 + 2]


def test_a_sweep_ranks_an_entry_with_no_feasible_run_last(analysed):
    runs = {"cso size=1": [broken(0, 1)], "cso size=2": [7], "cso size=3": [5]}
    (table,) = sweep_tables(analysed({"p": runs}, problems={"p": LIMITED}))
    assert [cell.text for cell in table.blocks[0].column(0)] == ["3.00", "2.00", "1.00"]


def test_a_maximised_value_keeps_its_sign_everywhere(store, tmp_path):
    runs = {"a": [rising(v) for v in (1, 2, 3, 4)], "b": [rising(v) for v in (11, 12, 13, 14)]}
    folder = store({"p": runs}, minimum=None, problems={"p": MAXIMISED})
    analysis = analyse(gather([folder]), None, 0.05, None)
    row = analysis.summary.iloc[1]
    assert list(row[["mean", "best", "worst", "verdict"]]) == [12.5, 14, 11, "better"]
    assert list(Curve.of(analysis.runs["p", "b"]).quartiles[1]) == [-987.5, -87.5, 2.5, 12.5]
    assert Anytime(analysis, None).targets == {"p": 12.5}
    times = Anytime(analysis, 2.5).running_times
    assert times[["target", "successes", "ert"]].values.tolist() == [[2.5, 2, 2000], [2.5, 4, 600]]
    assert list(analyse(gather([folder], 200), None, 0.05, None).summary["best"]) == [-6, 4]
    export_ioh(folder, tmp_path / "ioh", print)
    index = json.loads((tmp_path / "ioh/2-b/IOHprofiler_f1.json").read_text())
    assert (index["maximization"], index["scenarios"][0]["runs"][0]["best"]["y"]) == (True, 11)


def test_errors_below_a_known_maximum_are_positive_for_imported_runs_too(store, tmp_path):
    problems = {"p": MAXIMISED | {"minimum": 20.0}}
    folder = store({"p": {"a": [rising(15, 20)]}}, minimum=20.0, problems=problems)
    (tmp_path / "b.csv").write_text("problem,run,best_value\np,1,18\np,2,Inf\n")
    import_runs([tmp_path / "b.csv"], folder, Hints(), print)
    runs = analyse(gather([folder]), None, 0.05, None).runs
    assert list(runs["p", "a"].after(np.array([40, 1000]))[0]) == [105, 5]
    assert list(runs["p", "b (imported)"].final) == [2, math.inf]
    earlier = gather([store({"p": {"a": [rising(15, 20)]}}, "own", minimum=20.0, problems=problems)], 200)
    assert list(earlier.trials["error"]) == [15]


def test_a_run_counts_as_infeasible_until_its_trace_has_a_value(store, tmp_path):
    late = {"best_value": 0.0, "trace_values": [math.inf, math.inf, math.inf, 0]}
    folder = store({"p": {"a": [late, 0, broken(-5, 0.25)]}}, problems={"p": LIMITED})
    earlier = analyse(gather([folder], 200), None, 0.05, None).summary
    assert list(earlier.loc[0, ["feasible", "mean"]]) == [1, 10]
    report_stored([folder], tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/targets.csv")["share"].iloc[-1] == pytest.approx(2 / 3)
    runs = pd.read_csv(tmp_path / "out/runs.csv")
    assert list(runs["violation"]) == [0, 0, 0.25] and list(runs["error"].isna()) == [False, False, True]


def test_a_study_without_a_feasible_run_has_a_whole_report(store, capsys):
    runs = {"a x=1": [broken(1, 1, -1)] * 4, "a x=2": [broken(1, 2, -1)] * 4, "b": [None]}
    problems = dict.fromkeys("pq", LIMITED | MAXIMISED)
    report_stored([store(dict.fromkeys("pq", runs), minimum=None, problems=problems)], show=True)
    assert "a x=1 is significantly better than a x=2 on 2 of 2 problems" in capsys.readouterr().out


def test_cocos_design_suites_run_in_a_study_with_their_minima(tmp_path):
    problems = [{"benchmark": f"bbob-{suite}/f1", "dimension": 5} for suite in ("constrained", "mixint")]
    spec = {"problems": problems, "algorithms": ["cso"], "runs": 2, "budget": 100}
    lsgo_cluster.run(spec, out=tmp_path)
    analysis = analyse(gather([tmp_path]), None, 0.05, None)
    assert analysis.limited == ["bbob-constrained/f1 d5"]
    assert list(analysis.summary["measure"]) == ["error"] * 2 and (analysis.summary["best"] >= 0).all()
    assert not list(tmp_path.glob("history/*"))
