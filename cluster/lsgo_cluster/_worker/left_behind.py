"""Notices when code in a private folder looks for a file that lies beside the spec, but was not copied."""

import glob
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lsgo_cluster._worker.workdir import MISSING_FILE

SEARCHES = frozenset({"os.listdir", "os.scandir", "glob.glob", "pathlib.Path.glob"})  # audit events
_MOST_CHECKS = 1000


@dataclass
class LeftBehind:
    """Code that tolerates a missing file would otherwise carry on with other data."""

    copy: Path
    original: Path
    warn: Callable[[str], None]
    _checked: set[str] = field(default_factory=set)  # patterns

    def hear(self, event: str, details: tuple[Any, ...]) -> None:
        """`event` is one of SEARCHES, or "open" for reading."""
        path = Path(os.path.abspath(os.fsdecode(details[0] or ".")))  # noqa: PTH100
        if not path.is_relative_to(self.copy) or len(self._checked) > _MOST_CHECKS:
            return
        pattern = str(path.relative_to(self.copy))
        if event != "glob.glob":
            pattern = glob.escape(pattern)
        if event == "pathlib.Path.glob":
            pattern = f"{pattern}/{details[1]}"
        elif event.startswith("os."):
            if path == self.copy or any(path.glob("*.py")):  # every import lists such folders
                return
            pattern += "/*"
        if pattern not in self._checked:
            self._checked.add(pattern)
            self._check(pattern)

    def _check(self, pattern: str) -> None:
        for name in sorted(glob.iglob(pattern, root_dir=self.original)):  # noqa: PTH207
            is_data = (self.original / name).is_file() and not name.endswith((".py", ".pyc"))
            if is_data and not (self.copy / name).exists():
                self.warn(f"Your code looked for {Path(name).as_posix()} and did not find it. {MISSING_FILE}")
                return
