"""Ask and tell never loses a measurement, and never gives one to another point."""

import io

import numpy as np
import pandas as pd
import pytest

import lsgo

PLAIN = lsgo.Problem(None, 1 / 3, 7 / 3, 3)
NAMED = lsgo.Problem(None, variables={"t": {"lower": 0, "upper": 1}}, minimize="y", constraints="z <= 1")


def bowl(points):
    return ((points - [0, 1, 2]) ** 2).sum(axis=-1)


def whole_run(algorithm, budget):
    return lsgo.minimize(lsgo.Problem(bowl, 1 / 3, 7 / 3, 3), algorithm, budget=budget, seed=1, x0=1)


@pytest.mark.parametrize("asks_between", [False, True])
def test_a_repeated_tell_is_refused(asks_between):
    """Unless the same point is asked for again, as auto does to look for noise."""
    optimizer = lsgo.Optimizer(PLAIN, budget=60, seed=1, x0=1)
    while len(points := optimizer.ask()):
        optimizer.tell(points, bowl(points))
        if asks_between and any(np.allclose(points[0], each, 1e-14, 0) for each in optimizer.ask()):
            continue
        with pytest.raises(lsgo.InputError):
            optimizer.tell(points, bowl(points))
    assert optimizer.result.fun == whole_run("auto", 60).fun


def test_a_later_process_refuses_a_point_that_was_told_before(tmp_path):
    problem = lsgo.Problem(None, 0, 2, 1, least_squares=True)
    for _ in range(12):
        with lsgo.Optimizer(problem, budget=50, seed=1, x0=1, checkpoint=tmp_path / "file") as optimizer:
            point = optimizer.ask()[0]
            if point[0] != 1:
                with pytest.raises(lsgo.InputError):
                    optimizer.tell([1.0], 5)
            optimizer.tell(point, [np.exp(point[0]), point[0] - 3])


def test_points_may_come_back_with_15_digits():
    variables = {name: {"lower": 1 / 3, "upper": 7 / 3} for name in "ab"} | {"c": {"values": [1 / 3, 2 / 3]}}
    optimizer = lsgo.Optimizer(lsgo.Problem(None, variables=variables), budget=150, seed=1, history=True)
    while designs := optimizer.ask():
        table = pd.DataFrame(designs)
        back = table.map(lambda number: float(f"{number:.15g}"))
        optimizer.tell(back[::-1], bowl(table.to_numpy())[::-1])
    rows = pd.DataFrame(optimizer.result.history)
    np.testing.assert_allclose(rows.value, bowl(rows[[*"abc"]].to_numpy()), rtol=1e-13)


def test_two_optimizers_on_one_checkpoint_lose_nothing(tmp_path):
    def opened():
        return lsgo.Optimizer(PLAIN, "cma-es", budget=90, seed=1, x0=1, checkpoint=tmp_path / "file")

    fresh, stale = opened(), opened()
    early = stale.ask()
    while fresh.result.nfev < 70:
        fresh.tell(fresh.ask(), bowl(fresh.ask()))
    with pytest.raises(lsgo.InputError):
        stale.tell(early, [99.0] * len(early))
    while len(points := fresh.ask()):
        stale.tell(points[0], bowl(points[0]))
        fresh.tell(points[1:], bowl(points[1:]))
    assert opened().result.fun == stale.result.fun == whole_run("cma-es", 90).fun


def test_values_beyond_the_one_that_reaches_the_target_are_saved(tmp_path):
    def opened(target):
        return lsgo.Optimizer(PLAIN, "cma-es", budget=90, seed=1, target=target, checkpoint=tmp_path / "file")

    first = opened(100)
    points = first.ask()
    first.tell(points, bowl(points))
    assert first.result.nfev == 1 and opened(0).result.nfev == len(points)


@pytest.mark.parametrize("as_table", [False, True])
def test_a_word_in_a_column_is_named_and_nothing_is_taken(as_table):
    optimizer = lsgo.Optimizer(NAMED if as_table else PLAIN, "cma-es", budget=50, seed=1)
    points = optimizer.ask()[:3]
    table = pd.read_csv(io.StringIO("y,z\n1.5,0\nbroke,0\n2.5,0"))
    with pytest.raises(lsgo.InputError, match=r"row 2.*broke"):
        optimizer.tell(points, table if as_table else table.y)
    assert optimizer.result.nfev == 0
    table.loc[1, "y"] = None
    optimizer.tell(points, table if as_table else table.y)
    assert optimizer.result.fun == 1.5


def test_an_array_with_a_word_in_it_is_refused():
    optimizer = lsgo.Optimizer(NAMED, budget=50, seed=1)
    with pytest.raises(lsgo.InputError, match=r"z .*broke"):
        optimizer.tell(optimizer.ask()[0], {"y": 1, "z": [0.5, "broke"]})


def test_choices_that_python_takes_for_equal_are_told_apart():
    problem = lsgo.Problem(None, variables={"c": {"choices": [0, False, 1.0, True, 1]}})
    optimizer = lsgo.Optimizer(problem, budget=20, seed=1)
    while designs := optimizer.ask():
        optimizer.tell(designs, [design["c"] is not False for design in designs])
    assert optimizer.result.nfev == 5 and optimizer.result.design["c"] is False


def test_the_result_has_the_best_so_far_whatever_is_still_waiting():
    optimizer = lsgo.Optimizer(NAMED, "cma-es", budget=50, seed=1)
    _, *others = optimizer.ask()
    optimizer.tell(others, [{"y": place, "z": 2 if place == 0 else 0} for place in range(len(others))])
    result = optimizer.result
    assert (result.fun, result.design, result.feasible, result.nfev) == (1, others[1], True, len(others))
    assert "NaN" not in result.message
    assert list(result.history["t"]) == [design["t"] for design in others]


def test_values_under_another_name_or_in_another_order_are_refused():
    optimizer = lsgo.Optimizer(NAMED, "cma-es", budget=50, seed=1)
    table = pd.DataFrame(optimizer.ask()).assign(y=1.0, z=0.0)
    with pytest.raises(lsgo.InputError, match='"y"'):
        optimizer.tell(table, table[["y", "z"]].rename(columns={"y": "price"}))
    with pytest.raises(lsgo.InputError, match="index"):
        optimizer.tell(table[::-1], table[["y", "z"]])
    assert optimizer.result.nfev == 0
