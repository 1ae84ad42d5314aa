"""What has come through the door: the counts, the best point, and the trace."""

import math
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._problems.spaces import Space, Whole
from lsgo._workers.records import Records

COMPETITION_MARKS = (120_000, 600_000, 3_000_000)


def trace_marks(budget: int) -> list[int]:
    """The evaluation counts at which the trace is taken: enough for a linear and a logarithmic axis."""
    marks = {budget * step // 200 for step in range(1, 201)}
    marks |= {round(budget ** (step / 100)) for step in range(100)}
    return sorted(mark for mark in marks.union(COMPETITION_MARKS) if 0 < mark <= budget)


class Tally:
    def __init__(self, budget: int) -> None:
        self.spent = 0
        self.grouping_spent = 0
        self.valueless = 0  # evaluations that gave NaN, or failed
        self.failures = 0  # those of them that failed, and were skipped
        self.first_failure: str | None = None
        self.start_failure: str | None = None  # why the very first evaluation has no value
        self.best_value = math.inf
        self.best_at = 0  # the count of evaluations at which it was found
        self.best: tuple[Space, Any] | None = None  # a candidate; its whole point is made only on demand
        self.last_gain = 0
        self.is_recommended = False  # whether the algorithm names the best point, instead of the least value
        self.marks: list[float] = [math.inf, *reversed(trace_marks(budget))]  # those still to come
        self._trace: list[tuple[float, float]] = []

    @property
    def best_point(self) -> Floats | None:
        if self.best is None:
            return None
        space, candidate = self.best
        return space.points(candidate[None])[0]

    @property
    def trace(self) -> Floats:
        """Rows of (evaluations, best value so far), ending with the present."""
        earlier = [row for row in self._trace if row[0] < self.spent]
        return np.array([*earlier, (self.spent, self.best_value)], dtype=float)

    @property
    def nans(self) -> int:
        """Evaluations that did not fail, but gave NaN."""
        return self.valueless - self.failures

    @property
    def has_all_failed(self) -> bool:
        return self.failures == self.spent > 0

    def count_valueless(self, records: Records, count: int) -> None:
        causes = records.causes or {}
        if causes and not self.failures:
            self.first_failure = causes[min(causes)]
        if records.first == 0 and records.values[0] == math.inf:
            self.start_failure = causes.get(0, "it gave NaN or infinity")
        self.valueless += count
        self.failures += len(causes)

    def pass_marks(self, values: Floats, best_before: float) -> None:
        """Trace the marks among the latest evaluations, which had these values."""
        best_so_far = np.minimum(np.minimum.accumulate(values), best_before)
        while self.marks[-1] <= self.spent:
            mark = int(self.marks.pop())
            best = best_before if self.is_recommended else best_so_far[mark - self.spent - 1]
            self._trace.append((mark, best))

    def recommend(self, point: Floats, value: float) -> None:
        if value < self.best_value or not self.is_recommended:
            self.last_gain = self.spent
        self.is_recommended = True
        self.best_value = value
        self.best = Whole(), point
        self._trace = [(mark, max(earlier, value)) for mark, earlier in self._trace]

    def refund(self, spoilt: list[Records]) -> None:
        """Take back those of these evaluations that were counted. None of them has a value."""
        counted = [each.part(0, np.clip(self.spent - each.first, 0, len(each.values))) for each in spoilt]
        for each in counted:
            self.spent -= len(each.values)
            self.valueless -= len(each.values)
            self.failures -= len(each.causes or ())
        self.grouping_spent = min(self.grouping_spent, self.spent)
