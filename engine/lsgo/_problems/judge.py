"""From a point and the model's outputs there to the design's rank, and to the state of each limit."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from lsgo._arrays import Floats
from lsgo._errors import InputError
from lsgo._problems.goal import FAILED, Assessment, Goal, infeasible_rank, squeezed, unsqueezed, violation_of
from lsgo._problems.limits import TOLERANCE, Limit, Measured, PointLimit, Quantity, TextLimit
from lsgo._problems.margins import Margin
from lsgo._problems.outputs import Layout, Outputs
from lsgo._problems.variables import Variables

_LOOSE = 1e-3  # of their size, by which two quantities that are called equal should not differ
_ZERO_AND_NAN = np.array([0.0, math.nan])  # they follow the outputs and the point, where limits look them up


class _Rows(NamedTuple):
    """All text limits as arrays, with a row for each number that is limited."""

    limit: np.ndarray  # its place in the list of limits
    element: np.ndarray  # which of the limited numbers it is
    sides: np.ndarray  # (2, rows): the places of the two numbers in [outputs, point, 0, NaN]
    absolute: np.ndarray | None  # which of them count without their sign, if any does
    sign: Floats  # 1 for an upper bound, and -1 for a lower one
    bound: Floats
    scale: Floats
    flags: list[int]  # the rows of limits that name an output alone


class Judge:
    """Holds a design's goal, limits and variables, and ranks a point by its outputs."""

    def __init__(self, goal: Goal, limits: Sequence[Limit], variables: Variables) -> None:
        self.goal = goal
        self.limits = limits
        self.variables = variables
        self._has_terms = goal.form != "single"
        self._on_point = [limit for limit in limits if isinstance(limit, PointLimit)]
        self.guards = [limit for limit in self._on_point if limit.keep_feasible.any()]
        self.guarded_equalities = [limit for limit in self.guards if (limit.lower == limit.upper).any()]

    @property
    def needed(self) -> list[str]:
        """The outputs that the goal and the limits name, with the goal's first."""
        names = [name for limit in self.limits for name in limit.names if name not in self.variables.parts]
        return list(dict.fromkeys([self.goal.output, *names]))

    def lacking(self, names: Collection[str]) -> list[str]:
        """Those of the needed outputs that are not among these."""
        needed = self.needed[1:] if self.goal.name in names else self.needed
        return [name for name in needed if name not in names]

    def assess(self, point: Floats, outputs: Outputs, value: float) -> Assessment:
        """`value` is the goal's, which the worker has worked out from these outputs."""
        excess = self._text_excess(point, outputs)[0]
        if self._on_point:
            excess = np.concatenate([excess, *(limit.measure(point).excess for limit in self._on_point)])
        violation = violation_of(excess)
        rank = self.goal.sign * value
        if not rank < math.inf:
            rank, violation = math.nan, math.inf
        elif violation:
            rank = infeasible_rank(violation)
        elif self.limits:
            rank = squeezed(rank)
        return Assessment(rank, value, violation, excess, outputs)

    def terms(self, assessment: Assessment) -> Floats:
        """The smooth parts of the number to be minimised."""
        if self._has_terms and assessment.outputs:
            return self.goal.sign * self.goal.numbers(assessment.outputs)
        return np.array([self.goal.sign * assessment.value])

    def goal_of(self, ranks: Floats) -> Floats:
        """In the user's sign. That of an infeasible design is the worst of all values."""
        return self.goal.sign * (unsqueezed(ranks) if self.limits else ranks)

    def refusal(self, point: Floats) -> Assessment | None:
        """The assessment of a point that the model must not see, and None for any other."""
        violation = 0.0
        for limit in self.guards:
            measured = limit.measure(point)
            violation += violation_of(measured.excess[measured.is_guarded])
        return FAILED._replace(rank=infeasible_rank(violation), violation=violation) if violation else None

    def margins(self, point: Floats, outputs: Outputs) -> list[Margin]:
        """For each limit, its number that is nearest to breaking it, and how far that may still move."""
        found: dict[str, Margin] = {}
        for text, (values, excess, scales, *_) in self.measure_each(point, outputs):
            if not len(excess):
                continue
            worst = excess.argmax()  # the first NaN, if there is one
            share = 0.0 - float(excess[worst])
            least = found[text]["share"] if text in found else math.inf  # a text may be two limits
            if not share >= least:
                margin = share * float(scales[worst])
                value = float(values[worst])
                found[text] = Margin(limit=text, value=value, holds=share >= 0, margin=margin, share=share)
        return list(found.values())

    def loose_equalities(self, point: Floats, outputs: Outputs) -> Iterator[str]:
        """Those between two small quantities that hold only because the default tolerance is absolute."""
        for limit, (text, measured) in zip(self.limits, self.measure_each(point, outputs), strict=True):
            if isinstance(limit, TextLimit) and limit.other and limit.upper == TOLERANCE:
                gaps = measured.excess + TOLERANCE
                if (gaps <= TOLERANCE).all() and (gaps > _LOOSE * abs(measured.values)).any():
                    yield text

    def measure_each(self, point: Floats, outputs: Outputs) -> Iterator[tuple[str, Measured]]:
        rows = self._rows(outputs.layout)
        excess, values = self._text_excess(point, outputs)
        for place, limit in enumerate(self.limits):
            if isinstance(limit, PointLimit):
                yield limit.text, limit.measure(point)
            else:
                is_own = rows.limit == place
                own = (each[is_own] for each in (values, excess, rows.scale, rows.element))
                yield limit.text, Measured(*own)

    @np.errstate(all="ignore")
    def _text_excess(self, point: Floats, outputs: Outputs) -> tuple[Floats, Floats]:
        """For each row of the text limits, how far it is passed, and the number that it limits."""
        rows = self._rows(outputs.layout)
        sides = np.concatenate([outputs.numbers, point, _ZERO_AND_NAN]).take(rows.sides)
        first, second = sides[0], sides[1]
        for row in rows.flags:  # a flag may be NaN, or printed as 0 or 1
            if abs(first[row] * (first[row] - 1)) > 0:
                text = self.limits[rows.limit[row]].text
                raise InputError(
                    f'the limit "{text}" names a number. Compare it, as in "{text} <= 0".', "constraints"
                )
        if rows.absolute is not None:
            np.abs(sides, out=sides, where=rows.absolute)
        passed = rows.sign * (first - second - rows.bound)
        excess = passed / rows.scale
        if np.count_nonzero(excess) < len(excess):  # the division may have lost a tiny one
            excess[(passed > 0) & (excess == 0)] = math.ulp(0)
        return excess, first

    @cached_property
    def _rows(self) -> Callable[[Layout], _Rows]:
        return lru_cache(maxsize=256)(self._rows_for)

    def _rows_for(self, layout: Layout) -> _Rows:
        rows = [
            (place, *row)
            for place, limit in enumerate(self.limits)
            if isinstance(limit, TextLimit)
            for row in self._rows_of(limit, layout)
        ]
        table = np.array(rows, float).reshape(-1, 10).T.copy()
        limit, element = table[:2].astype(int)
        sides = table[2:4].astype(int)
        absolute = table[4:6].astype(bool)
        sign, bound, scale, needs_flag = table[6:]
        flags = np.flatnonzero(needs_flag).tolist()
        return _Rows(limit, element, sides, absolute if absolute.any() else None, sign, bound, scale, flags)

    def _rows_of(self, limit: TextLimit, layout: Layout) -> Iterator[tuple[float, ...]]:
        """A row for each finite bound of each number that the limit names."""
        first = self._places(limit.quantity, layout, limit)
        second = self._places(limit.other, layout, limit)
        if len(first) != len(second) and 1 not in (len(first), len(second)):
            raise InputError(
                f'the limit "{limit.text}" compares {len(first)} numbers with {len(second)}.', "constraints"
            )
        absolute = limit.quantity.is_absolute, bool(limit.other and limit.other.is_absolute)
        for sign, bound in ((-1, limit.lower), (1, limit.upper)):
            if math.isfinite(bound):
                for element, sides in enumerate(np.broadcast(first, second)):
                    yield element, *sides, *absolute, sign, bound, limit.scale, limit.needs_flag

    def _places(self, quantity: Quantity | None, layout: Layout, limit: TextLimit) -> np.ndarray:
        """Where a side of a limit has its numbers in [outputs, point, 0, NaN]."""
        zero, nan = np.array([-2]), np.array([-1])
        if quantity is None:
            return zero
        if field := layout.fields.get(quantity.name):
            if field.kind == "flag" and not (limit.needs_flag or limit.is_equality):
                # True is 1, so "holds <= 0" would be obeyed as the opposite of what it seems to say.
                raise InputError(
                    f'the limit "{limit.text}" compares an output that is True or False. Write '
                    f'"{field.name} == true" or "{field.name} == false".',
                    "constraints",
                )
            places = np.atleast_1d(layout.places.get(quantity.name, nan))
        elif part := self.variables.parts.get(quantity.name):
            [variable] = (each for each in self.variables.each if each.name == quantity.name)
            if not variable.is_numeric:
                raise InputError(
                    f'the limit "{limit.text}" names a variable that is no number.', "constraints"
                )
            places = layout.size + np.arange(part.start, part.stop)
        else:
            return nan
        if quantity.index is not None:
            places = places[quantity.index] if -len(places) <= quantity.index < len(places) else nan
        return places.ravel()
