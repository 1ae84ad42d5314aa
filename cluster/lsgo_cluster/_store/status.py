"""How far one spec has come, in a folder that other versions of it may have used too."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from lsgo_cluster._store import under_way
from lsgo_cluster._store.format import TABLE_OF_KIND, decode_row, row_path, stem_in, stem_of
from lsgo_cluster._store.location import Location, open_location
from lsgo_cluster._store.read import stored_study
from lsgo_cluster._study import Study
from lsgo_cluster._study.changes import certain_changes, describe
from lsgo_cluster._words import indented

_MOST_READ = 100  # files of failures, and as many of trials under way
_MOST_SHOWN = 5


class Status(NamedTuple):
    """It is plain JSON, so a cluster's head can send it."""

    place: str
    done: int
    failed: int
    left: int
    under_way: Sequence[str] = ()  # a line for each long trial that has begun
    changes: Sequence[str] = ()  # why some stored trials are not counted
    causes: Sequence[str] = ()  # why trials failed, the commonest first

    def __str__(self) -> str:
        return f"{self.done:,} done, {self.failed:,} failed, {self.left:,} left"

    def remarks(self) -> list[str]:
        """What the counts leave unsaid."""
        lines = []
        if self.under_way:
            lines += ["Begun, and not finished:", indented(self.under_way, _MOST_READ)]
        if self.changes:
            lines.append("Warning: stored trials come from other code or settings, and are not counted:")
            lines.append(indented(self.changes, _MOST_SHOWN))
        if self.causes:
            lines += ["Trials failed with:", indented(self.causes, _MOST_SHOWN)]
        return lines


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
    finished = set(map(stem_in, location.paths(*TABLE_OF_KIND.values())))
    failed = set(map(stem_in, location.paths("failures")))
    with_progress = set(map(stem_in, location.paths(under_way.FOLDER)))
    done = 0
    failures, begun, reasons = [], [], []
    for trial in study.trials():
        name = stem_of(trial)
        if outdated[trial.pair]:
            reasons += outdated[trial.pair] if name in finished else []
        elif name in finished:
            done += 1
        else:
            if name in failed:
                failures.append(row_path(trial, "failures"))
            if name in with_progress:
                begun.append(trial)
    so_far = (under_way.read_under_way(location, trial) for trial in begun[:_MOST_READ])
    return Status(
        str(location),
        done,
        failed=len(failures),
        left=study.trial_count - done - len(failures),
        under_way=[str(each) for each in so_far if each],
        changes=describe(reasons),
        causes=_causes(location, failures),
    )


def _causes(location: Location, failures: list[str]) -> list[str]:
    """Of the first failures only. Trials are planned run by run, so those cover the most entries."""
    rows = (decode_row("failures", location.read(path)) for path in failures[:_MOST_READ])
    causes = Counter(row["cause"][0].as_py() for row in rows if row is not None)
    return [cause for cause, _ in causes.most_common()]
