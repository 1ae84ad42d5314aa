"""Several folders in one report."""

import pytest

from lsgo_cluster import StudyError


@pytest.fixture
def together(report):
    def rows(*folders):
        return report(*folders).csv("summary")[["algorithm", "runs", "missing", "mean"]].to_numpy().tolist()

    return rows


def test_studies_with_different_run_counts_stand_side_by_side(store, together):
    first, second = store({"p": {"a": [1, 2, 3]}}, "one"), store({"p": {"b": [5]}}, "two")
    assert together(first, second) == [["a", 3, 0, 2], ["b", 1, 0, 5]]


def test_the_same_trials_in_two_studies_count_once(store, together):
    first, second = store({"p": {"a": [1, "boom"]}}, "one"), store({"p": {"a": [1, 2, 3]}}, "two")
    assert together(first, second) == together(second, first) == together(second, second) == [["a", 3, 0, 2]]


@pytest.mark.parametrize(("value", "seed"), [(1, 2), (7, 1)])
def test_a_name_that_stands_for_other_trials_is_kept_apart(store, together, value, seed):
    first, second = store({"p": {"a": [1]}}, "old"), store({"p": {"a": [value]}}, "new", seed=seed)
    assert together(first, second) == [["a", 1, 0, 1], ["a (new)", 1, 0, value]]


@pytest.mark.parametrize(
    ("problem", "options", "facts"),
    [
        ("p", {"budget": 2000}, "1,?000.* 2,?000.*--budget"),
        ("p", {"time_limit": 5.0}, "time_limit.* 5"),
        ("q", {"budget": 2000}, "first has p.*second has q(?!.*--budget)"),
        ("p", {"problems": {"p": {"dimension": 20}}}, '"p".*dimension.* 10.* 20'),
    ],
)
def test_studies_that_do_not_match_are_refused(store, together, problem, options, facts):
    with pytest.raises(StudyError, match=facts):
        together(store({"p": {"a": [1]}}, "one"), store({problem: {"b": [1]}}, "two", **options))


def test_a_grouping_method_of_the_same_name_does_not_merge_two_algorithms(store, together):
    found = {"erdg": {"p": (500, 500, 10, 9, 1.0)}}
    first = store({"p": {"erdg": [1]}}, "old", groupings=found)
    second = store({"p": {"erdg": [7]}}, "new", groupings=found)
    assert together(first, second) == [["erdg", 1, 0, 1], ["erdg (new)", 1, 0, 7]]
