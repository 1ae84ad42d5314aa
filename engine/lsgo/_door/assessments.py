"""Assessing a design's evaluations in their order, and keeping the first and the best."""

import math
from copy import copy
from typing import Any, NamedTuple

from lsgo._arrays import Floats
from lsgo._door.mistakes import Mistakes
from lsgo._problems.goal import FAILED, Assessment
from lsgo._problems.judge import Judge
from lsgo._workers.records import Records

KNOWN_BEFORE = -1  # the number of an evaluation that was known before the run
_LOOSE = (
    'The limit "{0}" holds only within its default tolerance of 1e-6, which is wide beside its numbers. '
    'Give one that suits their size, as in "{0} +- 1e-12".'
)


class Assessed(NamedTuple):
    point: Floats
    assessment: Assessment


class Assessments:
    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.first: Assessed | None = None
        self.best: Assessed | None = None
        self.best_number = 0  # of its evaluation
        self.latest: list[Assessment] = []  # since the door last took them
        self.mistakes = Mistakes(judge)
        self.warnings: list[str] = []

    def add(self, points: Floats, records: Records) -> list[Assessment]:
        """Assess these evaluations, and put each rank in the place of its value."""
        found = []
        for row, outputs in enumerate(records.outputs or [None] * len(points)):
            assessment = FAILED
            if outputs:
                if outputs.layout is not self.mistakes.sound_layout:
                    self.mistakes.look_at(outputs, records.first + row)
                assessment = self.judge.assess(points[row], outputs, float(records.values[row]))
            if self.best is None or self._is_better(assessment, self.best.assessment):
                self.take_as_best(points[row], assessment, records.first + row)
            found.append(assessment)
        records.values[:] = [each.rank for each in found]
        self.latest += found
        return found

    def take_as_best(self, point: Floats, assessment: Assessment, number: int) -> None:
        self.best = Assessed(point.copy(), assessment)
        self.best_number = number
        self.first = self.first or self.best

    def trial_copy(self) -> "Assessments":
        """One that can be given evaluations without any effect on the run."""
        other = copy(self)
        other.latest = []
        other.mistakes = copy(self.mistakes)
        return other

    def cautions(self) -> list[str]:
        """What the user should know even of a run that has gone well."""
        if not (self.best and self.best.assessment.outputs):
            return self.warnings
        loose = self.judge.loose_equalities(self.best.point, self.best.assessment.outputs)
        return self.warnings + [_LOOSE.format(text) for text in loose]

    def described(self, assessed: Assessed) -> dict[str, Any]:
        """A design as its user states it."""
        point, assessment = assessed
        variables = self.judge.variables
        outputs = assessment.outputs
        return {
            "design": variables.design(point) if variables.is_named else None,
            "value": assessment.value,
            "outputs": outputs.as_dict() if outputs else {},
            "limits": self.judge.margins(point, outputs) if outputs else [],
            "feasible": assessment.violation == 0,
            "violation": assessment.violation,
        }

    def _is_better(self, one: Assessment, best: Assessment) -> bool:
        """Any rank is better than NaN. The goal parts huge values that have been squeezed to one rank."""
        if one.rank == best.rank and not one.violation:
            return self.judge.goal.sign * (one.value - best.value) < 0
        return one.rank < best.rank or (math.isnan(best.rank) and not math.isnan(one.rank))
