"""Which results are runs: several may follow the progress of one run, or sum up the runs before them."""

import math
import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lsgo_cluster._exchange.imports.headings import Hints, is_counter, is_run, plain, role_of
from lsgo_cluster._exchange.imports.layout import SORTED, falls, is_progress
from lsgo_cluster._exchange.imports.records import Record
from lsgo_cluster._tables.cells import is_number, read_number
from lsgo_cluster._words import counted, listed

_MOST_SUMMARIES = 5  # best, worst, median, mean and deviation


def runs_of(records: list[Record], hints: Hints, notes: list[str]) -> list[Record]:
    """A record for each run on one sheet, with the run's label."""
    groups = _grouped(records, by_run=True)
    runs = _by_counter(groups, notes) or _by_order(groups, hints, notes) or records
    if all(run.is_numbered or is_run(run.labels.get("run", "")) for run in runs):
        _refuse_stray_labels(runs)
        return runs
    return list(_numbered(runs))


def choice_among(records: Sequence[Record], heading: str) -> str:
    """How to choose some of the records by a column. Of a run's progress, only the end is a result."""
    cells = list(dict.fromkeys(record.details.get(heading, "") for record in records))
    if is_counter(heading) and (numbers := list(filter(is_number, cells))):
        last = max(numbers, key=lambda cell: read_number(cell, "."))
        return f"Choose the runs' end with --where {shlex.quote(f'{heading}={last}')}"
    return f"Choose one of {listed(cells)}, as in --where {shlex.quote(f'{heading}={cells[0]}')}"


def _grouped(records: Iterable[Record], by_run: bool) -> list[list[Record]]:
    groups = defaultdict(list)
    for record in records:
        labels = map(record.labels.get, ("problem", "algorithm", "suite", *["run"] * by_run))
        groups[*labels, *map(record.counts.get, ("dimension", "instance"))].append(record)
    return list(groups.values())


def _count(record: Record, heading: str) -> float:
    if role_of(heading) == "evaluations":
        return record.counts.get("evaluations", math.nan)
    with suppress(ValueError):
        return read_number(record.details[heading], ".")
    return math.nan


def _by_counter(groups: list[list[Record]], notes: list[str]) -> list[Record] | None:
    """Runs that are followed by a column of evaluations or iterations, which rises as the results fall."""
    dimensions = {group[0].counts.get("dimension") for group in groups}  # each may have its own budget
    headings = [heading for group in groups[:1] for heading in group[0].details if is_counter(heading)]
    for heading in sorted(headings, key=lambda heading: role_of(heading) != "evaluations"):
        traces = [trace for group in groups for trace in _traces(group, heading)]
        longest = max(traces, key=len)
        counts = [[_count(record, heading) for record in trace] for trace in traces]
        if not any(each[-1] > 1.5 * each[0] for each in counts):
            continue
        results = [[record.result for record in trace] for trace in traces]
        rising = next((trace for trace, each in zip(traces, results, strict=True) if not falls(each)), None)
        is_milestone = re.match("milestone|checkpoint", plain(heading))
        if is_milestone and len({each[-1] for each in counts}) > 1 == len(dimensions):
            raise min(traces, key=lambda trace: _count(trace[-1], heading))[-1].error(
                f'a run ends here, but others go on to a later "{heading}". Add its missing rows, or leave '
                f"it out. {choice_among([trace[-1] for trace in traces], heading)}."
            )
        is_stated = "run" in longest[0].labels or is_milestone
        # Separate runs that stopped at their own counts would not share them. "Iteration" may number runs.
        is_shared = role_of(heading) == "evaluations" and len(traces) > 1
        is_shared = is_shared and all(len(set(step)) == 1 for step in zip(*counts, strict=False))
        if not rising and (is_stated or is_shared or (len(traces) > 1 and is_progress(results))):
            notes.append(
                f'{longest[0].sheet.place()}: the rows follow {counted(len(traces), "run")} as "{heading}" '
                "rises, and the last row of each is its result."
            )
            return [replace(trace[-1], earlier=tuple(trace[:-1])) for trace in traces]
        if is_shared or is_stated or (not rising and len(traces) == len(groups)):
            though = ", yet its result rises too" if rising else ""
            raise (rising or longest)[0].error(
                f'the rows seem to follow one run as "{heading}" rises{though}. '
                f"{choice_among(longest, heading)}, or give each run a number of its own in a column."
            )
    return None


def _traces(group: list[Record], heading: str) -> list[list[Record]]:
    """One run's rows may follow one another, or all runs' rows may come for one count and then the next."""
    counts = [_count(record, heading) for record in group]
    sizes = Counter(counts)
    words = {tuple(cell for cell in record.details.values() if cell[:1].isalpha()) for record in group}
    if "run" in group[0].labels:
        if len(sizes) < len(group) or len(words) > 1:  # something else tells the rows apart
            return [[record] for record in group]
        return [sorted(group, key=lambda record: _count(record, heading))]
    if counts == sorted(counts) and len(set(sizes.values())) == 1:
        return [group[run :: sizes[counts[0]]] for run in range(sizes[counts[0]])]
    starts = [0, *(i for i in range(1, len(group)) if not counts[i] > counts[i - 1]), len(group)]
    return [group[start:end] for start, end in pairwise(starts)]


def _by_order(groups: list[list[Record]], hints: Hints, notes: list[str]) -> list[Record] | None:
    """Runs that are followed with no count, which shows only in results that never rise."""
    if all(len(group) < 2 for group in groups):
        return None
    first, last = groups[0][0], [group[-1] for group in groups]
    if "run" in first.labels and first.details:  # other columns may tell a run's rows apart
        return None
    columns = [[record.result for record in group] for group in groups]
    # CEC2022 asks for a last row with the count of evaluations at which each run ended.
    has_counts = all(record.result >= 100 and record.result.is_integer() for record in last)
    if has_counts := has_counts and not all(map(falls, columns)):
        columns = [column[:-1] for column in columns]
    if not is_progress(columns):
        return None
    if odd := [group for group, column in zip(groups, columns, strict=True) if not falls(column)]:
        before, after = next(pair for pair in pairwise(odd[0]) if pair[1].result > pair[0].result)
        raise after.error(
            f"most columns seem to follow a run's progress, but {after.result:g} comes after "
            f"{before.result:g}. Keep only the row of final results. {SORTED}"
        )
    if hints.runs_in != "columns" and "run" not in first.labels:
        raise first.sheet.error(
            "the results never rise from row to row, so each column seems to follow one run's progress. Add "
            f"--runs-in columns to take its last row. {SORTED}"
        )
    ends = [group[len(column) - 1] for group, column in zip(groups, columns, strict=True) if column]
    notes.append(
        f"{first.sheet.place()}: the results never rise from row to row, so they follow "
        f"{counted(len(ends), 'run')}. All but the last result of each are left out"
        + f", as are the counts of evaluations on line {last[0].line}" * has_counts
        + "."
    )
    return ends


def _refuse_stray_labels(records: list[Record]) -> None:
    """Under numbered runs, a row such as "Success rate" is no run. Nor is the 7th best of them."""
    labels = {record.labels["run"] for record in records}
    has_numbers = any(is_number(label) or is_run(label) for label in labels)
    for record in records:
        label = record.labels["run"]
        is_stray = has_numbers and not (is_number(label) or is_run(label) or re.fullmatch(r"#\s*\d+", label))
        if is_stray or (re.match(r"(7|13|19)th", label) and len(labels) < 7):
            raise record.error(
                f'"{label:.60}" does not seem to be a run. Remove the row, or give it a number if it is one.'
            )


def _numbered(records: list[Record]) -> Iterator[Record]:
    """Nothing calls these results runs, so they are checked for what else they could be."""
    samples = _grouped(records, by_run=False)
    _refuse_means(samples)
    for sample in samples:
        for heading in sample[0].details:
            sizes = Counter(record.details[heading] for record in sample)
            if len(sizes) > 1 and min(sizes.values()) > 1:
                raise sample[0].sheet.error(
                    f'the column "{heading}" parts the results into groups, which may not belong together. '
                    f"{choice_among(sample, heading)}, or add a column that numbers the runs."
                )
        for run, record in enumerate(sample, start=1):
            yield replace(record, labels=record.labels | {"run": str(run)})


@np.errstate(all="ignore")
def _refuse_means(samples: list[list[Record]]) -> None:
    """MATLAB's [results; mean(results); std(results)] has no labels to show where the runs end."""
    found = []
    for sample in samples:
        values = np.array([record.result for record in sample])
        if len(values) < 5 or not 0 < np.ptp(values[:4]) < np.inf:
            continue
        for runs in range(max(4, len(values) - _MOST_SUMMARIES), len(values)):
            gaps = abs(values[runs:] - values[:runs].mean()) / values[:runs].std()
            # Rounded means convince only when several samples have them.
            if (
                gaps.min() < (1e-3 if len(samples) > 2 else 1e-9)
                and values[runs + gaps.argmin()] not in values[:runs]
            ):
                found.append(sample[runs + gaps.argmin()])
                break
    if 2 * len(found) > len(samples):
        raise found[0].error(
            f"{found[0].result:g} is the mean of the results before it, so it seems "
            f'to be no run. Remove the summaries, or label them "Mean", "Std" and so on, or number the runs.'
        )
