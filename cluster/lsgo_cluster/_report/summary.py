"""The statistics of each algorithm on each problem, and its test against the control."""

import math
from typing import Any

import numpy as np
import pandas as pd

from lsgo_cluster._report import statistics
from lsgo_cluster._report.frame.rows import PAIR
from lsgo_cluster._report.frame.scores import shown

DESCRIPTION = ["mean", "std", "median", "best", "worst"]
ORDER_UNDER_LIMITS = (
    "Algorithms are ordered by their share of feasible runs, then their mean violation, then their mean."
)
_NUMBERS = [*DESCRIPTION, "p_value", "a12", "mean_violation", "tied_mean", "standing"]
_NEEDED = [*PAIR, "origin", "score", "measured", "violation", "minimum", "sign", "has_limits"]
_OF_QUOTED = ["std", "quoted_runs", "precision"]


def summarised(rows: pd.DataFrame, control: str, alpha: float) -> pd.DataFrame:
    """A row for each problem and algorithm, with or without results. `Report.summary` lists the columns."""
    counts = rows.assign(failed=rows["state"] == "failed", missing=rows["state"] == "missing")
    summary = counts.groupby(PAIR, sort=False).agg(
        failed=("failed", "sum"),
        missing=("missing", "sum"),
        origin=("origin", "first"),
        sign=("sign", "first"),
        has_minimum=("has_minimum", "first"),
        has_limits=("has_limits", "first"),
    )
    results = rows.loc[rows["state"] == "finished", _NEEDED + _OF_QUOTED]
    lines = [line for _, own in results.groupby("problem") for line in _on_one_problem(own, control, alpha)]
    found = pd.DataFrame(lines, columns=[*PAIR, "runs", "feasible", "verdict", *_NUMBERS])
    summary = summary.join(found.set_index(PAIR)).astype(dict.fromkeys(["runs", *_NUMBERS], float))
    tested = summary["p_value"].dropna()
    return summary.assign(
        runs=summary["runs"].fillna(0).astype(int),
        p_holm=pd.Series(statistics.holm(tested), tested.index),
    )


def described(scores: np.ndarray, sign: int, has_limits: bool) -> dict[str, Any]:
    """The statistics of these scores, in the user's sign. Under limits, only the feasible ones count."""
    counted = scores[scores < np.inf] if has_limits else scores
    if not len(counted):
        return {"feasible": 0}
    found = statistics.describe(counted)
    levels = {name: shown(getattr(found, name), sign) for name in ("mean", "median", "best", "worst")}
    return levels | {"std": found.std, "feasible": len(counted)}


def _on_one_problem(results: pd.DataFrame, control: str, alpha: float) -> list[dict[str, Any]]:
    samples = dict(iter(results.groupby("algorithm", sort=False)))
    minimum = results["minimum"].iloc[0]
    lines = []
    for algorithm, sample in samples.items():
        line = _description(sample)
        if algorithm != control and control in samples:
            line |= _test(sample, samples[control], minimum, alpha)
        lines.append(line)
    means = _tied_means(lines, minimum)
    for line, mean, standing in zip(lines, means, _standings(lines, means), strict=True):
        line |= {"tied_mean": mean, "standing": standing}
    return lines


def _description(sample: pd.DataFrame) -> dict[str, Any]:
    first = sample.iloc[0]
    line = {"problem": first["problem"], "algorithm": first["algorithm"], "sign": first["sign"]}
    if first["origin"] == "quoted":
        mean, std, runs, precision = _moments(sample)
        line |= {"mean": shown(mean, first["sign"]), "std": std, "precision": precision}
        return line | {"runs": runs, "feasible": runs, "mean_violation": 0.0}
    line |= {"runs": len(sample), "mean_violation": statistics.describe(sample["violation"]).mean}
    return line | described(sample["score"].to_numpy(), first["sign"], first["has_limits"])


def _moments(sample: pd.DataFrame) -> statistics.Moments:
    first = sample.iloc[0]
    if first["origin"] != "quoted":
        found = statistics.describe(sample["score"])
        return statistics.Moments(found.mean, found.std, len(sample))
    if first["score"] != first["measured"]:  # it counts as 0, and so does any deviation
        return statistics.Moments(0.0, 0.0 * first["std"], int(first["quoted_runs"]))
    return statistics.Moments(first["score"], first["std"], int(first["quoted_runs"]), first["precision"])


def _test(sample: pd.DataFrame, control: pd.DataFrame, minimum: float, alpha: float) -> dict[str, Any]:
    """The rank-sum test, with infeasible runs last by their violations. A quoted mean gets Welch's test."""
    if "quoted" in (sample["origin"].iloc[0], control["origin"].iloc[0]):
        one, other = _moments(sample), _moments(control)
        p_value = statistics.welch(one, other, minimum)
        return {"p_value": p_value, "verdict": statistics.verdict(p_value, alpha, one.mean < other.mean)}
    violations = statistics.tied(np.append(sample["violation"], control["violation"]))
    scores = statistics.tied(np.append(sample["score"], control["score"]), minimum)
    order = statistics.places(violations, scores)
    test = statistics.rank_sum(order[: len(sample)], order[len(sample) :])
    return {"p_value": test.p_value, "a12": test.a12, "verdict": test.verdict(alpha)}


def _tied_means(lines: list[dict[str, Any]], minimum: float) -> np.ndarray:
    """The mean scores. Those that only rounding parts are equal, and so is a quoted one that may be ours."""
    means = np.array([line["sign"] * line.get("mean", math.nan) for line in lines])
    is_quoted = np.array(["precision" in line for line in lines])
    measured = means[~is_quoted & np.isfinite(means)]
    for place in np.flatnonzero(is_quoted):
        gaps = np.abs(measured - means[place])
        if np.any(gaps <= lines[place]["precision"]):
            means[place] = measured[gaps.argmin()]
    return statistics.tied(means, minimum)


def _standings(lines: list[dict[str, Any]], means: np.ndarray) -> np.ndarray:
    """The means, or with infeasible runs an order: by their share, the mean violation, and then the mean."""
    shares = np.array([1 - line["feasible"] / line["runs"] for line in lines])
    if not shares.any():
        return means
    violations = statistics.tied([line["mean_violation"] for line in lines])
    return statistics.places(shares, violations, np.where(np.isnan(means), np.inf, means))
