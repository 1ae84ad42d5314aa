"""Visits, the context vector and adaptive weighting, read from the points that a run evaluates."""

from itertools import permutations

import numpy as np
import pytest

import lsgo
from lsgo._algorithms.catalog import resolve
from lsgo._algorithms.schedules.weighting import multiplier_bounds
from lsgo._door.objective import Objective
from lsgo._problems.problem import definition_of


def varying(batch):
    return np.flatnonzero(np.ptp(batch, axis=0)).tolist()


def test_the_named_algorithms_have_the_papers_settings():
    common = {"population": 50, "generations": 100, "context": "best"}
    expected = {
        "DECC-NDG-CUDE": {"grouping": "ndg", "optimizer": "cude", "epsilon": 1e-3, "separable_size": 50},
        "decc_dg": {"grouping": "dg", "optimizer": "sansde", "epsilon": 1e-3, "separable_size": 0},
        "DECCG": {"grouping": "random", "optimizer": "sansde", "schedule": "weighting", "group_size": 100},
    }
    for name, own in expected.items():
        assert resolve(name, {}).settings.items() >= (common | own).items()


@pytest.mark.parametrize(
    ("algorithm", "separable"),
    [("decc-ndg-cude", [range(60, 110), range(110, 115)]), ("decc-dg", [range(60, 115)])],
)
def test_groups_stay_whole_and_only_ndg_cuts_the_separable_variables(recording, algorithm, separable):
    seen = recording(lambda x: x[:, :60].sum(axis=1) ** 2 + x[:, 60:].sum(axis=1), dimension=115)
    result = lsgo.minimize(seen.problem, algorithm, budget=115 * 116 + 500, seed=1, generations=1)
    starts = np.cumsum([0, *map(len, seen.batches)])
    batches = [batch for batch, at in zip(seen.batches, starts, strict=False) if at >= result.grouping_nfev]
    visits = [varying(batch) for batch in batches if len(batch) == 50][1::2]
    assert visits[: len(separable) + 2] == [list(each) for each in (range(60), *separable, range(60))]


def test_a_visit_evaluates_the_populations_columns_in_the_best_point_and_writes_them_back(recording, sphere):
    seen, groups = recording(sphere, dimension=5), [[0, 3], [1, 2, 4]]
    lsgo.minimize(
        seen.problem, "decc-dg", budget=7 + 6 * 14, seed=1, groups=groups, population=7, generations=1
    )
    population = seen.batches[0].copy()
    for visit, group in enumerate(groups * 3):
        members, trials = seen.batches[1 + 2 * visit : 3 + 2 * visit]
        expected = np.tile(seen.points[seen.values[: 7 + 14 * visit].argmin()], (7, 1))
        expected[:, group] = population[:, group]
        np.testing.assert_array_equal(members, expected)
        won = sphere(trials) <= sphere(members)
        population[:, group] = np.where(won[:, None], trials, members)[:, group]


def test_the_literal_context_is_the_best_whole_row_after_each_visit(recording, sphere):
    seen = recording(sphere, dimension=4)
    options = {"groups": [[0, 1], [2, 3]], "population": 7, "generations": 1, "context": "rows"}
    lsgo.minimize(seen.problem, "decc-dg", budget=35, seed=1, **options)
    first, _, _, rows, members = seen.batches
    np.testing.assert_array_equal(rows[:, 2:], first[:, 2:])
    assert (members[:, :2] == rows[sphere(rows).argmin(), :2]).all()


def test_random_groups_are_redrawn_each_cycle(recording, sphere):
    seen = recording(sphere, dimension=30)
    options = {"schedule": "round-robin", "group_size": 10, "generations": 1}
    lsgo.minimize(seen.problem, "decc-g", budget=650, seed=1, **options)
    visits = [varying(batch) for batch in seen.batches[1::2]]
    assert sorted(np.ravel(visits[:3])) == sorted(np.ravel(visits[3:])) == list(range(30))
    assert len(set(map(tuple, visits))) == 6


def test_weighting_scales_the_context_the_worst_row_and_a_random_row(recording, sphere):
    seen, groups = recording(sphere, dimension=6), [[0, 1, 2], [3, 4, 5]]
    options = {"groups": groups, "population": 5, "generations": 1, "weighting_generations": 2}
    lsgo.minimize(seen.problem, "decc-g", budget=5 * 16, seed=2, **options)
    rows, tunings, next_visit = seen.batches[5], np.reshape(seen.batches[6:15], (3, 15, 6)), seen.batches[15]

    np.testing.assert_array_equal(tunings[0, 0], seen.points[seen.values[:30].argmin()])
    np.testing.assert_array_equal(tunings[1, 0], rows[sphere(rows).argmax()])
    for tuning in tunings:
        multipliers = (tuning / tuning[0]).reshape(15, 2, 3)
        assert np.ptp(multipliers, axis=2).max() < 1e-12
        assert np.ptp(multipliers, axis=0).min() > 0
    for tuning in tunings[1:]:
        (row,) = np.flatnonzero((rows == tuning[0]).all(axis=1))
        rows[row] = tuning[sphere(tuning).argmin()]
    np.testing.assert_array_equal(next_visit[:, :3], rows[:, :3])
    assert (next_visit[:, 3:] == seen.points[seen.values[:75].argmin(), 3:]).all()


@pytest.mark.parametrize(("count", "size"), [(1, 1), (7, 9), (8, 16), (19, 30)])
def test_an_opaque_objective_gets_each_variable_times_its_groups_multiplier(recording, sphere, count, size):
    seen, rng = recording(sphere, dimension=size), np.random.default_rng(0)
    point, group_of, weights = (
        rng.uniform(-5, 5, size),
        rng.integers(3, size=size),
        rng.normal(size=(count, 3)),
    )
    Objective(definition_of(seen.problem), 99).scale(point, group_of, np.full(3, -9.0), np.full(3, 9.0))(
        weights
    )
    np.testing.assert_array_equal(seen.points, np.clip(point * weights[:, group_of], -5, 5))


def test_multipliers_evolve_by_rand_1_bin_with_f_a_half_and_cr_nine_tenths(recording):
    # On a constant function no trial wins. With one variable a group, scaling is linear in each variable.
    seen = recording(lambda x: np.zeros(len(x)), dimension=40)
    options = {"group_size": 1, "population": 5, "generations": 1}
    lsgo.minimize(seen.problem, "decc-g", budget=5 * (1 + 80 + 1 + 101), seed=1, **options)
    members, generations = seen.batches[82], np.array(seen.batches[83:])
    assert len(generations) == 100
    assert (generations != members).mean() == pytest.approx(0.9 + 0.1 / 40, abs=0.01)
    for x in range(5):
        a, b, c = members[np.array(list(permutations(set(range(5)) - {x}, 3))).T]
        mutants = a + 0.5 * (b - c)
        for trial in generations[:10, x]:
            assert (np.isclose(trial, mutants) | (trial == members[x]) | (abs(mutants) > 5)).all(axis=1).any()


@pytest.mark.parametrize(
    ("point", "lower", "upper", "least", "most"),
    [
        ([1, -2], -5, 5, -2.5, 2.5),
        ([2, 4], 1, 8, 0.5, 2),
        ([-2, -4], -8, -1, 0.5, 2),
        ([0, 2], -1, 4, -0.5, 2),
    ],
)
def test_a_multipliers_bounds_keep_its_group_in_the_box(point, lower, upper, least, most):
    box = np.full(2, float(lower)), np.full(2, float(upper))
    assert np.ravel(multiplier_bounds(np.array(point, float), np.zeros(2, int), *box)).tolist() == [
        least,
        most,
    ]
