"""`lsgo.explain`, against formulas and SciPy's curve_fit."""

import math
import zlib

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, curve_fit

import lsgo

pytestmark = pytest.mark.filterwarnings("error")

TIMES = np.linspace(0, 4, 25)
SEEN = 2 * np.exp(-0.7 * TIMES) + 0.3 + 0.02 * np.random.default_rng(1).standard_normal(25)
LOG = {"lower": 0.01, "upper": 100, "scale": "log"}


def rough(x, share):
    """A factor near 1 that looks random, but is the same whenever a point is."""
    return 1 + share * np.random.default_rng(zlib.crc32(np.asarray(x, float).tobytes())).standard_normal()


def explained(problem, budget=400, **options):
    result = lsgo.minimize(problem, budget=budget, seed=1)
    return result, lsgo.explain(problem, result, **options)


def test_slopes_are_in_the_users_units_for_every_kind_of_variable():
    variables = {
        "a": LOG,
        "w": {"lower": 0, "upper": [4, 4, 0]},
        "s": {"lower": 0, "upper": 9, "step": 0.25},
        "n": {"lower": 1, "upper": 9, "integer": True},
        "r": {"values": [10, 22, 47]},
        "c": {"choices": ["x", "y"]},
    }

    def model(d):
        return {
            "f": d["a"] ** 2 + d["s"] ** 2 + 3 * d["n"] - d["r"] / 2,
            "v": d["w"][:2] ** 2 * d["a"],
            "ok": True,
        }

    design = {"a": 5, "w": [1, 4, 0], "s": 2, "n": 9, "r": 22, "c": "x"}
    slopes = lsgo.explain(lsgo.Problem(model, variables=variables, maximize="f"), design).slopes
    assert slopes.keys() == {"f", "v"} and slopes["f"].keys() == {*"awsnr"}
    assert [slopes["f"][name] for name in "asnr"] == pytest.approx([10, 4, 3, -0.5])
    np.testing.assert_allclose(slopes["v"]["w"], [[10, 0, np.nan], [0, 40, np.nan]], atol=1e-6)
    np.testing.assert_allclose(slopes["v"]["a"], [1, 16], rtol=1e-6)


@pytest.mark.parametrize("share", [0, 1e-6])
@pytest.mark.parametrize("seed", range(6))
def test_prices_are_the_multipliers_that_a_problem_was_built_on(seed, share):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 12))
    best, rows, prices = rng.uniform(1, 2, n), rng.normal(size=(3, n)), [*rng.uniform(0.5, 2, 2), 0]
    sizes = []

    def model(points):
        sizes.append(len(points))
        moves, factors = points - best, np.array([rough(x, share) for x in points])
        goal = 5 + (moves**2).sum(axis=1) - moves @ (prices @ rows)
        return {"f": -goal * factors} | {f"g{k}": (3 + moves @ rows[k]) * factors for k in range(3)}

    limits = ["g0 <= 3", "2 <= g1 <= 3", "g2 <= 4"]
    problem = lsgo.Problem(model, 0, 4, n, vectorized=True, maximize="f", constraints=limits)
    found = lsgo.explain(problem, best - 1e-7 * np.linalg.pinv(rows[:2]).sum(axis=1) * (1 + 1e8 * share))
    assert [found.prices[limit] for limit in limits] == pytest.approx(prices, rel=0.02)
    assert sizes == [9, 2 * n] and found.nfev == 9 + 2 * n and not found.warnings


def test_the_corner_that_binds_and_the_bound_that_costs_are_named():
    """The least of x + 2 y is 2 / 0.8 + 2, and each unit of gain costs 1 / 0.8."""
    problem = lsgo.Problem(
        lambda d: {
            "power": (d["x"] + 2 * d["y"]) * np.array([0.5, 1]),
            "gain": d["x"] * np.array([1, 0.8, 0.9]),
        },
        variables={"x": {"lower": 0, "upper": 9}, "y": {"lower": 1, "upper": 9}, "r": {"values": [1, 2]}},
        minimize="max(power)",
        constraints="gain >= 2",
    )
    result, found = explained(problem)
    assert result.fun == pytest.approx(4.5) and found.prices == pytest.approx({"gain >= 2": 1.25})
    assert found.binding == {"gain >= 2": [1]} and found.bounds == pytest.approx({"y >= 1": 2})


def test_the_effect_on_a_worst_case_is_that_on_its_terms():
    problem = lsgo.Problem(lambda x: {"p": [3 * x[0] - 3, 1 - x[0]]}, 0, 10, 1, minimize="max(p)")
    found = lsgo.explain(problem, [1])
    assert found.effects["max(p)"]["x0"] == pytest.approx(0.3) and not found.warnings


@pytest.mark.parametrize("share", [0, 1e-6])
def test_errors_and_correlations_are_those_of_curve_fit(share):
    def curve(t, a, k, c):
        return a * np.exp(-k * t) + c

    def model(d):
        return curve(TIMES, **d) * rough([*d.values()], share) - SEEN

    variables = {"a": LOG, "k": LOG, "c": {"lower": -5, "upper": 5}}
    _, found = explained(lsgo.Problem(model, variables=variables, least_squares=True))
    covariance = curve_fit(curve, TIMES, SEEN)[1]
    errors = np.sqrt(covariance.diagonal())
    assert [found.errors[name] for name in "akc"] == pytest.approx(errors, rel=0.01)
    assert found.correlations["k"]["c"] == pytest.approx(covariance[1, 2] / errors[1] / errors[2], abs=0.002)
    assert not found.warnings


def test_errors_are_right_for_a_variable_that_is_tiny_in_its_range():
    x = np.linspace(1e5, 3e6, 20)
    y = 4 / (1 + 2e-6 * x) + 0.01 * np.sin(np.arange(20.0) ** 2)
    best, covariance = curve_fit(lambda x, a, b: a / (1 + 1e-6 * b * x), x, y)
    problem = lsgo.Problem(lambda b: b[0] / (1 + b[1] * x) - y, -10, 10, 2, least_squares=True)
    errors = lsgo.explain(problem, best * [1, 1e-6]).errors
    assert [*errors.values()] == pytest.approx(np.sqrt(covariance.diagonal()) * [1, 1e-6], rel=0.001)


@pytest.mark.parametrize("share", [0, 1e-6])
def test_variables_that_the_data_do_not_fix_are_named_and_get_no_advice(share):
    def model(d):
        curve = d["a"] * d["b"] * np.exp(-d["k"] * TIMES) + 0.3 + np.exp(-d["fast"] * (TIMES + 1))
        return curve * rough([*d.values()], share) - SEEN + 0.01

    variables = dict.fromkeys(["a", "b", "k"], LOG) | {"fast": {"lower": 20, "upper": 30}}
    result = lsgo.minimize(lsgo.Problem(model, variables=variables, least_squares=True), budget=300, seed=1)
    found = lsgo.explain(
        lsgo.Problem(model, variables=variables, least_squares=True), result.design | {"fast": 30}
    )
    assert found.errors["a"] == found.errors["b"] == math.inf and found.errors["k"] < 0.05
    assert "a, b, fast" in found.warnings[0] and not found.bounds


@pytest.mark.parametrize(
    ("model", "point", "word"),
    [
        (lambda x: abs(x - 0.3).sum(), [0.3, 0.3], "kink"),
        (lambda x: x.max() + ((x - 1) ** 2).sum(), [0.75, 0.75], "kink"),
        (lambda x: 1 + x @ x + 0.01 * np.random.standard_normal(), [0, 0], "noisy"),
        (lambda x: 1 + x @ x, [0.5, 0], "optimum"),
        (lambda x: 1 + x @ x, [0, 0], None),
        (lambda x: x @ x, [1e-30, -1e-12], None),
        (lambda x: float(f"{1 + (x - 0.3) @ (x - 0.3):.6g}"), [0.3, 0.3], None),
    ],
)
def test_it_says_when_its_figures_cannot_be_trusted(model, point, word):
    warnings = lsgo.explain(lsgo.Problem(model, -1, 1, 2), point).warnings
    assert word in warnings[0] if word else not warnings


def test_the_margin_is_what_99_in_100_copies_need():
    """Each copy is even within its tolerance, also between a catalogue's values and beyond a bound."""
    variables = {"r": {"values": [100, 220]}, "w": {"lower": 2, "upper": 5, "step": 0.5}, "k": LOG}
    limits = ["r <= 220", "w >= 1.95", "k <= 50"]
    problem = lsgo.Problem(
        lambda d: {"f": -d["r"], **d}, variables=variables, minimize="f", constraints=limits
    )
    tolerances = {"r": "1%", "w": 0.1}
    found = lsgo.explain(problem, {"r": 220, "w": 2, "k": 50}, tolerances=tolerances, samples=1000, seed=1)
    assert [found.keeping[limit] for limit in limits] == pytest.approx([0.5, 0.75, 1])
    assert found.passing == pytest.approx(0.5 * 0.75, abs=0.03)
    assert [found.margins[limit] for limit in limits] == pytest.approx([0.98 * 2.2, 0.098, 0], rel=0.01)


def two_limits(x):
    return {"f": x @ x, "sum": x.sum(), "product": x[0] * x[1] ** 2}


def test_tightening_by_the_margins_gives_a_design_that_passes(tmp_path):
    def problem(least_sum, least_product):
        limits = [f"sum >= {least_sum}", f"product >= {least_product}"]
        return lsgo.Problem(two_limits, 0.1, 5, 3, minimize="f", constraints=limits)

    first, found = explained(problem(4, 4), tolerances="1%")
    assert found.passing < 0.5
    second = lsgo.minimize(
        problem(*(4 + np.array([*found.margins.values()]))), budget=200, seed=1, known=first.history
    )
    copies = two_limits_of(second.x * np.random.default_rng(1).uniform(0.99, 1.01, (2000, 3)))
    assert 0.95 < copies.mean() < 1
    for _ in range(2):
        again = lsgo.explain(problem(4, 4), first, tolerances="1%", workers=2, checkpoint=tmp_path / "file")
        assert (again.margins, again.slopes) == (found.margins, found.slopes)


def two_limits_of(points):
    return (points.sum(axis=1) >= 4) & (points[:, 0] * points[:, 1] ** 2 >= 4)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"tolerances": {"widht": "1%"}}, "width"),
        ({"tolerances": {"width": "some"}}, "some"),
        ({"tolerances": {"width": -1}}, "-1"),
        ({"tolerances": {"wood": 1}}, "wood"),
        ({"samples": 0}, "samples"),
        ({"budget": 5}, "budget"),
    ],
)
def test_bad_input_is_named(options, named):
    variables = {"width": {"lower": 1, "upper": 2}, "wood": {"choices": ["oak", "fir"]}}
    with pytest.raises(lsgo.InputError, match=named):
        lsgo.explain(
            lsgo.Problem(lambda d: 1.0, variables=variables), {"width": 1.5, "wood": "oak"}, **options
        )


def printed(number, digits):
    return np.vectorize(lambda each: float(f"{each:.{digits}g}"))(number)


@pytest.mark.parametrize(
    ("variable", "at"),
    [
        ({"values": [1, 2, 5]}, 1),
        ({"values": [1, 2.2, 4.7, 10]}, 4.7),
        ({"values": [1, 2.2, 4.7, 10]}, 10),
        ({"lower": 1, "upper": 1000, "integer": True, "scale": "log"}, 1),
        ({"lower": 1, "upper": 1000, "step": 0.5, "scale": "log"}, 30),
    ],
)
def test_a_parabolas_slope_is_exact_on_uneven_values(variable, at):
    found = lsgo.explain(lsgo.Problem(lambda d: d["c"] ** 2, variables={"c": variable}), {"c": at})
    assert found.slopes["value"]["c"] == pytest.approx(2 * at)


@pytest.mark.parametrize("step", [None, 1e-4, 1e-3, 0.1])
@pytest.mark.parametrize("blur", [lambda f, x: printed(f, 4), lambda f, x: (f + 10) * rough(x, 1e-6)])
def test_prices_are_right_for_few_digits_and_fine_steps(step, blur):
    def model(d):
        assert all(abs(x / step - round(x / step)) < 1e-6 for x in d.values()) if step else True
        return {"f": blur(d["a"] ** 2 + 2 * d["b"] ** 2, [*d.values()]), "sum": d["a"] + d["b"]}

    variables = {name: {"lower": 0, "upper": 10, "step": step} for name in "ab"}
    found = lsgo.explain(
        lsgo.Problem(model, variables=variables, minimize="f", constraints="sum >= 3"), {"a": 2, "b": 1}
    )
    assert found.prices["sum >= 3"] == pytest.approx(4, rel=0.02) and not found.warnings


@pytest.mark.parametrize("upper", [1, 100])
def test_a_wide_range_and_a_large_constant_change_no_price(upper):
    def model(x):
        return {"f": 1000 + x[0] + x[1], "speed": printed(1 / x[0], 6)}

    problem = lsgo.Problem(model, [0.001, 1], [upper, 5], minimize="f", constraints="speed <= 50")
    found = lsgo.explain(problem, [0.02, 1])
    assert found.prices == pytest.approx({"speed <= 50": 1 / 50**2}, rel=0.02)
    assert found.bounds == pytest.approx({"x1 >= 1": 1}, rel=0.02) and not found.warnings


@pytest.mark.parametrize(("width", "digits"), [(2, 17), (0.3, 17), (200, 4)])
def test_errors_are_right_for_a_narrow_peak_and_for_few_digits(width, digits):
    def peak(x, height, middle, spread):
        return height * np.exp(-(((x - middle) / spread) ** 2))

    x = 1550 + width * np.linspace(-2, 2, 40)
    y = peak(x, 3, 1550, width) + 0.03 * np.random.default_rng(1).standard_normal(40)
    best, covariance = curve_fit(peak, x, y, [3, 1550, width])
    problem = lsgo.Problem(lambda b: printed(peak(x, *b), digits) - y, 0.01, 5000, 3, least_squares=True)
    found = lsgo.explain(problem, best)
    assert [*found.errors.values()] == pytest.approx(np.sqrt(covariance.diagonal()), rel=0.02)


def test_noise_is_noticed_in_a_discrete_design_too():
    problem = lsgo.Problem(lambda d: np.random.random(), variables={"c": {"values": [1, 2]}})
    assert "noisy" in lsgo.explain(problem, {"c": 1}).warnings[0]


def test_a_limit_that_guards_the_model_has_a_margin_and_a_flag_has_none():
    def model(x):
        assert x[0] >= 1
        return {"f": x[0], "is_cool": x[1] <= 1}

    limits = [LinearConstraint([[1, 0]], 1, keep_feasible=True), "is_cool"]
    found = lsgo.explain(
        lsgo.Problem(model, 0, 2, 2, minimize="f", constraints=limits), [1, 0.999], tolerances="1%"
    )
    assert found.margins == pytest.approx(
        {"constraint 1": 0.0098, "is_cool": math.nan}, rel=0.02, nan_ok=True
    )
    assert found.prices == pytest.approx({"constraint 1": 1, "is_cool": 0})


def test_a_result_is_read_by_name():
    variables = {"a": {"lower": 0, "upper": 5}, "b": {"lower": 0, "upper": 5}}

    def model(d):
        return (d["a"] - 1) ** 2 + (d["b"] - 2) ** 2

    result = lsgo.minimize(lsgo.Problem(model, variables=variables), budget=100, seed=1)
    assert not lsgo.explain(lsgo.Problem(model, variables=dict(reversed(variables.items()))), result).warnings


def test_the_narrowest_tolerance_counts_whatever_their_order():
    problem = lsgo.Problem(
        lambda d: {"f": 1, "w": d["w"]},
        variables={"w": {"lower": 0, "upper": 9, "size": 2}},
        minimize="f",
        constraints=["w[0] <= 5", "w[1] <= 5"],
    )
    found = lsgo.explain(problem, {"w": 5}, tolerances={"w[0]": 0.1, "w": 1, "*": 3}, samples=500)
    assert [*found.margins.values()] == pytest.approx([0.098, 0.98], rel=0.01)
