"""`auto`'s grouping: ERDG that is not misled by the bounds, or by points without a value."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from lsgo._algorithms.auto.context import Context
from lsgo._algorithms.auto.order_tests import Gauge, OrderTests
from lsgo._algorithms.grouping.erdg import ERDG, Tests
from lsgo._algorithms.grouping.interaction import rounding_of_test
from lsgo._algorithms.optimizers.population import uniform_points
from lsgo._arrays import Floats, Indices
from lsgo._door.objective import Objective

FAINT = 1e4  # times rounding: the links of a variable with so small an effect may go unseen
VISIBLE = 100  # times rounding: an interaction of this size cannot be missed
SAMPLE = 12  # variables that are tested against the strongest, to see whether anything adds up
LEVELS, JITTER = (0.0, 0.45, 0.9), 0.1  # of the range: where the tests' values begin, and their scatter
# The steps of a repeated test, as shares of the range: shorter and shorter for a small region that has
# values, and then over again for holes that are scattered everywhere.
_STEPS = np.tile(0.5 ** np.arange(1, 11), 10)


@dataclass(frozen=True, kw_only=True)
class JitteredERDG(ERDG):
    """ERDG from random points near the bounds, like NDG's: the bounds themselves hide links of x² terms."""

    context: Context
    variables: Indices  # that are grouped, while the others stay at the context
    known: Sequence[Indices] = ()  # groups of those others, which may lack a member that was too faint
    faint: list[int] = field(default_factory=list)  # those whose effect turned out to be near rounding

    def find(self, objective: Objective, rng: np.random.Generator) -> Iterator[Indices]:
        variables = self.variables
        levels = np.tile(self.context.point, (3, 1))
        lower, upper = self.context.box(variables)
        shares = np.array(LEVELS)[:, None] + JITTER * rng.random((3, len(variables)))
        levels[:, variables] = np.minimum(lower + shares * (upper - lower), upper)
        at_low, at_middle = objective.whole()(levels[:2])
        raised = objective.probe(levels[0], variables, levels[1, variables])
        lowered = objective.probe(levels[1], variables, levels[0, variables])
        f1, f2, f3, f4 = f = np.array(np.broadcast_arrays(at_low, raised, lowered, at_middle))
        with np.errstate(all="ignore"):
            effects = np.abs(f1 - f2)
            bound = rounding_of_test(objective.dimension) * np.abs(f).sum(axis=0)
            # A variable is linked if its effect depends on all the others together.
            is_linked = ~((np.abs((f1 - f2) - (f3 - f4)) <= bound) & (bound < math.inf))
            self.faint.extend(variables[effects < FAINT * bound].tolist())
            # A transform would show in a pair whose two effects, multiplied, are well above rounding.
            visible = np.count_nonzero(is_linked & (effects * effects.max() > VISIBLE * bound * abs(at_low)))
        linked = variables[is_linked]
        yield from self._completed(levels, variables[~is_linked], at_low, rng)
        if visible > 2 and np.isfinite(effects).all():
            strongest = linked[np.argsort(-effects[is_linked], kind="stable")]
            sample = rng.permutation(strongest[1:visible])[:SAMPLE, None]
            betas = Tests(objective, levels, strongest[:1], at_low).betas(list(sample))
            if (np.abs(betas) > 0).all():
                yield from self._by_order(objective, levels, strongest, rng)
                return
        yield from self._grow(linked, lambda group: Tests(objective, levels, group, at_low), rng)

    def _completed(
        self, levels: Floats, alone: Indices, at_low: float, rng: np.random.Generator
    ) -> Iterator[Indices]:
        """Each known group, with the lone variables whose links to it show beside its own rounding."""
        for group in self.known:
            moved = levels.copy()
            moved[2, group] = uniform_points(*self.context.box(group), 1, rng)[0]
            tests = Tests(self.context.objective, moved, group, at_low)
            members = self._partners(tests, alone, rng) if len(alone) else []
            alone = np.setdiff1d(alone, members)
            yield np.array([*group, *members])

    def _by_order(
        self, objective: Objective, levels: Floats, strongest: Indices, rng: np.random.Generator
    ) -> Iterator[Indices]:
        """Where nothing adds up, a transform may hide the groups. The gauge belongs to the first of them."""
        gauge = Gauge(objective, levels, strongest[0])
        groups = self._grow(strongest[1:], partial(OrderTests, gauge), rng)
        yield np.append(next(groups), gauge.variable)
        yield from groups

    def _betas(self, tests: Tests, sets: list[Indices], rng: np.random.Generator) -> list[float]:
        """Repeat each test that had no value. One that never has stays NaN, which keeps its set together."""
        betas = tests.betas(sets)
        for step in _STEPS:
            missing = [at for at, beta in enumerate(betas) if math.isnan(beta)]
            if not missing:
                break
            repeated = self._near_a_value(tests.group, step, rng)
            for at, beta in zip(missing, repeated.betas([sets[at] for at in missing]), strict=True):
                betas[at] = beta
        return betas

    def _near_a_value(self, group: Indices, step: float, rng: np.random.Generator) -> Tests:
        """Tests from the context, which move each variable up or down by half to all of `step`."""
        context = self.context
        start = context.point
        lower, upper = context.box(np.arange(len(start)))
        move = step * (upper - lower) * rng.uniform(0.5, 1, len(start)) * rng.choice((-1, 1), len(start))
        fits = (lower <= start + move) & (start + move <= upper)
        moved = np.clip(start + np.where(fits, move, -move), lower, upper)
        return Tests(context.objective, np.array([start, moved, moved]), group, context.value)
