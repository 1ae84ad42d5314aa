"""Noticing early that a model's outputs are not what its goal and its limits need."""

import difflib
import re
from collections.abc import Collection

import numpy as np

from lsgo._errors import InputError, unknown
from lsgo._problems.judge import Judge
from lsgo._problems.outputs import COMPLEX, Field, Layout, Outputs

_PATIENCE = 50  # evaluations, after which an output that never came is taken for a mistake
_FORMULA = re.compile(r"(?:(?:max|min|sum|mean|abs)\()*([\w.]+)(?:\)+|\[-?\d+\])")
_NUMBER_AS_TEXT = re.compile(r"[\s\[(+.-]*\d")  # A word such as "failed" may be meant as no value.


class Mistakes:
    """No attribute is changed in place, so a plain copy is independent."""

    def __init__(self, judge: Judge) -> None:
        self.never_seen = judge.needed  # outputs that have not yet held numbers
        self.sound_layout: Layout | None = None  # outputs that have it need no look
        self._judge = judge
        self._names: frozenset[str] = frozenset()  # that were seen instead
        self._count = 0
        self._is_fit = judge.goal.form == "squares"
        self._residuals = 0  # how many there were at first

    def look_at(self, outputs: Outputs, number: int) -> None:
        """Raise an error that names the output, if this evaluation shows a mistake."""
        if self.never_seen:
            self._look_for_names(outputs, number)
        if self._is_fit:
            residuals = self._judge.goal.numbers(outputs)
            if not np.isfinite(residuals).any():  # a failure may have any number of them, such as one NaN
                return
            self._count_residuals(len(residuals), number)
        if not self.never_seen:
            self.sound_layout = outputs.layout

    def _look_for_names(self, outputs: Outputs, number: int) -> None:
        fields = outputs.layout.fields
        lacking = self._judge.lacking(outputs.layout.places)
        self.never_seen = [name for name in self.never_seen if name in lacking]
        self._names = self._names.union(fields)
        self._count += 1
        for name in self.never_seen:
            if name in fields:
                _refuse_text(fields[name], number, is_sure=self._count == _PATIENCE)
            else:
                self._refuse_misnamed(name, fields)
        if self.never_seen and self._count == _PATIENCE:
            raise InputError(unknown("output", self.never_seen[0], sorted(self._names)), "constraints")

    def _refuse_misnamed(self, name: str, names: Collection[str]) -> None:
        if near := [each for each in names if _is_misspelt(name, each) and each not in self._judge.needed]:
            raise InputError(unknown("output", name, near), "constraints")
        formula = _FORMULA.fullmatch(name)
        if formula and formula[1] in names:
            raise InputError(
                f'there is no output "{name}". A goal may be the max, min or sum of an array, and a limit on '
                f'"{formula[1]}" holds for each of its numbers. Let the model compute anything else.',
                "constraints",
            )

    def _count_residuals(self, count: int, number: int) -> None:
        self._residuals = self._residuals or count
        if count != self._residuals:
            raise InputError(
                f'the output "{self._judge.goal.output}" has {count:,} residuals at evaluation '
                f"{number + 1:,}, and had {self._residuals:,} before. A fit to fewer would look better "
                "than it is. Return them all, with NaN where one has no value.",
                "least_squares",
            )


def _refuse_text(field: Field, number: int, is_sure: bool) -> None:
    opening = f'at evaluation {number + 1:,}, the output "{field.name}"'
    if field.text == COMPLEX:
        raise InputError(f"{opening} has {COMPLEX}. Return their size, or both parts as real numbers.")
    if is_sure or _NUMBER_AS_TEXT.match(field.text):
        raise InputError(f'{opening} is the text "{field.text}". Return it as a number.')


def _is_misspelt(name: str, other: str) -> bool:
    """By letters that are dropped, added or swapped. sag_1 and sag_2, or sag_x and sag_y, are two names."""
    first, second = name.lower(), other.lower()
    is_slip = sorted(first) == sorted(second) or len(first) != len(second)
    same_digits = [*filter(str.isdigit, first)] == [*filter(str.isdigit, second)]
    return is_slip and same_digits and difflib.SequenceMatcher(None, first, second).ratio() >= 0.83
