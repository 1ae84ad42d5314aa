"""Stored studies -> one frame -> sections of parts -> the terminal, a page, LaTeX and CSV."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lsgo_cluster._errors import StudyError
from lsgo_cluster._report.cells import slug
from lsgo_cluster._report.frame.rows import in_order
from lsgo_cluster._report.gather import gather
from lsgo_cluster._report.options import Options
from lsgo_cluster._report.parts import Section
from lsgo_cluster._report.report import Report
from lsgo_cluster._report.sections import sections_of
from lsgo_cluster._report.writers import latex, page, spreadsheets, terminal
from lsgo_cluster._report.writers.folder import replace_files
from lsgo_cluster._store import is_uri, open_location
from lsgo_cluster._study import Study

_FILE_LIST = ".files"


def report_stored(
    locations: Sequence[str | Path],
    out: str | Path | None,
    options: Options,
    show: bool = False,
    only: Study | None = None,
) -> str:
    """Report on one stored study, or compare several, and return where the report's index.html is.

    `show` also prints the main tables, or `only` those of one grouping experiment.
    """
    if not locations:
        raise StudyError("Name at least one results folder to report on.")
    if out is None and len(locations) > 1:
        raise StudyError("A comparison of several studies needs a folder of its own. Add --out DIR.")
    if out is not None and is_uri(out):
        raise StudyError("The report's --out must be a folder on this machine, not a URI.")
    report = gather(locations, options)
    sections = sections_of(report)
    if show:
        terminal.show(sections_of(_of_experiment(report, only)) if only else sections)
    if out is not None:
        folder = Path(out).expanduser()
        _write(report, sections, folder, label=f"{slug(report.name)}:{slug(folder.resolve().name)}")
        return str(folder / "index.html")
    store = open_location(locations[0])
    with store.folder("report") as folder:
        _write(report, sections, folder, label=slug(report.name))
    return f"{store}/report/index.html"


def _of_experiment(report: Report, study: Study) -> Report:
    """A folder gathers many grouping experiments. This is the report of one."""
    rows = in_order(report.groupings, "algorithm", [entry.name for entry in study.groupings])
    return replace(report, rows=in_order(rows, "problem", [entry.name for entry in study.problems]))


def _write(report: Report, sections: list[Section], folder: Path, label: str) -> None:
    files = spreadsheets.files(sections, report.rows)
    files |= latex.files(sections, label)
    files |= page.files(sections, report.name, report.looks)
    try:
        replace_files(folder, files, _FILE_LIST)
    except OSError as error:
        raise StudyError(
            f"Cannot write the report to {folder}: {error.strerror or error}. The stored trials are "
            "unharmed; `lsgo report DIR --out FOLDER` writes it elsewhere."
        ) from error
