"""CMA-ES with a larger population each time (Auger and Hansen, 2005), and descents from random points."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from lsgo._algorithms.auto.allocation import Promise, Search, turn_length
from lsgo._algorithms.auto.quasi_newton import QuasiNewton
from lsgo._algorithms.auto.shapes import has_hills
from lsgo._algorithms.auto.valley import Valley
from lsgo._algorithms.optimizers.cmaes import Strategy, default_size, doubled
from lsgo._algorithms.optimizers.population import uniform_points
from lsgo._arrays import Floats

SIGMA = 0.25  # the first step size, as a share of the range
GENERATIONS = 800  # that a run is expected to take
WIDEST, MOST_NUMBERS = 8, 2**18  # of a first population: times the default size, and to fit the cache
LOOKS, LOOK_PAYS = 6, 10_000  # the most lines on which hills are sought, and the budget that affords each
LOOK, JUDGE = 40, 10  # points on a line to a random point, and on one to the end of a run
HILLS_HIDE = 0.1  # the share of a line's typical height that a first run is expected to gain
AFFORDABLE = 0.8  # of the remaining budget, that a run is planned to take at most
DESCENTS = 3  # evaluations of CMA-ES for each one on descents from random points
STRETCH, HOPE = 6, 1e-2  # such a descent ends when so many steps gain under this share of what it lacks
LAST_DESCENT = 15  # evaluations for each variable that are kept back from CMA-ES
SETTLED = 1e-4  # a run ends when its values differ by this share of its gain, or of what it still lacks
NOISE_ALONE = 1.5  # or by so many times the noise

Attempt = Generator[bool, None, Floats]  # yields after each piece of work, and returns where it ended


class Restarts(Search):
    """Looks for a better valley than the context's.

    A run gains nothing until near its end, so it is judged whole. One that wins is worth its gain. One that
    loses is worth no more than the last was, nor than its loss. One that ends in the valley where the context
    lay when it began shows no sign of other valleys, and is worth nothing.
    """

    is_fallback = True

    def __init__(self, valley: Valley, rng: np.random.Generator) -> None:
        """`valley` is the group's own."""
        self._valley = valley
        self._context = context = valley.context
        self._variables = valley.variables
        self._rng = rng
        self._has_looked = False
        n = len(valley.variables)
        self._share = context.objective.remaining * n // len(context.free)
        size = max(
            default_size(n), min(self._share // GENERATIONS, WIDEST * default_size(n), MOST_NUMBERS // n)
        )
        self._first_size = context.rounded_up(size)
        self._worth, self._expected_cost = 0.0, 1  # of a whole run
        self._gain = 0.0  # of the run under way, before this turn
        self._work = self._runs()

    def is_due(self) -> bool:
        return self._valley.has_ended and not self._has_looked

    def turn(self) -> Promise:
        # A run outlasts a turn, while other groups move: each turn sees them where they are now.
        self._subproblem = self._context.restrict(self._variables)
        gained = self._look_for_hills() if self.is_due() else self._go_on()
        del self._subproblem  # it holds a whole point, and there may be thousands of groups
        return max(gained, Promise(self._worth, self._expected_cost), key=Promise.rate)

    def _look_for_hills(self) -> Promise:
        """From the bottom of the valley, since a line from its side mostly falls."""
        context = self._context
        n = len(self._variables)
        self._has_looked = True
        for _ in range(np.clip(min(len(context.free) // n, self._share // LOOK_PAYS), 1, LOOKS)):
            values = self._line(context.point[self._variables], self._random_point(), LOOK)
            if has_hills(values, context.least_hill):
                height = context.gain(2 * float(np.median(values[values < math.inf] / 2)), context.value)
                self._worth = HILLS_HIDE * height
                self._expected_cost = self._first_size * GENERATIONS // 2
                break
        return Promise()

    def _go_on(self) -> Promise:
        context = self._context
        objective = context.objective
        start = objective.spent
        value = context.value
        end = start + turn_length(context, len(self._variables))
        while not next(self._work) and objective.spent < end:
            pass
        context.offer_best(self._subproblem)
        self._gain += value - context.value
        return Promise(context.gain(value, context.value), max(1, objective.spent - start))

    def _runs(self) -> Iterator[bool]:
        """Yields after each piece of work: True if the turn should end there."""
        yield True  # the valley comes first
        context = self._context
        objective = context.objective
        n = len(self._variables)
        size = self._first_size
        # The first run only has to beat a descent, so its gain would overrate the second.
        mean = context.point[self._variables]
        most = self._worth / 2 or math.inf
        while True:
            start = objective.spent
            incumbent = context.point[self._variables]
            has_won = self._judge(incumbent, (yield from self._evolve(mean, size)))
            cost = max(1, objective.spent - start)  # designs that are known cost nothing
            self._worth = min(self._worth, most)
            most = math.inf
            if has_won and self._worth:
                self._finish()
            self._expected_cost = 2 * cost
            yield True
            end = objective.spent + cost // DESCENTS
            while objective.spent < end and not context.is_noisy:
                yield from self._descend(self._random_point())
            affordable = max(default_size(n), int(AFFORDABLE * size * objective.remaining / cost))
            mean = self._random_point()
            size = context.rounded_up(min(doubled(size, n), affordable))

    def _judge(self, incumbent: Floats, end: Floats) -> bool:
        context = self._context
        values = self._line(incumbent, end, JUDGE)
        gain = context.gain(values[0], min(context.value, self._subproblem.best_value))
        loss = context.gain(values[-1], context.value)
        self._worth = (gain or min(self._worth, loss)) if has_hills(values, context.least_hill) else 0.0
        return gain > 0

    def _finish(self) -> None:
        """Descend to the bottom of a new valley, of which the group's other searches know nothing yet."""
        context = self._context
        context.offer_best(self._subproblem)
        descent = QuasiNewton(context, self._variables, self._rng)
        top = context.value
        descent.turn()
        while descent.turn().gain > max(SETTLED * context.gain(top, context.value), context.resolution):
            pass

    def _evolve(self, mean: Floats, size: int) -> Attempt:
        context = self._context
        self._gain = 0.0
        strategy = Strategy(mean, *context.box(self._variables), SIGMA, size, self._rng)
        while not strategy.values.size or context.objective.remaining > LAST_DESCENT * len(mean):
            strategy.step(self._subproblem)
            yield False
            best, middle = strategy.values[[0, size // 2]].tolist()
            at_stake = max(best - context.value, self._gain + context.value - best)
            is_settled = middle - best < max(SETTLED * at_stake, NOISE_ALONE * context.scatter)
            if best < math.inf and (strategy.converged or is_settled):
                break
        return (yield from self._descend(strategy.centre()[0]))

    def _descend(self, start: Floats) -> Attempt:
        """Quasi-Newton steps on a copy of the context, until they beat it or gain too little to hope so."""
        context = self._context
        variables = self._variables
        point = context.point.copy()
        point[variables] = start
        aside = context.aside(point, float(self._subproblem(start[None])[0]))
        descent = QuasiNewton(aside, variables, self._rng)
        is_hopeful = aside.value < math.inf
        while is_hopeful:
            gain = descent.turn(STRETCH).gain
            value = float(self._subproblem(aside.point[variables][None])[0])
            is_hopeful = value >= context.value and gain > HOPE * context.gain(value, context.value)
            yield False
        yield False  # also for a start without a value, so that the turn can end
        return aside.point[variables]

    def _random_point(self) -> Floats:
        return uniform_points(*self._context.box(self._variables), 1, self._rng)[0]

    def _line(self, start: Floats, end: Floats, points: int) -> Floats:
        line = start + np.linspace(0, 1, points)[:, None] * (end - start)
        return self._subproblem(np.clip(line, self._subproblem.lower, self._subproblem.upper))
