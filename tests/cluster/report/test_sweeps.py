"""What each option of a sweep does."""

import pytest

pytestmark = pytest.mark.filterwarnings("error")
NAMES = ["de f=0.5 n=100", "de f=0.5 n=20", "de f=0.9 n=100", "de f=0.9 n=20"]


def study(*rows, names=NAMES):
    return {
        f"p{at}": {name: [mean] for name, mean in zip(names, row, strict=True)} for at, row in enumerate(rows)
    }


def test_an_options_values_are_ranked_with_the_others_held_equal(reported):
    written = reported(study([1, 2, 3, 4], [10, 30, 50, 40], [5, 5, 7, 6]))
    # f=0.5 wins all 6 pairs, so the sign test gives 2 / 2^6. n=20 wins 2, loses 3 and ties 1.
    assert written.tables["sweep-1"] == [
        ["f", "0.5", "*1.00", "6 of 6", "0.0312"],
        ["", "0.9", "2.00", "0 of 6", ""],
        ["n", "20", "1.58", "3 of 6", "1.0000"],
        ["", "100", "*1.42", "4 of 6", ""],
    ]
    assert "1.17" in written.notes["sweep-1"] and "de f=0.5 n=100" in written.notes["sweep-1"]


def test_a_case_that_lacks_a_value_is_left_out(reported):
    table = reported(study([9, 2, 3, None], [None, "no mesh", None, 1])).tables["sweep-1"]
    expected = [["2.00", "0 of 1"], ["*1.00", "1 of 1"], ["*1.00", "1 of 1"], ["2.00", "0 of 1"]]
    assert [row[2:4] for row in table] == expected


def test_sweeps_are_kept_apart_and_other_entries_left_out(reported):
    names = ["auto", "a x=1", "a x=2", "my b x=3 y=k", "my b x=4 y=k", "c x=1"]
    tables = reported(study(range(6), names=names)).tables
    assert {name: [row[:2] for row in rows] for name, rows in tables.items() if "sweep" in name} == {
        "sweep-1": [["x", "1"], ["", "2"]],
        "sweep-2": [["x", "3"], ["", "4"]],
    }


def test_each_option_has_a_figure(reported):
    written = reported(study([0, float("inf"), 3], [None, 1, None], names=NAMES[:3]), {"figures": True})
    assert r"\label{tab:sweep-1}" in (written.folder / "tables.tex").read_text()
    assert {"sweep-1-1", "sweep-1-2"} <= written.figures
