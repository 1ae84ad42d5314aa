"""The report's sections. Each is a function from the report to its parts, and imports no other section.

To add one, write its module and list it here.
"""

from lsgo_cluster._report.parts import Figure, Section
from lsgo_cluster._report.report import Report
from lsgo_cluster._report.sections.cautions import cautions
from lsgo_cluster._report.sections.checkpoints import checkpoints
from lsgo_cluster._report.sections.convergence import convergence
from lsgo_cluster._report.sections.design import best_designs
from lsgo_cluster._report.sections.dimension import dimension
from lsgo_cluster._report.sections.grouping import grouping
from lsgo_cluster._report.sections.inside import inside
from lsgo_cluster._report.sections.published import published
from lsgo_cluster._report.sections.ranks import ranks
from lsgo_cluster._report.sections.results import results
from lsgo_cluster._report.sections.running_times import running_times
from lsgo_cluster._report.sections.settings import failures, settings
from lsgo_cluster._report.sections.structure import structure
from lsgo_cluster._report.sections.sweeps import sweeps
from lsgo_cluster._report.sections.targets import targets
from lsgo_cluster._report.sections.times import times

SECTIONS = {
    "Best design": best_designs,
    "Results": results,
    "Convergence": convergence,
    "Targets": targets,
    "Running times": running_times,
    "Ranks": ranks,
    "Dimension": dimension,
    "Time": times,
    "Sweeps": sweeps,
    "Grouping": grouping,
    "True structure": structure,
    "Inside the runs": inside,
    "Published results": published,
    "Checkpoints": checkpoints,
    "Failures": failures,
    "Settings and versions": settings,
    "Cautions": cautions,
}
# In a study of one run, the best design takes the place of these on the page.
_OF_MANY_RUNS = {results, convergence, ranks, times, checkpoints}


def sections_of(report: Report) -> list[Section]:
    sections = []
    for title, section in SECTIONS.items():
        parts = [part for part in section(report) if report.options.figures or not isinstance(part, Figure)]
        is_shown = section not in _OF_MANY_RUNS or not report.is_all_designs
        sections.append(Section(title, parts, is_shown))
    return sections
