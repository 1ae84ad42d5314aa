import doctest
import importlib
import itertools
import pkgutil
import subprocess
import sys

import numpy as np
import pytest

import lsgo
from lsgo._door.tally import trace_marks


@pytest.fixture
def seen(recording, sphere):
    return recording(sphere, dimension=10)


@pytest.mark.parametrize("budget", [1, 49, 50, 51, 1e3])
def test_the_last_batch_is_cut_to_the_budget(seen, budget):
    result = lsgo.minimize(seen.problem, "decc-g", budget=budget)
    assert len(seen.points) == result.nfev == budget
    assert result.trace[-1].tolist() == [budget, seen.values.min()]


def test_a_budget_too_small_for_ndg_is_refused_before_anything_runs(seen):
    with pytest.raises(lsgo.InputError, match=r"109 cannot cover NDG on 10 variables \(110 evaluations\)"):
        lsgo.minimize(seen.problem, "decc-ndg-cude", budget=109)
    assert not seen.batches
    result = lsgo.minimize(seen.problem, "decc-ndg-cude", budget=110)
    assert (result.grouping_nfev, result.grouping_cut_short) == (110, False)


@pytest.mark.parametrize("budget", [1, 15, 20, 109])
def test_a_budget_that_ends_during_dg_gives_the_best_point_and_says_so(seen, sphere, budget):
    result = lsgo.minimize(seen.problem, "decc-dg", budget=budget)
    assert len(seen.points) == result.nfev == result.grouping_nfev == budget
    assert result.fun == seen.values.min() == sphere(result.x)
    assert result.grouping_cut_short
    assert result.message == "The budget was spent. Grouping was cut short."


def test_given_groups_skip_grouping(seen):
    result = lsgo.minimize(seen.problem, "decc-ndg-cude", budget=100, groups=[[7, 2], np.array([3, 4])])
    assert result.grouping_nfev == 0
    assert np.flatnonzero(np.ptp(seen.batches[1], axis=0)).tolist() == [2, 7]


def test_a_found_grouping_can_be_given_as_the_groups():
    problem = lsgo.Problem(lambda x: (x[0] - x[2]) ** 2 + x[1] ** 2, -5, 5, 3)
    expected = lsgo.minimize(problem, "cc", budget=300, seed=1, groups=[[0, 2]]).fun
    found = lsgo.decompose(problem, "dg")
    assert lsgo.minimize(problem, "cc", budget=300, seed=1, groups=found).fun == expected


def test_the_trace_has_a_few_hundred_marks_with_the_competitions_among_them():
    marks = trace_marks(3_000_000)
    assert 200 <= len(marks) <= 400
    assert {1, 120_000, 600_000, 3_000_000} <= set(marks)


def test_an_unseeded_run_reports_the_seed_that_repeats_it(seen):
    first, second = (lsgo.minimize(seen.problem, budget=500) for _ in range(2))
    assert first.seed != second.seed
    np.testing.assert_array_equal(lsgo.minimize(seen.problem, budget=500, seed=first.seed).trace, first.trace)


@pytest.mark.parametrize("seed", [np.random.default_rng(5), np.int64(5), np.float32(5), 5.0])
@pytest.mark.filterwarnings("error")
def test_a_seed_may_be_a_generator_or_any_whole_number(seen, seed):
    expected = lsgo.minimize(seen.problem, "decc-g", budget=60, seed=5).fun
    assert lsgo.minimize(seen.problem, "decc-g", budget=60, seed=seed).fun == expected


def test_a_callback_sees_the_result_so_far_and_cannot_disturb_the_run(seen, sphere):
    counts = []

    def watch(result):
        assert (result.stopped, result.nfev) == ("running", len(seen.points))
        assert result.fun == seen.values.min() == sphere(result.x)
        counts.append(result.nfev)
        result.x[:] = result.trace[:] = np.nan

    watched = lsgo.minimize(seen.problem, "decc-dg", budget=1_000, seed=1, callback=watch)
    assert len(counts) > 20
    assert counts[-1] == 1_000
    plain = lsgo.minimize(seen.problem, "decc-dg", budget=1_000, seed=1)
    np.testing.assert_array_equal(watched.trace, plain.trace)
    np.testing.assert_array_equal(watched.x, plain.x)


@pytest.mark.parametrize("stop", [lambda: True, lambda: next(iter([]))], ids=["True", "StopIteration"])
def test_a_callback_stops_the_run(seen, stop):
    result = lsgo.minimize(seen.problem, "decc-g", budget=2_000, callback=lambda r: r.nfev >= 500 and stop())
    assert (result.stopped, result.nfev, len(seen.points)) == ("callback", 500, 500)


def test_a_target_stops_the_run_with_the_batch_that_reached_it(seen, sphere):
    result = lsgo.minimize(seen.problem, "decc-g", budget=10**6, seed=1, target=1)
    assert (result.stopped, result.nfev) == ("target", len(seen.points))
    assert result.fun == sphere(seen.batches[-1]).min() <= 1 < seen.values[:-50].min()


def test_a_function_of_one_point_is_not_called_again_after_the_target():
    values = itertools.count(100, -1)
    result = lsgo.minimize(lsgo.Problem(lambda x: next(values), 0, 1, 3), "decc-g", budget=1_000, target=30)
    assert (result.fun, result.nfev, next(values)) == (30, 71, 29)


def test_a_time_limit_stops_the_run_between_evaluations(monkeypatch):
    calls = []  # each takes a second on this clock
    monkeypatch.setattr("lsgo._door.objective.time.monotonic", lambda: len(calls))
    problem = lsgo.Problem(lambda x: calls.append(x) or 1.0, 0, 1, 3)
    result = lsgo.minimize(problem, "decc-g", budget=1_000, time_limit=6.5)
    assert (result.stopped, result.nfev, len(calls)) == ("time_limit", 7, 7)
    assert lsgo.minimize(problem, "decc-g", budget=1_000, time_limit=0).nfev == 1


def test_only_a_progress_bar_prints_and_only_to_standard_error(seen, capfd):
    lsgo.minimize(seen.problem, "decc-g", budget=200)
    assert capfd.readouterr() == ("", "")
    result = lsgo.minimize(seen.problem, "decc-g", budget=200, progress=True)
    out, err = capfd.readouterr()
    assert out == ""
    assert f"best {result.fun:.4e}" in err
    assert "100%" in err


def test_a_result_reads_in_a_few_lines():
    problem = lsgo.Problem(lambda x: 2.5, 1, 1, 40)
    assert repr(lsgo.minimize(problem, "decc-dg", budget=2_000, seed=7)).splitlines() == [
        "message: The budget was spent.",
        "    fun: 2.5",
        "      x: [1. 1. 1. ... 1. 1. 1.]",
        "   nfev: 2,000 (1,640 on grouping)",
        "   seed: 7",
    ]


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("problem", "paper/f1", r'Make one with lsgo.benchmark\("paper/f1"\)'),
        ("problem", sum, r"Make one with lsgo.Problem\(cost"),
        ("algorithm", "decc-ndg-cdue", 'unknown algorithm "decc-ndg-cdue". Did you mean "decc-ndg-cude"'),
        ("algorithm", 7, 'unknown algorithm "7". Choose from: '),
        ("optimizer", "sansd", 'unknown optimizer "sansd". Did you mean "sansde"'),
        ("grouping", None, "unknown grouping"),
        ("schedule", 3, "unknown schedule"),
        ("populaton", 9, 'unknown decc-dg option "populaton". Did you mean "population"'),
        ("group_size", 9, 'unknown decc-dg option "group_size"'),
        ("population", 4, "population must be at least 5, not 4"),
        ("generations", 1.5, "generations must be a whole number, not 1.5"),
        ("generations", True, "generations must be a finite number, not True"),
        ("epsilon", "1e-3", "epsilon must be a finite number, not '1e-3'"),
        ("context", "row", 'Did you mean "rows"'),
        ("budget", 0, "budget must be at least 1, not 0"),
        ("budget", np.inf, "budget must be a finite number"),
        ("budget", 10**400, "budget must be a finite number"),
        ("budget", 1e16, "budget must be at most 1,000,000,000,000,000"),
        ("seed", -1, "seed must be at least 0"),
        ("target", np.nan, "target must be a finite number"),
        ("time_limit", -1, "time_limit must be at least 0"),
        ("callback", 3, "callback must be a function"),
        ("progress", "no", "progress must be true or false"),
        ("groups", [0, 1], r"groups must be lists of indices, such as \[\[0, 1\]"),
        ("groups", [[0, 1.5]], "groups must hold whole numbers, not 1.5"),
        ("groups", [[0, 1, 1]], "variable 1 is in one group twice"),
        ("groups", [[1, 10]], "name variable 10, but variables count from 0 to 9"),
        ("groups", [[-1, 0]], "name variable -1"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input_is_refused_with_its_cause_before_anything_runs(seen, option, value, message):
    with pytest.raises(lsgo.InputError, match=message) as caught:
        lsgo.minimize(**{"problem": seen.problem, "algorithm": "decc-dg", "budget": 100, option: value})
    assert caught.value.option == option
    assert not seen.batches


def test_the_examples_in_docstrings_are_true():
    names = [module.name for module in pkgutil.walk_packages(lsgo.__path__, "lsgo.")]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(outcome.attempted for outcome in outcomes) >= 7
    assert not any(outcome.failed for outcome in outcomes)


def test_the_engine_needs_nothing_of_the_cluster_layer():
    code = "import sys, lsgo; print(*{'lsgo_cluster', 'ray', 'pandas', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
