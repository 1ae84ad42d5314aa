"""Grouping where the function is NaN or infinite in part of the box."""

import zlib

import numpy as np
import pytest
from scipy.optimize import rosen

import lsgo
from lsgo._algorithms.auto.context import Context
from lsgo._algorithms.auto.grouping import JitteredERDG
from lsgo._algorithms.grouping import GROUPINGS
from lsgo._door.objective import Objective
from lsgo._problems.problem import definition_of


def scattered(share):
    return lambda x: np.array([zlib.crc32(row.tobytes()) for row in x]) < share * 2**32


PUBLISHED = [name for name, method in GROUPINGS.items() if not method.redrawn and name != "overlap"]
HOLES = {
    "lower corner": lambda x: (x < -1).all(axis=1),
    "upper corner": lambda x: (x > 1).all(axis=1),
    "upper faces": lambda x: (x > 1.5).any(axis=1),
    "all faces": lambda x: (abs(x) > 1.5).any(axis=1),
    "middle": lambda x: (abs(x) < 0.5).mean(axis=1) > 0.4,
    "a tenth": scattered(0.1),
    "half": scattered(0.5),
}


def two_chains(x):
    return rosen(x[:, :8].T) + rosen(x[:, 12:].T) + (x[:, 8:12] ** 2).sum(axis=1)


def holed(cost, hole, value=np.nan):
    return lambda x: np.where(hole(x), value, cost(x))


def as_auto_does(objective, rng):
    return JitteredERDG(variables=np.arange(objective.dimension), context=Context(objective, rng))(
        objective, rng
    )


def grouped(method, cost, seed=1):
    objective = Objective(definition_of(lsgo.Problem(cost, -2, 2, 20, vectorized=True)), 10**6)
    found = method(objective, np.random.default_rng(seed))
    return [group.tolist() for group in found.groups], objective


@pytest.mark.parametrize("hole", ["lower corner", "upper faces", "middle", "a tenth"])
@pytest.mark.parametrize("method", PUBLISHED)
def test_a_published_method_warns_once_if_and_only_if_it_met_no_value(recording, method, hole):
    seen = recording(holed(two_chains, HOLES[hole]), -2, 2, 20)
    objective = Objective(definition_of(seen.problem), 10**6)
    GROUPINGS[method](objective, np.random.default_rng(1))
    assert len(objective.warnings) == np.isnan(seen.values).any()
    assert all("had no value" in warning for warning in objective.warnings)


def test_auto_finds_the_chain_that_a_hole_at_the_lower_corner_hides_from_the_others():
    cost = holed(lambda x: rosen(x.T), HOLES["lower corner"])
    assert grouped(as_auto_does, cost)[0] == [list(range(20))]
    for method in PUBLISHED:
        groups, objective = grouped(GROUPINGS[method], cost)
        assert (groups, len(objective.warnings)) == ([], 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("seed", "value"), [(1, np.nan), (2, np.inf), (3, np.nan)])
@pytest.mark.parametrize("hole", HOLES)
def test_auto_finds_the_true_groups_around_any_hole(hole, seed, value):
    groups, objective = grouped(as_auto_does, holed(two_chains, HOLES[hole], value), seed)
    assert (groups, objective.warnings) == ([list(range(8)), list(range(12, 20))], [])


def test_auto_keeps_together_what_it_cannot_test():
    groups, objective = grouped(as_auto_does, holed(two_chains, scattered(0.99)))
    assert groups == [list(range(20))]
    assert objective.spent < 1500


def test_a_run_that_finds_no_value_does_not_blame_its_grouping():
    result = lsgo.minimize(lsgo.Problem(lambda x: np.nan, -2, 2, 5), budget=300, seed=1)
    assert (result.fun, result.nfev, result.grouping_cut_short) == (np.inf, 300, False)


def test_the_warning_reaches_the_user():
    problem = lsgo.Problem(holed(two_chains, HOLES["lower corner"]), -2, 2, 20, vectorized=True)
    with pytest.warns(RuntimeWarning, match="had no value"):
        lsgo.decompose(problem, "dg")
    with pytest.warns(RuntimeWarning, match="had no value"):
        lsgo.minimize(problem, "decc-ndg-cude", budget=500, seed=1)
