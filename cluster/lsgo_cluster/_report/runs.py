"""One algorithm's runs on one problem, as scores that are the better the lower they are.

A score is an error where the minimum is known, and elsewhere a value, negated if it is maximised.
A run that has no value, or that breaks a limit, scores infinity. Every test and rank works on scores.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from lsgo_cluster._report import statistics
from lsgo_cluster._study import Entry


@dataclass(frozen=True)
class Runs:
    trials: pd.DataFrame  # as they are stored, in the user's sign
    problem: Entry
    equal_below: float | None

    def __len__(self) -> int:
        return len(self.trials)

    @property
    def has_errors(self) -> bool:
        return bool(self.trials["minimum"].notna().all())

    @property
    def minimum(self) -> float:
        """What was taken from the values to give the scores."""
        return float(self.trials["minimum"].iloc[0]) if self.has_errors else 0.0

    @property
    def measured(self) -> np.ndarray:
        """The final scores before small errors are made equal."""
        scores = self.trials["error"] if self.has_errors else self.problem.sign * self.trials["best_value"]
        return np.where(scores.isna() | (self.violations > 0), np.inf, scores.to_numpy(dtype=float))

    @property
    def violations(self) -> np.ndarray:
        """0 for a feasible run, and for every run on a problem without limits."""
        if not self.problem.has_limits:
            return np.zeros(len(self))
        return self.trials["violation"].to_numpy(dtype=float)

    @property
    def sign(self) -> int:
        return 1 if self.has_errors else self.problem.sign

    def shown(self, scores: Any) -> Any:
        """Scores as the user reads them, or the reverse."""
        return scores if self.sign == 1 else 0.0 - scores

    def described(self, scores: np.ndarray) -> dict[str, Any]:
        """The statistics of these scores, as they are shown. Under limits, only feasible runs count."""
        counted = scores[scores < np.inf] if self.problem.has_limits else scores
        found = asdict(statistics.describe(counted)) if len(counted) else {}
        shown = {name: value if name == "std" else self.shown(value) for name, value in found.items()}
        return shown | {"feasible": len(counted)}

    def rank_sum(self, control: "Runs") -> statistics.RankSum:
        """Infeasible runs rank last, in the order of their violations."""
        scores = statistics.tied(np.append(self.final, control.final), self.minimum)
        order = statistics.places(statistics.tied(np.append(self.violations, control.violations)), scores)
        return statistics.rank_sum(order[: len(self)], order[len(self) :])

    @property
    def final(self) -> np.ndarray:
        return self._zeroed(self.measured)

    @property
    def moments(self) -> statistics.Moments:
        found = statistics.describe(self.final)
        return statistics.Moments(found.mean, math.nan if found.std is None else found.std, len(self))

    def after(self, evaluations: np.ndarray) -> np.ndarray:
        """The best score so far, (runs, len(evaluations)). A run that has ended keeps its final score."""
        return self._zeroed(self._measured_after(evaluations))

    def _measured_after(self, evaluations: np.ndarray) -> np.ndarray:
        rows, minimum = [], self.minimum
        for trial, final in zip(self.trials.itertuples(), self.measured, strict=True):
            traced = self.problem.sign * (np.asarray(trial.trace_values, dtype=float) - minimum)
            known = np.concatenate([[np.inf], traced])
            scores = known[np.searchsorted(trial.trace_evaluations, evaluations, side="right")]
            rows.append(np.where(evaluations >= trial.evaluations, final, scores))
        return np.where(np.isnan(rows), np.inf, rows)

    def traces(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each run's recorded evaluation counts, and its best score at each, as it was measured."""
        counts = [np.asarray(recorded) for recorded in self.trials["trace_evaluations"]]
        recorded = np.unique(np.concatenate(counts))
        pairs = zip(counts, self._measured_after(recorded), strict=True)
        return [(own, scores[np.searchsorted(recorded, own)]) for own, scores in pairs]

    def hitting_times(self, targets: np.ndarray) -> np.ndarray:
        """The earliest and latest count at which a run can have reached a target, (2, runs, targets)."""
        targets = targets + statistics.rounding(targets, self.minimum)
        return np.stack([statistics.hitting_times(*trace, targets) for trace in self.traces()], axis=1)

    def traced_counts(self) -> np.ndarray:
        """The evaluation counts at which the longest run was recorded, and at which each run ended."""
        ends = self.trials["evaluations"].to_numpy(dtype=np.int64)
        longest = self.trials["trace_evaluations"].iloc[int(ends.argmax())]
        return np.union1d(np.asarray(longest, dtype=np.int64), ends)

    def _zeroed(self, scores: np.ndarray) -> np.ndarray:
        return zero_below(scores, self.equal_below) if self.has_errors else scores


def zero_below(errors: np.ndarray, equal_below: float | None) -> np.ndarray:
    """Errors under the threshold become 0, as in the CEC competitions. -inf is no success, and stays."""
    return np.where((errors > -np.inf) & (errors < equal_below), 0.0, errors) if equal_below else errors
