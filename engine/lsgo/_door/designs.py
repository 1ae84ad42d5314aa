"""The door for a design. It turns an algorithm's coordinates into points, and outputs into one number.

A point is not paid for if the model must not see it, or if it is a discrete design that is known already.
"""

import difflib
import hashlib
import math
from collections import deque
from collections.abc import Collection
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._door.objective import Objective, Stop, Subproblem
from lsgo._errors import InputError, unknown
from lsgo._problems.goal import FAILED, INFEASIBLE, Assessment, Judge
from lsgo._problems.problem import Problem
from lsgo._problems.spaces import Space, Whole
from lsgo._workers.records import Records

_PATIENCE_FOR_NAMES = 50  # evaluations, after which an output that never came is taken for a mistake
_RECENT = 1000  # evaluations among which an algorithm may recommend one
_FREE_IN_A_ROW, _FREE_FOR_EACH_VARIABLE = 1000, 20  # after which the algorithm has stalled


class Assessments:
    """Judges evaluations in their order, and keeps the first and the best."""

    def __init__(self, problem: Problem) -> None:
        self.judge = Judge(problem._goal, problem._limits, problem._variables)
        self.first: tuple[Floats, Assessment] | None = None
        self.best: tuple[Floats, Assessment] | None = None
        self.best_number = 0  # of its evaluation
        self.latest: list[Assessment] = []  # since the door last took them
        self.never_seen = self.judge.needed
        self._names: set[str] = set()
        self._count, self._variables = 0, problem._variables

    def add(self, points: Floats, records: Records) -> list[Assessment]:
        """Also puts each rank in the place of its value."""
        assessments = []
        for row, (point, outputs) in enumerate(
            zip(points, records.outputs or [None] * len(points), strict=True)
        ):
            if outputs and self.never_seen:
                self._look_for_names(outputs.layout.fields)
            assessment = self.judge.assess(point, outputs, float(records.values[row])) if outputs else FAILED
            if (
                self.best is None
                or assessment.rank < self.best[1].rank
                or _is_first_value(assessment, self.best[1])
            ):
                self.best = point.copy(), assessment
                self.first, self.best_number = self.first or self.best, records.first + row
            assessments.append(assessment)
        records.values[:] = [assessment.rank for assessment in assessments]
        self.latest += assessments
        return assessments

    def described(self, point: Floats, assessment: Assessment) -> dict[str, Any]:
        """A design as its user states it."""
        variables, outputs = self._variables, assessment.outputs
        return {
            "design": variables.design(point) if variables.is_named else None,
            "value": assessment.value,
            "outputs": outputs.as_dict() if outputs else {},
            "limits": self.judge.margins(point, outputs) if outputs else [],
            "feasible": assessment.violation == 0,
            "violation": assessment.violation,
        }

    def check(self, point: Floats, records: Records) -> None:
        """Raise what `add` would raise for one evaluation, and take nothing."""
        for outputs in filter(None, records.outputs or ()):
            self._refuse_misspelt(outputs.layout.fields)
            self.judge.assess(point, outputs, float(records.values[0]))

    def _look_for_names(self, names: Collection[str]) -> None:
        self._refuse_misspelt(names)
        self._names.update(names)
        self._count += 1
        self.never_seen = [name for name in self.never_seen if name not in names]
        if self.never_seen and self._count == _PATIENCE_FOR_NAMES:
            raise InputError(unknown("output", self.never_seen[0], sorted(self._names)), "constraints")

    def _refuse_misspelt(self, names: Collection[str]) -> None:
        for name in (name for name in self.never_seen if name not in names):
            if near := [each for each in names if _is_misspelt(name, each) and each not in self.judge.needed]:
                raise InputError(unknown("output", name, near), "constraints")


def _is_misspelt(name: str, other: str) -> bool:
    """By letters that are dropped, added or swapped. sag_1 and sag_2, or sag_x and sag_y, are two names."""
    first, second = name.lower(), other.lower()
    is_slip = sorted(first) == sorted(second) or len(first) != len(second)
    same_digits = [*filter(str.isdigit, first)] == [*filter(str.isdigit, second)]
    return is_slip and same_digits and difflib.SequenceMatcher(None, first, second).ratio() >= 0.83


def _is_first_value(assessment: Assessment, best: Assessment) -> bool:
    return math.isnan(best.rank) and not math.isnan(assessment.rank)


class DesignObjective(Objective):
    """Its bounds, its start and its best point are in coordinates, while its tally holds points and ranks."""

    def __init__(self, problem: Problem, budget: int, assessments: Assessments, **others: Any) -> None:
        if others.get("target") is not None:
            others["target"] = min(problem._goal.sign * others["target"], math.nextafter(INFEASIBLE, 0))
        super().__init__(problem, budget, **others)
        self.assessments, self.variables = assessments, problem._variables
        self.judge = assessments.judge
        self.lower, self.upper = (end.copy() for end in self.variables.box)
        self.latest: list[Assessment] = []  # for the candidates of the last call
        self.most_free = _FREE_IN_A_ROW + _FREE_FOR_EACH_VARIABLE * self.dimension
        self._remembers = self.variables.has_discrete and not problem._is_noisy
        self._known: dict[bytes, Assessment] = {}
        self._recent: deque[tuple[Floats, Assessment]] = deque(
            maxlen=min(_RECENT, 2**20 // self.dimension + 8)
        )
        self._free, self._least_refused = 0, math.inf
        self._designs = self.variables.count if self._remembers else math.inf
        self._paid = Subproblem(self, Whole(), problem.lower, problem.upper)

    @property
    def best_point(self) -> Floats | None:
        point = self.tally.best_point
        return None if point is None else self.variables.coordinates(point)

    def begin_at(self, starts: Floats) -> None:
        for row, point in enumerate(starts):
            if self.assessments.judge.refusal(point):
                which = "x0" if len(starts) == 1 else f"start {row + 1}"
                self.warnings.append(
                    f"{which} breaks a constraint with keep_feasible, so it was not evaluated."
                )
        self.x0 = self.variables.coordinates(starts[0])
        ranks = self.ranks_of(starts.copy())
        self.x0, self.x0_value = self.variables.coordinates(starts[ranks.argmin()]), float(ranks.min())

    def recommend(self, point: Floats, value: float) -> None:
        """Only a point whose outputs are at hand can become the result."""
        point = self.variables.points(point[None].copy())[0]
        for each, assessment in [*filter(None, [self.assessments.best]), *reversed(self._recent)]:
            if not assessment.violation and value < INFEASIBLE / 1e4 and (each == point).all():
                self.assessments.best = (
                    point,
                    assessment._replace(rank=-math.inf, value=self.assessments.judge.goal.sign * value),
                )
                return super().recommend(point, value)
        return None

    def begin_again(self, rng: np.random.Generator) -> None:
        """At a random point, for an algorithm that has stalled."""
        self._free, self.is_grouping = 0, False
        self.stopped = self._reason_to_stop()
        self.x0 = rng.uniform(self.lower, self.upper)
        self.x0_value = float(self.whole()(self.x0[None])[0])

    def ranks_of(self, points: Floats) -> Floats:
        if self.stopped:
            raise Stop
        assessments: list[Any] = [None] * len(points)
        fresh: dict[Any, list[int]] = {}  # the rows of each point that must be evaluated
        for row, point in enumerate(points):
            key = hashlib.blake2b(point.tobytes(), digest_size=16).digest() if self._remembers else row
            known = self._known.get(key)  # type: ignore[arg-type]
            assessments[row] = known or (self.judge.guards and self._refusal(point))
            if not assessments[row]:
                fresh.setdefault(key, []).append(row)
        if fresh:
            self._pay(points, fresh, assessments)
        self._free = 0 if fresh else self._free + len(points)
        self.stopped = self._reason_to_stop()
        self.latest = assessments
        return np.array(
            [assessment.rank if assessment.rank < math.inf else math.inf for assessment in assessments], float
        )

    def _pay(self, points: Floats, fresh: dict[Any, list[int]], assessments: list[Any]) -> None:
        queue, self._free = deque(fresh.items()), 0
        while queue:
            if self.tally.spent >= self._pause and not self.stopped:
                self._end_pause()  # which may evaluate other points, and some of these
            room = max(1, self._pause - self.tally.spent)
            taken = [queue.popleft() for _ in range(min(room, len(queue)))]
            new = [(key, rows) for key, rows in taken if key not in self._known]
            self.assessments.latest = []
            self._paid(points.take([rows[0] for _, rows in new], axis=0))
            found = dict(zip((key for key, _ in new), self.assessments.latest, strict=True))
            self._known |= found if self._remembers else {}
            for key, rows in taken:
                self._recent.append((points[rows[0]], assessment := found.get(key) or self._known[key]))
                for row in rows:
                    assessments[row] = assessment

    def _refusal(self, point: Floats) -> Assessment | None:
        refusal = self.assessments.judge.refusal(point)
        if refusal and refusal.violation < 0.99 * self._least_refused:  # it nears the allowed points
            self._least_refused, self._free = refusal.violation, 0
        return refusal

    def _subproblem(self, space: Space, lower: Floats, upper: Floats) -> Subproblem:
        return _DesignSubproblem(self, space, lower, upper)

    def _reason_to_stop(self) -> str | None:
        if reason := super()._reason_to_stop():
            return reason
        if len(self._known) >= self._designs:
            return "exhausted"
        # Grouping asks for many points that differ too little to be new, and ends by itself.
        limit = self.most_free + self.is_grouping * 2 * self.dimension**2
        return "stalled" if self._free >= limit else None


class _DesignSubproblem(Subproblem):
    _objective: DesignObjective

    def __call__(self, candidates: Any) -> Floats:
        objective = self._objective
        ranks = objective.ranks_of(objective.variables.points(self._space.points(candidates)))
        self.latest_values = ranks
        if len(ranks) and (ranks[best := ranks.argmin()] < self.best_value or self.best is None):
            self.best_value, self.best = float(ranks[best]), candidates[best].copy()
        return ranks
