import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lsgo_cluster._report.statistics import (
    Friedman,
    against_control,
    cliques,
    friedman,
    nemenyi,
    problems_needed,
    signed_rank,
)


def test_friedman_on_a_worked_example():
    # Rank sums 5, 8 and 11: 12 / (4 * 3 * 4) * (25 + 64 + 121) - 3 * 4 * 4 = 4.5.
    test = friedman([[1, 2, 3], [10, 20, 30], [2, 1, 3], [1, math.inf, 2]])
    assert test.mean_ranks.tolist() == [1.25, 2, 2.75]
    assert test.statistic == pytest.approx(4.5)
    assert test.p_value == pytest.approx(0.125)  # from Friedman's table (1937) for 3 by 4


def test_few_problems_are_not_called_significant_by_the_approximation():
    test = friedman([[1, 2, 3], [1, 3, 2]] * 2)
    assert test.statistic == pytest.approx(6)
    assert test.p_value == pytest.approx(0.069, abs=5e-4)  # the same table; chi-squared would give 0.0498


def test_the_exact_test_with_ties_agrees_with_scipys_permutation_test():
    means = np.array([[0, 0, 1], [0, 1, 2], [1, 0, 2], [0, 2, 2]])

    def unevenness(*columns):
        return np.sum(stats.rankdata(columns, axis=0).sum(axis=1) ** 2)

    expected = stats.permutation_test(means.T, unevenness, permutation_type="samples", alternative="greater")
    assert friedman(means).p_value == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("seed", range(5))
def test_friedman_with_ties_agrees_with_scipy(seed):
    means = np.random.default_rng(seed).integers(3, size=(9, 3 + seed))
    test = friedman(means)
    assert (test.statistic, test.p_value) == pytest.approx(tuple(stats.friedmanchisquare(*means.T)))


def test_two_algorithms_get_the_exact_sign_test():
    assert friedman([[1, 2]] * 4 + [[3, 3]]).p_value == 2 / 2**4


def test_all_tied_means_show_no_difference():
    test = friedman(np.zeros((5, 3)))
    assert (test.mean_ranks.tolist(), test.statistic, test.p_value) == ([2, 2, 2], 0, 1)


@pytest.mark.parametrize(("means", "ranks"), [([[3, 1, 2]], [3, 1, 2]), ([[5], [6]], [1])])
def test_one_problem_or_one_algorithm_has_ranks_but_no_test(means, ranks):
    test = friedman(means)
    assert test.mean_ranks.tolist() == ranks and np.isnan(test.p_value)


@pytest.mark.parametrize(("k", "alpha", "q"), [(3, 0.05, 2.343), (4, 0.05, 2.569), (4, 0.1, 2.291)])
def test_critical_difference_has_the_tabulated_studentized_range(k, alpha, q):
    found = nemenyi(pd.Series(np.arange(1.0, k + 1)), 14, alpha).at[0, "critical_difference"]
    assert found == pytest.approx(q * math.sqrt(k * (k + 1) / (6 * 14)), abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_a_bar_joins_two_algorithms_exactly_when_they_do_not_differ(seed):
    rng = np.random.default_rng(seed)
    k = 3 + seed % 5
    ranks = friedman(rng.normal(size=(20, k)) + rng.permutation(k) * 0.6).mean_ranks
    pairs = nemenyi(ranks, 20, 0.05)
    ends = cliques(pairs).itertuples()
    bars = [set(ranks.index[ranks.between(ranks[end.ahead], ranks[end.behind])]) for end in ends]
    assert len(pairs) == math.comb(k, 2)
    for pair in pairs.itertuples():
        assert any({pair.ahead, pair.behind} <= bar for bar in bars) == (pair.p_value >= 0.05)
    assert not any(a <= b for a, b in itertools.permutations(bars, 2))


def test_signed_rank_on_a_worked_example():
    # The one loss has rank 2. Of the 64 sign patterns, 3 lose 2 or less: none, {1} and {2}.
    test = signed_rank(np.array([9, 12, 7, 6, 5, 4, 10.0]), np.full(7, 10.0))
    assert (test.better, test.worse) == (19, 2)
    assert test.p_value == pytest.approx(2 * 3 / 64)


@pytest.mark.parametrize("seed", range(16))
def test_signed_rank_with_ties_and_zeros_counts_all_patterns_of_signs(seed):
    gains = np.append(np.random.default_rng(seed).choice([-2, -1, 1, 1, 2, 2, 3], size=seed + 1), [0, 0])
    sizes = np.abs(gains[:-2])
    ranks = (sizes[:, None] > sizes).sum(axis=1) + ((sizes[:, None] == sizes).sum(axis=1) + 1) / 2
    signs = 1 - 2 * (np.arange(2 ** len(ranks))[:, None] >> np.arange(len(ranks)) & 1)
    expected = np.mean(np.abs(signs @ ranks) >= abs(np.sign(gains[:-2]) @ ranks))
    assert signed_rank(-gains, np.zeros(len(gains))).p_value == pytest.approx(expected)


def test_signed_rank_drops_equal_means_even_infinite_ones():
    assert signed_rank(np.array([0, math.inf]), np.array([0, math.inf])).p_value == 1
    test = signed_rank(np.array([1, math.inf, math.inf]), np.array([2, 0, math.inf]))
    assert (test.better, test.worse, test.p_value) == (1, 2, 1)


@pytest.mark.parametrize(("alpha", "problems"), [(0.1, 5), (0.0625, 6), (0.05, 6), (0.01, 8)])
def test_the_signed_rank_test_needs_enough_problems(alpha, problems):
    assert problems_needed(alpha) == problems


@pytest.mark.parametrize("algorithms", [2, 3, 4, 5])
def test_the_problems_needed_are_the_fewest_on_which_one_order_is_significant(algorithms):
    needed, order = problems_needed(0.05, algorithms), list(range(algorithms))
    assert friedman([order] * needed).p_value < 0.05
    assert not friedman([order] * (needed - 1)).p_value < 0.05


def test_gains_that_differ_only_by_rounding_share_a_rank():
    test = signed_rank(np.array([1000.3, 0.0]), np.array([1000.0, 0.3]))
    assert (test.better, test.worse) == (1.5, 1.5)


def test_holms_procedure_gives_demsars_example():
    # JMLR 7, 2006, section 3.2.2: C4.5 is the control of three variants, on 14 data sets.
    overall = Friedman(pd.Series([3.143, 1.964, 2.000, 2.893]), problems=14, statistic=9.28, p_value=0.026)
    tests = against_control(overall, 0.05)
    assert list(-tests["z"]) == pytest.approx([2.416, 2.342, 0.512], abs=1e-3)
    assert list(tests["p_value"]) == pytest.approx([0.016, 0.019, 0.607], abs=2e-3)
    assert list(tests["p_holm"] < 0.05) == [True, True, False]
    assert list(tests["verdict"]) == ["better", "better", "same"]
