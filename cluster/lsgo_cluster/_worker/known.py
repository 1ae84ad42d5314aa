"""The evaluations that a spec gives as `known`."""

from pathlib import Path
from typing import Any

from lsgo._runner import Definition
from lsgo_cluster._worker.user_code import verify


def load_known(digests: dict[str, str], folder: Path, problem: Definition) -> list[Any]:
    """A DataFrame for each of these files, which are named from the spec's folder."""
    from lsgo_cluster._tables.evaluations import read_evaluations  # here, because it loads pandas

    verify(digests, folder)
    return [read_evaluations(folder / name, problem.variables, problem.any_judge.needed) for name in digests]
