import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lsgo_cluster._report.statistics import (
    Moments,
    deviation,
    effect_size,
    holm,
    mean,
    quantile,
    rank_sum,
    runs_needed,
    tied,
    welch,
)

INF = math.inf
samples = st.lists(st.floats(allow_nan=False) | st.sampled_from([0.0, 1.0, INF]), min_size=1, max_size=12)


def test_description_of_a_textbook_sample():
    sample = [2, 4, 4, 4, 5, 5, 7, 9]
    assert (mean(sample), quantile(sample, 0.5), quantile(sample, 0), quantile(sample, 1)) == (5, 4.5, 2, 9)
    assert deviation(sample) == pytest.approx(math.sqrt(32 / 7))


def test_one_run_has_no_deviation():
    assert math.isnan(deviation([3.0]))


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_deviation_survives_values_whose_squares_do_not_fit_a_float(size):
    assert deviation([size, 2 * size, 3 * size]) == pytest.approx(size, rel=1e-12, abs=0)


def test_an_infinite_run_leaves_the_median_finite():
    sample = [1, 2, INF]
    assert (mean(sample), deviation(sample), quantile(sample, 0.5)) == (INF, INF, 2)


def test_the_mean_is_minus_infinity_only_if_no_run_is_at_plus_infinity():
    assert (mean([-INF, 1]), mean([-INF, 1, INF])) == (-INF, INF)


@pytest.mark.parametrize("share", [0, 0.25, 0.5, 0.75, 1])
def test_quantiles_are_numpys(share):
    values = np.random.default_rng(1).normal(size=(6, 4))
    assert quantile(values, share) == pytest.approx(np.quantile(values, share, axis=0))


@pytest.mark.parametrize(("n", "m"), [(4, 4), (5, 3), (2, 7), (1, 1)])
def test_small_samples_get_the_p_value_of_counting_all_arrangements(n, m):
    ranks = np.random.default_rng(n).permutation(n + m)
    centre = n * (n + m - 1) / 2
    distances = [abs(sum(chosen) - centre) for chosen in itertools.combinations(range(n + m), n)]
    expected = np.mean(np.array(distances) >= abs(ranks[:n].sum() - centre))
    assert rank_sum(ranks[:n], ranks[n:]).p_value == pytest.approx(expected)


def test_a_tie_does_not_make_four_runs_significant():
    test = rank_sum([0, 1, 1, 2], [2, 3, 3, 3])
    assert (test.p_value, test.verdict(0.05)) == (pytest.approx(4 / 70), "same")


@pytest.mark.parametrize("seed", range(40))
def test_samples_with_ties_get_the_p_value_of_counting_all_arrangements(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 8, size=2)
    values = rng.integers(rng.integers(2, 8), size=n + m)
    ranks = (values[:, None] > values).sum(axis=1) + (values[:, None] == values).sum(axis=1) / 2
    sums = np.array([sum(chosen) for chosen in itertools.combinations(ranks, n)])
    expected = min(1, 2 * np.mean(sums <= ranks[:n].sum()), 2 * np.mean(sums >= ranks[:n].sum()))
    assert rank_sum(values[:n], values[n:]).p_value == pytest.approx(expected)


@pytest.mark.parametrize(("runs", "missed"), [(25, 4), (25, 6), (1000, 5)])
def test_many_runs_that_mostly_reach_zero_get_the_exact_test_too(runs, missed):
    expected = 2 * math.comb(runs, missed) / math.comb(2 * runs, missed)  # all the misses fall on one side
    test = rank_sum([0] * runs, [0] * (runs - missed) + list(range(1, missed + 1)))
    assert test.p_value == pytest.approx(expected)


def test_large_samples_get_the_normal_approximation_corrected_for_ties():
    # Ties of 210 and 190 among 400, and U = 200 * 200 / 2 - 3000.
    variance = 200 * 200 / 12 * (401 - (210**3 - 210 + 190**3 - 190) / (400 * 399))
    expected = math.erfc((3000 - 0.5) / math.sqrt(2 * variance))
    assert rank_sum([0] * 120 + [1] * 80, [0] * 90 + [1] * 110).p_value == pytest.approx(expected)


def test_direction_comes_from_ranks_and_not_from_means():
    assert rank_sum([1] * 24 + [1e9], [2] * 25).verdict(0.05) == "better"


def test_all_tied_samples_are_the_same():
    test = rank_sum([INF] * 5, [INF] * 7)
    assert (test.p_value, test.a12, test.verdict(0.05)) == (1, 0.5, "same")


def test_ties_cannot_make_three_runs_significant():
    assert rank_sum([0, 0, 0], [1, 1, 1]).p_value == 2 / 20


@pytest.mark.parametrize(("alpha", "runs"), [(0.2, 3), (0.1, 4), (0.05, 4), (0.01, 5), (0.001, 7)])
def test_runs_needed_for_significance(alpha, runs):
    assert runs_needed(alpha) == runs  # 2/20, 2/70, 2/252, 2/924, 2/3432 for 3 to 7 runs


def test_holm_steps_down_and_never_decreases():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.7]).tolist() == [1, 1]


def test_effect_sizes_change_at_vargha_and_delaneys_thresholds():
    words = [effect_size(a12) for a12 in (0.55, 0.56, 0.36, 0.71, 0.0)]
    assert words == ["negligible", "small", "medium", "large", "large"]


@settings(derandomize=True, max_examples=80, deadline=None)
@given(samples, samples)
def test_any_two_samples_give_a_symmetric_test_and_the_share_of_pairs_won(a, b):
    test = rank_sum(a, b)
    won = [1 if x < y else 0.5 if x == y else 0 for x in a for y in b]
    assert test.a12 == pytest.approx(np.mean(won))
    assert 0 < test.p_value <= 1
    assert test.p_value == pytest.approx(rank_sum(b, a).p_value)
    assert min(a) <= mean(a) <= max(a)
    assert not math.isnan(quantile(a, 0.5))
    for statistic in (mean, deviation, lambda sample: quantile(sample, 0.5)):
        np.testing.assert_equal(statistic(a), statistic(a[::-1]))


@settings(derandomize=True, max_examples=80, deadline=None)
@given(samples)
def test_tying_keeps_the_order_and_moves_no_value_further_than_rounding_does(values):
    found = tied(sorted(values)).tolist()
    assert found == sorted(found) == tied(sorted(values, reverse=True)).tolist()[::-1]
    assert found == pytest.approx(sorted(values), rel=2e-13, abs=0)


@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
def test_welchs_test_is_that_of_the_runs_at_any_scale(size):
    rng = np.random.default_rng(1)
    runs = rng.normal(1, 1, 25), rng.normal(2, 3, 10)
    moments = [Moments(size * each.mean(), size * each.std(ddof=1), len(each)) for each in runs]
    assert welch(*moments) == pytest.approx(stats.ttest_ind(*runs, equal_var=False).pvalue)


def test_samples_with_no_spread_get_the_chance_of_parting_them_exactly():
    assert welch(Moments(0, 0, 4), Moments(1, 0, 4)) == 2 / 70
    assert welch(Moments(0.3, 0, 25), Moments(0.1 + 0.2, 0, 25)) == 1
    assert welch(Moments(0, 0, 4), Moments(INF, INF, 4)) is None
