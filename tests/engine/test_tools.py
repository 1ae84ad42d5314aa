"""`restrict`, `probe` and `decompose` on the objective that a user's function gets."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import lsgo
from lsgo._problems.problem import definition_of
from lsgo._run.plan import Plan
from lsgo._run.run import Keeper, Run

LOWER, UPPER = -1.0 - np.arange(6), 2.0 + np.arange(6)


def linked(x):
    """Variables 0 and 3 interact, and so do 1, 2 and 5."""
    return (x[..., 0] - x[..., 3]) ** 2 + (x[..., 1] + x[..., 2] + x[..., 5] - 1) ** 2 + np.sin(x[..., 4])


@pytest.fixture
def seen(recording):
    return recording(linked, LOWER, UPPER)


def run(problem, body, budget=10_000, **options):
    """What `body(objective, rng)` returns as an algorithm, and the result."""
    answers = []

    def algorithm(objective, lower, upper, rng):
        answers.append(body(objective, rng))

    result = lsgo.minimize(problem, algorithm, budget=budget, seed=1, **options)
    return next(iter(answers), None), result


def placed(context, variables, candidates):
    points = np.tile(context, (len(candidates), 1))
    points[:, variables] = candidates
    return points


def probed(context, variables, targets):
    points = np.tile(context, (len(variables), 1))
    points[range(len(variables)), variables] = targets
    return points


def lists(grouping):
    return [group.tolist() for group in grouping.groups], grouping.separable.tolist()


def test_an_opaque_objective_gets_the_whole_points(seen):
    def body(objective, rng):
        part = objective.restrict(UPPER, [4, 0, 2])
        assert [list(each) for each in (part.lower, part.upper, part.x0)] == [
            [-5, -1, -3],
            [6, 2, 4],
            [6, 2, 4],
        ]
        return [
            *part([[1, 0, -1], [-5, 2, 0]]),
            part([0, 0, 0]),
            *objective.probe(LOWER, range(5, 3, -1), [7, 0.5]),
            *objective.probe(LOWER, [], []),
            part.restrict([1, 1, 1], [2, 0])([-2, 3]),
            *part.probe([1, 1, 1], [1], [-1]),
        ]

    values, result = run(seen.problem, body)
    assert seen.points.tolist() == [
        [0, 3, -1, 5, 1, 7],
        [2, 3, 0, 5, -5, 7],
        [0, 3, 0, 5, 0, 7],
        [-1, -2, -3, -4, -5, 7],
        [-1, -2, -3, -4, 0.5, -6],
        [1, 3, -2, 5, 3, 7],
        [-1, 3, 1, 5, 1, 7],
    ]
    assert values == list(seen.values)
    assert (result.nfev, list(result.x)) == (7, list(seen.points[seen.values.argmin()]))
    np.testing.assert_array_equal(result.trace[-1], [7, seen.values.min()])


@pytest.mark.parametrize("number", range(1, 21))
def test_a_benchmark_gives_the_values_of_whole_points(number):
    problem = lsgo.benchmark(f"cec2010/f{number}", dimension=117)

    def body(objective, rng):
        for size in (1, 9, 60, 117):
            variables, context = rng.permutation(117)[:size], rng.uniform(problem.lower, problem.upper)
            part = objective.restrict(context, variables)
            rows = rng.uniform(part.lower, part.upper, (11, size))
            expected = definition_of(problem).cost(placed(context, variables, rows))
            for form in (
                rows,
                np.asfortranarray(rows),
                rows.astype(">f8"),
                np.broadcast_to(rows, rows.shape),
            ):
                np.testing.assert_allclose(part(form), expected, rtol=1e-11)
            expected = definition_of(problem).cost(probed(context, variables, rows[0]))
            np.testing.assert_allclose(objective.probe(context, variables, rows[0]), expected, rtol=1e-11)

    _, result = run(problem, body)
    assert result.fun == pytest.approx(problem(result.x), rel=1e-11)


def test_what_the_user_writes_to_afterwards_changes_nothing(seen):
    def body(objective, rng):
        context, variables, rows = np.zeros(6), np.array([1, 4]), np.ones((1, 2))
        part = objective.restrict(context, variables)
        context[:], variables[:], part.upper[:], objective.upper[:] = 1, 10**9, 99, 99
        part(rows)
        rows[:] = 50
        with pytest.raises(lsgo.InputError, match=r"variable 0 is 50, not within \[-2, 3\]"):
            part(rows)

    assert list(run(seen.problem, body)[1].x) == [0, 1, 0, 0, 1, 0]


def everything(objective, lower, upper, rng):
    while True:
        variables = objective.decompose("ndg").groups[0]
        part = objective.restrict(rng.uniform(lower, upper), variables)
        values = part(rng.uniform(part.lower, part.upper, (9, len(variables))))
        context = lower + (upper - lower) / (2 + abs(values.min()))  # so that a wrong replay would show
        objective.probe(context, range(len(lower)), rng.uniform(lower, upper))
        part.decompose("dg2")


def test_every_budget_is_met_exactly_and_traced(recording):
    for budget in range(1, 70):
        seen = recording(linked, LOWER, UPPER)
        result = lsgo.minimize(seen.problem, everything, budget=budget, seed=1)
        assert result.nfev == len(seen.points) == budget
        assert seen.stayed_in_the_box()
        np.testing.assert_array_equal(result.trace[:, 1], np.minimum.accumulate(seen.values))
        # NDG takes 6 x 7 evaluations, the candidates 9, the probes 6, and DG2 on two variables 4.
        assert result.grouping_nfev == min(budget, 42) + max(0, budget - 57)
        if budget not in (42, 57):
            assert result.grouping_cut_short == (not 42 < budget < 57)


@pytest.mark.parametrize("opaque", [True, False])
def test_a_run_resumes_and_workers_change_nothing(opaque, tmp_path):
    problem = lsgo.Problem(linked, LOWER, UPPER) if opaque else lsgo.benchmark("cec2010/f20", dimension=6)
    options = {"budget": 300, "seed": 1}
    plain = lsgo.minimize(problem, everything, **options)
    options["checkpoint"] = tmp_path / "run.ckpt"
    for stop in (20, 45, 55, 59):
        assert lsgo.minimize(problem, everything, callback=lambda r, n=stop: r.nfev > n, **options).nfev < 99
    resumed = lsgo.minimize(problem, everything, workers=2, **options)
    assert (list(resumed.x), resumed.grouping_nfev) == (list(plain.x), plain.grouping_nfev)
    np.testing.assert_array_equal(resumed.trace, plain.trace)


def test_a_resumed_run_pays_for_nothing_twice(seen, tmp_path):
    options = {"budget": 200, "seed": 1, "checkpoint": tmp_path / "run.ckpt"}
    first = lsgo.minimize(seen.problem, everything, callback=lambda result: result.nfev > 100, **options)
    seen.batches.clear()
    seen._answers.clear()  # or the checkpoint would see other data, and test one recorded point
    lsgo.minimize(seen.problem, everything, **options)
    assert len(seen.points) == 200 - first.nfev


@pytest.mark.parametrize("method", ["ndg", "dg", "dg2", "erdg", "rdg3"])
def test_decompose_finds_the_groups_and_is_paid_as_grouping(seen, method):
    found, result = run(seen.problem, lambda objective, rng: objective.decompose(method))
    assert lists(found) == ([[0, 3], [1, 2, 5]], [4])
    assert found.nfev == result.nfev == result.grouping_nfev == len(seen.points)


def test_decompose_takes_options_and_a_function(seen):
    def body(objective, rng):
        assert objective.decompose("dg", epsilon=1e9).groups == []
        assert lists(objective.decompose(lambda objective, lower, upper, rng: [[5, 4]]))[0] == [[4, 5]]
        with pytest.raises(lsgo.InputError, match='Did you mean "erdg"'):
            objective.decompose("erdgg")
        with pytest.raises(lsgo.InputError, match='Did you mean "epsilon"'):
            objective.decompose("dg", epsilom=1)

    run(seen.problem, body)


def test_a_part_is_decomposed_in_its_own_numbers_inside_its_context(seen):
    found, result = run(
        seen.problem, lambda objective, _: objective.restrict(UPPER, [5, 0, 1]).decompose("dg2")
    )
    assert lists(found) == ([[0, 2]], [1])
    assert found.nfev == result.grouping_nfev == 7
    assert (seen.points[:, 2:5] == UPPER[2:5]).all()


def test_all_that_a_grouping_method_evaluates_counts_as_grouping(seen):
    def grouping(objective, lower, upper, rng):
        found = objective.decompose("dg2")
        objective.probe(lower, [0, 1], [0, 0])
        objective.restrict(lower, [2])([0])
        return found

    assert lsgo.minimize(seen.problem, grouping=grouping, budget=200, seed=1).grouping_nfev == 22 + 2 + 1


TOOLS = {
    "restrict": lambda objective, moved: objective.restrict(objective.x0, [1])([[moved]] * 3),
    "probe": lambda objective, moved: objective.probe(objective.x0, [0, 1], [objective.x0[0], moved]),
    "both": lambda objective, moved: objective.restrict(objective.x0, [1]).probe([0], [0], [moved]),
}


@pytest.mark.parametrize("tool", TOOLS.values(), ids=TOOLS)
def test_an_optimisers_finds_reach_the_context_and_its_visit_ends_on_time(recording, tool):
    seen, starts = recording(lambda x: (x[:, [1, 3]] ** 2).sum(axis=1), -5, 5, 4), []

    def optimizer(objective, lower, upper, rng):
        starts.append((len(seen.points), objective.x0[1]))
        while True:
            tool(objective, 0.0)

    options = {"groups": [[0, 1], [2, 3]], "population": 5, "generations": 4}
    assert lsgo.minimize(seen.problem, optimizer=optimizer, budget=100, seed=1, **options).fun == 0
    assert [count for count, _ in starts] == [5, 30, 55, 80]
    assert [start == 0 for _, start in starts] == [False, False, True, True]


def test_a_visit_ends_inside_decompose_too(seen):
    def optimizer(objective, lower, upper, rng):
        objective.decompose("ndg")
        pytest.fail("NDG takes 42 evaluations, and a visit has 10")

    options = {"groups": [range(6)], "population": 5, "generations": 1, "context": "rows"}
    result = lsgo.minimize(seen.problem, optimizer=optimizer, budget=33, seed=1, **options)
    assert result.grouping_nfev == 20


def test_a_part_from_an_earlier_visit_is_refused(seen):
    def optimizer(objective, lower, upper, rng):
        objective.memory.setdefault("part", objective.restrict(objective.x0, [0]))([0])

    with pytest.raises(lsgo.InputError, match="earlier visit"):
        lsgo.minimize(seen.problem, optimizer=optimizer, groups=[], budget=500, seed=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: f.restrict(LOWER, [0, 6]), "no variable 6: they count from 0 to 5"),
        (lambda f: f.restrict(LOWER, [-1]), "no variable -1"),
        (lambda f: f.restrict(LOWER, [2, 0, 2]), "variable 2 is named twice"),
        (lambda f: f.restrict(LOWER, []), "at least one"),
        (lambda f: f.restrict(LOWER, LOWER < -3), "flatnonzero"),
        (lambda f: f.restrict(LOWER, [0.0, 1.0]), "list of whole numbers"),
        (lambda f: f.restrict(LOWER, [[0, 1], [2]]), "list of whole numbers"),
        (lambda f: f.restrict(LOWER[:5], [0]), r"context must have shape \(6,\), not shape \(5,\)"),
        (lambda f: f.restrict(LOWER * np.nan, [0]), "variable 0 of the context is nan"),
        (lambda f: f.restrict(LOWER, [0, 1])(np.zeros((4, 6))), r"\(n, 2\), not shape \(4, 6\)"),
        (lambda f: f.restrict(LOWER, [0, 1]).restrict([0, 0], [2]), "count from 0 to 1"),
        (lambda f: f.probe(LOWER, [0, 1], [0]), r"targets must have shape \(2,\)"),
        (lambda f: f.probe(LOWER, [0, 4], [0, 7]), r"variable 4 of the targets is 7, not within \[-5, 6\]"),
    ],
)
def test_a_fault_is_named_and_nothing_is_evaluated(seen, call, message):
    with pytest.raises(lsgo.InputError, match=message):
        run(seen.problem, lambda objective, rng: call(objective))
    assert not seen.batches


SIZE = 4
SHAPES = arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=SIZE + 1)
RUBBISH = st.one_of(
    arrays.arrays(arrays.scalar_dtypes(), SHAPES),
    st.recursive(st.none() | st.integers() | st.floats() | st.text(max_size=1), st.lists, max_leaves=5),
)
NUMBERS = st.floats(-5, 5) | st.sampled_from([0.0, 1.0, 2.0, 3.0, 4.0, 5.000000000000001, 5.1, np.nan])


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.data())
def test_a_kernel_gets_only_what_is_safe_whatever_is_asked(data):
    problem = definition_of(lsgo.benchmark("cec2010/f2", dimension=SIZE))
    evaluator = problem.kernels
    spoilt = data.draw(st.sampled_from(["context", "variables", "numbers", ""]))

    def draw(name, good):
        return data.draw(RUBBISH | good if name == spoilt else good)

    def check(array, dtype, shape, least=-5, most=5):
        assert (type(array), array.dtype, array.shape, array.flags.carray) == (np.ndarray, dtype, shape, True)
        assert ((least <= array) & (array <= most)).all()

    def guarded(space):
        if not hasattr(space, "variables"):
            return evaluator(space)
        size = len(set(space.variables))
        check(space.context, float, (SIZE,))
        check(space.variables, np.int64, (size,), 0, SIZE - 1)
        if hasattr(space, "targets"):
            check(space.targets, float, (size,))
            return evaluator(space)
        return lambda rows: check(rows, float, (len(rows), size)) or evaluator(space)(rows)

    def algorithm(objective, lower, upper, rng):
        objective(objective.x0)
        context = draw("context", arrays.arrays(float, SIZE, elements=NUMBERS))
        variables = draw("variables", st.lists(st.integers(-1, SIZE), max_size=SIZE))
        size = len(variables) if isinstance(variables, list) else 2
        with suppress(lsgo.InputError):
            objective.probe(context, variables, draw("numbers", arrays.arrays(float, size, elements=NUMBERS)))
        with suppress(lsgo.InputError):
            part = objective.restrict(context, variables)
            part(draw("numbers", arrays.arrays(float, (2, size), elements=NUMBERS)))

    Run(Plan(replace(problem, kernels=guarded), algorithm, {}, seed=1), Keeper()).search()
