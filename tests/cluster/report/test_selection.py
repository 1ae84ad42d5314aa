"""A report on some of the problems and algorithms."""

import pandas as pd
import pytest

from lsgo_cluster import StudyError

NAMES = ["decc-g", "de f=[1,2]", "de f=3", "a*", "ab", "cec/f1", "cec/f11"]


@pytest.mark.parametrize(
    ("wanted", "chosen"),
    [
        ("AB, DECCG", ["ab", "decc-g"]),
        (["de f=[1,2]", "decc-g,"], ["de f=[1,2]", "decc-g"]),
        ("de f=3,de *", ["de f=3", "de f=[1,2]"]),
        ("a*", ["a*"]),
        ("F1", ["cec/f1"]),
    ],
)
def test_names_are_taken_loosely_and_in_the_order_given(reported, wanted, chosen):
    written = reported({"p": {name: [1] for name in NAMES}}, {"algorithms": wanted})
    assert written.column("summary", "algorithm") == chosen


def test_a_selection_gives_the_report_of_a_study_that_had_nothing_else(reported):
    runs = {"a": [1, 2, 3, 4], "b": [5, 6, 7, "boom"], "c": [9, 8, 7, 6], "d": [0, 1, 2, 9]}
    whole = {"p": runs, "q": runs | {"a": ["boom"]}, "r": runs}
    chosen = reported(whole, {"problems": "r,p", "algorithms": ["c", "a", "d"]})
    alone = reported({problem: {name: runs[name] for name in "cad"} for problem in "rp"})
    assert (chosen.tables, chosen.findings, chosen.cautions) == (alone.tables, alone.findings, alone.cautions)
    pd.testing.assert_frame_equal(chosen.csv("summary"), alone.csv("summary"))


def test_the_command_compares_studies_on_the_problems_that_they_share(store, report, command, tmp_path):
    first = store({"p": {"a": [1], "x": [1]}, "q": {"a": [2]}}, "one")
    second = store({"p": {"b": [3]}, "r": {"b": [4]}}, "two")
    options = ["--problems", "p", "--algorithms", "b", "--algorithms", "a", "--target-range", "1,100"]
    printed = command("report", first, second, "--out", tmp_path / "both", "--no-figures", *options)
    summary = pd.read_csv(tmp_path / "both" / "summary.csv")
    assert summary[["problem", "algorithm", "mean"]].to_numpy().tolist() == [["p", "b", 3], ["p", "a", 1]]
    assert "0.727" in printed  # an error of 3 reaches 8 of the 11 targets
    assert r"\label{tab:one-two:both:results}" in (tmp_path / "both/tables/results.tex").read_text()
    with pytest.raises(StudyError, match=r"two .* q"):
        report(first, second, problems=["q"])


@pytest.mark.parametrize(
    ("options", "facts"),
    [
        ({"algorithms": "a,z"}, '"z".*"a" and "b"'),
        ({"problems": ["f*"]}, r'"f\*"'),
        ({"problems": []}, "problem"),
        ({"problems": [1]}, "problems.*int"),
        ({"algorithms": 1}, "algorithms.*int"),
        ({"algorithms": "a", "control": "b"}, 'control "b"'),
    ],
)
def test_a_bad_selection_is_named(reported, options, facts):
    with pytest.raises(StudyError, match=facts):
        reported({"p": {"a": [1], "b": [2]}}, options)
