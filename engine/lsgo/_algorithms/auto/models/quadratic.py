"""For few variables: steps to the bottom of a quadratic model, within a trust region.

As in Powell's BOBYQA (2009), each new value changes the model's Hessian as little as it can. Here the model
is a regression, in which a far or noisy value counts for little, so no point has to be replaced by another.
"""

import math
from collections.abc import Iterator

import numpy as np

from lsgo._algorithms.auto.models.model import HUGE, Model, Sample, best_of
from lsgo._algorithms.auto.models.threads import one_thread
from lsgo._algorithms.auto.models.trust_region import GOOD, POOR, best_step
from lsgo._arrays import Floats

FEW = 30  # variables, beyond which a model takes too long to fit
FIRST_RADIUS, LAST_RADIUS = 0.1, 1e-7  # as shares of the range
NOISY_RADIUS = 0.2  # the first under noise, from which the bend must stand out
LARGEST_RADIUS = 0.5  # from the centre, it reaches every bound
POINTS = 5  # for each variable, that a model is fitted to; twice as many under noise
MOST = 20  # evaluations for each variable, after which the other searches do better
CUBIC = (0.03, 0.3)  # the terms that the model lacks, beside its quadratic ones: always, and for each radius
COARSEST = 0.1  # of the range: the widest spacing of a discrete variable that a model can follow
SHORT = 0.1  # of a radius: a shorter step is not worth an evaluation, nor a smaller region a model
CUT = 0.8  # of the opposite step's length, below which the box is in a step's way
RIDGES = (1e-10, 1e-8)  # keep the two systems of the regression solvable when points coincide
SHRINK = 0.4  # of the least radius, once a sure model has failed there
DOUBT = 0.5  # the most error in the gradient of a sure model, beside its quadratic terms
WILD, NO_VALUE = 100, 3  # times a typical rise: the most that a value counts, and what a missing one does
CLEAR, SURE = 30, 3  # times the noise: how much the model must bend in its region, and a step must promise


class QuadraticModel:
    def __init__(self, model: Model, start: Sample, radius: float, rng: np.random.Generator) -> None:
        self._model, self._context, self._rng, self.sample = model, model.context, rng, start
        self._lower, self._upper = model.lower[model.ordered], model.upper[model.ordered]
        self._width = model.context.widths(model.ordered)
        self._points, self._values = start.x[model.ordered][None], np.array([start.goal])
        self._centre, self._level, self._radius = self._points[0], start.goal, radius
        self._least = self._radius  # the region shrinks below this only once the model is sure
        self._largest = LARGEST_RADIUS if model.context.is_bounded else HUGE
        self._has_failed = False  # whether the last step did, in the least region
        self._hessian = np.zeros((len(model.ordered),) * 2)
        self._reserve = 2 * self._context.batch * self._context.is_noisy  # evaluations, for settling
        self.has_converged = False

    @classmethod
    def under_noise(cls, model: Model, rng: np.random.Generator) -> None:
        """Descend from the context, and move it to the model's last centre, not to the luckiest value."""
        context = model.context
        descent = cls(model, Sample.plain(context.point, context.value), NOISY_RADIUS, rng)
        with np.errstate(all="ignore"):
            for _ in descent.steps():
                pass
        if descent._level < context.value:
            descent._settle()

    def _settle(self) -> None:
        context = self._context
        point = context.point.copy()
        point[self._model.ordered] = self._centre
        context.settle_at(
            self._model.rounded(point), min(context.repeats, max(1, context.objective.remaining))
        )

    def steps(self) -> Iterator[float]:
        """Yields the gain after each round, of about as many evaluations as a gradient and a step take."""
        objective, n = self._model.objective, len(self._centre)
        end = objective.spent + min(MOST * max(n, self._context.batch), objective.remaining - self._reserve)
        self._star()
        best = self._values.argmin()
        self._centre, self._level = self._points[best], self._values[best]
        for _ in range(MOST):  # not every iteration evaluates, so they are counted too
            level = self._level
            for _ in range(math.ceil(2 * n / self._context.batch**0.5)):
                if objective.spent >= end or not self._fit():
                    return
                self._iterate()
                if self._least < max(LAST_RADIUS, coarsest(self._model, self.sample.x) / 2):
                    self.has_converged = True
                    return
            yield level - self._level

    def _iterate(self) -> None:
        """Step, or look where the model is least sure, or look closer."""
        scatter, step = self._context.scatter, self._step()
        predicted, length = -step @ (self._gradient + self._hessian @ step / 2), math.sqrt(step @ step)
        # Within this radius the model bends too little to stand out from the noise.
        blurred = math.sqrt(CLEAR * scatter / (abs(self._hessian.diagonal()).mean() or math.inf))
        self._least = max(self._least, min(blurred, LARGEST_RADIUS / 2))
        if scatter and (predicted < SURE * scatter or self._has_failed) and SHRINK * self._least < blurred:
            if not self._has_failed:
                self._centre = self._moved(step)
            self._radius, self._has_failed = self._least, False
            direction = self._rng.standard_normal(len(step))
            self._look(direction / np.linalg.norm(direction))
        elif self._has_failed or length < SHORT * self._least or not predicted > 0:
            self._radius, self._has_failed = self._least, False
            if self._doubt > DOUBT:
                self._look(self._least_sure)
            else:
                self._radius = self._least = SHRINK * self._least
        else:
            ratio = (self._level - self._try(step)) / predicted
            self._has_failed = ratio <= POOR and self._radius <= self._least
            if ratio > POOR:
                length = max(self._radius / 2, length * (2 if ratio > GOOD else 1))
            self._radius = min(max(length if ratio > POOR else length / 2, self._least), self._largest)
            self._least = max(self._least, SHORT * self._radius)

    def _look(self, direction: Floats) -> None:
        """At the edge of the region: downhill, unless the box is in the way."""
        is_uphill = self._gradient @ direction > 0 and not self._context.is_noisy
        step = direction * (-self._radius if is_uphill else self._radius)
        ahead, back = (
            np.linalg.norm((self._moved(way * step) - self._centre) / self._width) for way in (1, -1)
        )
        self._try(step if ahead > CUT * back else -step)

    def _try(self, step: Floats) -> float:
        """The spare places of its round look about the step's end, as far off as the step is long."""
        ways = self._rng.standard_normal((self._context.batch - 1, len(step)))
        spare = step + max(math.sqrt(step @ step), self._least) * ways / np.linalg.norm(
            ways, axis=1, keepdims=True
        )
        values = self._evaluate(np.vstack([step, spare]))
        best = 0 if self._context.is_noisy else values.argmin()
        if values[best] < self._level - self._context.scatter:
            self._centre, self._level = self._points[best - len(values)], values[best]
        return float(values[0])

    def _moved(self, step: Floats) -> Floats:
        return np.clip(self._centre + step * self._width, self._lower, self._upper)

    def _star(self) -> None:
        """Two steps along each variable: one each way, or both away from a near bound."""
        x, reach = self._centre, self._radius * self._width
        first = np.where(x + reach <= self._upper, 1.0, -1.0)
        second = np.where(
            (self._lower <= x - first * reach) & (x - first * reach <= self._upper), -first, 2 * first
        )
        self._evaluate(self._radius * np.vstack([np.diag(first), np.diag(second)]))

    def _evaluate(self, steps: Floats) -> Floats:
        model = self._model
        points = np.tile(self.sample.x, (len(steps), 1))
        points[:, model.ordered] = self._moved(steps)
        points = np.array([model.rounded(x) for x in points])
        samples = model(points)
        self.sample = best_of(self.sample, *samples)
        self._points = np.vstack([self._points, points[:, model.ordered]])
        self._values = np.append(self._values, self._values_of(samples))
        return self._values[-len(steps) :]

    def _values_of(self, samples: list[Sample]) -> list[float]:
        return [each.rank for each in samples]

    @np.errstate(all="ignore")
    @one_thread()
    def _fit(self) -> bool:
        """False if the values allow no model."""
        n, radius = len(self._centre), self._radius
        offsets = (self._points - self._centre) / self._width / radius
        distances = np.sqrt(np.vecdot(offsets, offsets))
        near = np.argsort(distances, kind="stable")[: POINTS * n * (1 + self._context.is_noisy)]
        offsets, distances, rises = offsets[near], distances[near], self._values[near] - self._level
        if not (has_value := rises < math.inf).sum() > n:
            return False
        # A point without a value, or with a wild one, only says that it is bad there.
        squares = 1 + distances**2
        typical = np.median(abs(rises[has_value]) / squares[has_value])
        if not 0 < typical < HUGE:
            return False
        rises = np.minimum(rises, np.where(has_value, WILD, NO_VALUE) * typical * squares)
        hessian = self._hessian * radius**2
        rest = rises - np.vecdot(offsets @ hessian, offsets) / 2
        errors = np.hypot((CUBIC[0] + CUBIC[1] * radius) * distances**3, self._context.scatter / typical)
        # Generalised least squares for the linear terms, with the Hessian's change as a random effect.
        kernel = (offsets @ offsets.T) ** 2 / 4 + np.diag(errors**2 + RIDGES[0])
        linear = np.column_stack([np.ones(len(near)), offsets])
        try:
            solved = np.linalg.solve(kernel, np.column_stack([linear, rest]))
            covariance = np.linalg.inv(linear.T @ solved[:, :-1] + RIDGES[1] * np.eye(n + 1))
            variances, directions = np.linalg.eigh(covariance[1:, 1:])
        except np.linalg.LinAlgError:
            return False
        terms = covariance @ (linear.T @ solved[:, -1])
        weights = solved[:, -1] - solved[:, :-1] @ terms
        self._hessian = (hessian + (offsets.T * weights) @ offsets / 2) / radius**2
        self._gradient, self._level = terms[1:] / radius, self._level + terms[0] * self._context.is_noisy
        # From any values at the near points to their level and their slopes, in shares of this radius.
        self._near, self._planes, self._fitted_radius = near, covariance @ solved[:, :-1].T, radius
        self._doubt, self._least_sure = math.sqrt(abs(variances[-1])), directions[:, -1]
        return bool(np.isfinite(self._hessian).all())

    @one_thread()
    def _step(self) -> Floats:
        size = np.linalg.norm(self._gradient) / self._radius + abs(self._hessian).max() or 1.0
        hessian = self._hessian / size
        hessian -= min(0, np.linalg.eigvalsh(hessian)[0]) * np.eye(len(hessian))
        return self._least_point(hessian, self._gradient / size)

    def _least_point(self, hessian: Floats, gradient: Floats) -> Floats:
        return best_step(hessian, gradient, *self._box(), self._radius)

    def _box(self) -> tuple[Floats, Floats]:
        return (self._lower - self._centre) / self._width, (self._upper - self._centre) / self._width


def suits(model: Model) -> bool:
    """Whether the goal is smooth, and the problem has few variables whose values lie close together."""
    is_fine = coarsest(model, model.context.point) <= COARSEST
    is_smooth = model.form in ("single", "sum")
    return is_smooth and 0 < len(model.ordered) <= FEW and is_fine


def coarsest(model: Model, x: Floats) -> float:
    """The widest spacing of a variable's values, as a share of its range."""
    return float(np.max(model.spacings(x)[model.ordered] / model.context.widths(model.ordered), initial=0))
