"""All that `lsgo_cluster` may use of the engine beyond its public names. It is no promise to anyone else.

Each is imported on first use, so that a process that only evaluates never loads Numba.
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

_HOMES = {
    "Definition": "_problems.definition:Definition",
    "Explainer": "_algorithms.explain:Explainer",
    "Fingerprint": "_fingerprint:Fingerprint",
    "Journal": "_door.journal:Journal",
    "Keeper": "_run.run:Keeper",
    "Meter": "_problems.meter:Meter",
    "Plan": "_run.plan:Plan",
    "Run": "_run.run:Run",
    "Variable": "_problems.variable:Variable",
    "Variables": "_problems.variables:Variables",
    "WorkerProcess": "_workers.process:WorkerProcess",
    "algorithms": "_algorithms.catalog",
    "as_numbers": "_arrays:as_numbers",
    "catalog": "_problems.catalog",
    "checked_starts": "_problems.starts:checked_starts",
    "columns": "_problems.columns",
    "compile_kernels": "_run.warm_up:compile_kernels",
    "definition_of": "_problems.problem:definition_of",
    "errors": "_errors",
    "files": "_files",
    "known": "_problems.known",
    "margins": "_problems.margins",
    "options": "_options",
    "processes": "_workers.worker",
    "score": "_algorithms.grouping.score",
    "tables": "_problems.tables",
}

if TYPE_CHECKING:
    # ruff: noqa: F401
    from lsgo import _errors as errors
    from lsgo import _files as files
    from lsgo import _options as options
    from lsgo._algorithms import catalog as algorithms
    from lsgo._algorithms.explain import Explainer
    from lsgo._algorithms.grouping import score
    from lsgo._arrays import as_numbers
    from lsgo._door.journal import Journal
    from lsgo._fingerprint import Fingerprint
    from lsgo._problems import catalog, columns, known, margins, tables
    from lsgo._problems.definition import Definition
    from lsgo._problems.meter import Meter
    from lsgo._problems.problem import definition_of
    from lsgo._problems.starts import checked_starts
    from lsgo._problems.variable import Variable
    from lsgo._problems.variables import Variables
    from lsgo._run.plan import Plan
    from lsgo._run.run import Keeper, Run
    from lsgo._run.warm_up import compile_kernels
    from lsgo._workers import worker as processes
    from lsgo._workers.process import WorkerProcess
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(name)
        return resolve_name(f"lsgo.{_HOMES[name]}")
