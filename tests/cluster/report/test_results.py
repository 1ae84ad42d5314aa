"""Each problem's statistics and tests, and the cautions that go with them."""

import math

import pytest

from lsgo_cluster import StudyError

pytestmark = pytest.mark.filterwarnings("error")
LOW, MIDDLE, HIGH = [1, 2, 3, 4, 5], [11, 12, 13, 14, 15], [21, 22, 23, 24, 25]
STUDY = {"p": {"a": MIDDLE, "b": LOW, "c": HIGH}, "q": {"a": LOW, "b": LOW, "c": HIGH}}


def verdicts(written):
    return written.csv("summary")["verdict"].dropna().tolist()


def test_verdicts_are_for_the_rival_against_the_control(reported):
    written = reported(STUDY)
    rivals = written.csv("summary").dropna(subset="verdict")
    assert rivals["verdict"].tolist() == ["better", "worse", "same", "worse"]
    assert rivals["p_value"].tolist() == pytest.approx([2 / 252, 2 / 252, 1, 2 / 252])
    assert rivals["p_holm"].tolist() == pytest.approx([8 / 252, 8 / 252, 1, 8 / 252])
    assert rivals["a12"].tolist() == [1, 0, 0.5, 0]
    assert any("better than c on 2 of 2" in sentence for sentence in written.findings)
    assert written.cautions == []


def test_the_table_has_signs_totals_ranks_and_every_best_mean_in_bold(reported):
    written = reported(STUDY)
    assert written.tables["results"] == [
        ["p", "1.30e+01", "1.58e+00", "*3.00e+00", "1.58e+00", "+", "2.30e+01", "1.58e+00", "-"],
        ["q", "*3.00e+00", "1.58e+00", "*3.00e+00", "1.58e+00", "≈", "2.30e+01", "1.58e+00", "-"],
    ]
    assert [row[2:] for row in written.footers["results"]] == [["1 / 1 / 0", "0 / 0 / 2"], ["1.25", "3.00"]]


def test_control_and_significance_level_can_be_chosen(store, report):
    folder = store(STUDY)
    assert verdicts(report(folder, control="C")) == ["better"] * 4
    assert verdicts(report(folder, alpha=0.005)) == []
    assert len(verdicts(report(folder, alpha=0.01))) == 4


def test_errors_below_the_threshold_are_equal_only_on_request(store, report):
    folder = store({"p": {"a": [x * 1e-12 for x in LOW], "b": [x * 1e-12 for x in HIGH]}})
    assert verdicts(report(folder)) == ["worse"]
    levelled = report(folder, equal_below=1e-8)
    assert verdicts(levelled) == ["same"]
    assert levelled.column("friedman", "mean_rank") == [1.5, 1.5]


def test_values_with_no_known_minimum_are_never_levelled_and_get_the_digits_they_need(reported):
    written = reported({"p": {"a": [-1000.2], "b": [-1000.4]}}, {"equal_below": 1e-8}, minimum=None)
    assert written.tables["results"] == [["p", "-1.0002e+03", "*-1.0004e+03"]]


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"control": "d"}, '"d".*"a" and "b"'),
        ({"alpha": 5}, "alpha"),
        ({"alpha": math.nan}, "alpha"),
        ({"equal_below": -1}, "equal-below"),
        ({"figures": "no"}, "figures"),
    ],
)
def test_a_bad_option_is_named(reported, options, named):
    with pytest.raises(StudyError, match=named):
        reported({"p": {"a": [1], "b": [2]}}, options)


def test_checkpoints_are_errors_at_the_competitions_counts(reported):
    table = reported({"p": {"a": [6, 7, 11]}}, budget=3_000_000, minimum=5.0).csv("checkpoints")
    assert table[["evaluations", "best", "median", "worst", "mean"]].to_numpy().tolist() == [
        [120_000, 101, 102, 106, 103],
        [600_000, 11, 12, 16, 13],
        [3_000_000, 1, 2, 6, 3],
    ]


def test_a_run_ended_by_the_time_limit_keeps_its_final_result(reported):
    trace = {"trace_evaluations": [1, 100], "trace_values": [9.0, 8.0]}
    run = {"best_value": 7.0, "evaluations": 150, "stopped": "time_limit"} | trace
    written = reported({"p": {"a": [run]}}, budget=200_000, time_limit=2.0)
    assert written.column("checkpoints", "mean") == [7, 7]
    assert "time limit" in written.cautions[0]


def test_a_partial_study_marks_what_is_missing_or_failed(reported):
    written = reported({"p": {"a": LOW, "b": [11, 12, 13, "boom"]}, "q": {"a": LOW, "b": ["boom"]}, "r": {}})
    rows = written.tables["results"]
    assert [(row[4], row[-1]) for row in rows] == [
        ("1.20e+01", "3/5!"),
        ("failed", "0/5!"),
        ("missing", "0/5"),
    ]
    summary = written.csv("summary")
    assert summary[["runs", "failed", "missing"]].sum().tolist() == [13, 2, 15]
    assert summary["p_value"].dropna().tolist() == pytest.approx([2 / 56])
    assert written.tables["failures"] == [["p", "b", "4", "boom"], ["q", "b", "1", "boom"]]
    assert all(facts in " ".join(written.cautions) for facts in ("13 of 30", "q and r"))


def test_too_few_runs_are_pointed_out(reported):
    [caution] = reported({"p": {"a": LOW[:3], "b": HIGH[:3]}}).cautions
    assert "4 runs" in caution


def test_a_run_with_no_finite_value_counts_as_the_worst(reported):
    written = reported({"p": {"a": LOW, "b": [math.inf] * 4 + [math.nan]}})
    assert verdicts(written) == ["worse"]
    assert "5 runs" in written.cautions[0]


@pytest.mark.parametrize("minimum", [0.0, None])
def test_a_run_that_ended_at_minus_infinity_is_shown_and_pointed_out(reported, minimum):
    values = {"p": {"a": [1, 2, 3, 4], "b": [-math.inf, -math.inf, 2, 2]}}
    written = reported(values, {"equal_below": 1e-8, "figures": True}, minimum=minimum)
    [caution] = written.cautions
    assert "2 runs" in caution and "-inf" in caution
    assert written.column("summary", "mean") == [2.5, -math.inf]
    assert all(map(math.isfinite, written.column("running_times", "target")))


def test_a_run_below_the_stated_minimum_is_pointed_out_unless_rounding_explains_it(reported):
    values = {"p": {"a": [4, 6]}, "q": {"a": [5 - 1e-15, 6]}}
    [caution] = reported(values, {"equal_below": 1e-8}, minimum=5.0).cautions
    assert "p, 1 run" in caution and "minimum" in caution


def test_results_with_given_groups_are_not_passed_off_as_black_box(reported):
    given = {"known": {"dimension": 2, "groups": [[0, 1]]}}
    [caution] = reported({"p": {"a": LOW}, "known": {"a": LOW}}, problems=given).cautions
    assert "known" in caution and "black-box" in caution


def test_a_warning_is_given_once_with_its_number_of_trials(reported):
    runs = [{"best_value": 1.0, "warnings": [text]} for text in ("No licence.", "No mesh.", "No mesh.")]
    commonest, other = reported({"p": {"a": runs}}).cautions
    assert "2 trials" in commonest and commonest.endswith("No mesh.")
    assert "1 trial" in other and other.endswith("No licence.")


def test_an_algorithm_and_a_grouping_method_of_one_name_are_counted_apart(reported):
    written = reported({"p": {"erdg": [None, 2]}}, groupings={"erdg": {"p": "boom"}})
    assert written.csv("summary")[["runs", "failed", "missing"]].to_numpy().tolist() == [[1, 0, 1]]
    assert [(row[2], row[4]) for row in written.tables["algorithms"]] == [("2", "1.00"), ("1", "–")]


def test_one_number_for_each_algorithm_gets_no_verdict(reported):
    written = reported({problem: {"a": [1e-9], "b": [2.8e11], "c": [3e11]} for problem in "pq"})
    assert all(written.csv(name)["verdict"].isna().all() for name in ("summary", "signed_rank", "holm"))
    assert written.tables["results"][0] == ["p", "*1.00e-09", "2.80e+11", "3.00e+11"]
    assert "significance" not in written.tables
    assert not {"significantly", "deviation,"} & set(" ".join(written.findings).split())


def test_one_number_may_be_a_mean_and_so_is_not_judged_against_many_runs(reported):
    assert verdicts(reported({"p": {"a": list(range(1, 51)), "b": [0]}})) == []


@pytest.mark.parametrize(
    ("one", "other", "minimum"),
    [(0.1 + 0.2, 0.3, 0.0), (0.1 + 0.2, 0.3, 0.3), (-0.3, -0.1 - 0.2, None), (1000 + 2e-13, 1000, 1000.0)],
)
def test_results_that_differ_only_by_rounding_tie_everywhere(reported, one, other, minimum):
    runs = {"de f=1": [one] * 4, "de f=2": [other] * 4}
    written = reported(dict.fromkeys("pqrstu", runs), {"target": other - (minimum or 0)}, minimum=minimum)
    assert verdicts(written) == ["same"] * 6
    assert set(written.csv("summary")["a12"].dropna()) == {0.5}
    assert written.column("friedman", "mean_rank") == [1.5, 1.5]
    assert written.column("signed_rank", "p_value") == [1]
    assert all(row[1][0] == row[3][0] == "*" for row in written.tables["results"])
    assert "rounding" in written.notes["results"]
    assert [row[3] for row in written.tables["sweep-1"]] == ["6 of 6"] * 2
    assert set(written.csv("running_times").query("chosen")["successes"]) == {4}


@pytest.mark.parametrize(("one", "other"), [(2e-300, 1e-300), (1e-300, 0), (1 + 1e-12, 1)])
def test_small_differences_that_are_not_rounding_count(reported, one, other):
    assert verdicts(reported({"p": {"a": [one] * 4, "b": [other] * 4}})) == ["better"]


@pytest.mark.parametrize(("problems", "warned"), [(6, False), (7, True)])
def test_runs_too_few_for_holms_adjustment_are_pointed_out(reported, problems, warned):
    written = reported({f"p{n}": {"a": LOW, "b": HIGH} for n in range(problems)})
    assert (written.csv("summary")["p_holm"].min() >= 0.05) == warned  # 7 * 2 / 252 is 0.056
    assert ("6 runs" in " ".join(written.cautions)) == warned
