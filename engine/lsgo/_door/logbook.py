"""What a run notes about itself: the values that an algorithm logs, and what each group has cost."""

import numbers
import reprlib
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsgo._arrays import Floats, Indices
from lsgo._door.tally import Tally
from lsgo._errors import InputError

MOST_NAMES = 100
MOST_ROWS = 1_000  # for each name
_MOST_MEMBERSHIPS = 20  # on average, for each variable: an algorithm may make up new groups without end


class _Series:
    """Every `stride`th row, and the latest. The stride doubles whenever there are too many."""

    def __init__(self) -> None:
        self._rows: list[tuple[int, float]] = []
        self._latest: list[tuple[int, float]] = []
        self._seen = 0
        self._stride = 1

    def add(self, row: tuple[int, float]) -> None:
        if len(self._rows) == MOST_ROWS:
            self._rows = self._rows[::2]
            self._stride *= 2
        self._latest = [row]
        if self._seen % self._stride == 0:
            self._rows.append(self._latest.pop())
        self._seen += 1

    def rows(self) -> Floats:
        return np.array(self._rows + self._latest, dtype=float)


@dataclass
class Account:
    """The evaluations that went into optimising one group."""

    variables: Indices
    evaluations: int = 0


class Logbook:
    def __init__(self, tally: Tally, dimension: int) -> None:
        self._tally = tally
        self._series: dict[str, _Series] = {}
        self._accounts: dict[Hashable, Account] = {}
        self._room = _MOST_MEMBERSHIPS * dimension

    @property
    def logs(self) -> dict[str, Floats]:
        return {name: series.rows() for name, series in self._series.items()}

    @property
    def accounts(self) -> list[Account]:
        return list(self._accounts.values())

    def log(self, values: dict[str, Any]) -> None:
        for name, given in values.items():
            value = given[()] if isinstance(given, np.ndarray) else given
            if not isinstance(value, numbers.Real | np.bool_):
                raise InputError(
                    f"log takes one number for each name, but {name} is {reprlib.repr(given)}. "
                    "Log its mean, or each entry under its own name."
                )
            if name not in self._series:
                if len(self._series) == MOST_NAMES:
                    raise InputError(f"a run can log {MOST_NAMES} names, and {name} is one more.")
                self._series[name] = _Series()
            self._series[name].add((self._tally.spent, float(value)))

    def account_at(self, place: int, variables: Indices) -> Account:
        """The account of a coevolution's group. One that is redrawn carries on that of its place."""
        account = self._accounts.setdefault(place, Account(variables))
        account.variables = variables
        return account

    def account_of(self, variables: Indices) -> Account | None:
        """The account of these very variables, while there is room for it."""
        variables = np.sort(variables)
        key = variables.tobytes()
        if key not in self._accounts and len(variables) <= self._room:
            self._accounts[key] = Account(variables)
            self._room -= len(variables)
        return self._accounts.get(key)
