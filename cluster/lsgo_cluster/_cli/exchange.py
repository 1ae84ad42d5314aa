"""`lsgo export` and `lsgo import`."""

import math
from typing import Annotated, Any

import typer

from lsgo_cluster._errors import StudyError
from lsgo_cluster._words import counted, say

_MARKS = {"point": ".", "comma": ","}


def export(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A results folder or URI.")],
    out: Annotated[str, typer.Option(metavar="FOLDER", help="A new or empty folder for the files.")],
    file_format: Annotated[
        str, typer.Option("--format", metavar="ioh", help="The format of IOHanalyzer and iohinspector.")
    ] = "ioh",
) -> None:
    """Write a study's runs for other tools to read."""
    if file_format.lower() != "ioh":
        raise StudyError(
            f'There is no format "{file_format}". The only one is ioh; for CSV, use lsgo report.'
        )
    from lsgo_cluster._exchange.export import export_ioh

    say(f"Exported {counted(export_ioh(folder, out), 'run')} to {out}")


def _option(metavar: str, text: str, *names: str, **checks: Any) -> Any:
    panel = "If the file does not say, or is ambiguous"
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, **checks)


def import_(
    files: Annotated[list[str], typer.Argument(metavar="FILE", help="CSV, text or .xlsx, long or wide.")],
    out: Annotated[str, typer.Option(metavar="DIR", help="A study's results folder or URI, or a new one.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Drop these algorithms' earlier imports on these problems.")
    ] = False,
    summary: Annotated[
        bool, typer.Option("--summary", help="The file has means and deviations, as a paper quotes them.")
    ] = False,
    runs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The number of runs behind each mean.")
    ] = None,
    algorithm: Annotated[str | None, _option("NAME", "The algorithm that made the runs.")] = None,
    problem: Annotated[str | None, _option("NAME", "The problem of all the runs.")] = None,
    suite: Annotated[str | None, _option("NAME", "The suite of problems named like F1.")] = None,
    dimension: Annotated[int | None, _option("N", "The number of variables.", min=1)] = None,
    budget: Annotated[str | None, _option("N", "The evaluations allowed, such as 3e6 or 1000*D.")] = None,
    values: Annotated[str | None, _option("error|value", "Whether the minimum was subtracted.")] = None,
    column: Annotated[list[str] | None, _option("NAME", "A column of results. Repeatable.")] = None,
    runs_in: Annotated[str | None, _option("rows|columns", "Where a bare matrix has its runs.")] = None,
    checkpoints: Annotated[
        str | None, _option("all|none|N", "Whether rows are checkpoints of runs, or only the first N.")
    ] = None,
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark.")] = None,
    sheet: Annotated[list[str] | None, _option("NAME", "Read this sheet only. Repeatable.")] = None,
    where: Annotated[list[str] | None, _option("COLUMN=TEXT", "Read these rows only. Repeatable.")] = None,
    rename: Annotated[
        list[str] | None, _option("OLD=NEW", "Rename an algorithm or problem. Repeatable.")
    ] = None,
) -> None:
    """Add the results of runs that were made elsewhere to a study's tables and tests."""
    from lsgo_cluster._exchange.imports import Hints, import_runs

    if runs and not summary:
        raise StudyError("--runs says how many runs a mean stands for, so it needs --summary.")
    if summary and (column or runs_in or checkpoints):
        raise StudyError("--column, --runs-in and --checkpoints find single runs, so not with --summary.")
    hints = Hints(
        algorithm=algorithm,
        problem=problem,
        suite=suite,
        dimension=dimension,
        budget=budget,
        columns=column or [],
        values=_choice("values", values, "error", "value"),
        runs_in=_choice("runs-in", runs_in, "rows", "columns"),
        checkpoints=None if checkpoints is None else _checkpoints(checkpoints),
        decimal=_MARKS.get(_choice("decimal", decimal, *_MARKS), ""),
        sheets=sheet or [],
        where=_pairs("where", where or []),
        rename=_pairs("rename", rename or []),
        replace=replace,
        summary=summary,
        runs=runs,
    )
    import_runs(files, out, hints)


def _choice(option: str, given: str | None, *words: str) -> str:
    """Empty if the option was not given."""
    if given is None:
        return ""
    if given.lower() not in words:
        raise StudyError(f'--{option} takes {" or ".join(words)}, not "{given}".')
    return given.lower()


def _checkpoints(given: str) -> float:
    """How many of a run's numbers are checkpoints."""
    if given.isdecimal():
        return int(given)
    if given.lower() not in ("all", "none"):
        raise StudyError(f'--checkpoints takes all, none or their number, not "{given}".')
    return math.inf if given.lower() == "all" else 0


def _pairs(option: str, given: list[str]) -> dict[str, str]:
    pairs = {left.strip(): right.strip() for left, _, right in (text.partition("=") for text in given)}
    if len(pairs) < len(given) or not all(map(all, pairs.items())):
        raise StudyError(f"--{option} takes two words joined by =, and each first word once.")
    return pairs
