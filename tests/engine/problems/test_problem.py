import pickle
from fractions import Fraction

import numpy as np
import pytest

import lsgo


def first(x):
    return x[..., 0]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_point_gives_a_float_and_a_batch_an_array(sphere, vectorized):
    problem = lsgo.Problem(sphere, -5, 5, 3, vectorized=vectorized)
    assert type(problem([1, 2, 3])) is float
    assert problem([1, 2, 3]) == 5
    assert problem([[1, 2, 3], [1, 1, 1]]).tolist() == [5, 0]
    assert problem(np.empty((0, 3))).shape == (0,)


def test_bounds_are_numbers_or_arrays_and_are_copied():
    upper = np.array([1.0, 2.0, 3.0])
    problem = lsgo.Problem(first, 0, upper)
    upper[0] = 9
    assert (problem.dimension, problem.lower.tolist(), problem.upper.tolist()) == (3, [0, 0, 0], [1, 2, 3])
    with pytest.raises(ValueError, match="read-only"):
        problem.lower[0] = 1


@pytest.mark.parametrize(
    "answer", [2, 2.0, np.float32(2), np.int8(2), [2], np.array(2.0), np.array([[2.0]]), Fraction(2)]
)
def test_any_single_real_number_is_a_value(answer):
    assert lsgo.Problem(lambda x: answer, 0, 1, 2)([0, 0]) == 2


@pytest.mark.parametrize("form", [list, lambda v: v[:, None], lambda v: v[None], lambda v: v.astype(int)])
def test_a_batchs_values_may_be_a_list_a_row_or_a_column(form):
    problem = lsgo.Problem(lambda x: form(first(x)), 0, 9, 2, vectorized=True)
    assert problem([[3, 0], [4, 0]]).tolist() == [3, 4]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_masked_value_is_nan_and_not_zero(vectorized):
    problem = lsgo.Problem(lambda x: np.ma.sqrt(first(x)), -9, 9, 1, vectorized=vectorized)
    np.testing.assert_array_equal(problem([[4], [-4]]), [2, np.nan])


def test_values_survive_an_objective_that_reuses_its_buffer():
    buffer = np.empty(2)
    problem = lsgo.Problem(lambda x: np.sum(x, axis=1, out=buffer), 0, 9, 1, vectorized=True)
    earlier = problem([[1], [2]])
    problem([[3], [4]])
    assert earlier.tolist() == [1, 2]


def test_a_huge_batch_reaches_the_objective_in_pieces(recording):
    seen = recording(first, dimension=2**18)
    points = np.zeros((9, 2**18))
    points[:, 0] = range(9)
    assert seen.problem(points).tolist() == list(range(9))
    assert max(batch.nbytes for batch in seen.batches) <= 8 * 2**20


@pytest.mark.parametrize("error", [ZeroDivisionError, StopIteration, TypeError])
@pytest.mark.parametrize("vectorized", [False, True])
def test_an_objectives_exception_comes_through_with_its_frame(error, vectorized):
    def broken_model(x):
        raise error("mine")

    with pytest.raises(error, match="mine") as caught:
        lsgo.minimize(lsgo.Problem(broken_model, 0, 1, 2, vectorized=vectorized), "decc-g", budget=100)
    assert caught.traceback[-1].name == "broken_model"


def test_a_benchmark_can_be_pickled_after_use():
    problem, x = lsgo.benchmark("paper/f7", dimension=100), np.ones(100)
    assert problem(x) == pickle.loads(pickle.dumps(problem))(x)


def test_repr_names_the_function():
    assert repr(lsgo.Problem(first, 0, 1, 3)) == "<Problem first, 3 variables>"
    assert repr(lsgo.benchmark("PAPER/F1", dimension=9)) == "<Problem paper/f1, 9 variables>"


@pytest.mark.parametrize(
    ("changes", "option", "message"),
    [
        ({"cost": "model.py"}, "cost", "must be a function, not 'model.py'"),
        ({"lower": None}, "lower", "the lower bound is missing"),
        ({"upper": None}, "upper", "the upper bound is missing"),
        ({"lower": [0, 2, 0]}, "lower", r"lower \(2\) .* upper \(1\) for variable 1"),
        ({"upper": np.inf}, "upper", "upper is inf, but bounds must be finite"),
        ({"lower": [0, 0, np.nan]}, "lower", r"lower\[2\] is nan"),
        ({"lower": -1e308}, "lower", "bounds must be finite"),
        ({"upper": 10**400}, "upper", "must be a number or a list"),
        ({"lower": "0"}, "lower", "must be a number or a list"),
        ({"lower": []}, "lower", "must be a number or a list"),
        ({"lower": [(0, 1)] * 3}, "lower", "must be a number or a list"),
        ({"upper": [1, 1]}, "upper", "upper has 2 numbers, but there are 3 variables"),
        ({"dimension": None}, "dimension", "dimension is missing"),
        ({"dimension": 0}, "dimension", "at least 1, not 0"),
        ({"vectorized": "yes"}, "vectorized", "must be true or false"),
        ({"minimum": np.nan}, "minimum", "must be a finite number"),
    ],
)
def test_a_bad_problem_is_refused_with_its_cause(changes, option, message):
    with pytest.raises(lsgo.InputError, match=message) as caught:
        lsgo.Problem(**{"cost": first, "lower": 0, "upper": 1, "dimension": 3} | changes)
    assert caught.value.option == option


@pytest.mark.parametrize(
    ("cost", "vectorized", "message"),
    [
        (lambda x: x, False, r"shape \(3,\) for one point.*set vectorized to true"),
        (lambda x: x.sum(), True, r"shape \(\) for points of shape \(4, 3\).*set vectorized to false"),
        (lambda x: x.sum(axis=0), True, r"shape \(3,\) .* where \(4,\) is needed"),
        (lambda x: np.ones((2, 2)), True, r"shape \(2, 2\)"),
        (lambda x: None, False, "must return real numbers, but returned None"),
        (lambda x: "1", False, "must return real numbers"),
        (lambda x: 1j, False, "must return real numbers"),
        (lambda x: (1.0, x), False, "must return real numbers"),
    ],
)
def test_a_wrong_answer_is_named(cost, vectorized, message):
    with pytest.raises(lsgo.InputError, match=message):
        lsgo.Problem(cost, 0, 1, 3, vectorized=vectorized)(np.zeros((4, 3)))


@pytest.mark.parametrize("x", [1.0, np.zeros(9), np.zeros((10, 2)), np.zeros((1, 1, 10)), "x"])
def test_a_point_of_the_wrong_shape_never_reaches_a_kernel(x):
    with pytest.raises(lsgo.InputError, match=r"expected a point of shape \(10,\) or points \(n, 10\)"):
        lsgo.benchmark("paper/f1", dimension=10)(x)
