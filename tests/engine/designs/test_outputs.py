"""Goals that are a function of an array, and outputs that are not what the problem needs."""

import numpy as np
import pytest

import lsgo

TIMES = np.cos(np.linspace(0, np.pi, 41))


def errors(x):
    found = np.polyval([1, *x], TIMES)
    return {"errors": np.append(found, -found)}


@pytest.mark.parametrize("goal", [{"minimize": "max(errors)"}, {"maximize": "min(errors)"}])
def test_auto_finds_chebyshevs_polynomial_from_the_single_errors(goal):
    result = lsgo.minimize(lsgo.Problem(errors, -5, 5, 5, **goal), budget=150, seed=1)
    assert abs(result.fun) == pytest.approx(1 / 16)
    np.testing.assert_allclose(result.x, [0, -20 / 16, 0, 5 / 16, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("goal", "best"),
    [
        ({"minimize": "sum(p)"}, 2),
        ({"maximize": "sum(p)"}, 10),
        ({"minimize": "min(p)"}, 0),
        ({"maximize": "max( p )"}, 9),
    ],
)
def test_each_function_of_an_array(goal, best):
    problem = lsgo.Problem(lambda x: {"p": [(x[0] - 1) ** 2, (x[0] + 1) ** 2]}, -2, 2, 1, **goal)
    assert lsgo.minimize(problem, budget=100, seed=1).fun == pytest.approx(best, abs=1e-8)


def test_an_output_that_is_named_like_such_a_goal_is_still_the_goal():
    problem = lsgo.Problem(lambda x: {"max(p)": x[0], "p": [7, 8]}, 1, 2, 1, minimize="max(p)")
    assert lsgo.minimize(problem, budget=80, seed=1).fun == 1


@pytest.mark.parametrize(
    ("outputs", "keys", "named"),
    [
        (
            lambda calls: {"r": np.ones(20 if calls == 1 else 7)},
            {"least_squares": "r"},
            '"r".* 7 .* 2,.* 20 ',
        ),
        (lambda _: {"r": np.ones(3) * 1j}, {"least_squares": "r"}, '"r".*complex'),
        (lambda _: {"m": "12.5"}, {"minimize": "m"}, '"m".*"12.5"'),
        (lambda _: {"m": 1, "s": 1j}, {"minimize": "m", "constraints": "s <= 1"}, '"s".*complex'),
        (lambda _: {"m": 1, "s": [1, 2]}, {"minimize": "m", "constraints": "max(s) <= 1"}, 'limit on "s"'),
    ],
)
def test_a_mistaken_output_is_named_at_once(outputs, keys, named):
    calls = []

    def model(x):
        calls.append(x)
        return outputs(len(calls))

    with pytest.raises(lsgo.InputError, match=named):
        lsgo.minimize(lsgo.Problem(model, 0, 1, 2, **keys), budget=500, x0=0.5, on_error="skip")
    assert len(calls) <= 2


def test_a_word_in_place_of_the_goal_is_no_value_at_that_point():
    problem = lsgo.Problem(lambda x: {"m": "failed" if x[0] < 0.5 else x[0]}, 0, 1, 1, minimize="m")
    assert lsgo.minimize(problem, budget=200, seed=1, x0=0.1).fun == pytest.approx(0.5, abs=0.01)


def test_an_equality_of_tiny_numbers_is_warned_of():
    def run(limit):
        problem = lsgo.Problem(
            lambda x: {"m": x[0], "a": 1e-9, "b": 3e-9, "c": 1e-9}, 0, 1, 1, minimize="m", constraints=limit
        )
        return lsgo.minimize(problem, budget=10, seed=1).message

    with pytest.warns(RuntimeWarning, match="a == b"):
        assert "a == b" in run("a == b")
    assert "==" not in run("a == c") + run("a == b +- 1e-8")


@pytest.mark.parametrize("failure", [np.nan, np.inf, []])
def test_a_fit_may_mark_a_failure_with_any_number_of_residuals(failure):
    problem = lsgo.Problem(
        lambda x: {"r": failure if x[0] > 3 else x - [2.9, 3.5]}, 0, 5, 1, least_squares="r"
    )
    assert lsgo.minimize(problem, budget=200, seed=1).x == pytest.approx(3, abs=0.01)
