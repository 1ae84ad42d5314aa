"""The statistics of each algorithm on each problem, and its test against the control."""

import math
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from lsgo_cluster._report import statistics
from lsgo_cluster._report.frame.rows import PAIR, Sample, facts_of, having, samples
from lsgo_cluster._report.frame.scores import shown

DESCRIPTION = ["mean", "std", "median", "best", "worst"]
ORDER_UNDER_LIMITS = (
    "Algorithms are ordered by their share of feasible runs, then their mean violation, then their mean."
)
_NUMBERS = [*DESCRIPTION, "p_value", "a12", "mean_violation", "tied_mean", "standing"]
_FACTS = ["sign", "has_minimum", "has_limits"]


def summarised(rows: pd.DataFrame, control: str, alpha: float) -> pd.DataFrame:
    """A row for each problem and algorithm, with or without results. `Report.summary` lists the columns."""
    states = rows.assign(failed=rows["state"] == "failed", missing=rows["state"] == "missing")
    summary = states.groupby(PAIR, sort=False).agg(
        {"failed": "sum", "missing": "sum", **dict.fromkeys(_FACTS, "first")}
    )
    lines = []
    for _, alike in groupby(samples(having(rows, state="finished")), key=lambda sample: sample[0].problem):
        lines += _on_one_problem(list(alike), control, alpha)
    found = pd.DataFrame(lines, columns=[*PAIR, "runs", "feasible", "verdict", *_NUMBERS])
    summary = summary.join(found.set_index(PAIR)).astype(dict.fromkeys(["runs", *_NUMBERS], float))
    tested = summary["p_value"].dropna()
    return summary.assign(
        runs=summary["runs"].fillna(0).astype(int),
        p_holm=pd.Series(statistics.holm(tested), tested.index),
    )


def described(scores: np.ndarray, run: Any) -> dict[str, Any]:
    """The statistics of scores on this run's problem, in the user's sign. Only feasible ones count."""
    counted = scores[scores < np.inf] if run.has_limits else scores
    if not len(counted):
        return {"feasible": 0}
    levels = {
        "mean": statistics.mean(counted),
        "median": statistics.quantile(counted, 0.5),
        "best": counted.min(),
        "worst": counted.max(),
    }
    levels = {name: shown(level, run.sign) for name, level in levels.items()}
    return levels | {"std": statistics.deviation(counted), "feasible": len(counted)}


def _on_one_problem(on_problem: list[Sample], control: str, alpha: float) -> list[dict[str, Any]]:
    """The control's sample is the first, if it has one."""
    lines = [facts_of(sample[0]) | _description(sample) for sample in on_problem]
    first, *others = on_problem
    if first[0].algorithm == control:
        for line, sample in zip(lines[1:], others, strict=True):
            line |= _test(sample, first, alpha)
    means = _tied_means(lines, first[0])
    for line, mean, standing in zip(lines, means, _standings(lines, means), strict=True):
        line |= {"tied_mean": mean, "standing": standing}
    return lines


def _description(sample: Sample) -> dict[str, Any]:
    first = sample[0]
    if first.origin == "quoted":
        mean, std, runs, precision = _moments(sample)
        line = {"mean": shown(mean, first.sign), "std": std, "precision": precision}
        return line | {"runs": runs, "feasible": runs, "mean_violation": 0.0}
    line = described(np.array([run.score for run in sample]), first)
    return line | {"runs": len(sample), "mean_violation": statistics.mean(run.violation for run in sample)}


def _moments(sample: Sample) -> statistics.Moments:
    first = sample[0]
    if first.origin != "quoted":
        scores = [run.score for run in sample]
        return statistics.Moments(statistics.mean(scores), statistics.deviation(scores), len(sample))
    if first.score != first.measured:  # it counts as 0, and so does any deviation that it has
        return statistics.Moments(0.0, 0.0 * first.std, int(first.quoted_runs))
    return statistics.Moments(first.score, first.std, int(first.quoted_runs), first.precision)


def _test(sample: Sample, control: Sample, alpha: float) -> dict[str, Any]:
    """The rank-sum test, with infeasible runs last by their violations. A quoted mean gets Welch's test."""
    both = sample + control
    minimum = both[0].minimum
    if any(run.origin == "quoted" for run in both):
        one, other = _moments(sample), _moments(control)
        p_value = statistics.welch(one, other, minimum)
        return {"p_value": p_value, "verdict": statistics.verdict(p_value, alpha, one.mean < other.mean)}
    violations = statistics.tied([run.violation for run in both])
    scores = statistics.tied([run.score for run in both], minimum)
    order = statistics.places(violations, scores)
    test = statistics.rank_sum(order[: len(sample)], order[len(sample) :])
    return {"p_value": test.p_value, "a12": test.a12, "verdict": test.verdict(alpha)}


def _tied_means(lines: list[dict[str, Any]], run: Any) -> np.ndarray:
    """The mean scores. Those that only rounding parts are equal, and so is a quoted one that may be ours."""
    means = np.array([run.sign * line.get("mean", math.nan) for line in lines])
    is_quoted = np.array(["precision" in line for line in lines])
    measured = means[~is_quoted & np.isfinite(means)]
    for place in np.flatnonzero(is_quoted):
        gaps = np.abs(measured - means[place])
        if np.any(gaps <= lines[place]["precision"]):
            means[place] = measured[gaps.argmin()]
    return statistics.tied(means, run.minimum)


def _standings(lines: list[dict[str, Any]], means: np.ndarray) -> np.ndarray:
    """Each one's place, by its share of infeasible runs, then its mean violation, and then its mean."""
    shares = [1 - line["feasible"] / line["runs"] for line in lines]
    violations = statistics.tied([line["mean_violation"] for line in lines])
    return statistics.places(shares, violations, np.where(np.isnan(means), np.inf, means))
