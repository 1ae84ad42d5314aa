import csv
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import lsgo
from lsgo._problems.java_random import JavaRandom
from lsgo._problems.problem import definition_of
from lsgo._problems.terms import Base

with Path(__file__).with_name("cec2010_values.csv").open() as file:
    REFERENCE = list(csv.DictReader(line for line in file if not line.startswith("#")))


@cache
def official(number):
    return lsgo.benchmark(f"cec2010/f{number}")


def shift_of(problem, rosenbrock_offset=0):
    shift = np.empty(problem.dimension)
    for term in definition_of(problem).terms:
        shift[term.variables] = term.shift + rosenbrock_offset * (term.base is Base.ROSENBROCK)
    return shift


def reference_points(problem):
    lower, upper, i = problem.lower, problem.upper, np.arange(1, problem.dimension + 1)
    u = {k: (i**2 * (2 * k + 1) * 7919 + 104729 * i * k) % 100003 / 100003 for k in (1, 2)}
    return {
        "lower": lower,
        "centre": (lower + upper) / 2,
        "upper": upper,
        "spread1": lower + (upper - lower) * u[1],
        "spread2": lower + (upper - lower) * u[2],
        "near1": np.clip(shift_of(problem) + 0.02 * (u[1] - 0.5), lower, upper),
    }


@pytest.mark.parametrize("number", range(1, 21))
def test_values_agree_with_the_competitions_code(number):
    problem = official(number)
    expected = {row["point"]: float(row["value"]) for row in REFERENCE if int(row["function"]) == number}
    points = reference_points(problem)
    assert expected.keys() == points.keys()
    batch = np.array([points[name] for name in expected])
    np.testing.assert_allclose(problem(batch), list(expected.values()), rtol=1e-9)
    np.testing.assert_allclose(definition_of(problem).cost(batch), list(expected.values()), rtol=1e-9)


@pytest.mark.parametrize("number", range(1, 21))
def test_the_minimum_is_zero_and_in_the_box_in_any_instance(number):
    problem = lsgo.benchmark(f"cec2010/f{number}", dimension=130, instance=number)
    optimum = shift_of(problem, rosenbrock_offset=1)
    assert ((problem.lower <= optimum) & (optimum <= problem.upper)).all()
    assert problem.minimum == 0
    assert 0 <= problem(optimum) < 1e-15
    assert sorted(np.concatenate([term.variables for term in definition_of(problem).terms])) == list(
        range(130)
    )


def test_errors_near_the_optimum_keep_their_digits():
    step = 2.0**-40
    # The leading terms of Rastrigin's and Ackley's Taylor series.
    for problem, expected in [(official(2), 1000 * (1 + 20 * np.pi**2) * step**2), (official(3), 4 * step)]:
        assert problem(shift_of(problem) + step) == pytest.approx(expected, rel=1e-3, abs=0)


def test_the_papers_ten_are_these_official_functions():
    for k, number in enumerate((2, 3, 5, 10, 11, 12, 15, 16, 18, 20), 1):
        x = np.linspace(-5, 5, 1000)
        assert lsgo.benchmark(f"paper/f{k}")(x) == official(number)(x)


def test_instances_differ_and_repeat():
    x = np.zeros(100)
    values = [lsgo.benchmark("cec2010/f15", dimension=100, instance=k)(x) for k in (0, 1, 2, 1)]
    assert len(set(values)) == 3
    assert values[1] == values[3]


def test_rotations_are_orthogonal():
    rotation = definition_of(official(15)).terms[0].rotation
    np.testing.assert_allclose(rotation @ rotation.T, np.eye(50), atol=1e-12)


def test_the_generator_is_javas():
    """`new Random(42)` gives these first numbers. Its constructor scrambles the seed."""
    state = 42 ^ 0x5DEECE66D
    assert JavaRandom(state).uniform() == 0.7275636800328681
    assert JavaRandom(state).normal() == pytest.approx(1.1419053154730547, rel=1e-15)
    random = JavaRandom(state)
    assert [random.below(10) for _ in range(5)] == [0, 3, 8, 4, 0]


@pytest.mark.parametrize("name", ["CEC2010/F15", " cec2010/f015 ", "Paper/F07"])
def test_names_ignore_case_and_leading_zeros(name):
    assert lsgo.benchmark(name)(np.ones(1000)) == official(15)(np.ones(1000))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("f7", {}, r'ambiguous. Write "paper/f7" \(which is cec2010/f15\) or "cec2010/f7"'),
        ("paper", {}, 'is a suite. Name one of its functions, such as "paper/f1"'),
        ("cec2010/f21", {}, "That suite has cec2010/f1 to cec2010/f20"),
        ("papr/f3", {}, 'Did you mean "paper/f3"'),
        ("cec2010/f10", {"dimension": 99}, "needs at least 100 variables, not 99"),
        ("cec2010/f20", {"dimension": 1}, "needs at least 2 variables"),
        ("cec2010/f1", {"dimension": 10**7}, "dimension must be at most 1,000,000"),
        ("cec2010/f1", {"dimension": 2.5}, "dimension must be a whole number"),
        ("cec2010/f1", {"instance": -1}, "instance must be at least 0"),
    ],
)
def test_a_bad_benchmark_is_refused_with_the_mend(name, options, message):
    with pytest.raises(lsgo.InputError, match=message):
        lsgo.benchmark(name, **options)
