"""The command line's jobs, for a notebook or a script.

Every worker and `lsgo --help` import this module, so each function imports what it needs.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from lsgo_cluster._errors import StudyError

if TYPE_CHECKING:
    import pandas as pd


def run(
    spec: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    backend: Literal["local", "ray"] = "local",
    workers: int | None = None,
    address: str | None = None,
    extend: bool = False,
) -> pd.DataFrame:
    """Run the trials of `spec` that `out` lacks, and return all of its trials, one a row.

    `spec` is a path, the name of a bundled spec, or a dict with a spec's keys, whose paths are relative to
    the working folder. `out` is a folder or an object-store URI, by default results/<name>. Failed trials
    are described on standard error and listed by `load(out, "failures")`. With `extend`, stored trials carry
    on to the spec's raised budget.
    """
    from lsgo_cluster._running.driver import choose_backend, run_study
    from lsgo_cluster._spec import read_spec
    from lsgo_cluster._store.default_folder import results_folder

    _check_type("address", address, str | None, 'text such as "head:6379"')
    _check_type("extend", extend, bool, "True or False")
    workers = int(workers) if isinstance(workers, Integral) else workers  # NumPy's integers too
    study = read_spec(spec)
    chosen = choose_backend(backend, workers, address)
    out = results_folder(study, spec, None if out is None else _place("out", out))
    run_study(study, out, chosen, extend)
    return load(out)


def load(
    results: str | Path, table: Literal["trials", "groupings", "failures", "history"] = "trials"
) -> pd.DataFrame:
    """One table of a finished or running study. A damaged file is left out, with a warning that names it.

    The trials are followed by any imported runs, which the column `imported` marks. The history has a row for
    each evaluation of every trial that keeps one.
    """
    import warnings

    from lsgo_cluster._exchange.history import Histories
    from lsgo_cluster._store import read_results

    if not isinstance(table, str) or table not in ("trials", "groupings", "failures", "history"):
        raise StudyError(
            f'There is no table "{table}". Ask for "trials", "groupings", "failures" or "history".'
        )
    if table == "history":
        histories = Histories(_place("results", results))
        frame, damaged = histories.frame(), tuple(histories.damaged)
    else:
        stored = read_results(_place("results", results))
        frame, damaged = stored.runs if table == "trials" else getattr(stored, table), stored.damaged
    if damaged:
        warnings.warn(f"Left out damaged files: {', '.join(damaged)}", stacklevel=2)
    return frame


def report(
    *results: str | Path,
    out: str | Path | None = None,
    control: str | None = None,
    alpha: float = 0.05,
    equal_below: float | None = None,
    budget: int | str | None = None,
    target: float | None = None,
    target_range: tuple[float, float] | None = None,
    algorithms: str | Sequence[str] | None = None,
    problems: str | Sequence[str] | None = None,
    figures: bool = True,
) -> str:
    """Write the report of a study, or compare several in the folder `out`. Returns where index.html is.

    `control` names the algorithm that the others are tested against, by default the first. `alpha` is the
    significance level, and errors under `equal_below` count as equal. With `budget`, such as 600_000 or
    "100*D", all is as if the runs had ended there. `target` is the error of the expected running time, and
    `target_range`, such as (1e8, 1e-2), spans the errors of the share of targets. `algorithms` and `problems`
    limit the report to those names, in that order. In a name, * stands for any letters. Without `figures`,
    the report is much quicker to write.
    """
    from lsgo_cluster._report import Options, report_stored

    if any(isinstance(each, list | tuple) for each in results):
        raise StudyError("Give each results folder as an argument of its own: report(*folders, out=...).")
    _check_type("control", control, str | None, "an algorithm's name")
    _check_type("alpha", alpha, Real, "a number")
    _check_type("equal_below", equal_below, Real | None, "a number")
    _check_type("budget", budget, Real | str | None, 'a number, or text such as "100*D"')
    _check_type("target", target, Real | None, "a number")
    _check_type("figures", figures, bool, "True or False")
    places = [_place("results", each) for each in results]
    out = None if out is None else _place("out", out)
    options = Options(
        control=control,
        alpha=alpha,
        equal_below=equal_below,
        budget=budget,
        target=target,
        target_range=target_range,
        algorithms=_names("algorithms", algorithms),
        problems=_names("problems", problems),
        figures=figures,
    )
    return report_stored(places, out, options)


def _names(name: str, value: str | Iterable[str] | None) -> list[str] | None:
    if value is None:
        return None
    names = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    for each in names:
        _check_type(name, each, str, "a list of names")
    return names


def _place(name: str, value: str | Path) -> str:
    _check_type(name, value, str | os.PathLike, 'a folder or a URI, such as "results/quick"')
    return os.fsdecode(value)


def _check_type(name: str, value: object, kind: Any, expected: str) -> None:
    if not isinstance(value, kind):
        raise StudyError(f"{name} takes {expected}, not a value of type {type(value).__name__}.")
