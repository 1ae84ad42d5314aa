"""Fixed-target measures and earlier budgets, against cases worked out on paper."""

import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._report.analysis import analyse
from lsgo_cluster._report.anytime import Anytime, running_time_table, share_table
from lsgo_cluster._report.data import gather
from lsgo_cluster._report.published import compare_with_published
from lsgo_cluster._report.result_tables import results_table
from lsgo_cluster._report.statistics import hitting_times, targets_between
from lsgo_cluster._report.verdict import cautions

pytestmark = pytest.mark.filterwarnings("error")
TARGETS = targets_between(1e2, 1e-8)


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


def measured(*folders, budget=None, target=None):
    return Anytime(analyse(gather(folders, budget), None, 0.05, None), target)


def texts(table):
    return [
        [cell.text for block in table.all_blocks for cell in block.rows[i]]
        for i in range(len(table.stub.rows))
    ]


def test_the_targets_hold_every_power_of_ten_exactly():
    assert len(TARGETS) == 51
    assert list(TARGETS[::5]) == [float(f"1e{power}") for power in range(2, -9, -1)]


def test_the_share_of_targets_is_that_worked_out_on_paper(store):
    anytime = measured(store({"p": {"a": ON_PAPER}}))
    assert list(anytime.curves.evaluations) == [1, 10, 100, 400, 1000]
    assert list(anytime.curves.share * 153) == pytest.approx([0, 3, 19, 25, 70])
    assert texts(share_table(anytime)) == [["a", "0.020", "0.124", "0.458"]]


@pytest.mark.parametrize(
    ("target", "successes", "ert", "at_least"),
    [
        (None, 1, 1000 + 400 + 1000, 101 + 400 + 1000),
        (1, 2, (100 + 400 + 1000) / 2, (11 + 101 + 1000) / 2),
        (70, 3, (100 + 100 + 10) / 3, (11 + 11 + 2) / 3),
        (0, 0, math.inf, math.inf),
    ],
)
def test_the_expected_running_time_is_that_worked_out_on_paper(store, target, successes, ert, at_least):
    times = measured(store({"p": {"a": ON_PAPER}}), target=target).running_times
    [row] = times[times.chosen].itertuples()
    assert (row.runs, row.successes, row.ert, row.ert_at_least) == (3, successes, ert, at_least)


def test_the_table_says_how_much_shorter_a_time_can_be(store):
    table = running_time_table(measured(store({"p": {"a": ON_PAPER}}), target=1))
    assert texts(table) == [["p", "1.00e+00", "7.50e+02", "2/3"]]
    assert "up to 26% shorter" in table.note  # 556 against 750


@pytest.mark.parametrize("seed", range(5))
def test_the_true_hitting_time_lies_between_the_two_bounds(seed):
    rng = np.random.default_rng(seed)
    errors = np.minimum.accumulate(10 ** (3 - np.cumsum(rng.exponential(0.02, 500))))
    counts = np.union1d(rng.integers(1, 500, 20), [1, 500])
    true = [next((n for n, error in enumerate(errors, 1) if error <= goal), math.inf) for goal in TARGETS]
    earliest, latest = hitting_times(counts, errors[counts - 1], TARGETS)
    assert (earliest <= true).all() and (true <= latest).all()
    assert list(hitting_times(np.arange(1, 501), errors, TARGETS)[1]) == true


def test_problems_weigh_the_same_and_count_evaluations_for_each_variable(store):
    values = {
        "small": {"a": [run({1: 1e3, 20: 0, 200: 0})] * 3},
        "large": {"a": [run({1: 1e3, 200: 1, 2000: 1})]},
    }
    sizes = {"small": {"dimension": 2}, "large": {"dimension": 20}}
    anytime = measured(store(values, problems=sizes, budget=100, per_variable=True))
    whole = anytime.curves[anytime.curves.problems == "all"]
    assert list(whole.evaluations) == [1 / 20, 10, 100]
    assert list(whole.share) == pytest.approx([0, (1 + 11 / 51) / 2, (1 + 11 / 51) / 2])
    table = share_table(anytime)
    assert [block.title for block in table.blocks] == ["All", "2 variables", "20 variables"]
    assert table.blocks[0].heads == ["1 D", "10 D", "100 D"]
    assert results_table(anytime.analysis).title == "Final error after 100 evaluations for each variable"
    assert list(anytime.analysis.checkpoints.evaluations) == [200, 2000]


def test_the_instances_of_a_function_share_a_running_time(store):
    values = {"f d10": {"a": ON_PAPER[:1]}, "f d10 i2": {"a": ON_PAPER[1:]}}
    problems = {name: {"dimension": 10, "instance": n} for n, name in enumerate(values, 1)}
    table = running_time_table(measured(store(values, problems=problems), target=1))
    assert texts(table) == [["f d10", "1.00e+00", "7.50e+02", "2/3"]]


def test_with_no_minimum_the_target_is_the_best_median_value(store):
    runs = {"a": [run({1: 0, 50: -7, 1000: -7})], "b": [run({1: 0, 1000: -3})]}
    anytime = measured(store({"p": runs}, minimum=None))
    assert share_table(anytime) is None
    assert texts(running_time_table(anytime)) == [["p", "-7.00e+00", "5.00e+01", "1/1", "inf", "0/1"]]


def test_an_earlier_budget_gives_the_report_of_runs_that_ended_there(store):
    rng = np.random.default_rng(1)

    def traces():
        return [dict(zip([1, 100, 1000], np.sort(rng.random(3))[::-1], strict=True)) for _ in range(5)]

    long = {problem: {"a": traces(), "b": traces(), "c": traces()} for problem in "pqr"}

    def stored(budget):
        values = {
            problem: {
                name: [run({n: v for n, v in t.items() if n <= budget}) for t in ts]
                for name, ts in by.items()
            }
            for problem, by in long.items()
        }
        return store(values, str(budget), budget=budget)

    cut, short = measured(stored(1000), budget="10*D", target=0.5), measured(stored(100), target=0.5)
    for table in ("summary", "checkpoints", "post_hoc", "signed_ranks"):
        pd.testing.assert_frame_equal(getattr(cut.analysis, table), getattr(short.analysis, table))
    pd.testing.assert_frame_equal(cut.curves, short.curves)
    pd.testing.assert_frame_equal(cut.running_times, short.running_times)


def test_a_budget_between_records_moves_to_the_last_one_and_says_so(store):
    analysis = measured(store({"p": {"a": ON_PAPER}}), budget=500).analysis
    assert list(analysis.runs["p", "a"].final) == [1, 10, 50]
    assert "after 100 evaluations" in results_table(analysis).title
    assert "no record at 500 evaluations. The last one before is at 100" in " ".join(cautions(analysis))


def test_studies_of_different_budgets_meet_at_an_earlier_one(store):
    first = store({"p": {"a": [run({1: 9, 100: 5, 1000: 1})]}}, "one")
    second = store({"p": {"b": [run({1: 9, 80: 6, 2000: 2})]}}, "two", budget=2000)
    analysis = measured(first, second, budget=100).analysis
    assert list(analysis.summary["mean"]) == [5, 6]
    assert "after at most 100 evaluations" in results_table(analysis).title
    assert "up to 20.0% earlier" in " ".join(cautions(analysis))


def test_runs_that_were_cut_off_are_not_set_beside_published_ones(store):
    official = {"p": {"benchmark": "cec2010/f1", "dimension": 1000, "instance": 0}}
    runs = {"p": {"a": [run({1: 9, 3_000_000: 5, 6_000_000: 1})]}}
    folder = store(runs, problems=official, budget=6_000_000)
    assert compare_with_published(measured(folder, budget=3e6).analysis) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 1001}, "beyond that of .* 1,000 evaluations on p"),
        ({"budget": "101*D"}, "101 evaluations for each variable is beyond"),
        ({"budget": 0}, "must be from 1"),
        ({"budget": "half"}, "is not a number"),
        ({"target": math.nan}, "finite"),
        *(
            ({"target_range": bad}, "two different")
            for bad in [(1, 0), (1, 1), (1, math.nan), "1:2", 5, (1, 2, 3)]
        ),
    ],
)
def test_a_bad_budget_or_target_is_explained(store, options, message):
    with pytest.raises(StudyError, match=message):
        lsgo_cluster.report(store({"p": {"a": [1]}}), **options)


def test_a_study_of_the_first_release_gets_the_measures(tmp_path):
    old = shutil.copytree(Path(__file__).parents[1] / "store" / "format-1", tmp_path / "old")
    trials = pd.read_parquet(old / "trials")
    halfway = {t.algorithm: t.trace_values[list(t.trace_evaluations).index(100)] for t in trials.itertuples()}
    report = Path(lsgo_cluster.report(old, budget=100, target=1e30)).parent
    runs = pd.read_csv(report / "runs.csv", converters={"error": float})
    assert dict(zip(runs.algorithm, runs.error, strict=True)) == halfway
    assert list(pd.read_csv(report / "running_times.csv").query("chosen").ert) == [1, 1, 1]
    assert set(pd.read_csv(report / "targets.csv").algorithm) == set(halfway)
    assert (report / "figures" / "targets.pdf").is_file()


def test_errors_that_count_as_zero_reach_no_lower_target(analysed):
    anytime = Anytime(analysed({"p": {"a": [5e-4, 5e-4]}}, equal_below=1e-2), None)
    assert anytime.share(anytime.groups[0], "a", 1) == pytest.approx(27 / 51)  # 1e2 down to 1e-3.2


def test_a_range_of_targets_sets_the_shares_and_the_default_target(analysed):
    anytime = Anytime(analysed({"p": {"a": [2e5]}}), None, (1e7, 1e4))
    assert anytime.share(anytime.groups[0], "a", 1) == pytest.approx(9 / 16)  # 1e7 down to 1e5.4
    assert anytime.targets == {"p": 1e4}
    assert targets_between(3, 2.9).tolist() == [3, 2.9]
    assert targets_between(500, 0.05) == pytest.approx(np.geomspace(500, 0.05, 21))
