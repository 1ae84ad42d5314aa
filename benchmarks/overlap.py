"""What the method `overlap` finds, and how fast composed functions are. overlap.md has the results.

    python benchmarks/overlap.py [cec] [composed] [disjoint] [hard] [speed]
    python benchmarks/overlap.py study results/overlap [results/other ...]    # after `lsgo run overlap`

It needs `lsgo data cec2013`.
"""

import sys
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

import lsgo
import lsgo_cluster
from lsgo._algorithms.grouping.score import against_truth
from lsgo._door.objective import Objective
from lsgo._problems.overlap_suite import linked_blocks
from lsgo._problems.problem import definition_of

SIZES = [25] * 10 + [50] * 5 + [100] * 5
BASES = ["elliptic", "rastrigin", "ackley", "schwefel", "rosenbrock"]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def head(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def trial(problem, seed, method="overlap"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = lsgo.decompose(problem, method, seed=seed)
    return against_truth(found, problem) | {"found": found, "nfev": found.nfev, "warned": bool(caught)}


def summary(name, trials):
    frame = pd.DataFrame(trials)
    costs, wrong = frame["nfev"], frame[~frame["exact"]]
    row(
        name,
        f"{frame['exact'].sum()} of {len(frame)}",
        wrong["warned"].sum(),
        f"{costs.min():,} to {costs.max():,}",
    )


def cec():
    head("Function", "Exact", "Inexact with a warning", "Evaluations")
    for name in ("cec2013/f13", "cec2013/f14"):
        problem = lsgo.benchmark(name)
        summary(name, [trial(problem, seed) for seed in range(1, 26)])


def composed():
    """Each base with an overlap of 1, 3, 5 and 10, of which every second one conflicts."""

    def problem(pattern, instance, is_uneven):
        rng = np.random.default_rng(instance)
        groups = linked_blocks(rng.permutation(SIZES).tolist(), pattern, [1, 3, 5, 10][instance % 4])
        weights = 10 ** (3 * rng.standard_normal(len(groups))) if is_uneven else None
        options = {"weights": weights, "transform": is_uneven, "conflict": bool(instance % 2)}
        return lsgo.compose(groups, BASES[instance % 5], instance=instance, **options)

    head("Pattern", "Exact", "Inexact with a warning", "Evaluations")
    for is_uneven in (False, True):
        for first, pattern in [(1, "chain"), (21, "ring"), (41, "star")]:
            trials = [trial(problem(pattern, k, is_uneven), k) for k in range(first, first + 20)]
            summary(pattern + ", with CEC2013's weights and transforms" * is_uneven, trials)


def disjoint():
    """Every CEC function but F13 and F14. Only those on which the two methods differ get a row."""
    names = [f"cec2010/f{k}" for k in range(1, 21)] + [f"cec2013/f{k}" for k in (*range(1, 13), 15)]
    head("Function", "Pairs that `overlap` has right", "Pairs that ERDG has right", "Their evaluations")
    same, ratios = 0, []
    for name in names:
        ours, theirs = both = [trial(lsgo.benchmark(name), 1, method) for method in ("overlap", "erdg")]
        one, other = ({tuple(group) for group in each["found"].groups} for each in both)
        same += one == other
        ratios.append(ours["nfev"] / theirs["nfev"])
        if one != other:
            shares = ["exact" if each["exact"] else f"{each['overall_accuracy']:.2%}" for each in both]
            row(name, *shares, f"{ours['nfev']:,} and {theirs['nfev']:,}")
    print(f"\nThe same groups on {same} of {len(names)}.")
    print("Its cost over ERDG's: least, median and most", np.percentile(ratios, [0, 50, 100]).round(1))


def hard():
    head("Function", "Exact", "Inexact with a warning", "Evaluations")
    chain = partial(lsgo.compose, [100, 10] * 10, "schwefel", overlap=5)
    summary("Nine groups with no variable of their own", [trial(chain(instance=k), k) for k in range(1, 11)])
    summary(
        "Rosenbrock's 999 pairs, cec2013/f12", [trial(lsgo.benchmark("cec2013/f12"), k) for k in range(1, 6)]
    )


def speed():
    """The least of many short turns, taken alternately, so that other work on the machine matters little."""

    def seconds(evaluate, points):
        start = time.process_time()
        evaluate(points)
        return (time.process_time() - start) / len(points)

    def calls(problem, size):
        objective, rng = Objective(definition_of(problem), 10**12), np.random.default_rng(1)
        points = rng.uniform(problem.lower, problem.upper, (200, problem.dimension))
        group = [group for group in problem.true_groups if len(group) == size][1]
        part = objective.restrict(points[0], group)
        return [(objective.whole(), points), (part, np.tile(points.take(group, axis=1), (10, 1)))]

    sizes = [len(group) for group in lsgo.benchmark("cec2013/f13").true_groups]
    twins = {
        "cec2010/f14": lsgo.compose([50] * 20, "elliptic"),
        "cec2010/f10": lsgo.compose([50] * 10, "rastrigin", separable=500),
        "cec2010/f17": lsgo.compose([50] * 20, "schwefel", rotate=False),
        "cec2013/f13": lsgo.compose(sizes, "schwefel", overlap=5, transform=True),
    }
    head("Shape", "Whole points", "One group of 50")
    for name, twin in twins.items():
        pairs = zip(calls(twin, 50), calls(lsgo.benchmark(name), 50), strict=True)
        least = [np.min([[seconds(*call) for call in pair] for _ in range(100)], axis=0) for pair in pairs]
        row(name, *(f"{ours / theirs:.2f}" for ours, theirs in least))


def study(folders):
    """Medians, with the rank-sum test's p-value against the first algorithm."""
    trials = pd.concat(map(lsgo_cluster.load, folders))
    names = list(trials["algorithm"].unique())
    head("Function", *(f"`{name}`" for name in names))
    for problem, rows in trials.groupby("problem", sort=False):
        control, *others = (rows.loc[rows["algorithm"] == name, "best_value"] for name in names)
        tested = [f"{each.median():.2e} (p = {mannwhitneyu(each, control).pvalue:.0e})" for each in others]
        row(problem, f"{control.median():.2e}", *tested)
    print(
        "\nFewest runs:", trials.groupby(["algorithm", "problem"]).size().groupby("algorithm").min().to_dict()
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cec, composed, disjoint, hard, speed)}
    if sys.argv[1:2] == ["study"]:
        study(sys.argv[2:])
    else:
        for name in sys.argv[1:] or parts:
            parts[name]()
