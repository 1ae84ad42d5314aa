"""Fixed-target measures and earlier budgets, against cases worked out on paper."""

import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lsgo_cluster import StudyError

pytestmark = pytest.mark.filterwarnings("error")


def run(trace, **columns):
    counts, values = list(trace), np.array(list(trace.values()), dtype=float)
    ends = {"best_value": values[-1], "evaluations": counts[-1]}
    return ends | {"trace_evaluations": counts, "trace_values": values} | columns


# Beside each run, how many of the 51 targets it has reached at each record.
ON_PAPER = [
    run({1: 1e3, 10: 1e2, 100: 1, 1000: 1e-8}),  # 0, 1, 11, 51
    run({1: 1e3, 10: 1e3, 100: 10, 400: 0.5}, stopped="finished"),  # 0, 0, 6, 12
    run({1: math.inf, 10: 50, 100: 50, 1000: 5}),  # 0, 2, 2, 7
]


def test_the_share_of_targets_is_that_worked_out_on_paper(reported):
    written = reported({"p": {"a": ON_PAPER}})
    assert written.column("targets", "evaluations") == [1, 10, 100, 400, 1000]
    assert written.column("targets", "share") == pytest.approx(np.array([0, 3, 19, 25, 70]) / 153)
    assert written.tables["targets"] == [["a", "0.020", "0.124", "0.458"]]
    assert written.column("running_times", "target")[::5] == [float(f"1e{n}") for n in range(2, -9, -1)]


@pytest.mark.parametrize(
    ("target", "successes", "ert", "at_least"),
    [
        (None, 1, 1000 + 400 + 1000, 101 + 400 + 1000),
        (1, 2, (100 + 400 + 1000) / 2, (11 + 101 + 1000) / 2),
        (70, 3, (100 + 100 + 10) / 3, (11 + 11 + 2) / 3),
        (0, 0, math.inf, math.inf),
    ],
)
def test_the_expected_running_time_is_that_worked_out_on_paper(reported, target, successes, ert, at_least):
    [row] = (
        reported({"p": {"a": ON_PAPER}}, {"target": target}).csv("running_times").query("chosen").itertuples()
    )
    assert (row.runs, row.successes, row.ert, row.ert_at_least) == (3, successes, ert, at_least)


def test_the_table_says_how_much_shorter_a_time_can_be(reported):
    written = reported({"p": {"a": ON_PAPER}}, {"target": 1})
    assert written.tables["running-time"] == [["p", "1.00e+00", "7.50e+02", "2/3"]]
    assert "26%" in written.notes["running-time"]  # 556 against 750


@pytest.mark.parametrize("seed", range(3))
def test_the_true_running_time_lies_between_the_two_bounds(reported, seed):
    rng = np.random.default_rng(seed)
    errors = 10 ** (3 - np.cumsum(rng.exponential(0.02, 500)))
    counts = {"some": np.union1d(rng.integers(1, 500, 20), [1, 500]), "all": np.arange(1, 501)}
    runs = {name: [run(dict(zip(at, errors[at - 1], strict=True)))] for name, at in counts.items()}
    for row in reported({"p": runs}, budget=500).csv("running_times").itertuples():
        true = next((n for n, error in enumerate(errors, 1) if error <= row.target), math.inf)
        assert row.ert_at_least <= true <= row.ert
        assert row.algorithm == "some" or row.ert == true


def test_where_no_target_is_reached_a_sentence_names_the_option_and_no_table_is_empty(store, report, command):
    folder = store({"p": {"a": [500], "b": [600]}})
    written = report(folder, figures=True)
    assert "--target-range" in written.text and "--target " in written.text
    assert not {"targets", "running-time"} & {*written.tables, *written.figures}
    assert set(written.column("targets", "share")) == {0}
    assert "--target" in command("report", folder, "--target", "1", "--no-figures").split()


def test_problems_weigh_the_same_and_count_evaluations_for_each_variable(reported):
    values = {
        "small": {"a": [run({1: 1e3, 20: 0, 200: 0})] * 3},
        "large": {"a": [run({1: 1e3, 200: 1, 2000: 1})]},
    }
    sizes = {"small": {"dimension": 2}, "large": {"dimension": 20}}
    written = reported(values, problems=sizes, budget=100, per_variable=True)
    whole = written.csv("targets").query("problems == 'all'")
    assert list(whole["evaluations_per_variable"]) == [1 / 20, 10, 100]
    assert list(whole["share"]) == pytest.approx([0, (1 + 11 / 51) / 2, (1 + 11 / 51) / 2])
    titles, heads = written.heads["targets"]
    assert (titles[1:], heads[1:4]) == (["All", "2 variables", "20 variables"], ["1 D", "10 D", "100 D"])
    assert written.column("checkpoints", "evaluations") == [200, 2000]


def test_the_instances_of_a_function_share_a_running_time(reported):
    values = {"f d10": {"a": ON_PAPER[:1]}, "f d10 i2": {"a": ON_PAPER[1:]}}
    problems = {name: {"dimension": 10, "instance": n} for n, name in enumerate(values, 1)}
    written = reported(values, {"target": 1}, problems=problems)
    assert written.tables["running-time"] == [["f d10", "1.00e+00", "7.50e+02", "2/3"]]


def test_with_no_minimum_the_target_is_the_best_median_value(reported):
    runs = {"a": [run({1: 0, 50: -7, 1000: -7})], "b": [run({1: 0, 1000: -3})]}
    written = reported({"p": runs}, minimum=None)
    assert "targets" not in written.tables
    assert written.tables["running-time"] == [["p", "-7.00e+00", "*5.00e+01", "1/1", "–", "0/1"]]


def test_errors_that_count_as_zero_reach_no_lower_target(reported):
    written = reported({"p": {"a": [5e-4, 5e-4]}}, {"equal_below": 1e-2})
    assert written.column("targets", "share")[-1] == pytest.approx(27 / 51)  # 1e2 down to 1e-3.2


def test_a_range_of_targets_sets_the_shares_and_the_default_target(store, report):
    folder = store({"p": {"a": [2e5]}})
    written = report(folder, target_range=(1e7, 1e4))
    assert written.column("targets", "share")[-1] == pytest.approx(9 / 16)  # 1e7 down to 1e5.4
    assert list(written.csv("running_times").query("chosen")["target"]) == [1e4]
    for ends, targets in {(3, 2.9): [3, 2.9], (500, 0.05): np.geomspace(500, 0.05, 21)}.items():
        assert report(folder, target_range=ends).column("running_times", "target") == pytest.approx(targets)


def test_an_earlier_budget_gives_the_report_of_runs_that_ended_there(reported):
    rng = np.random.default_rng(1)
    values = {problem: {name: -np.sort(-rng.random((5, 3))) for name in "abc"} for problem in "pqr"}

    def traced(counts):
        return {
            problem: {
                name: [run(dict(zip(counts, row, strict=False))) for row in rows] for name, rows in by.items()
            }
            for problem, by in values.items()
        }

    cut = reported(traced([1, 100, 1000]), {"budget": "10*D", "target": 0.5})
    short = reported(traced([1, 100]), {"target": 0.5}, budget=100)
    for name in ("summary", "checkpoints", "post_hoc", "signed_rank", "targets", "running_times"):
        pd.testing.assert_frame_equal(cut.csv(name), short.csv(name))


def test_a_budget_between_records_moves_to_the_last_one_and_says_so(reported):
    written = reported({"p": {"a": ON_PAPER}}, {"budget": 500})
    assert written.column("runs", "error") == [1, 10, 50]
    assert written.column("checkpoints", "evaluations") == [100]
    assert any("500" in caution and "100" in caution for caution in written.cautions)


def test_studies_of_different_budgets_meet_at_an_earlier_one(store, report):
    first = store({"p": {"a": [run({1: 9, 100: 5, 1000: 1})]}}, "one")
    second = store({"p": {"b": [run({1: 9, 80: 6, 2000: 2})]}}, "two", budget=2000)
    written = report(first, second, budget=100)
    assert written.column("summary", "mean") == [5, 6]
    assert "at most 100" in written.text and "20.0%" in " ".join(written.cautions)


def test_runs_that_were_cut_off_have_no_time_and_are_not_set_beside_published_ones(reported):
    official = {"p": {"benchmark": "cec2010/f1", "dimension": 1000, "instance": 0}}
    runs = {"p": {"a": [run({1: 9, 3_000_000: 5, 6_000_000: 1})]}}
    written = reported(runs, {"budget": 3e6}, problems=official, budget=6_000_000)
    assert written.column("summary", "mean") == [5]
    assert not written.has("published.csv") and not written.has("times.csv")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"budget": 1001}, "1,001.* 1,000.* p.*--budget"),
        ({"budget": "101*D"}, "101.* 1,000.* p.*--budget"),
        ({"budget": 0}, 'budget "0"'),
        ({"budget": "half"}, 'budget "half"'),
        ({"target": math.nan}, "target.*nan"),
        *(
            ({"target_range": bad}, "target range")
            for bad in [(1, 0), (1, 1), (1, math.nan), "1:2", 5, (1, 2, 3)]
        ),
    ],
)
def test_a_bad_budget_or_target_is_named(reported, options, named):
    with pytest.raises(StudyError, match=named):
        reported({"p": {"a": [1]}}, options)


def test_a_study_of_the_first_release_gets_the_measures(tmp_path, report):
    old = shutil.copytree(Path(__file__).parents[1] / "store" / "format-1", tmp_path / "old")
    trials = pd.read_parquet(old / "trials")
    halfway = {t.algorithm: t.trace_values[list(t.trace_evaluations).index(100)] for t in trials.itertuples()}
    written = report(old, budget=100, target=1e30)
    assert written.csv("runs").set_index("algorithm")["error"].to_dict() == halfway
    assert list(written.csv("running_times").query("chosen")["ert"]) == [1, 1, 1]
    assert set(written.column("targets", "algorithm")) == set(halfway)
