"""How far one spec has come, in a folder that other versions of it may have used too."""

import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len

from lsgo_cluster._pace import Pace, study_seconds_left
from lsgo_cluster._store import under_way
from lsgo_cluster._store.format import TABLE_OF_KIND, decode_row, row_path, stem_in, stem_of
from lsgo_cluster._store.location import Location, in_threads, open_location
from lsgo_cluster._store.read import stored_study
from lsgo_cluster._study import Study
from lsgo_cluster._study.changes import certain_changes, describe
from lsgo_cluster._words import indented, printable

MOST_READ = 100  # failures, and as many trials under way
_MOST_SHOWN = 5
_SILENCE = 30  # seconds with no new file that are never taken for a halt, since clocks differ
_SHORTEST_WATCH = 60  # seconds, since a file's time is coarse, and a copy of a folder also fills steadily


class Status(NamedTuple):
    """It is plain JSON, so a cluster's head can send it."""

    place: str
    done: int
    failed: int
    left: int
    under_way: Sequence[str] = ()  # a line for each of the first long trials that have begun
    changes: Sequence[str] = ()  # why some stored trials are not counted
    causes: Sequence[str] = ()  # why trials failed, the commonest first
    algorithms: Sequence[tuple[str, int, int, int]] = ()  # each one's name, then done, failed and left
    seconds_left: float | None = None
    more_under_way: int = 0

    def __str__(self) -> str:
        return f"{self.done:,} done, {self.failed:,} failed, {self.left:,} left"

    def details(self) -> list[str]:
        """The time left if it is known, and the counts of each algorithm if there are several."""
        lines = []
        if self.seconds_left is not None:
            lines.append(f"Time left: about {timedelta(seconds=round(self.seconds_left))}")
        if len(self.algorithms) > 1:
            rows = [[name, *(f"{count:,}" for count in counts)] for name, *counts in self.algorithms]
            lines += [f"  {line}" for line in aligned([["algorithm", "done", "failed", "left"], *rows])]
        return lines

    def begun(self) -> list[str]:
        """The lines on long trials."""
        lines = [f"  {line}" for line in self.under_way]
        if self.more_under_way:
            lines.append(f"  and {self.more_under_way:,} more")
        return lines

    def remarks(self) -> list[str]:
        """What the counts leave unsaid."""
        lines = []
        if self.under_way:
            lines += ["Begun, and not finished:", *self.begun()]
        if self.changes:
            lines.append("Warning: stored trials come from other code or settings, and are not counted:")
            lines.append(indented(self.changes, _MOST_SHOWN))
        if self.causes:
            lines += ["Trials failed with:", indented(self.causes, _MOST_SHOWN)]
        return lines


def aligned(rows: Iterable[Sequence[str]], texts: int = 1) -> list[str]:
    """A table's lines, whatever its cells hold. The first `texts` columns stand left, and the rest right."""
    columns = []
    for number, column in enumerate(zip(*rows, strict=True)):
        cells = [printable(cell) for cell in column]
        width = max(map(cell_len, cells))
        padded = [(cell, " " * (width - cell_len(cell))) for cell in cells]
        columns.append([cell + gap if number < texts else gap + cell for cell, gap in padded])
    return ["  ".join(cells) for cells in zip(*columns, strict=True)]


def by_algorithm(study: Study, failed: Counter[str], left: Counter[str]) -> list[tuple[str, int, int, int]]:
    """`Status.algorithms`, from the trials of each algorithm or grouping method that are not done."""
    planned = Counter({entry.name: len(study.problems) * study.runs for entry in study.algorithms})
    planned.update({entry.name: len(study.problems) for entry in study.groupings})
    return [(name, planned[name] - failed[name] - left[name], failed[name], left[name]) for name in planned]


def read_status(out: str, study: Study | None = None) -> Status:
    """Of the trials that `study` plans, or else those of the stored study. It counts by the files' names."""
    location = open_location(out)
    stored = stored_study(location)
    study = study or stored
    changes = certain_changes(stored, study)
    outdated = {
        trial.pair: [change for change in changes if change.concerns(trial)]
        for trial in replace(study, runs=1).trials()
    }
    finished = _times(location, *TABLE_OF_KIND.values())
    has_failed = _times(location, "failures")
    with_progress = set(map(stem_in, location.names(under_way.FOLDER)))
    failed: Counter[str] = Counter()
    left: Counter[str] = Counter()
    ends, failures, begun, reasons = [], [], [], []
    for trial in study.trials():
        name = stem_of(trial)
        if outdated[trial.pair]:
            left[trial.algorithm.name] += 1
            reasons += outdated[trial.pair] if name in finished else []
            continue
        if name in finished:
            ends.append(finished[name])
            continue
        if name in has_failed:
            failed[trial.algorithm.name] += 1
            ends.append(has_failed[name])
            failures.append(trial)
        else:
            left[trial.algorithm.name] += 1
        if name in with_progress:
            begun.append(trial)
    so_far = list(filter(None, in_threads(partial(under_way.read_under_way, location), begun[:MOST_READ])))
    # Trials are planned run by run, so the first failures cover the most entries.
    files = in_threads(location.read, [row_path(trial, "failures") for trial in failures[:MOST_READ]])
    rows = (decode_row("failures", content) for content in files)
    causes = Counter(row["cause"][0].as_py() for row in rows if row)
    by_pace = _seconds_by_pace(location, ends, left.total())
    return Status(
        str(location),
        done=study.trial_count - failed.total() - left.total(),
        failed=failed.total(),
        left=left.total(),
        under_way=[str(each) for each in so_far],
        changes=describe(reasons),
        causes=[cause for cause, _ in causes.most_common()],
        algorithms=by_algorithm(study, failed, left),
        seconds_left=study_seconds_left(by_pace, left.total(), [each.left_from_now for each in so_far]),
        more_under_way=len(begun[MOST_READ:]),
    )


def _times(location: Location, *tables: str) -> dict[str, float]:
    """When each trial's row was written, by its stem."""
    return {stem_in(name): when for table in tables for name, when in location.times(table).items()}


def _seconds_by_pace(location: Location, ends: list[float], left: int) -> float | None:
    """From the times at which trials have ended since the latest run or shard began, if they still do.

    Each of those writes a file at the top of the folder as it begins.
    """
    now = time.time()
    started = max(location.times("").values(), default=now)
    seconds = sorted(end - started for end in ends if end > started)
    if not seconds or seconds[-1] < _SHORTEST_WATCH:
        return None
    elapsed = max(now - started, seconds[-1])
    longest_pause = np.diff(seconds[len(seconds) // 2 :]).max(initial=0)
    if elapsed - seconds[-1] > _SILENCE + 2 * longest_pause:
        return None
    pace = Pace()
    for count, end in enumerate(seconds, 1):
        pace.note(end, count)
    return pace.seconds_for(left, elapsed)
