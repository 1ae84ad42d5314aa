"""The table of times, and the scores against dimension."""

import pytest

pytestmark = pytest.mark.filterwarnings("error")


def timed(*seconds):
    return [{"best_value": 1.0, "seconds": float(each)} for each in seconds]


def test_the_table_of_times_has_means_deviations_and_the_sum_over_all_problems(reported):
    written = reported({"p": {"a": timed(1, 2, 3), "b": timed(20)}, "q": {"a": timed(1500)}})
    assert written.tables["time"] == [["p", "2.00", "1.00", "20.0", "–"], ["q", "1,500", "–", "–", "–"]]
    assert written.footers["time"][0][1:] == ["1,502", "–"]


def test_a_functions_dimensions_share_a_line_and_its_instances_a_point(reported):
    sizes = {"f d20": 20, "f d10": 10, "f d10 i2": 10, "g-5": 5, "g-50": 50, "h/f10": 10, "h/f20": 20}
    values = {name: {"a": [n, n + 1, n + 2]} for n, name in enumerate(sizes)}
    scores = reported(values, problems={p: {"dimension": d} for p, d in sizes.items()}).csv("dimensions")
    assert scores.drop(columns="algorithm").to_numpy().tolist() == [
        ["f", 10, 6, 2, 2.5, 3],
        ["f", 20, 3, 0.5, 1, 1.5],
        ["g", 5, 3, 3.5, 4, 4.5],
        ["g", 50, 3, 4.5, 5, 5.5],
    ]


def test_the_figure_takes_zeros_infinities_and_gaps(reported):
    values = {"f d10": {"a": [0], "b": [float("inf")]}, "f d20": {"a": [3]}, "f d21": {"b": ["boom"]}}
    written = reported(values, {"figures": True}, problems={p: {"dimension": int(p[3:])} for p in values})
    assert "dimension" in written.figures
