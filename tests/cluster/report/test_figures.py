"""What the figures show, read from Matplotlib's objects as each is saved."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import lsgo_cluster
from lsgo_cluster._report.drawing.scale import Scale
from lsgo_cluster._report.drawing.style import label, looks

pytestmark = pytest.mark.filterwarnings("error")
SETTLES = """
def search(objective, lower, upper, rng):
    objective([[8, 8], [4, 4], [1, 1]])
    while True:
        objective(rng.normal(0.3, 1e-3, 2))
"""
PLAIN = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-")


def read_tick(text):
    if "∞" in text:
        return float(text.translate(PLAIN).replace("∞", "inf"))
    digits = text.rstrip("⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    if digits == text:
        return float(text.translate(PLAIN))
    multiple = digits.removesuffix("10").rstrip("×") if "×" in text else digits[:-1]
    return float(f"{multiple}e{text[len(digits) :]}".translate(PLAIN))


def test_each_factor_of_ten_takes_the_same_room_and_zero_stands_below():
    values = np.array([0, 1e-12, 1e-6, 1, 1e6])
    steps = np.diff(Scale(values)(values))
    assert steps[0] > 0
    assert steps[1:] == pytest.approx([6, 6, 6])


@settings(derandomize=True, max_examples=120, deadline=None)
@given(st.lists(st.floats(allow_nan=False) | st.floats(-30, 30) | st.floats(20, 21), min_size=1, max_size=4))
def test_any_values_fit_the_axis_in_order_and_each_tick_stands_at_its_value(values):
    values = np.sort(values)
    scale, axes = Scale(values), Figure().add_subplot()
    scale.apply(axes)
    bottom, top = axes.get_ylim()
    heights = scale(values)
    assert (np.diff([bottom, *heights, top]) >= 0).all()
    assert len(axes.get_yticks()) >= 1
    for height, tick in zip(axes.get_yticks(), axes.get_yticklabels(), strict=True):
        if heights[0] <= height <= heights[-1]:
            assert scale(read_tick(tick.get_text())) == pytest.approx(height, abs=(top - bottom) / 100)


@pytest.fixture
def figures_of(report, monkeypatch):
    """The figures of a stored study, by the names of their files."""
    figures = []

    def keep(figure, file, format, **options):
        file.write(str(len(figures)).encode())
        figures.append(figure)

    def draw(folder):
        files = report(folder, figures=True).folder.glob("figures/*.pdf")
        return {file.stem: figures[int(file.read_text())] for file in files}

    monkeypatch.setattr(Figure, "savefig", keep)
    return draw


@pytest.fixture
def drawn(store, figures_of):
    return lambda values, **study: figures_of(store(values, **study))


def values_at(panel, heights):
    """As a reader takes them from the first and the last tick of a logarithmic axis."""
    low, *_, high = panel.get_yticks()
    first, *_, last = (math.log10(read_tick(tick.get_text())) for tick in panel.get_yticklabels())
    return 10 ** (first + (np.asarray(heights) - low) * (last - first) / (high - low))


def test_a_curve_is_the_median_error_and_is_dotted_until_grouping_ends(drawn):
    runs = [{"best_value": value, "grouping_evaluations": 30} for value in (2.0, 3.0, 4.0, 5.0, 9.0)]
    [panel] = drawn({"p": {"a": runs}}, minimum=1.0)["convergence"].axes
    dotted, _, solid, _ = panel.lines
    assert (list(dotted.get_xdata()), list(solid.get_xdata())) == ([1, 30], [30, 40, 200, 1000])
    assert values_at(panel, solid.get_ydata()[1:]) == pytest.approx([103, 13, 3])


@pytest.mark.parametrize("others", [[], [math.inf]])
def test_a_huge_first_value_does_not_flatten_the_curves(drawn, others):
    def run(end):
        return {"best_value": end, "trace_values": [1e14, end + 30, end + 10, end]}

    runs = {"a": [run(1000.0)], "b": [run(1050.0)], "c": [run(end) for end in others]}
    [panel] = drawn({"p": runs})["convergence"].axes
    a, b = (line.get_ydata()[-1] for line in panel.lines[:4:2])
    assert b - a > np.ptp(panel.get_ylim()) / 3
    assert panel.lines[0].get_ydata()[0] > panel.get_ylim()[1]


@pytest.mark.parametrize(("penalty", "is_on_axis"), [(0, True), (1e14, False)])
def test_a_designs_start_is_on_the_axis_unless_it_would_flatten_all_else(
    figures_of, write_file, tmp_path, penalty, is_on_axis
):
    write_file("own.py", f"def cost(x): return 100 + ((x - 0.3) ** 2).sum() + {penalty} * (x[0] == 10)")
    write_file("mine.py", SETTLES)
    problem = "{objective: 'own.py:cost', dimension: 2, lower: -10, upper: 10, x0: 10, history: true}"
    spec = write_file(
        "s.yaml", f"problems: [{problem}]\nalgorithms: ['mine.py:search']\nruns: 1\nbudget: 500"
    )
    lsgo_cluster.run(spec, tmp_path / "out", workers=1)
    [panel] = figures_of(tmp_path / "out")["design-1-progress"].axes
    [start] = [line.get_ydata()[0] for line in panel.lines if line.get_marker() == "s"]
    assert (start < panel.get_ylim()[1]) == is_on_axis


def test_the_diagrams_bars_join_the_ranks_that_do_not_differ(drawn):
    # Ranks 1, 2 and 3 on ten problems, where the critical difference is 1.05.
    [axes] = drawn({f"p{n}": {"a": [3], "b": [1], "c": [2]} for n in range(10)})["critical-difference"].axes
    assert [list(line.get_xdata()) for line in axes.lines if line.get_gid() == "clique"] == [[1, 2], [2, 3]]
    assert [tick.get_text() for tick in axes.get_yticklabels()] == ["b (1.00)", "c (2.00)", "a (3.00)"]
    assert "1.05" in axes.texts[0].get_text()


def test_the_diagram_of_nine_long_names_fits_a_column_with_no_name_cut_or_covered(drawn):
    runs = {f"decc-g group_size=100 population={n}": [n] for n in range(9)}
    figure = drawn({"p": runs, "q": runs})["critical-difference"]
    assert figure.get_figwidth() <= 3.5
    boxes = [tick.get_window_extent() for tick in figure.axes[0].get_yticklabels()]
    assert len(boxes) == 9 and all(box.x0 >= 0 and box.y0 >= 0 for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_many_problems_are_drawn_on_several_sheets(drawn):
    figures = drawn({f"p{n}": {"a": [n], "b": [1]} for n in range(41)})
    panels = {name: len(figure.axes) for name, figure in figures.items() if "convergence" in name}
    assert panels == {"convergence": 40, "convergence-sheet-2": 1}


def test_no_two_of_many_algorithms_look_alike():
    assert len(set(looks(map(str, range(100))).values())) == 100


def test_a_letter_that_no_font_has_is_spelt_out():
    assert label("a\U000e0fff") == "a\\U000e0fff"
