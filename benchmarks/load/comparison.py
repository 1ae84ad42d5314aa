"""Runs a case on both sides, and prints their figures beside each other."""

import os
import re
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ..before_after import FOLDERS
from .s3 import ENVIRONMENT

Figures = dict[str, str]


class NoFigures(Exception):
    """A case went so badly on one side that there is nothing to measure. The text says why."""


@dataclass(frozen=True)
class Side:
    name: str
    checkout: Path
    profile: Path | None = None  # what the names of py-spy's files begin with

    @property
    def environment(self) -> dict[str, str]:
        path = os.pathsep.join(str(self.checkout / folder) for folder in FOLDERS)
        own = {name: text for name, text in os.environ.items() if not name.startswith(("AWS_", "RAY_"))}
        return own | ENVIRONMENT | {"PYTHONPATH": path}


class Comparison:
    def __init__(self, before: Path, after: Path, options: Namespace) -> None:
        self.before, self.after = Side("before", before), Side("after", after)
        self._options = options

    def wants(self, title: str) -> bool:
        return self._options.case in title

    def show(self, title: str, case: Callable[[Side], Figures], with_before: bool = True) -> None:
        sides = [self.before, self.after] if with_before else [self.after]
        sides = [side for side in sides if self._options.only in (None, side.name)]
        if not sides or not self.wants(title):
            return
        print_row(title, [side.name for side in sides])
        columns = [self._figures(title, case, side) for side in sides]
        for label in dict.fromkeys(label for column in columns for label in column):
            print_row(f"  {label}", [column.get(label, "-") for column in columns])
        print(flush=True)

    def _figures(self, title: str, case: Callable[[Side], Figures], side: Side) -> Figures:
        if folder := self._options.profile:
            folder.mkdir(parents=True, exist_ok=True)
            side = replace(side, profile=folder / re.sub(r"\W+", "-", f"{side.name} {title}"))
        try:
            return case(side)
        except NoFigures as reason:
            print(f"  No figures for {side.name}: {reason}")
            return {}


def print_row(label: str, cells: list[str]) -> None:
    print(f"{label:<62}" + "".join(f"{cell:>24}" for cell in cells), flush=True)
