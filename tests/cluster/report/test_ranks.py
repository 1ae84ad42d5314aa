"""The tests across problems."""

import math

import pytest

pytestmark = pytest.mark.filterwarnings("error")


def test_rivals_are_still_ranked_when_the_control_has_no_results(reported):
    written = reported({"p": {"a": ["boom"], "b": [1], "c": [2]}})
    assert written.csv("friedman")[["algorithm", "mean_rank"]].to_numpy().tolist() == [["b", 1], ["c", 2]]


def test_one_algorithm_has_no_ranks(reported):
    written = reported({"p": {"a": [1]}, "q": {"a": [2]}})
    assert written.has("summary.csv") and not written.has("friedman.csv")


@pytest.mark.parametrize(("problems", "needed"), [(2, 6), (6, 7)])
def test_problems_too_few_for_the_signed_rank_test_or_its_adjustment_are_pointed_out(
    reported, problems, needed
):
    written = reported({f"p{n}": {"a": [1], "b": [2], "c": [3]} for n in range(problems)})
    assert f"{needed} problems" in written.notes["signed-rank"]


@pytest.mark.parametrize(
    ("problems", "verdicts", "signs"), [(8, ["worse", "worse"], "--"), (4, ["same", "worse"], "≈-")]
)
def test_holms_procedure_judges_each_rivals_mean_rank_against_the_controls(
    reported, problems, verdicts, signs
):
    written = reported({f"p{n}": {"b": [2], "a": [1], "c": [3]} for n in range(problems)}, {"control": "a"})
    assert written.column("holm", "z") == pytest.approx([gap * math.sqrt(problems / 2) for gap in (1, 2)])
    assert written.column("holm", "verdict") == verdicts
    assert "".join(row[-1] for row in written.tables["friedman"]) == signs
