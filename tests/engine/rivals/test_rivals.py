"""What is particular to each rival. tests/engine/test_contract.py has what all algorithms must do."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import optimize

import lsgo
from lsgo._algorithms.catalog import catalogue
from lsgo._algorithms.rivals import RIVALS, cooperative, mmes
from lsgo._algorithms.rivals.clipped import ClippedStrategy
from lsgo._algorithms.rivals.local_searches import MTS, lbfgsb
from lsgo._algorithms.rivals.shade_ils import Choice
from lsgo._door.objective import Objective
from lsgo._native.random import new_stream
from lsgo._problems.problem import definition_of

pytestmark = pytest.mark.filterwarnings("error", "ignore:Some of the grouping's test points had no value")

STRATEGIES = ["mm-es", "cma-es", "sep-cma-es"]


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("name", RIVALS)
@pytest.mark.parametrize("budget", [1, 2, 7, 102])
def test_a_tiny_budget_is_spent_exactly(sphere, name, budget):
    assert lsgo.minimize(lsgo.Problem(sphere, -5, 5, 4), name, budget=budget, seed=1).nfev == budget


@pytest.mark.parametrize("name", [name for name in RIVALS if name != "cso"])
def test_it_starts_from_x0_and_does_not_pay_for_it_twice(recording, sphere, name):
    """The values lead away from a narrow valley, to which only x0 shows the way."""
    seen = recording(lambda x: np.minimum(sphere(x + 4) + 1, 50 * sphere(x - 3)), dimension=8)
    options = {} if name == "shade-ils" else {"sigma": 0.001}
    x0 = np.full(8, 4.02)
    result = lsgo.minimize(seen.problem, name, budget=8_000, seed=1, x0=x0, **options)
    assert result.fun < seen.values[0] < 1
    assert (seen.points[:100] == x0).all(axis=1).sum() == 1


@pytest.mark.parametrize("name", [*STRATEGIES, "cbcc-rdg3", "cbcco"])
def test_a_strategy_solves_a_sphere_that_has_values_in_a_hundredth_of_the_box(name):
    def island(x):
        return np.where(np.abs(x[:, :2] - 3).max(axis=1) < 0.5, ((x - 3) ** 2).sum(axis=1), np.nan)

    problem = lsgo.Problem(island, -5, 5, 10, vectorized=True)
    result = lsgo.minimize(problem, name, budget=10_000, seed=1, target=1e-9)
    assert result.stopped == "target"


def test_an_option_has_one_type_wherever_it_occurs():
    """A spec is read before it is known whose option a key is."""
    typed = {(option, type(default)) for *_, options in catalogue() for option, default, _ in options}
    assert len(typed) == len(dict(typed))


@pytest.mark.parametrize(
    ("name", "dimension", "options", "words"),
    [
        ("cma-es", 100_000, {}, "240.0 GB of memory.*sep-cma-es"),
        ("mm-es", 5, {"population": 3}, "at least 4"),
        ("cso", 5, {"population": 1}, "at least 2"),
        ("cso", 5, {"groups": [[0, 1]]}, "groups"),
        ("cbcc-rdg3", 5, {"groups": [[0, 5]]}, "count from 0 to 4"),
        ("cbcc-rdg3", 5, {"optimizer": "shade"}, "optimizer"),
    ],
)
def test_what_cannot_work_is_refused(name, dimension, options, words):
    with pytest.raises(lsgo.InputError, match=words):
        lsgo.minimize(lsgo.Problem(pytest.fail, -1, 1, dimension), name, budget=100, **options)


def test_only_the_full_matrix_learns_a_rotated_valley():
    def valley(x):
        return (x**2).sum(axis=1) + 1e6 * x.sum(axis=1) ** 2

    problem = lsgo.Problem(valley, -5, 5, 10, vectorized=True)
    full, diagonal = (lsgo.minimize(problem, name, budget=5_000, seed=1).fun for name in STRATEGIES[1:])
    assert full < 1e-9 < 1e-3 < diagonal


def test_the_full_matrix_works_on_1001_variables(sphere):
    problem = lsgo.Problem(sphere, -5, 5, 1001, vectorized=True)
    result = lsgo.minimize(problem, "cma-es", budget=4_000, seed=1)
    assert result.fun < 0.7 * result.trace[0, 1]


def test_mm_es_learns_a_long_axis_that_a_diagonal_cannot():
    def cigar(x):
        return 1e4 * x.var(axis=1) + x.mean(axis=1) ** 2

    problem = lsgo.Problem(cigar, -1, 9, 100, vectorized=True)
    mixture, diagonal = (lsgo.minimize(problem, name, budget=50_000, seed=1).fun for name in STRATEGIES[::2])
    assert mixture < 1e-8 < 1e-2 < diagonal


def test_mm_es_samples_have_the_covariance_of_rank_one_updates(rng):
    """The paper's target: (1 - c)^m I plus c (1 - c)^age q q' for each stored path q."""
    paths, order, c, y = 3 * rng.normal(size=(4, 3)), np.array([2, 0, 3, 1]), 0.2, np.empty((200_000, 3))
    mmes._mix(paths, order, c, 4, new_stream(rng), y)
    expected = np.eye(3)
    for path in paths[order]:
        expected = (1 - c) * expected + c * np.outer(path, path)
    assert np.cov(y.T) == pytest.approx(expected, abs=0.1)
    assert np.array_equal(y[100_000:], -y[:100_000])


def test_mm_es_spreads_its_paths_over_the_past():
    paths = mmes.Paths(4, 1, gap=5)
    for generation in range(1, 101):
        paths.store(np.array([generation]))
    assert paths.rows[paths.order, 0].tolist() == paths.times.tolist()
    assert paths.times[-1] == 100
    assert np.diff(paths.times)[:-1].tolist() == [5, 5]


@pytest.mark.parametrize("x0", [None, np.ones(2_000), np.full(2_000, -5.0)], ids=["none", "wins", "loses"])
def test_in_cso_only_the_loser_moves_and_at_first_towards_the_winner(recording, sphere, x0):
    seen = recording(sphere, dimension=2_000)
    lsgo.minimize(seen.problem, "cso", budget=3, seed=1, population=2, phi=0, x0=x0)
    winner, loser = seen.points[np.argsort(seen.values[:2])]
    shares = (seen.points[2] - loser) / (winner - loser)
    assert np.sort(shares) == pytest.approx(np.linspace(0, 1, 2_000), abs=0.04)


@pytest.mark.parametrize(("dimension", "size"), [(100, 100), (500, 250), (1_000, 500)])
def test_the_swarm_has_the_authors_size(recording, sphere, dimension, size):
    seen = recording(sphere, dimension=dimension)
    lsgo.minimize(seen.problem, "cso", budget=2 * size, seed=1)
    assert [len(batch) for batch in seen.batches] == [size, size // 2, size // 2]


def test_cbcc_visits_every_group_once_and_then_the_one_that_gains_most(recording):
    seen = recording(lambda x: (x - 1) ** 2 @ [1, 1, 1, 1, 1e12, 1e12], dimension=6)
    groups = [[0, 1], [2, 3], [4, 5]]
    result = lsgo.minimize(seen.problem, "cbcc-rdg3", budget=1 + 6 * 30, seed=1, groups=groups, generations=5)
    assert [int(np.ptp(batch, axis=0).argmax()) // 2 for batch in seen.batches[1::5]] == [0, 1, 2, 2, 2, 2]
    assert result.grouping_nfev == 0


@pytest.mark.parametrize("form", ["full", "diagonal"])
def test_cbccs_mean_is_the_weighted_mean_of_its_best_clipped_samples(recording, sphere, rng, form):
    seen = recording(sphere, -5, 5, 4)
    box = np.full(4, -5.0), np.full(4, 5.0)
    strategy = ClippedStrategy(np.full(4, 4.5), *box, 0.3, 8, rng, form=form, active=False)
    strategy.step(Objective(definition_of(seen.problem), 100).whole())
    weights = np.log(4.5) - np.log([1, 2, 3, 4])  # Hansen's, for 8 samples
    best = seen.points[np.argsort(sphere(seen.points))[:4]]
    assert (best == 5).any()
    assert strategy.mean == pytest.approx(np.average(best, axis=0, weights=weights))


def test_cbcc_finds_a_minimum_in_a_corner_and_stays_in_the_box(recording):
    seen = recording(lambda x: x.sum(axis=1) + (x[:, 0] - x[:, 1]) ** 2, -1, 2, 6)
    assert lsgo.minimize(seen.problem, "cbcc-rdg3", budget=60_000, seed=1).fun == -6
    assert seen.stayed_in_the_box()


def test_cbcc_says_when_a_group_is_too_large_for_a_full_matrix(monkeypatch, sphere):
    monkeypatch.setattr(cooperative, "LARGEST_MATRIX", 2)
    with pytest.warns(RuntimeWarning, match="3 variables.*diagonal"):
        lsgo.minimize(lsgo.Problem(sphere, -5, 5, 3), "cbcc-rdg3", budget=100, seed=1)


def test_mts_steps_down_then_half_up_and_halves_a_step_that_fails(recording, sphere, rng):
    seen = recording(sphere, -10, 10, 1)  # the first step is 4
    point, value = MTS(Objective(definition_of(seen.problem), 100), rng)(np.array([-1.5]), 6.25, 8)
    assert seen.points[:, 0].tolist() == [-5.5, 0.5, -3.5, 2.5, -1.5, 1.5, -0.5, 1.0]
    assert (point.tolist(), value) == ([1.0], 0.0)


def test_the_gradient_search_is_scipys_with_each_gradient_as_one_batch(recording):
    seen, start = recording(lambda x: optimize.rosen(x.T), -2, 2, 10), np.zeros(10)
    point, _ = lbfgsb(Objective(definition_of(seen.problem), 1_000), start, 9.0, 110)
    theirs = optimize.minimize(optimize.rosen, start, bounds=[(-2, 2)] * 10, options={"maxfun": 110})
    assert point == pytest.approx(theirs.x, abs=1e-4)
    assert [len(batch) for batch in seen.batches] == [1, 10] * (theirs.nfev // 11)


def test_the_gradient_search_steps_back_from_points_without_a_value(recording, sphere):
    seen = recording(lambda x: np.where(x.max(axis=1) > 1.5, np.nan, 100 * sphere(x)), dimension=3)
    assert lbfgsb(Objective(definition_of(seen.problem), 1_000), np.zeros(3), 300.0, 200)[1] < 1e-8


def test_each_local_search_is_tried_and_then_the_one_that_last_gained_most(rng):
    calls = []

    def search(name, *shares):
        def run(point, value, evaluations):
            calls.append(name)
            return point, value * (1 - shares[calls.count(name) - 1])

        return run

    choice = Choice([search("a", 0.5, 0.4, 0.1, 0.0), search("b", 0.2, 0.3, 0.05)], rng)
    for _ in range(7):
        choice.improve(np.zeros(1), 1.0, 1)
    assert calls[2:] == ["a", "a", "b", "b", "a"]


def test_shade_ils_restarts_after_three_iterations_without_gain(recording):
    seen = recording(lambda x: np.ones(len(x)), dimension=2)
    lsgo.minimize(seen.problem, "shade-ils", budget=1_500, seed=1, population=100)
    # With two variables SHADE's stage is one generation, whose trials keep some of their targets' numbers.
    populations = [batch for batch in seen.batches if len(batch) == 100]
    fresh = [not np.isin(new, old).any() for old, new in pairwise(populations)]
    assert fresh[:8] == [False, False, False, True] * 2
