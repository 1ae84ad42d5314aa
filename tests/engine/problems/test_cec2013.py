import csv
from pathlib import Path

import numpy as np
import pytest

import lsgo
from lsgo._door.objective import Objective
from lsgo._problems import catalog, cec2013
from lsgo._problems.problem import definition_of

needs_data = pytest.mark.skipif(not cec2013.usual_place().exists(), reason="run `lsgo data cec2013`")
every_function = pytest.mark.parametrize("number", range(1, 16))
OFFICIAL = list(csv.DictReader(Path(__file__).with_name("cec2013_values.csv").read_text().splitlines()[1:]))


def shift_of(number):
    with np.load(cec2013.data_file()) as arrays:
        return arrays[f"F{number}-xopt"]


def named_point(name, problem, number):
    i = np.arange(1, problem.dimension + 1)
    spread = {k: (i**2 * (2 * k + 1) * 7919 + 104729 * i * k) % 100003 / 100003 for k in (1, 2)}
    if name == "near1":
        return np.clip(shift_of(number) + 0.02 * (spread[1] - 0.5), problem.lower, problem.upper)
    share = {"lower": 0, "centre": 0.5, "upper": 1, "spread1": spread[1], "spread2": spread[2]}[name]
    return problem.lower + (problem.upper - problem.lower) * share


def optimum_of(problem):
    """In F14, where groups conflict, the later group has its way."""
    point = np.empty(problem.dimension)
    for term in definition_of(problem).terms:
        point[term.variables] = term.shift + (term.base.name == "ROSENBROCK")
    return point


@needs_data
@every_function
def test_values_are_the_competitions(number):
    problem = lsgo.benchmark(f"cec2013/f{number}")
    rows = [row for row in OFFICIAL if int(row["function"]) == number]
    points = np.array([named_point(row["point"], problem, number) for row in rows])
    expected = [float(row["value"]) for row in rows]
    assert len(rows) >= 5
    np.testing.assert_allclose(problem(points), expected, rtol=1e-9)
    np.testing.assert_allclose(definition_of(problem).cost(points), expected, rtol=1e-9)


@needs_data
@pytest.mark.parametrize("number", [*range(1, 14), 15])
def test_the_minimum_is_at_the_shift(number):
    problem = lsgo.benchmark(f"cec2013/f{number}")
    assert problem.minimum == 0
    assert 0 <= problem(shift_of(number) + (number == 12)) < 1e-20


@needs_data
def test_conflicting_groups_have_no_known_minimum():
    assert lsgo.benchmark("cec2013/f14").minimum is None


@needs_data
@every_function
@pytest.mark.parametrize("distance", [1, 1e-3, 1e-9])
def test_shortcuts_agree_with_the_formula(number, distance):
    problem, rng = lsgo.benchmark(f"cec2013/f{number}"), np.random.default_rng(number)
    objective, optimum, size = (
        Objective(definition_of(problem), 10**6),
        optimum_of(problem),
        problem.dimension,
    )

    def draw(count):
        return optimum + distance * (rng.uniform(problem.lower, problem.upper, (count, size)) - optimum)

    def agree(values, points, rtol=1e-9):
        np.testing.assert_allclose(values, definition_of(problem).cost(points), rtol=rtol)

    context = draw(1)[0]
    first = (
        definition_of(problem).terms[0].variables
    )  # in F13 and F14 its last five belong to the next group too
    for variables in (first, first[-7:], first[-1:], rng.permutation(size)[:130], rng.permutation(size)):
        chosen = np.isin(np.arange(size), variables)
        points = np.where(chosen, draw(11), context)
        agree(problem(points), points)
        agree(objective.restrict(context, variables)(points[:, variables].copy()), points)

        targets, probed = points[0, variables], variables[-20:]
        alone = np.where(np.arange(size) == probed[:, None], points[0], context)
        agree(objective.probe(context, variables, targets)[-20:], alone)

    group_of = rng.integers(7, size=size)
    multipliers = 1 - distance * rng.random((11, 7))
    scaled = objective.scale(context, group_of, np.zeros(7), np.ones(7))(multipliers)
    # Whether the product is rounded before the shift is taken off shows in the last digits of a small z.
    agree(scaled, context * multipliers[:, group_of], rtol=1e-9 + 1e-14 / distance)


@needs_data
@pytest.mark.parametrize("number", [3, 7, 14])
def test_a_runs_best_value_is_the_formulas(number):
    problem = lsgo.benchmark(f"cec2013/f{number}")
    result = lsgo.minimize(problem, "decc-g", budget=4000, seed=1, generations=3, weighting_generations=3)
    assert result.fun == pytest.approx(definition_of(problem).cost(result.x), rel=1e-9)


@needs_data
def test_data_can_be_kept_elsewhere(tmp_path, monkeypatch):
    expected = lsgo.benchmark("cec2013/f4")(np.zeros(1000))
    (tmp_path / "copy").write_bytes(cec2013.data_file().read_bytes())
    monkeypatch.setenv("LSGO_CACHE_DIR", str(tmp_path))
    assert lsgo.benchmark("cec2013/f4", data=tmp_path / "copy")(np.zeros(1000)) == expected


@pytest.mark.parametrize("content", [None, b"", b"PK\x03\x04 cut short", b"PK\x05\x06" + bytes(18)])
def test_missing_or_damaged_data_names_the_command(tmp_path, monkeypatch, content):
    monkeypatch.setenv("LSGO_CACHE_DIR", str(tmp_path))
    if content is not None:
        (tmp_path / "cec2013.npz").write_bytes(content)
    with pytest.raises(lsgo.InputError, match="lsgo data cec2013"):
        lsgo.benchmark("cec2013/f1")


def test_only_the_overlapping_functions_have_905_variables():
    assert [catalog.check(name, None, 0) for name in catalog.SUITES["cec2013"]] == [1000] * 12 + [
        905,
        905,
        1000,
    ]


@pytest.mark.parametrize(
    ("name", "option", "value", "message"),
    [
        ("cec2013/f1", "dimension", 100, "only with 1000 variables"),
        ("cec2013/f13", "dimension", 1000, "only with 905 variables"),
        ("cec2013/f1", "instance", 1, "only the official instance"),
    ],
)
def test_other_dimensions_and_instances_are_refused(name, option, value, message):
    with pytest.raises(lsgo.InputError, match=message) as caught:
        lsgo.benchmark(name, **{option: value})
    assert caught.value.option == option
