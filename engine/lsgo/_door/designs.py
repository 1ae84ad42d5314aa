"""The door for a design. It turns an algorithm's coordinates into points, and outputs into one number.

A point is not paid for if the model must not see it, or if it is known already. A run remembers its points
if some variables are discrete, or if it was given known evaluations.
"""

import hashlib
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._door.assessments import KNOWN_BEFORE, Assessed, Assessments
from lsgo._door.objective import Objective, Stop, Subproblem
from lsgo._problems.definition import Definition
from lsgo._problems.goal import INFEASIBLE, Assessment, squeezed
from lsgo._problems.known import Known
from lsgo._problems.plane import Plane
from lsgo._problems.spaces import Space, Whole
from lsgo._problems.user_function import rows_per_call

_RECENT = 1000  # evaluations among which an algorithm may recommend one
# After so many points in a row that were not paid for, the algorithm has stalled.
_FREE_IN_A_ROW, _FREE_FOR_EACH_VARIABLE = 1000, 20
_DISAGREE = (
    "known: some rows give other outputs for the same design, and the best of them counts. "
    "If the model is noisy, say so with noisy=True."
)


class DesignObjective(Objective):
    """Its bounds, its start and its best point are in coordinates, while its tally holds points and ranks.

    Its source must pass every evaluation to `assessments.add`, which puts the rank in the place of the value.
    """

    assessments: Assessments

    def __init__(self, problem: Definition, budget: int, target: float | None, **others: Any) -> None:
        assert problem.judge
        if target is not None:
            target = problem.sign * target
            target = squeezed(target) if problem.judge.limits else target
        super().__init__(problem, budget, target=target, **others)
        self.judge = problem.judge
        self.variables = problem.variables
        self.assessments = Assessments(self.judge)
        self.lower, self.upper = (end.copy() for end in self.variables.box)
        self.latest: list[Any] = []  # the assessments of the last call's candidates
        self.most_free = _FREE_IN_A_ROW + _FREE_FOR_EACH_VARIABLE * self.dimension
        self._free = 0  # points in a row that were not paid for
        self._least_refused = math.inf  # violation
        self.is_noisy = problem.is_noisy
        self.merges_alike = False  # whether, under noise, equal points of a call are measured only once
        self._remembers = self.variables.has_discrete and not problem.is_noisy
        self._known: dict[Any, Assessment] = {}  # by a digest of the point
        self._designs = self.variables.count if self._remembers else math.inf
        self._recent: deque[tuple[Floats, Assessment]] = deque(
            maxlen=min(_RECENT, rows_per_call(self.dimension) + 8)
        )
        self._paid = Subproblem(self, Whole(), problem.lower, problem.upper)
        self._plane: Any = None  # a space, which is made when it is first needed

    @property
    def best_point(self) -> Floats | None:
        point = self.tally.best_point
        return None if point is None else self.variables.coordinates(point)

    def take_known(self, known: Known) -> None:
        """They cost nothing, and the best is where the search begins."""
        self.assessments.warnings += known.warnings
        self._remembers = not self.is_noisy
        rows = known.best_first
        rows_disagree = False
        for row in rows[::-1] if self._remembers else ():  # of two rows for one point, the better counts
            key, better = _digest(known.points[row]), known.assessments[row]
            rows_disagree |= abs(self._known.get(key, better).rank - better.rank) > 1e-9 * abs(better.rank)
            self._known[key] = better
        if rows_disagree:
            self.assessments.warnings.append(_DISAGREE)
        if len(rows) and known.assessments[rows[0]].rank < math.inf:
            point, best = known.points[rows[0]], known.assessments[rows[0]]
            self.assessments.take_as_best(point, best, KNOWN_BEFORE)
            self.x0 = self.variables.coordinates(point)
            self.x0_value = self.tally.best_value = best.rank
            self.tally.best = Whole(), point
            if self._remembers:  # its logarithms may not lead back to it
                self._known[_digest(self.variables.points(self.x0[None].copy())[0])] = best
        self.stopped = self._reason_to_stop()

    def begin_at(self, starts: Floats) -> None:
        for row, point in enumerate(starts):
            if self.judge.refusal(point):
                which = "x0" if len(starts) == 1 else f"start {row + 1}"
                self.warnings.append(
                    f"{which} breaks a constraint with keep_feasible, so it was not evaluated."
                )
        if self.x0 is None:
            self.x0 = self.variables.coordinates(starts[0])
        ranks = self.ranks_of(starts.copy())
        if ranks.min() < self.x0_value:
            self.x0 = self.variables.coordinates(starts[ranks.argmin()])
            self.x0_value = float(ranks.min())

    def allowed(self) -> Subproblem:
        return self._subproblem(self.plane() or Whole(), self.lower, self.upper)

    def plane(self) -> Any:
        """The space in which the equalities hold that the model needs kept, or None if there are none."""
        if self.judge.guarded_equalities:
            self._plane = self._plane or Plane(self.judge)
        return self._plane

    def excess_at(self, x: Floats, assessment: Assessment) -> Floats:
        """Of the limits at a candidate of `allowed` itself, which shows how far that was moved."""
        if not (self._plane and assessment.outputs):
            return assessment.excess
        [point] = self.variables.points(x[None].copy())
        return self.judge.assess(point, assessment.outputs, assessment.value).excess

    def unranked(self, ranks: Floats) -> Floats:
        found = [each for each in self.latest[: len(ranks)] if each.outputs]
        rows = [np.append(self.judge.goal.sign * each.value, each.excess) for each in found]
        return np.array([row for row in rows if len(row) == len(rows[0])]) if rows else ranks[:, None]

    def count_new(self, points: Floats) -> int:
        """How many of these points would be paid for."""
        return sum(key not in self._known for key in set(self._keys(points)))

    def recommend(self, point: Floats, value: float) -> None:
        """Only a feasible point whose outputs are at hand can become the result."""
        point = self.variables.points(point[None].copy())[0]
        is_feasible = value < (INFEASIBLE if self.judge.limits else math.inf)
        for each, assessment in filter(None, [self.assessments.best, *reversed(self._recent)]):
            if not assessment.violation and is_feasible and (each == point).all():
                goal = float(self.judge.goal_of(np.array(value)))
                self.assessments.best = Assessed(point, assessment._replace(rank=-math.inf, value=goal))
                self._date_the_best(point)
                super().recommend(point, value)
                return

    def _date_the_best(self, point: Floats) -> None:
        """By its latest evaluation. One that is not recent keeps the number that it has."""
        for age, (seen, _) in enumerate(reversed(self._recent), 1):
            if (seen == point).all():
                self.assessments.best_number = self.spent - age
                return

    def begin_again(self, rng: np.random.Generator) -> None:
        """At a random point, for an algorithm that has stalled."""
        self._free = 0
        self.is_grouping = False
        self.stopped = self._reason_to_stop()
        self.x0 = rng.uniform(self.lower, self.upper)
        self.x0_value = float(self.whole()(self.x0[None])[0])

    def ranks_of(self, points: Floats) -> Floats:
        """What the algorithm is told of these points. NaN is turned into infinity."""
        if self.stopped:
            raise Stop
        found: list[Any] = [None] * len(points)
        fresh: dict[Any, list[int]] = {}  # the rows of each point that must be evaluated
        for row, key in enumerate(self._keys(points)):
            found[row] = self._known.get(key) or (self.judge.guards and self._refusal(points[row]))
            if not found[row]:
                fresh.setdefault(key, []).append(row)
        if fresh:
            self._pay(points, fresh, found)
        self._free = 0 if fresh else self._free + len(points)
        self.stopped = self._reason_to_stop()
        self.latest = found
        return np.array([each.rank if each.rank < math.inf else math.inf for each in found], float)

    def _keys(self, points: Floats) -> Sequence[Any]:
        """Points with one key are evaluated once. A call that begins with equal points asks for repeats."""
        if self._remembers:
            return list(map(_digest, points))
        if not self.merges_alike:
            return range(len(points))
        is_repeat = np.cumprod((points == points[:1]).all(axis=1))
        return [row if row and is_repeat[row] else _digest(point) for row, point in enumerate(points)]

    def _pay(self, points: Floats, fresh: dict[Any, list[int]], found: list[Any]) -> None:
        """Evaluate the fresh points, and enter their assessments in `found`."""
        self._free = 0
        waiting = list(fresh)
        while waiting:
            if self.tally.spent >= self._pause and not self.stopped:
                self._end_pause()  # which may evaluate other points, and some of these
            room = max(1, self._pause - self.tally.spent)
            taken, waiting = waiting[:room], waiting[room:]
            new = [key for key in taken if key not in self._known]
            self.assessments.latest = []
            self._paid(points.take([fresh[key][0] for key in new], axis=0))
            paid = dict(zip(new, self.assessments.latest, strict=True))
            if self._remembers:
                self._known |= paid
            for key in taken:
                assessment = paid.get(key) or self._known[key]
                self._recent.append((points[fresh[key][0]], assessment))
                for row in fresh[key]:
                    found[row] = assessment

    def _refusal(self, point: Floats) -> Assessment | None:
        refusal = self.judge.refusal(point)
        if refusal and refusal.violation < 0.99 * self._least_refused:  # it nears the allowed points
            self._least_refused = refusal.violation
            self._free = 0
        return refusal

    def _subproblem(self, space: Space, lower: Floats, upper: Floats) -> Subproblem:
        return _DesignSubproblem(self, space, lower, upper)

    def _reason_to_stop(self) -> str | None:
        if reason := super()._reason_to_stop():
            return reason
        if len(self._known) >= self._designs:
            return "exhausted"
        limit = self.most_free
        if self.is_grouping:  # it asks for many points that differ too little to be new, and ends by itself
            limit += 2 * self.dimension**2
        return "stalled" if self._free >= limit else None


def _digest(point: Floats) -> bytes:
    return hashlib.blake2b(point.tobytes(), digest_size=16).digest()


class _DesignSubproblem(Subproblem):
    objective: DesignObjective

    def cost(self, candidates: Any) -> int:
        return self.objective.count_new(self._points(candidates))

    def _points(self, candidates: Any) -> Floats:
        return self.objective.variables.points(self.space.points(candidates))

    def __call__(self, candidates: Any) -> Floats:
        ranks = self.latest_values = self.objective.ranks_of(self._points(candidates))
        if len(ranks):
            best = ranks.argmin()
            if ranks[best] < self.best_value or self.best is None:
                self.best_value, self.best = float(ranks[best]), candidates[best].copy()
        return ranks
