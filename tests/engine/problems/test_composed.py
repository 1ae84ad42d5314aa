"""Composed functions and the suite made of them."""

import itertools

import numpy as np
import pytest

import lsgo
from lsgo._algorithms.schedules.weighting import multiplier_bounds
from lsgo._door.objective import Objective
from lsgo._problems.problem import definition_of

BASES = ["sphere", "elliptic", "rastrigin", "ackley", "schwefel", "rosenbrock"]


def any_function(seed, **fixed):
    """Groups of any size, in any pattern, with every switch at random."""
    rng = np.random.default_rng(seed)
    groups = [rng.permutation(30)[: rng.integers(2, 20)] for _ in range(rng.integers(1, 6))]
    switches = dict(zip(("conflict", "rotate", "transform"), rng.random(3) < (0.5, 0.7, 0.5), strict=True))
    bases, weights = rng.choice(BASES, len(groups)).tolist(), rng.uniform(0.1, 10, len(groups))
    options = {"base": bases, "weights": weights, "separable": rng.integers(3), "instance": seed}
    return lsgo.compose(groups, **(options | switches | fixed)), rng


def optima(problem):
    """Each term's variables, with the values at which its z is 0, or 1 for Rosenbrock."""
    for term in definition_of(problem).terms:
        z = np.full(len(term.variables), float(term.base.name == "ROSENBROCK"))
        yield (
            term.variables,
            term.shift + (z if term.rotation is None else np.linalg.solve(term.rotation.T, z)),
        )


@pytest.mark.parametrize("seed", range(40))
def test_every_compiled_evaluation_equals_the_plain_formula(seed):
    problem, rng = any_function(seed)
    objective, size = Objective(definition_of(problem), 10**6), problem.dimension
    points = rng.uniform(problem.lower, problem.upper, (11, size))
    context, variables = points[0], rng.permutation(size)[: rng.integers(1, size + 1)]

    def check(values, at):
        # CEC2013's transforms can make z a million, whose rounding is then inside a cosine.
        np.testing.assert_allclose(values, definition_of(problem).cost(at), rtol=1e-8)

    check(problem(points), points)
    restricted = np.where(np.isin(np.arange(size), variables), points, context)
    check(objective.restrict(context, variables)(points.take(variables, axis=1)), restricted)
    probed = np.where(np.arange(size) == variables[:, None], points[1], context)
    check(objective.probe(context, variables, points[1, variables]), probed)
    group_of = rng.permutation(size) % 2
    bounds = multiplier_bounds(context, group_of, problem.lower, problem.upper)
    factors = rng.uniform(*bounds, (9, 2))
    check(objective.scale(context, group_of, *bounds)(factors), context * factors[:, group_of])


def test_a_chain_is_the_sum_that_the_manual_gives():
    problem = lsgo.compose([3, 4], ["elliptic", "schwefel"], overlap=1, weights=[2, 5], separable=1)
    x = np.linspace(-90, 90, 7)
    one, two, rest = definition_of(problem).terms
    first, second = ((x[term.variables] - term.shift) @ term.rotation for term in (one, two))
    expected = 2 * (first**2 @ [1, 1e3, 1e6]) + 5 * (second.cumsum() ** 2).sum()
    assert problem(x) == pytest.approx(expected + ((x[rest.variables] - rest.shift) ** 2).item(), rel=1e-12)
    np.testing.assert_allclose(two.rotation @ two.rotation.T, np.eye(4), atol=1e-14)
    assert one.variables[-1] == two.variables[0]


@pytest.mark.parametrize("seed", range(20))
def test_a_minimum_that_is_given_is_reached_inside_the_box(seed):
    problem, _ = any_function(seed, conflict=False)
    best = np.empty(problem.dimension)
    for variables, values in optima(problem):
        best[variables] = values
    assert problem.minimum == 0 <= problem(best) < 1e-10
    assert (np.abs(best) < problem.upper).all()


def test_groups_that_conflict_disagree_on_shared_variables_alone():
    problem = lsgo.compose([[0, 1, 2], [2, 3]], conflict=True)
    (_, first), (_, second) = optima(problem)
    (_, agreed), _ = optima(lsgo.compose([[0, 1, 2], [2, 3]]))
    assert problem.minimum is None
    assert first[2] != second[0]
    assert first[:2].tolist() == agreed[:2].tolist()
    assert lsgo.compose([2, 2], conflict=True).minimum == 0


@pytest.mark.parametrize("seed", range(20))
def test_the_true_groups_hold_just_the_pairs_that_interact(seed):
    base = ["sphere", "elliptic", "rastrigin", "schwefel", "rosenbrock"][seed % 5]
    problem, rng = any_function(seed, base=base, transform=False)
    one, other = rng.uniform(problem.lower, problem.upper, (2, problem.dimension))
    pairs = np.array(list(itertools.combinations(range(problem.dimension), 2)))
    i, j = (np.arange(problem.dimension) == column[:, None] for column in pairs.T)
    f = [problem(np.where(moved, other, one)) for moved in (i & j, i, j, i | j)]
    linked = pairs[np.abs(f[0] - f[1] - f[2] + f[3]) > 1e-14 * sum(f)]
    expected = {pair for group in problem.true_groups for pair in itertools.combinations(group.tolist(), 2)}
    assert set(map(tuple, linked.tolist())) == expected


def test_an_instance_is_always_the_same_function_and_no_other_is():
    values = [lsgo.compose([5, 7], overlap=2, instance=instance)(np.ones(10)) for instance in (1, 1, 2)]
    assert values[0] == values[1] != values[2]
    # Recorded when the functions were first made: stored studies count on them.
    assert values[0] == pytest.approx(8841785934.507252, rel=1e-12)
    assert lsgo.benchmark("overlap/f4")(np.ones(1000)) == pytest.approx(1720062602075089.2, rel=1e-9)


@pytest.mark.parametrize(
    ("number", "shared", "minimum"),
    [(1, 38, 0), (2, 190, 0), (3, 40, None), (4, 200, None), (5, 2, 0), (6, 10, 0)],
)
def test_the_suite_has_twenty_groups_in_a_thousand_variables(number, shared, minimum):
    problem = lsgo.benchmark(f"overlap/f{number}")
    counts = np.bincount(np.concatenate(problem.true_groups))
    assert (problem.dimension, len(problem.true_groups), problem.minimum) == (1000, 20, minimum)
    assert (counts.min(), (counts > 1).sum()) == (1, shared)


def test_cec_functions_have_their_real_groups_and_others_have_none(sphere):
    assert lsgo.benchmark("cec2010/f2").true_groups == []
    assert [len(group) for group in lsgo.benchmark("cec2010/f10").true_groups] == [50] * 10
    chain = lsgo.benchmark("cec2010/f20", dimension=4).true_groups
    assert [group.tolist() for group in chain] == [[0, 1], [1, 2], [2, 3]]
    assert lsgo.Problem(sphere, 0, 1, 2).true_groups is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"groups": []}, "groups must be a list"),
        ({"groups": 5}, "groups must be a list"),
        ({"groups": [5, [0, 1]]}, "all sizes or all lists"),
        ({"groups": [5, 1]}, "size must be at least 2"),
        ({"groups": [[0, 1, 1]]}, "each named once"),
        ({"groups": [[0, -1]]}, "index must be at least 0"),
        ({"groups": [[0, 1.5]]}, "whole number"),
        ({"groups": [3000]}, "set rotate to false"),
        ({"groups": [[0, 1], [1, 2]], "overlap": 1}, "overlap goes with sizes"),
        ({"overlap": 4}, "less than the smallest group's size, 4"),
        ({"base": "eliptic"}, 'Did you mean "elliptic"'),
        ({"base": ["sphere"]}, "each of the 2 groups, not 1"),
        ({"weights": [1, 0]}, "weights must be at least"),
        ({"separable": 10**6}, "the most is 1,000,000"),
        ({"conflict": "yes"}, "true or false"),
    ],
)
def test_what_cannot_be_composed_is_refused(arguments, words):
    with pytest.raises(lsgo.InputError, match=words):
        lsgo.compose(**{"groups": [4, 6]} | arguments)
