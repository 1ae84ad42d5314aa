import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

import lsgo
from lsgo._door import objective as _objective


def sphere(x, centre=0.0):
    return float(np.sum((x - centre) ** 2))


def test_a_users_algorithm_sees_x0_which_has_been_evaluated_first():
    points, starts = [], []
    problem = lsgo.Problem(lambda x: points.append(x.tolist()) or 1.0, -1, 2, 2)
    result = lsgo.minimize(problem, lambda objective, *_: starts.append(objective.x0), budget=9, x0=[1, 2])
    assert points == [starts[0].tolist()] == [result.x.tolist()] == [[1, 2]]


@pytest.mark.parametrize(("x0", "message"), [([1, 2, 3], "must be 2 numbers"), ([0, 5], "variable 1 is 5")])
def test_a_bad_start_is_refused(x0, message):
    with pytest.raises(lsgo.InputError, match=message):
        lsgo.minimize(lsgo.Problem(sphere, -1, 2, 2), budget=9, x0=x0)


def test_an_algorithm_that_already_takes_a_new_arguments_name_still_gets_it():
    got = []

    def search(objective, lower, upper, rng, x0, workers=1, patience=1, args=None):
        got.append((x0, workers, patience, args))
        objective(lower)

    options = {"x0": "centre", "workers": -1, "patience": 0.5, "args": 4}
    assert lsgo.minimize(lsgo.Problem(sphere, -1, 2, 2), search, budget=9, **options).nfev == 1
    assert got == [("centre", -1, 0.5, 4)]


@pytest.mark.parametrize("args", [{"centre": 3}, (3,), 3])
def test_args_reach_the_objective(args):
    assert lsgo.minimize(lsgo.Problem(sphere, -1, 2, 2), budget=1, x0=1, args=args).fun == 8


def test_patience_counts_from_the_last_gain():
    values = iter([5, 6, 4, 4, 7, 3, 3, 9, 3, 0])
    result = lsgo.minimize(lsgo.Problem(lambda x: next(values), 0, 1, 2), "decc-g", budget=99, patience=3)
    assert (result.nfev, result.fun, result.stopped) == (9, 3, "patience")


@pytest.mark.parametrize("vectorized", [False, True])
def test_patience_does_not_run_out_during_grouping(vectorized):
    problem = lsgo.Problem(lambda x: 0 * x[..., 0], 0, 1, 30, vectorized=vectorized)
    result = lsgo.minimize(problem, "decc-ndg-cude", budget=9999, patience=5, seed=1)
    assert (result.stopped, result.grouping_nfev, result.grouping_cut_short) == ("patience", 30 * 31, False)


@pytest.mark.parametrize("kind", ["plain", "vectorised", "benchmark"])
def test_a_time_limit_is_seen_inside_a_very_large_batch(kind, monkeypatch):
    ticks = iter(range(10**9))
    monkeypatch.setattr(_objective, "time", type("Clock", (), {"monotonic": lambda: next(ticks)}))
    problem = lsgo.Problem(lambda x: x[..., 0], -1, 1, 30_000, vectorized=kind == "vectorised")
    if kind == "benchmark":
        problem = lsgo.benchmark("cec2010/f19", dimension=30_000)
    result = lsgo.minimize(problem, "decc-ndg-cude", budget=1e10, time_limit=6)
    assert (result.stopped, result.nfev < 10_000) == ("time_limit", True)


@pytest.mark.parametrize("name", ["f2", "f9", "f19", "f20"])
def test_a_time_limit_that_is_not_reached_changes_no_bit(name):
    problem = lsgo.benchmark(f"cec2010/{name}", dimension=1500)
    one, other = (lsgo.minimize(problem, budget=12_000, seed=1, time_limit=limit) for limit in (None, 1e6))
    assert (one.x.tobytes(), one.trace.tobytes()) == (other.x.tobytes(), other.trace.tobytes())


@pytest.mark.parametrize("bounds", [Bounds([0, 1], [2, 3]), [(0, 2), (1, 3)], np.array([[0, 2], [1, 3]])])
def test_scipys_forms_of_bounds_are_taken(bounds):
    for problem in (lsgo.Problem(sphere, bounds), lsgo.Problem(sphere, bounds=bounds)):
        assert (problem.lower.tolist(), problem.upper.tolist()) == ([0, 1], [2, 3])


def through_scipy(bounds=((-5, 5),) * 3, **arguments):
    return scipy.optimize.minimize(sphere, [4, 4, 4], method=lsgo.scipy_method, bounds=bounds, **arguments)


@pytest.mark.parametrize("bounds", [[(-5, 5)] * 3, Bounds(-5, 5)])
def test_a_scipy_user_changes_one_argument(bounds):
    found = through_scipy(bounds, args=(1.5,), options={"budget": 500, "seed": 1})
    assert isinstance(found, OptimizeResult)
    assert (found.success, found.status, found.nfev) == (True, 0, 500)
    assert found.x == pytest.approx([1.5] * 3, abs=1e-6)
    assert found.fun == sphere(found.x, 1.5)


def test_both_of_scipys_kinds_of_callback_are_called_and_can_stop_the_run():
    points = []
    through_scipy(callback=points.append, options={"maxfev": 20})
    assert points[0].tolist() == [4, 4, 4]

    def stop(intermediate_result):
        if intermediate_result.fun < 1:
            raise StopIteration

    found = through_scipy(callback=stop)
    assert (found.success, found.status, found.fun < 1) == (False, 99, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": None}, "needs finite bounds"),
        ({"bounds": [(0, None)] * 3}, "must be finite"),
    ],
)
def test_what_the_scipy_method_cannot_do_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        through_scipy(**arguments)


def test_an_option_that_is_not_used_gets_scipys_usual_warning():
    with pytest.warns(OptimizeWarning, match="does not use: maxiter"):
        through_scipy(options={"maxiter": 3, "budget": 10})


def test_a_run_that_scipys_cap_cuts_short_is_no_success():
    ours = through_scipy(options={"maxfev": 5})
    theirs = scipy.optimize.minimize(sphere, [4, 4, 4], method="Nelder-Mead", options={"maxfev": 5})
    assert (ours.success, ours.status, ours.message) == (theirs.success, theirs.status, theirs.message)
    assert through_scipy(options={"maxfev": 2000, "seed": 1}).success


def test_scipys_iterations_are_batches_and_each_has_a_callback():
    def in_tens(objective, lower, upper, rng):
        for _ in range(7):
            objective(rng.uniform(lower, upper, (10, 3)))

    points = []
    found = through_scipy(callback=points.append, options={"algorithm": in_tens})
    assert (found.nit, len(points), found.nfev) == (8, 8, 71)  # with the start


def test_scipys_bounds_may_be_an_iterator():
    assert through_scipy(zip([1] * 3, [5] * 3, strict=True)).x.tolist() == [1, 1, 1]
