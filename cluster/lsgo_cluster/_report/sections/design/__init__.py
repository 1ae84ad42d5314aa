"""The best design of each of the user's own problems, from the trials that have finished or are under way."""

import math
from collections.abc import Iterator

from lsgo._runner import margins
from lsgo_cluster._report.parts import Caution, Finding, Part, Remark, Section, To
from lsgo_cluster._report.report import MOST_DESIGNS, Report
from lsgo_cluster._report.sections.design.design import Design
from lsgo_cluster._report.sections.design.explained import explanation
from lsgo_cluster._report.sections.design.figures import figures
from lsgo_cluster._report.sections.design.tables import tables, written
from lsgo_cluster._report.writers import terminal
from lsgo_cluster._store import open_location
from lsgo_cluster._store.best import Candidate, candidates
from lsgo_cluster._words import counted, listed
from lsgo_cluster._worker.problem import is_design

_MOST_ROWS = {To.PAGE | To.LATEX: 100, To.TERMINAL: 20}


def best_designs(report: Report) -> Iterator[Part]:
    """None is stored for an earlier budget."""
    designs = [] if report.cut else _best_of_each_problem(report)
    for number, design in enumerate(designs[:MOST_DESIGNS], start=1):
        folder = f" in {design.location}" if len(report.folders) > 1 else ""
        yield Finding(f"{_outcome(design)}{folder}.")
        yield from _remarks(design)
        for to, most in _MOST_ROWS.items():
            yield from tables(design, f"design-{number}", most, to)
        if design.explanation:
            yield from explanation(design, f"design-{number}")
        elif number == 1:
            yield Remark(
                "To see which variables matter and what each limit costs, run lsgo explain on the spec."
            )
        if report.options.figures:  # choosing them reads the whole history
            yield from figures(design, f"design-{number}")
    if left_out := listed(design.name for design in designs[MOST_DESIGNS:]):
        yield Caution(f"A report shows {MOST_DESIGNS} designs. For {left_out}, use --problems.")


def show_explanation(best: Candidate, results: str) -> None:
    parts = explanation(Design(best, open_location(results)), "design")
    terminal.show([Section("", [Finding(best), *parts], is_shown=True)])


def _best_of_each_problem(report: Report) -> list[Design]:
    """A plain problem has one only in a study of one run."""
    own = [entry for entry in report.entries.values() if "code" in entry.settings]
    wanted = [entry.name for entry in own if report.is_single or is_design(entry.settings)]
    if not wanted:
        return []
    algorithms = list(
        report.planned.dropna(subset="algorithm_entry").drop_duplicates("algorithm")["algorithm_entry"]
    )
    designs = [
        Design(best, location)
        for location, results in report.folders.items()
        for best in candidates(location, results)
        if best.trial.algorithm in algorithms
    ]
    found: dict[str, Design] = {}
    for design in sorted(designs, key=lambda design: (design.best.violation, design.best.score)):
        found.setdefault(design.name, design)
    return [found[name] for name in wanted if name in found]


def _outcome(design: Design) -> str:
    best, trial, first = design.best, design.best.trial, design.first
    which = "nearest to feasible" if best.violation else "best design"
    if not best.is_finished:
        which += " so far"
    text = f"On {design.name}, the {which} has {design.goal} = {written(best.value)}"
    if math.isfinite(first["value"]):
        text += f", against {written(first['value'])} at the {design.first_name}"
        if first.get("violation"):
            text += ", which was not feasible"
    text += "."
    if best.details.get("limits") and not best.violation:
        text += " It keeps every limit."
    optimum = design.settings.get("minimum")
    if optimum is not None and not best.violation:
        text += f" Its error is {trial.problem.sign * (best.value - optimum):z.3g}."
    if best.details.get("evaluation") == 0:
        return f"{text} It was known, and run {trial.run} of {trial.algorithm.name} found none better"
    when = f"evaluation {best.details['evaluation']:,}" if best.details else "the best"
    return f"{text} It is {when} of {best.evaluations:,} in run {trial.run} of {trial.algorithm.name}"


def _remarks(design: Design) -> Iterator[Part]:
    best = design.best
    if broken := margins.broken(best.details.get("limits", [])):
        yield Caution(f"No feasible design has been found on {design.name}. The nearest breaks {broken}.")
    if not best.is_finished:
        failed = f", of which {best.failed_evaluations:,} failed" if best.failed_evaluations else ""
        budget = counted(best.trial.budget, "evaluation")
        yield Caution(
            f"{best.trial} has not finished. It has made {best.evaluations:,} of its {budget}{failed}."
        )
