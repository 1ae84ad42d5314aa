"""Statistics on arrays and tables. Lower is better throughout, and infinity is a value.

Comparisons across problems follow Demšar, "Statistical comparisons of classifiers", JMLR 7, 2006.
"""

import itertools
import math
import statistics
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

ROUNDING = 1e-14  # of a number's size: some fifty roundings, or a file that holds only 15 digits
QUARTILES = {"low": 0.25, "median": 0.5, "high": 0.75}
_MOST_ADDITIONS = 10**8  # that an exact test takes: enough for 50 runs against 50, however they tie
_MOST_ARRANGEMENTS = 50_000  # that an exact test counts through
_MOST_SIGNS = 500  # and the most problems for the exact signed-rank test


class Moments(NamedTuple):
    """All that a paper's table tells of a sample."""

    mean: float
    std: float  # NaN if it is not known
    runs: int
    precision: float = 0.0  # how far rounding for print can have moved the mean


class RankSum(NamedTuple):
    p_value: float
    a12: float  # Vargha and Delaney: the chance that a run beats a run of the control, ties counting half
    runs: tuple[int, int]

    def verdict(self, alpha: float) -> str | None:
        """None if no results could differ significantly. One number may be a mean, and has no spread."""
        if min(self.runs) < 2 or smallest_p_value(*self.runs) >= alpha:
            return None
        return verdict(self.p_value, alpha, is_better=self.a12 > 0.5)


def verdict(p_value: float | None, alpha: float, is_better: bool) -> str | None:
    """What a test says of a rival against the control, if there was a test."""
    if p_value is None:
        return None
    if p_value >= alpha:
        return "same"
    return "better" if is_better else "worse"


def tied(values: ArrayLike, sizes: ArrayLike = 0.0) -> np.ndarray:
    """The values, with neighbours that differ only by rounding made equal to the lowest of them.

    A value that is a difference has the rounding of the numbers that it came from, whose `sizes` are given.
    """
    values = np.array(values, dtype=float)
    order = np.argsort(values)
    slack = rounding(values, sizes)[order]
    with np.errstate(over="ignore", invalid="ignore"):
        is_new = np.append(True, ~(np.diff(values[order]) <= np.maximum(slack[:-1], slack[1:])))
    values[order] = values[order][is_new][np.cumsum(is_new) - 1]
    return values


def rounding(values: np.ndarray, sizes: ArrayLike) -> np.ndarray:
    """How far rounding can have moved each value. It moves no infinite one."""
    return ROUNDING * np.nan_to_num(np.fmax(np.abs(values), np.abs(sizes)), posinf=0.0)


def places(*keys: ArrayLike) -> np.ndarray:
    """Each item's place from 0, by the first key, then by the next, and so on. Equal items share one."""
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel().astype(float)


def mean(sample: Iterable[float]) -> float:
    """In exact arithmetic, so that equal samples have equal means in any order. Infinity outweighs -inf."""
    values = list(map(float, sample))
    return math.inf if math.inf in values else statistics.mean(values)


def deviation(sample: ArrayLike) -> float:
    """The sample standard deviation, or NaN for one run. It is exact, so 1e200 or 1e-200 can be squared."""
    values = np.asarray(sample, dtype=float)
    if len(values) < 2 or np.isnan(values).any():
        return math.nan
    try:
        return statistics.stdev(values.tolist()) if np.isfinite(values).all() else math.inf
    except OverflowError:
        return math.inf


def quantile(values: ArrayLike, share: float) -> np.ndarray:
    """NumPy's nanquantile along the first axis, but not NaN beside an infinity."""
    ordered = np.sort(values, axis=0)
    place = share * (np.sum(~np.isnan(ordered), axis=0, keepdims=True) - 1)
    below = np.take_along_axis(ordered, np.floor(place).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=0)
    weight = place % 1
    with np.errstate(invalid="ignore"):
        between = (1 - weight) * below + weight * above
    return np.where((below == above) | np.isposinf(above), above, between)[0]


def quartiles(values: ArrayLike) -> dict[str, np.ndarray]:
    """Along the first axis, by the names in `QUARTILES`."""
    return {name: quantile(values, share) for name, share in QUARTILES.items()}


def rank_sum(sample: ArrayLike, control: ArrayLike) -> RankSum:
    """The two-sided Wilcoxon rank-sum (Mann-Whitney) test."""
    n, m = np.size(sample), np.size(control)
    ranks = stats.rankdata(np.append(sample, control))
    if np.ptp(ranks) == 0:
        return RankSum(p_value=1.0, a12=0.5, runs=(n, m))
    losses, p_value = stats.mannwhitneyu(ranks[:n], ranks[n:])
    # With ties SciPy approximates. It gives 0.04 for 25 zeros against 21 zeros and 4 ones, which is 0.11.
    if len(np.unique(ranks)) < n + m:
        p_value = _exact_with_ties(ranks, ranks[:n] if n <= m else ranks[n:]) or p_value
    return RankSum(max(float(p_value), smallest_p_value(n, m)), 1 - float(losses) / (n * m), (n, m))


def _exact_with_ties(ranks: np.ndarray, drawn: np.ndarray) -> float | None:
    """Twice the smaller tail of the sum of `drawn`, over all ways to draw so many of `ranks`.

    None if that takes too long. The largest tie, often the runs that reached 0, costs nothing to count.
    """
    doubled, total = np.rint(2 * ranks).astype(int), round(2 * drawn.sum())  # shared ranks end in a half
    commonest = np.bincount(doubled).argmax()
    others = doubled[doubled != commonest]
    most = min(len(drawn), len(others))
    width = 1 + int(np.sort(others)[-most:].sum())
    if len(others) * most * width > _MOST_ADDITIONS:
        return None
    ways = np.zeros((most + 1, width))  # to draw so many of the others, with such a sum
    ways[0, 0] = 1
    for rank in others:
        ways[1:, rank:] += ways[:-1, : width - rank].copy()
    counts = np.arange(most + 1)[:, None]
    chances = stats.hypergeom.pmf(counts, len(ranks), len(others), len(drawn)) * ways
    chances /= ways.sum(axis=1, keepdims=True)
    sums = np.arange(width) + (len(drawn) - counts) * commonest
    # Rounded, so that a p-value of exactly 0.05 is not taken for one just below.
    return float(f"{min(1.0, 2 * chances[sums <= total].sum(), 2 * chances[sums >= total].sum()):.12g}")


def welch(sample: Moments, control: Moments, minimum: float = 0.0) -> float | None:
    """The p-value of Welch's two-sided t-test, on the least gap that the printed means allow."""
    known = [sample.mean, control.mean, sample.std, control.std]
    if min(sample.runs, control.runs) < 2 or not all(map(math.isfinite, known)):
        return None
    gap = float(np.ptp(tied([sample.mean, control.mean], minimum))) - sample.precision - control.precision
    if gap <= 0:
        return 1.0
    unit = max(sample.std, control.std)  # so that squares neither overflow nor vanish
    if unit == 0:  # There is no t, but all the runs of one beat all of the other.
        return smallest_p_value(sample.runs, control.runs)
    test = stats.ttest_ind_from_stats(
        gap / unit, sample.std / unit, sample.runs, 0.0, control.std / unit, control.runs, equal_var=False
    )
    return test.pvalue


def smallest_p_value(n: int, m: int) -> float:
    """The exact two-sided p-value when all of n runs beat all of m runs."""
    return min(1.0, 2 / math.comb(n + m, n))


def runs_needed(alpha: float) -> int:
    """The fewest runs of each algorithm with which a difference can be significant."""
    runs = 1
    while smallest_p_value(runs, runs) >= alpha:
        runs += 1
    return runs


def holm(p_values: ArrayLike) -> np.ndarray:
    """Holm's step-down adjustment of one family of p-values, in the order given."""
    raw = np.asarray(p_values, dtype=float)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1.0)


def effect_size(a12: float) -> str:
    """Vargha and Delaney's words, from 0.56, 0.64 and 0.71. NaN has none."""
    distance = round(abs(a12 - 0.5), 12)
    sizes = {"large": 0.21, "medium": 0.14, "small": 0.06, "negligible": 0.0}
    return next((word for word, least in sizes.items() if distance >= least), "")


class Friedman(NamedTuple):
    mean_ranks: pd.Series  # by algorithm
    problems: int
    statistic: float  # NaN, like the p-value, with one problem or one algorithm
    p_value: float
    exact: bool = False  # or else by the chi-squared approximation


class SignedRank(NamedTuple):
    better: float  # the sum of the ranks of the problems on which the control loses
    worse: float
    p_value: float


def friedman(means: ArrayLike) -> Friedman:
    """Mean ranks of a (problems, algorithms) table, and Friedman's test corrected for ties."""
    ranks = stats.rankdata(means, axis=1)
    n, k = ranks.shape
    mean_ranks = pd.Series(ranks.mean(axis=0), pd.DataFrame(means).columns, name="mean_rank")
    if n < 2 or k < 2:
        return Friedman(mean_ranks, n, math.nan, math.nan)
    middle = (k + 1) / 2
    spread = np.sum((ranks - middle) ** 2)
    if spread == 0:
        return Friedman(mean_ranks, n, 0.0, 1.0)
    statistic = float((k - 1) * n**2 * np.sum((mean_ranks - middle) ** 2) / spread)
    if k == 2:  # This is the sign test, where the chi-squared approximation is poor and not needed.
        wins, losses = np.sum(ranks == 1, axis=0).tolist()
        return Friedman(mean_ranks, n, statistic, float(stats.binomtest(wins, wins + losses).pvalue), True)
    # With 3 algorithms on 4 problems the approximation gives 0.0498 where the truth is 0.069.
    if (n - 1) * math.lgamma(k + 1) <= math.log(_MOST_ARRANGEMENTS):
        return Friedman(mean_ranks, n, statistic, _exact_friedman(ranks), True)
    return Friedman(mean_ranks, n, statistic, float(stats.chi2.sf(statistic, k - 1)))


def _exact_friedman(ranks: np.ndarray) -> float:
    """The share of all orders of each problem's ranks whose sums are at least as uneven as those found."""
    sums = ranks[:1]  # by symmetry, the first problem need not be permuted
    for row in ranks[1:]:
        sums = (sums[:, None] + np.array(list(itertools.permutations(row)))).reshape(-1, len(row))
    return float(np.mean(np.sum(sums**2, axis=1) >= np.sum(ranks.sum(axis=0) ** 2)))


def nemenyi(mean_ranks: pd.Series, problems: int, alpha: float) -> pd.DataFrame:
    """All pairs, allowing for their number. The p-values and the critical difference are the same test."""
    k = len(mean_ranks)
    error = math.sqrt(k * (k + 1) / (12 * problems))
    critical = stats.studentized_range.isf(alpha, k, np.inf) * error
    best_first = mean_ranks.sort_values(kind="stable").index
    pairs = pd.DataFrame(itertools.combinations(best_first, 2), columns=["ahead", "behind"])
    gaps = pairs["behind"].map(mean_ranks) - pairs["ahead"].map(mean_ranks)
    return pairs.assign(
        rank_difference=gaps,
        critical_difference=critical,
        p_value=stats.studentized_range.sf(gaps / error, k, np.inf),
        significant=gaps > critical,
    )


def cliques(pairs: pd.DataFrame) -> pd.DataFrame:
    """Of Nemenyi's pairs, those at the ends of the longest stretches of the ranking in which none differ."""
    alike = pairs[~pairs["significant"]]
    return alike.drop_duplicates("ahead", keep="last").drop_duplicates("behind")


def against_control(overall: Friedman, alpha: float) -> pd.DataFrame:
    """Holm's procedure: two-sided tests of each mean rank against the first, allowing for their number.

    A rival differs only if Friedman's test is passed too. Its z is positive if it ranks behind the control.
    """
    k = len(overall.mean_ranks)
    error = math.sqrt(k * (k + 1) / (6 * overall.problems))
    rivals = overall.mean_ranks.iloc[1:]
    z = (rivals - overall.mean_ranks.iloc[0]) / error
    p_values = 2 * stats.norm.sf(z.abs())
    tests = rivals.to_frame().assign(z=z, p_value=p_values, p_holm=holm(p_values), verdict=None)
    least_p_holm = (k - 1) * 2 * stats.norm.sf((k - 1) / error)  # that any ranks could give
    if overall.problems >= problems_needed(alpha, k) and least_p_holm < alpha:
        tests["verdict"] = [
            verdict(max(test.p_holm, overall.p_value), alpha, is_better=test.z < 0)
            for test in tests.itertuples()
        ]
    return tests


def signed_rank(means: np.ndarray, control: np.ndarray, sizes: ArrayLike = 0.0) -> SignedRank:
    """Wilcoxon's two-sided test on paired means. Problems with equal means are dropped."""
    differ = means != control
    if not differ.any():
        return SignedRank(0.0, 0.0, 1.0)
    with np.errstate(over="ignore"):
        gains = control[differ] - means[differ]
    sizes = np.fmax(np.maximum(np.abs(means), np.abs(control)), np.abs(sizes))[differ]
    ranks = stats.rankdata(tied(np.abs(gains), sizes))
    better = ranks[gains > 0].sum()
    worse = ranks[gains < 0].sum()
    if len(ranks) > _MOST_SIGNS:
        return SignedRank(better, worse, stats.wilcoxon(np.sign(gains) * ranks).pvalue)
    return SignedRank(better, worse, _exact_signed_rank(ranks, min(better, worse)))


def _exact_signed_rank(ranks: np.ndarray, smaller_sum: float) -> float:
    """Twice the chance of so small a sum if each rank's sign is tossed for. With ties SciPy approximates."""
    chances = np.zeros(round(2 * smaller_sum) + 1)  # of each sum, doubled because shared ranks end in a half
    chances[0] = 1
    for rank in np.rint(2 * ranks).astype(int):
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return min(1.0, 2 * float(chances.sum()))


def problems_needed(alpha: float, algorithms: int = 2) -> int:
    """The fewest with which ranks can differ significantly: k in one order on all n give p = k!^(1 - n)."""
    return math.floor(1 - math.log2(alpha) / math.log2(math.factorial(algorithms))) + 1
