"""`auto` and its parts, on functions whose minima are known by construction."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize, stats

import lsgo
from lsgo._algorithms.auto.allocation import Promise, Search, by_contribution
from lsgo._algorithms.auto.context import Context
from lsgo._algorithms.auto.coordinates import CoordinateSearch
from lsgo._algorithms.auto.grouping import JitteredERDG
from lsgo._algorithms.auto.inverse_hessian import InverseHessian
from lsgo._algorithms.auto.quasi_newton import QuasiNewton
from lsgo._algorithms.auto.restarts import Restarts
from lsgo._algorithms.auto.shapes import has_hills, vertex
from lsgo._algorithms.auto.valley import Valley
from lsgo._door.objective import Objective, Stop
from lsgo._problems.problem import definition_of
from lsgo._problems.terms import ackley, elliptic, rastrigin, sphere
from lsgo._run.plan import Plan
from lsgo._run.run import Keeper, Run

N = 10
CENTRE = np.linspace(-4, 4.9, N)
ROTATION = stats.ortho_group.rvs(N, random_state=1)


def problem_of(function, n=N):
    return lsgo.Problem(function, -5, 5, n, vectorized=True)


def start(search, function, budget=10**6):
    rng = np.random.default_rng(1)
    context = Context(Objective(definition_of(problem_of(function)), budget), rng)
    return context, search(context, np.arange(N), rng)


def restarts(context, variables, rng):
    return Restarts(Valley(context, variables, rng), rng)


def test_it_is_the_default():
    problem = problem_of(lambda x: rastrigin(x - CENTRE))
    default, named = (lsgo.minimize(problem, *name, budget=900, seed=1) for name in ([], ["auto"]))
    assert np.array_equal(default.trace, named.trace)


def test_it_solves_a_sum_of_unlike_parts_of_unlike_weight():
    def cost(x):
        narrow, chained, rugged = x[:, :N], x[:, N : 2 * N], x[:, 2 * N :]
        valleys = 1e6 * elliptic((narrow - CENTRE) @ ROTATION) + optimize.rosen(chained.T)
        return valleys + 1e-2 * rastrigin(rugged - CENTRE)

    result = lsgo.minimize(problem_of(cost, 3 * N), budget=150_000, seed=1, target=1e-10)
    assert result.x == pytest.approx([*CENTRE, *np.ones(N), *CENTRE], abs=1e-3)


def test_it_sees_only_values(recording, monkeypatch):
    """A benchmark that only evaluates, and a plain function with its values, get the same points."""
    benchmark = lsgo.benchmark("cec2010/f2", dimension=N)
    open_to_view, hidden = (recording(definition_of(benchmark).cost, dimension=N) for _ in range(2))
    compiled = replace(definition_of(benchmark), kernels=definition_of(open_to_view.problem).values_on)
    turns = set()
    for search in (QuasiNewton, CoordinateSearch, Restarts):
        monkeypatch.setattr(
            search,
            "turn",
            lambda self, *given, turn=search.turn: (turn(self, *given), turns.add(type(self)))[0],
        )
    Run(Plan(compiled, "auto", {}, seed=1, budget=8000), Keeper()).search()
    lsgo.minimize(hidden.problem, budget=8000, seed=1)
    assert turns == {QuasiNewton, CoordinateSearch, Restarts}
    np.testing.assert_array_equal(open_to_view.points, hidden.points)


def test_it_finds_its_way_into_the_small_part_of_the_box_that_has_values():
    problem = problem_of(lambda x: np.where((x[:, :8] < -1).any(axis=1), np.nan, sphere(x - 1)))
    assert lsgo.minimize(problem, budget=20_000, seed=1, target=1e-12).x == pytest.approx(
        np.ones(N), abs=1e-5
    )


def test_its_grouping_sees_links_that_vanish_at_the_bounds():
    problem = problem_of(lambda x: optimize.rosen(x.T))
    objective, rng = Objective(definition_of(problem), 10_000), np.random.default_rng(1)
    found = JitteredERDG(context=Context(objective, rng), variables=np.arange(N))(objective, rng)
    assert [group.tolist() for group in found.groups] == [list(range(N))]
    assert lsgo.decompose(problem, "erdg").groups == []


def test_a_known_group_takes_up_the_lone_variable_that_interacts_with_it():
    problem = problem_of(lambda x: x[:, :4].sum(axis=1) ** 2 + x[:, 4:7].sum(axis=1) ** 2 + sphere(x[:, 7:]))
    objective, rng = Objective(definition_of(problem), 10_000), np.random.default_rng(1)
    known, rest = [np.array([0, 1, 2]), np.array([4, 5, 6])], np.array([3, 7, 8, 9])
    found = JitteredERDG(context=Context(objective, rng), variables=rest, known=known)(objective, rng)
    assert [sorted(group) for group in found.groups] == [[0, 1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize("base", [rastrigin, ackley])
def test_coordinate_search_solves_separable_functions(base):
    context, search = start(CoordinateSearch, lambda x: base(x - CENTRE))
    for _ in range(3):
        search.turn()
    assert context.point == pytest.approx(CENTRE, abs=1e-9)


def test_coordinate_search_does_not_add_up_moves_that_clash():
    context, search = start(CoordinateSearch, lambda x: (x.sum(axis=1) - 30) ** 2)
    search.turn()
    assert context.point.sum() == pytest.approx(30, abs=1e-6)


@pytest.mark.parametrize("centre", [CENTRE, 1.5 * CENTRE], ids=["inside", "partly outside the box"])
def test_quasi_newton_ends_where_a_least_squares_solver_does(centre):
    matrix = np.logspace(0, 2, N)[:, None] * ROTATION
    context, search = start(QuasiNewton, lambda x: sphere((x - centre) @ matrix.T))
    for _ in range(6):
        search.turn()
    expected = optimize.lsq_linear(matrix, matrix @ centre, bounds=(-5, 5), method="bvls").x
    assert context.point == pytest.approx(expected, abs=1e-4)


def test_quasi_newton_frees_a_variable_from_its_bound():
    context, search = start(QuasiNewton, lambda x: sphere(x - CENTRE))
    context.point, context.value = np.full(N, 5.0), float(sphere(5 - CENTRE))
    search.turn()
    assert context.point == pytest.approx(CENTRE, abs=1e-6)


def test_the_first_shape_of_an_evolution_is_the_root_of_the_inverse_hessian():
    hessian = ROTATION * np.logspace(0, 4, N) @ ROTATION.T
    _, search = start(QuasiNewton, sphere)
    for axis in ROTATION.T:  # steps along conjugate directions teach BFGS the whole matrix
        search._inverse.update(axis, hessian @ axis)
    factor = search.shape()
    assert factor @ factor.T == pytest.approx(linalg.sqrtm(np.linalg.inv(hessian)), abs=1e-9)


def test_a_valley_with_ripples_is_followed_further_than_differences_reach():
    def rippled(x):
        z = (x - CENTRE) @ ROTATION
        return elliptic(z * np.exp(0.1 * np.sin(8 * np.log(abs(z) + 1e-300))))

    ends = []
    for kind in (QuasiNewton, Valley):
        context, search = start(kind, rippled, budget=30_000)
        with suppress(Stop):
            while True:
                search.turn()
        ends.append(context.value)
    assert ends[1] < min(1e-20, ends[0])


@pytest.mark.parametrize("updates", [1, 4, 11])
def test_the_two_loops_equal_the_bfgs_formula(updates):
    rng, ours = np.random.default_rng(updates), InverseHessian(N, memory=4)
    pairs = [(s, s * np.arange(1, N + 1)) for s in rng.normal(size=(updates, N))]
    for s, y in pairs:
        ours.update(s, y)
    scales = [np.linalg.norm(s) / np.linalg.norm(y) for s, y in pairs]
    dense = np.eye(N) * max(scale * 0.95**age for age, scale in enumerate(reversed(scales)))
    for s, y in pairs[-4:]:
        left = np.eye(N) - np.outer(s, y) / (s @ y)
        dense = left @ dense @ left.T + np.outer(s, s) / (s @ y)
    vector = rng.normal(size=N)
    assert ours.times(vector) == pytest.approx(dense @ vector)


def test_the_diagonal_that_fits_the_steps_is_chosen():
    ours, hessian = InverseHessian(N, memory=4), np.logspace(0, 4, N)
    for s in np.random.default_rng(1).normal(size=(3, N)):
        ours.update(s, s * hessian)
    ours.choose_diagonal([hessian, 7 / hessian, np.full(N, np.nan)])
    assert ours.times(hessian * CENTRE) == pytest.approx(CENTRE)


@pytest.mark.parametrize("seed", range(5))
def test_the_vertex_is_that_of_the_fitted_parabola(seed):
    x, f = np.sort(np.random.default_rng(seed).normal(size=3)), np.array([3.0, 1.0, 2.0])
    a, b, c = np.polyfit(x, f, 2)
    assert vertex(x, f) == pytest.approx((-b / (2 * a), c - b * b / (4 * a)))
    assert np.isnan(vertex(x, -f)).all()


@pytest.mark.parametrize(
    ("values", "noise", "expected"),
    [
        ([3, 1, 2], 0, False),
        ([1, 3, 2], 0, True),
        ([1, 3, 2], 1, False),
        ([1, np.inf, 2], 0, True),
        ([1, 2, np.inf], 0, False),
    ],
)
def test_a_hill_has_lower_values_on_both_sides(values, noise, expected):
    assert has_hills(np.array(values), noise) == expected


@pytest.mark.parametrize(("base", "worth_more"), [(sphere, False), (rastrigin, True)])
def test_restarts_promise_a_gain_only_where_there_are_other_valleys(base, worth_more):
    _, search = start(restarts, lambda x: base((x - CENTRE / 2) @ ROTATION))
    search._valley.has_ended = True
    assert (search.turn().gain > 0) == worth_more


def test_one_group_among_many_looks_for_hills_more_than_once():
    # The ripples show only where the first variable is negative, so about half of all lines miss them.
    def rippled(x):
        return sphere(x) + np.where(x[:, 0] < 0, 100 * np.sin(9 * x[:, 1]) ** 2, 0)

    found = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        context = Context(Objective(definition_of(problem_of(rippled, 10 * N)), 10**6), rng)
        context.point, context.value = np.zeros(10 * N), 0.0
        search = restarts(context, np.arange(N), rng)
        search._valley.has_ended = True
        found += search.turn().gain > 0
    assert found >= 35


def test_a_new_valley_is_followed_to_its_bottom():
    n, rng = 60, np.random.default_rng(1)  # Rosenbrock's valley then takes some hundreds of steps
    context = Context(Objective(definition_of(problem_of(lambda x: optimize.rosen(x.T), n)), 10**6), rng)
    search = restarts(context, np.arange(n), rng)
    search._subproblem = context.restrict(np.arange(n))
    search._finish()
    assert context.value < 1e-3


def test_a_stretch_without_values_parts_two_valleys():
    context, search = start(
        restarts, lambda x: np.where(abs(x[:, 0]) < 2, np.nan, sphere(abs(x) - 4) - x[:, 0])
    )
    search._subproblem = context.restrict(np.arange(N))
    search._judge(np.where(np.arange(N), 4.0, -4.0), np.full(N, 4.0))
    assert search._worth == 8


def test_turns_go_to_the_search_that_gains_but_for_a_tenth():
    context, _ = start(restarts, sphere, budget=20_000)

    class Steady(Search):
        def __init__(self, gain):
            self.gain, self.turns = gain, 0

        def turn(self):
            context.objective.whole()(np.zeros((10, N)))
            self.turns += 1
            return Promise(self.gain, 10)

    searches = [Steady(0.0), Steady(2.0), Steady(1.0)]
    with suppress(Stop):
        by_contribution(searches, context)
    assert [search.turns / sum(each.turns for each in searches) for search in searches] == pytest.approx(
        [0.05, 0.9, 0.05], abs=0.005
    )
