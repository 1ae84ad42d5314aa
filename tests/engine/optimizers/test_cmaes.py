"""CMA-ES against the `cmaes` library (CyberAgent), and the fold that keeps it in the box."""

import cmaes
import numpy as np
import pytest
from scipy import stats

import lsgo
from lsgo._algorithms.catalog import resolve
from lsgo._algorithms.optimizers.cmaes import LARGEST_FULL, Rates, Strategy, default_size
from lsgo._algorithms.optimizers.fold import Fold
from lsgo._door.objective import Objective, Stop
from lsgo._problems.problem import definition_of

N = 10
ROTATION = stats.ortho_group.rvs(N, random_state=1)
FUNCTIONS = {
    "sphere": lambda x: np.sum(x**2, axis=-1),
    "rotated ellipsoid": lambda x: (x @ ROTATION) ** 2 @ np.logspace(0, 6, N),
    "cigar": lambda x: x[..., 0] ** 2 + 1e6 * np.sum(x[..., 1:] ** 2, axis=-1),
}


def our_evaluations(function, seed, n=N):
    problem = lsgo.Problem(function, -100, 100, n, vectorized=True)
    objective = Objective(definition_of(problem), 200_000)
    whole, rng = objective.whole(), np.random.default_rng(seed)
    strategy = Strategy(np.full(n, 3.0), problem.lower, problem.upper, 2 / 200, default_size(n), rng)
    while objective.best_value > 1e-9:
        strategy.step(whole)
    return objective.spent


def their_evaluations(function, seed):
    strategy, best = cmaes.CMA(np.full(N, 3.0), 2.0, seed=seed), np.inf
    while best > 1e-9:
        samples = [(x, function(x)) for x in (strategy.ask() for _ in range(strategy.population_size))]
        best = min(value for _, value in samples)
        strategy.tell(samples)
    return strategy.generation * strategy.population_size


@pytest.mark.parametrize("name", FUNCTIONS)
def test_it_needs_as_many_evaluations_as_the_library(name):
    ours, theirs = (
        np.median([count(FUNCTIONS[name], seed) for seed in range(5)])
        for count in (our_evaluations, their_evaluations)
    )
    assert ours == pytest.approx(theirs, rel=0.15)


SIZES = [(2, 6), (10, 10), (50, 15), (50, 200)]


@pytest.mark.parametrize(("n", "size"), SIZES)
def test_weights_and_rates_are_the_librarys_but_for_a_quarter_in_c_mu(n, size):
    """Our c_mu has 1/4 + mu_eff + 1/mu_eff - 2, as pycma's has. The library lacks the 1/4.

    The sum of the negative weights is bounded by terms in c_mu, so it differs too (equations 50 to 53).
    """
    ours, theirs = Rates(n, size, diagonal=False), cmaes.CMA(np.zeros(n), 1.0, population_size=size)
    assert ours.positive == pytest.approx(np.maximum(theirs._weights, 0))
    assert (ours.c_1, ours.c_c, ours.c_sigma) == pytest.approx((theirs._c1, theirs._cc, theirs._c_sigma))
    assert (ours.mu_eff, ours.d_sigma) == pytest.approx((theirs._mu_eff, theirs._d_sigma))
    assert ours.expected_norm == pytest.approx(theirs._chi_n)

    c_1, c_mu = theirs._c1, theirs._cmu + 2 * 0.25 / ((n + 2) ** 2 + theirs._mu_eff)
    shares = np.minimum(theirs._weights, 0) / -np.minimum(theirs._weights, 0).sum()
    alpha = min(
        1 + c_1 / c_mu, 1 + 2 / (shares @ shares) / (theirs._mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu)
    )
    assert ours.c_mu == pytest.approx(c_mu)
    assert ours.negative == pytest.approx(alpha * shares)
    assert ours.decay == pytest.approx(1 - c_1 - c_mu * (1 - alpha))


@pytest.mark.parametrize(
    ("n", "size", "c_1", "c_mu", "negative"),
    [
        (2, 6, 0.1548154, 0.085592779, -2.2073237),
        (10, 10, 0.015283825, 0.023551777, -1.6489457),
        (50, 15, 0.00075865888, 0.0022234371, -1.34121),
        (50, 200, 0.00074507555, 0.036908156, -0.5214819),
    ],
)
def test_the_rates_of_the_covariance_are_pycmas(n, size, c_1, c_mu, negative):
    """Printed by cma 4.6.0, Hansen's own package, which has the 1/4."""
    ours = Rates(n, size, diagonal=False)
    assert (ours.c_1, ours.c_mu, ours.negative.sum()) == pytest.approx((c_1, c_mu, negative), rel=1e-6)


def test_the_diagonal_form_learns_faster_by_the_factor_of_ros_and_hansen():
    full, diagonal = Rates(100, 17, diagonal=False), Rates(100, 17, diagonal=True)
    assert (diagonal.c_1 / full.c_1, diagonal.c_mu / full.c_mu) == pytest.approx((34, 34))  # (n + 2) / 3


@pytest.mark.parametrize(("n", "active"), [(3, True), (60, True), (60, False)])
def test_blocks_of_generations_make_the_same_run_as_single_ones(n, active):
    """16 samples fill whole lanes of random numbers, so that both draw the same ones."""
    problem = lsgo.Problem(lambda x: (x.cumsum(axis=1) ** 2).sum(axis=1), -5, 5, n, vectorized=True)
    means = []
    for form in (None, "full"):
        box, rng = (problem.lower, problem.upper), np.random.default_rng(1)
        strategy = Strategy(np.ones(n), *box, 0.1, 16, rng, form=form, active=active)
        whole = Objective(definition_of(problem), 10_000).whole()
        for _ in range(40):
            strategy.step(whole)
        means.append(strategy.mean)
    assert means[0] == pytest.approx(means[1], rel=1e-7)


def island(x):
    """A sphere with values in 1% of the box from -5 to 5."""
    return np.where(np.abs(x[:, :2] - 3).max(axis=1) < 0.5, ((x - 3) ** 2).sum(axis=1), np.nan)


@pytest.mark.parametrize(("start", "sigma"), [(3.2, 1.0), (-4.0, 1e-6)], ids=["too wide", "lost"])
@pytest.mark.parametrize("seed", range(3))
def test_generations_without_values_are_not_convergence(start, sigma, seed):
    problem = lsgo.Problem(island, -5, 5, 5, vectorized=True)
    objective, rng = Objective(definition_of(problem), 5_000), np.random.default_rng(seed)
    strategy, whole = (
        Strategy(np.full(5, start), problem.lower, problem.upper, sigma, 8, rng),
        objective.whole(),
    )
    while objective.best_value > 1e-9:
        strategy.step(whole)
        assert not strategy.converged


def test_a_visit_keeps_its_length_when_the_budget_is_raised_under_it(recording, sphere):
    """As when a finished run is replayed from its checkpoint, and given more."""
    plain, raised = (recording(sphere, dimension=4) for _ in range(2))
    options = {"optimizer": "cma-es", "groups": [[0, 1], [2, 3]], "population": 10, "generations": 5}
    for seen, told in ((plain, []), (raised, [[0, 40], [40, 300]])):
        with pytest.raises(Stop):
            resolve("cc", options).run(
                Objective(definition_of(seen.problem), 300, told=told), np.random.default_rng(1)
            )
    np.testing.assert_array_equal(raised.points, plain.points)


def test_a_sample_without_a_value_is_no_parent(recording):
    seen = recording(lambda x: np.where(np.arange(len(x)) == 5, 1.0, np.nan), dimension=4)
    strategy = Strategy(
        np.zeros(4), seen.problem.lower, seen.problem.upper, 0.01, 8, np.random.default_rng(1)
    )
    strategy.step(Objective(definition_of(seen.problem), 100).whole())
    assert strategy.mean == pytest.approx(seen.points[5])


def test_the_diagonal_form_learns_the_scales_of_many_variables():
    n = LARGEST_FULL + 1
    scales = np.logspace(0, 4, n)
    assert our_evaluations(lambda x: x**2 @ scales, seed=1, n=n) < 150_000


def test_restarts_find_rastrigins_minimum():
    def rastrigin(x):
        return np.sum((x - 1) ** 2 + 10 - 10 * np.cos(2 * np.pi * x), axis=1)

    problem = lsgo.Problem(rastrigin, -5, 5, 5, vectorized=True)
    result = lsgo.minimize(
        problem, optimizer="cma-es", groups=[range(5)], budget=200_000, seed=1, target=1e-9
    )
    assert result.x == pytest.approx(np.ones(5), abs=1e-4)


def test_the_fold_is_the_identity_inside_and_never_leaves_the_box():
    lower, upper = np.array([-5.0, 2.0, 3.0]), np.array([5.0, 2.0, 1003.0])
    fold, rng = Fold(lower, upper), np.random.default_rng(1)
    inner = lower + rng.uniform(0.02, 0.98, (100, 3)) * (upper - lower)
    assert np.array_equal(fold(inner), inner)
    folded = fold(rng.standard_cauchy((1000, 3)) * 100)
    assert ((lower <= folded) & (folded <= upper)).all()


def test_the_fold_is_smooth_and_has_the_stated_inverse():
    fold, free = Fold(np.array([-5.0]), np.array([5.0])), np.arange(-16, 16, 1e-3)
    folded = fold(free[:, None])
    assert np.abs(np.diff(folded[:, 0], 2)).max() < 0.1 * 1e-3  # a mirror's kink would give 1e-3 or more
    assert fold(fold.unfold(folded)) == pytest.approx(folded, abs=1e-12)
