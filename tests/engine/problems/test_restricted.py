"""The compiled evaluation of only what changed, against the plain formula on whole points built here."""

from functools import cache

import numpy as np
import pytest

import lsgo
from lsgo._algorithms.schedules.weighting import multiplier_bounds
from lsgo._door.objective import Objective
from lsgo._problems.problem import definition_of
from lsgo._problems.terms import Base

DIMENSION = 217  # whole groups, and a rest that fills no whole vector
pytestmark = [
    pytest.mark.parametrize("number", range(1, 21)),
    pytest.mark.parametrize("distance", [None, 1e-3, 1e-9], ids=["anywhere", "near", "very near"]),
]


class Case:
    def __init__(self, number, distance):
        self.problem = benchmark(number)
        self.objective = Objective(definition_of(self.problem), 10**6)
        self.rng, self.distance = np.random.default_rng(number), distance
        self.optimum = np.empty(DIMENSION)
        for term in definition_of(self.problem).terms:
            self.optimum[term.variables] = term.shift + (term.base is Base.ROSENBROCK)

    def points(self, count):
        lower, upper = self.problem.lower, self.problem.upper
        if self.distance is None:
            return self.rng.uniform(lower, upper, (count, DIMENSION))
        return self.optimum + self.distance * self.rng.uniform(-1, 1, (count, DIMENSION))

    def variable_sets(self):
        """Random sets in random order, a run of neighbours, and each end's term, whole and in part."""
        yield from (self.rng.permutation(DIMENSION)[:size] for size in (1, 2, 7, 8, 9, 50, 100, DIMENSION))
        yield np.arange(40, 90)
        for term in (definition_of(self.problem).terms[0], definition_of(self.problem).terms[-1]):
            yield from (term.variables, term.variables[:1], term.variables[-1:], np.sort(term.variables[::2]))

    def check(self, values, points, rtol=1e-11):
        # Rosenbrock's z² - z cancels near its optimum, so how z² is rounded shows.
        if self.distance and definition_of(self.problem).terms[0].base is Base.ROSENBROCK:
            rtol = max(rtol, 1e-15 / self.distance)
        np.testing.assert_allclose(values, definition_of(self.problem).cost(points), rtol=rtol)


@cache
def benchmark(number):
    return lsgo.benchmark(f"cec2010/f{number}", dimension=DIMENSION, instance=1)


@pytest.fixture
def case(number, distance):
    return Case(number, distance)


def test_whole_points(case):
    points = case.points(9)
    case.check(case.objective.whole()(points), points)


def test_any_variables_in_any_context(case):
    for variables in case.variable_sets():
        context, count = case.points(1)[0], case.rng.integers(1, 20)
        points = np.tile(context, (count, 1))
        points[:, variables] = case.points(count)[:, variables]
        subproblem = case.objective.restrict(context, variables)
        case.check(subproblem(points.take(variables, axis=1)), points)
        case.check(subproblem.best_value, subproblem.best_point)


def test_a_context_far_away_leaves_no_rounding_behind(case):
    for variables in case.variable_sets():
        point = case.points(1)[0]
        context = point.copy()
        context[variables] = case.problem.upper[variables]
        case.check(case.objective.restrict(context, variables)(point[None, variables].copy()), point[None])


def test_probes_of_single_variables(case):
    for variables in case.variable_sets():
        context, targets = case.points(2)
        points = np.tile(context, (len(variables), 1))
        points[np.arange(len(variables)), variables] = targets[variables]
        case.check(case.objective.probe(context, variables, targets[variables]), points)


def test_multipliers_of_groups(case):
    for groups in (1, 3, 10, DIMENSION):
        context, group_of = case.points(1)[0], case.rng.permutation(DIMENSION) % groups
        lower, upper = multiplier_bounds(context, group_of, case.problem.lower, case.problem.upper)
        reach = (case.distance or np.inf) / 100
        weights = case.rng.uniform(np.maximum(lower, 1 - reach), np.minimum(upper, 1 + reach), (11, groups))
        values = case.objective.scale(context, group_of, lower, upper)(weights)
        # The formula rounds each scaled variable, by up to 1e-14, and the compiled code does not.
        case.check(values, context * weights[:, group_of], rtol=1e-11 + 1e-13 / (case.distance or 1))
