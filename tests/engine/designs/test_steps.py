"""Variables with a step, and a laboratory that dials them."""

from decimal import Decimal

import numpy as np
import pytest

import lsgo


def seen(variable, algorithm="cma-es", budget=150):
    """The values that the model gets."""
    values = []

    def model(design):
        values.extend(np.ravel(design["v"]).tolist())
        return np.random.default_rng(len(values)).random()

    result = lsgo.minimize(lsgo.Problem(model, variables={"v": variable}), algorithm, budget=budget, seed=1)
    return values, result


@pytest.mark.parametrize("seed", range(12))
def test_the_model_gets_exact_decimals(seed):
    rng = np.random.default_rng(seed)
    unit = Decimal(10) ** int(rng.integers(-15, 6))
    is_log = seed % 3 == 0
    lower, step = unit * int(rng.integers(1 if is_log else -500, 500)), unit * int(rng.integers(1, 40))
    allowed = {float(lower + count * step) for count in range(301)}
    upper = float(lower + Decimal("300.6") * step)
    variable = {"lower": float(lower), "upper": upper, "step": float(step), "size": 2}
    values, _ = seen(variable | {"scale": "log" if is_log else "linear"}, ["cma-es", "auto"][seed % 2])
    assert set(values) <= allowed and len(set(values)) > 10


def test_every_step_is_tried_once_and_whole_numbers_stay_whole():
    values, result = seen({"lower": -0.3, "upper": 0.3, "step": 0.1})
    assert sorted(values) == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3] and result.stopped == "exhausted"
    assert max(seen({"lower": 0, "upper": np.pi, "step": np.pi / 8})[0]) == np.pi
    values, _ = seen({"lower": 5, "upper": 22, "step": 5, "integer": True})
    assert sorted(values) == [5, 10, 15, 20] and {type(value) for value in values} == {int}


def test_a_start_may_be_off_by_rounding_alone():
    variable = {"lower": 0, "upper": 1, "step": 0.1}
    assert seen(variable | {"start": 0.1 + 0.2})[0][0] == 0.3
    with pytest.raises(lsgo.InputError, match=r"0\.35.*0\.1"):
        seen(variable | {"start": 0.35})


@pytest.mark.parametrize(
    "wrong", [{"step": 0}, {"step": -1}, {"step": 20}, {"step": "fine"}, {"step": 0.5, "integer": True}]
)
def test_a_step_that_cannot_be_is_refused(wrong):
    with pytest.raises(lsgo.InputError, match="step"):
        lsgo.Problem(None, variables={"v": {"lower": 0, "upper": 10} | wrong})


@pytest.mark.parametrize("has_limit", [False, True])
def test_a_laboratory_closes_the_gap_in_twelve_rounds(has_limit):
    """The limit holds the first variable 10 below its best, which leaves 0.01 of the bowl."""
    gaps = []
    for seed in range(7):
        rng = np.random.default_rng(seed)
        best, start = rng.integers(50, 80, 6), rng.integers(10, 35, 6)
        variables = {f"v{k}": {"lower": 0, "upper": 100, "step": 1, "start": x} for k, x in enumerate(start)}
        limits = [f"heat <= {best[0] + 90}"] if has_limit else []
        problem = lsgo.Problem(None, variables=variables, minimize="loss", constraints=limits, noisy=True)
        optimizer = lsgo.Optimizer(problem, budget=96, seed=seed, batch=8)
        for _ in range(12):
            designs = optimizer.ask()[:8]
            points = np.reshape([list(design.values()) for design in designs], (-1, 6))
            repeats = (points == points[:1]).all(axis=1).sum()
            assert len(np.unique(points, axis=0)) == len(points) - max(0, repeats - 1)
            loss, heat = 1 + (((points - best) / 100) ** 2).sum(axis=1), 100 + points[:, 0]
            noise = rng.normal(1, 0.01, (2, len(points)))
            optimizer.tell(designs, {"loss": loss * noise[0], "heat": heat * noise[1]})
        x = optimizer.result.x
        assert x[0] <= best[0] - 10 or not has_limit
        left, at_first = (((each - best) ** 2).sum() - 100 * has_limit for each in (x, start))
        gaps.append(left / at_first)
    assert np.median(gaps) < 0.05
