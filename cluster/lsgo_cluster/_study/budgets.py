"""A budget as people give it: a count of evaluations, in all or for each variable."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from lsgo_cluster._errors import StudyError
from lsgo_cluster._numbers import to_ascii, whole_number
from lsgo_cluster._study.entries import Entry
from lsgo_cluster._words import counted

MAX_BUDGET = 10**12
_PER_VARIABLE = re.compile(r"([^a-z].*?) ?(?:[*x×] ?D|D|per variable)|D ?[*x×] ?(.+)", re.IGNORECASE)


def split_budget(text: str) -> tuple[str, bool]:
    """The count as it is written, and whether it is for each variable, as in 1000*D."""
    match = _PER_VARIABLE.fullmatch(to_ascii(text).strip())
    return (match[1] or match[2], True) if match else (text, False)


class Budget(NamedTuple):
    evaluations: int
    per_variable: bool = False

    def __str__(self) -> str:
        count = counted(self.evaluations, "evaluation")
        return f"{count} for each variable" if self.per_variable else count

    def on(self, problem: Entry) -> int:
        """The evaluations that a trial on this problem may spend."""
        return self.evaluations * (problem.settings["dimension"] if self.per_variable else 1)

    @classmethod
    def read(cls, written: float | str) -> "Budget":
        """From a command's option or a function's argument."""
        count, per_variable = split_budget(str(written).strip())
        try:
            budget = cls(whole_number(count), per_variable)
        except ValueError as error:
            raise StudyError(f'The budget "{written}" {error}. For each variable, write 100*D.') from None
        if not 1 <= budget.evaluations <= MAX_BUDGET:
            raise StudyError(f'The budget "{written}" must be from 1 to {MAX_BUDGET:,} evaluations.')
        return budget

    @classmethod
    def common(cls, counts: Iterable[tuple[Entry, int]]) -> "Budget | None":
        """The one budget that gives each of these problems its count, if there is one."""
        pairs = list(counts)
        for problem, count in pairs[:1]:
            for budget in (cls(count), cls(count // problem.settings["dimension"], per_variable=True)):
                if all(budget.on(other) == wanted for other, wanted in pairs):
                    return budget
        return None
