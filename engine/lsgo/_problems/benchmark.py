"""A problem that is a sum of known terms, and so can evaluate only what changed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lsgo._arrays import Floats
from lsgo._problems.compiled.direct import DirectRestriction, direct_slots
from lsgo._problems.compiled.point import PointEvaluator
from lsgo._problems.compiled.probes import probe
from lsgo._problems.compiled.restriction import Restriction
from lsgo._problems.compiled.table import Table
from lsgo._problems.definition import Definition, Values
from lsgo._problems.problem import Problem
from lsgo._problems.spaces import Probes, Scaling, Space, Subspace
from lsgo._problems.terms import Term


class Benchmark(Problem):
    def __init__(
        self, name: str, terms: Sequence[Term], half_width: float | Floats, minimum: float | None
    ) -> None:
        dimension = 1 + max(int(term.variables.max()) for term in terms)
        super().__init__(self._formula, -half_width, half_width, dimension, vectorized=True, minimum=minimum)
        self._name = name
        self._terms = terms

    def __repr__(self) -> str:
        return f"<Problem {self._name}, {self.dimension} variables>"

    def _as_definition(self) -> Definition:
        return Definition(
            self.lower, self.upper, self._cost, True, self.minimum, terms=self._terms, kernels=self._kernels
        )

    def _values_of_points(self, points: Floats) -> Floats:
        return PointEvaluator(self._table).evaluate(points)

    def _formula(self, points: Floats) -> Floats:
        """The definition in plain NumPy, which `_kernels` must agree with."""
        return np.sum([term(points) for term in self._terms], axis=0)

    @cached_property
    def _table(self) -> Table:
        return Table(self._terms)

    def _kernels(self, space: Space) -> Values:
        match space:
            case Subspace(context, variables):
                if (slots := direct_slots(self._table, variables)) is not None:
                    return DirectRestriction(self._table, context, slots).evaluate
                return Restriction.to_variables(self._table, context, variables).evaluate
            case Scaling():
                return Restriction.to_multipliers(self._table, space.context, space.group_of).evaluate
            case Probes(context, variables, targets):
                return lambda chosen: probe(self._table, context, variables[chosen], targets[chosen])
        return PointEvaluator(self._table).evaluate
