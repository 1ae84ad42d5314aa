"""From a file's records to the rows that are stored."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from lsgo import InputError
from lsgo_cluster._errors import StudyError
from lsgo_cluster._exchange.imports.headings import Hints
from lsgo_cluster._exchange.imports.problems import Problems
from lsgo_cluster._exchange.imports.progress import choice_among
from lsgo_cluster._exchange.imports.records import Record
from lsgo_cluster._spec.node import MAX_ENTRIES, MAX_TRIALS, Node
from lsgo_cluster._study import Entry
from lsgo_cluster._study.budgets import MAX_BUDGET, Budget
from lsgo_cluster._tables.encoding import UNREADABLE
from lsgo_cluster._words import counted, printable

_ROUNDING = 1e-5  # of the minimum's size: MATLAB's csvwrite keeps five digits
_SLACK = 0.01  # of the budget, which many programs miss by part of a generation

Sample = tuple[Entry, str, list[Record]]  # a problem, an algorithm, and its runs there


def samples_of(records: list[Record], problems: Problems, hints: Hints) -> list[Sample]:
    @cache
    def find(written: str, suite: str | None, *stated: tuple[str, int]) -> Entry:
        return problems.find(written, suite, dict(stated))

    found: dict[tuple[str, str], Sample] = {}
    for record in records:
        stated = {"dimension": hints.dimension} if hints.dimension else {}
        stated |= {key: count for key, count in record.counts.items() if key in ("dimension", "instance")}
        algorithm, written = _name(record, "algorithm"), _name(record, "problem")
        try:
            problem = find(written, record.labels.get("suite", hints.suite), *stated.items())
        except (ValueError, InputError) as error:
            raise record.error(str(error)) from None
        first, _, sample = found.setdefault((problem.name, algorithm), (problem, algorithm, []))
        if first != problem or hints.dimension not in (None, problem.settings["dimension"]):
            raise record.error(
                f'"{written}" comes in several dimensions or instances. Choose one with --where, or import '
                f"into a study that names each."
            )
        sample.append(record)
    if len(records) > MAX_TRIALS or any(len(set(names)) > MAX_ENTRIES for names in zip(*found, strict=True)):
        raise StudyError(f"An import takes {MAX_TRIALS:,} runs, and {MAX_ENTRIES:,} problems and algorithms.")
    return list(found.values())


def _name(record: Record, role: str) -> str:
    if UNREADABLE in record.labels[role]:
        raise record.error(
            f'the encoding of "{record.labels[role]:.60}" is unknown. Save the file as "CSV UTF-8", or as '
            f".xlsx."
        )
    try:
        return Node(record.labels[role], key=f"the {role}", quoted=True).name()
    except StudyError as error:
        raise record.error(str(error)) from None


def budget_of(samples: list[Sample], hints: Hints, folder: Budget | None) -> tuple[Budget, bool]:
    """The runs' budget, and whether it is only assumed to be that of the folder."""
    counts = [(problem, record) for problem, _, sample in samples for record in sample]
    stated = [(problem, record.counts["budget"]) for problem, record in counts if "budget" in record.counts]
    budget = Budget.read(hints.budget) if hints.budget else Budget.common(stated)
    if stated and (budget is None or any(budget.on(problem) != count for problem, count in stated)):
        raise StudyError(
            "The runs' column of budgets holds several, or differs from --budget. Choose one with --where."
        )
    if budget and 1 <= budget.evaluations <= MAX_BUDGET:
        return budget, False
    if budget or folder is None:
        raise StudyError("Say how many evaluations a run was allowed, as in --budget 3e6 or --budget 1000*D.")
    used = defaultdict(list)
    for problem, record in counts:
        if "evaluations" in record.counts:
            used[record.labels["algorithm"]].append(record.counts["evaluations"] / folder.on(problem))
    for algorithm, parts in used.items():
        if max(parts) < 1 - _SLACK:
            raise StudyError(
                f'The runs of "{algorithm}" use at most {max(parts):.0%} of the budget here, {folder}. Say '
                f"with --budget what they were allowed."
            )
    return folder, not used


def ended_at(budget: Budget, samples: list[Sample], notes: list[str]) -> list[Sample]:
    """Runs that went beyond the budget end at their checkpoint there, if they have one."""
    ended, cut, short = [], 0, 0
    for problem, algorithm, records in samples:
        runs, allowed = [], budget.on(problem)
        for record in records:
            counts = [each.counts.get("evaluations") for each in record.earlier]
            if allowed in counts and record.counts["evaluations"] > allowed * (1 + _SLACK):
                end, cut = counts.index(allowed), cut + 1
                record = replace(record.earlier[end], labels=record.labels, earlier=record.earlier[:end])
            short += record.counts.get("evaluations", allowed) < allowed * (1 - _SLACK)
            runs.append(record)
        ended.append((problem, algorithm, runs))
    if cut:
        notes.append(f"{counted(cut, 'run')} went beyond {budget}. Their later rows are left out.")
    if short:
        notes.append(f"{counted(short, 'run')} ended before {budget}. Their last results count as final.")
    return ended


def rows_of(sample: Sample, minimum: float | None, budget: int, hints: Hints) -> Iterator[dict[str, Any]]:
    problem, algorithm, records = sample
    for run, record in zip(_run_numbers(sample), records, strict=True):
        evaluations = record.counts.get("evaluations", budget)
        if not 1 <= evaluations <= budget * (1 + _SLACK):
            raise record.error(f"this run has {evaluations:,} evaluations, where the budget is {budget:,}.")
        value, error = _scores(record, problem, minimum, hints)
        checkpoints = [
            [each.counts["evaluations"], *_scores(each, problem, minimum, hints)]
            for each in record.earlier
            if "evaluations" in each.counts
        ]
        yield {
            "problem": problem.name,
            "algorithm": algorithm,
            "run": run,
            "best_value": value,
            "error": error,
            "minimum": math.nan if minimum is None else minimum,
            "evaluations": min(evaluations, budget),
            "budget": budget,
            "source": printable(record.sheet.file.name),
            "settings": json.dumps(problem.settings),
            "checkpoints": json.dumps(checkpoints),
            **(record.quoted or {"quoted_runs": 0, "std": math.nan, "precision": 0.0}),
        }


def _scores(record: Record, entry: Entry, minimum: float | None, hints: Hints) -> tuple[float, float]:
    """The value and the error. For a benchmark with no known minimum, papers call the value an error."""
    problem, own = entry.name, entry.settings.keys().isdisjoint(("benchmark", "compose", "minimum"))
    measure = min(record.numbers, key=["value" if minimum is None else "error", *record.numbers].index)
    number, measure = (
        record.numbers[measure],
        hints.values if len(record.numbers) == 1 and hints.values else measure,
    )
    if minimum is None:
        if measure == "error" and own:
            raise record.error(
                f'this is an error, but no minimum is known for "{problem}". Give the spec a minimum, or add '
                "--values value to take the numbers as they are."
            )
        return number, math.nan
    if measure == "result" and minimum:
        raise record.error(
            f'the minimum of "{problem}" is {minimum:g}, so it matters whether these are errors or values. '
            "Add --values error or --values value."
        )
    if measure == "error" or number == math.inf:  # infinity stands for a run that found nothing
        value, error = minimum + entry.sign * number, number
    else:
        value, error = number, entry.sign * (number - minimum)
    if error < -max(1e-9, 5 * _ROUNDING * abs(minimum)):
        raise record.error(
            f'{number:g} would lie below the minimum of "{problem}", {minimum:g}. Is it a logarithm, or from '
            "another function? --values says whether it is an error or a value."
        )
    return (value, error) if error >= 0 else (minimum, 0.0)


def _run_numbers(sample: Sample) -> list[int]:
    """The file's own numbers, counted from 1. Other labels, such as seeds, give way to the rows' order."""
    problem, algorithm, records = sample
    matches = [re.fullmatch(r"\D*(\d{1,6})(\.0*)?\D*", record.labels["run"], re.ASCII) for record in records]
    numbers = [int(match[1]) for match in matches if match]
    labels = numbers if len(numbers) == len(records) else [record.labels["run"] for record in records]
    seen: dict[Any, Record] = {}
    for label, record in zip(labels, records, strict=True):
        if (first := seen.setdefault(label, record)) is not record:
            what = "the mean" if record.quoted else f"run {label}"
            raise record.error(
                f'{what} of "{algorithm}" on {problem.name} comes twice, first at '
                f"{first.sheet.place(first.line)}. {_how_to_part(first, record, records)}"
            )
    if labels is not numbers:
        return list(range(1, len(records) + 1))
    return [number + (0 in seen) for number in numbers]


def _how_to_part(first: Record, second: Record, records: list[Record]) -> str:
    differing = [key for key, cell in first.details.items() if key and second.details.get(key, cell) != cell]
    sizes = {key: len({record.details.get(key) for record in records}) for key in differing}
    # A column such as the time taken differs in nearly every row, and so would choose just one run.
    if sizes and sizes[heading := min(sizes, key=sizes.__getitem__)] <= max(2, len(records) / 2):
        return f'The rows differ in "{heading}". {choice_among(records, heading)}.'
    if first.sheet is not second.sheet:
        return "Choose a sheet with --sheet, or give the runs different numbers or algorithms."
    return "Remove one, or give each its own run, problem or algorithm."
