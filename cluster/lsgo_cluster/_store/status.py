"""How far one spec has come in a folder that other versions of it may have used too."""

from collections import Counter
from typing import Any

from lsgo_cluster._store import Location, open_location, under_way
from lsgo_cluster._store.changes import describe_changes
from lsgo_cluster._store.format import TABLE_OF_KIND, decode_row, file_of, files_in, read_manifest
from lsgo_cluster._study import Study, Trial

_FAILURES_READ = 100
_UNDER_WAY_READ = 100
_SECTION_OF_KIND = {"optimization": "algorithms", "grouping": "groupings"}

Changes = dict[tuple[str, str], list[str]]


def tally(out: str, study: Study | None) -> dict[str, Any]:
    """Plain JSON about the trials that `study` plans, or else those of the stored study.

    "counts" are the trials done, failed and left, or None if there is no study at all. "causes" say why
    trials failed, the commonest first. "changes" say why stored trials are not counted as this study's.
    "under_way" has a line for each long trial that has begun.
    """
    location = open_location(out)
    stored = read_manifest(location)
    study = study or stored
    if study is None:
        return {"place": str(location), "counts": None, "causes": [], "changes": [], "under_way": []}
    changes = changes_from(stored or study, study)
    finished = {name for table in TABLE_OF_KIND.values() for name in files_in(location, table)}
    failures = set(files_in(location, "failures"))
    done, left, failed = 0, 0, []
    reasons: dict[str, None] = {}
    progress, begun = set(location.names(under_way.FOLDER)), []
    for trial in study.trials():
        file, differences = file_of(trial), _changes_of(trial, changes)
        if differences or not (file in finished or file in failures):
            left += 1
            reasons |= dict.fromkeys(differences if file in finished else [])
        elif file in finished:
            done += 1
        else:
            failed.append(file)
        if progress and not differences and file not in finished and under_way.file_name(trial) in progress:
            begun.append(trial)
    shown = (under_way.read_under_way(location, trial) for trial in begun[:_UNDER_WAY_READ])
    return {
        "place": str(location),
        "counts": [done, len(failed), left],
        "causes": _causes(location, failed),
        "changes": list(reasons),
        "under_way": [str(each) for each in shown if each],
    }


def changes_from(stored: Study, study: Study) -> Changes:
    """How `study` differs from `stored` in what they share, by section and name."""
    changes: Changes = {}
    if stored.seed != study.seed:
        changes["seed", ""] = [f"seed was {stored.seed}, and is now {study.seed}"]
    for problem in study.problems if study.algorithms and stored.algorithms else ():
        if (was := stored.budget_for(problem)) != (now := study.budget_for(problem)):
            changes["budget", problem.name] = [f"budget was {was}, and is now {now}"]
    for section in ("problems", "algorithms", "groupings"):
        earlier = {entry.name: entry.settings for entry in getattr(stored, section)}
        for entry in getattr(study, section):
            for change in describe_changes(section, earlier.get(entry.name, entry.settings), entry.settings):
                line = f'{section.removesuffix("s")} "{entry.name}": {change}'
                changes.setdefault((section, entry.name), []).append(line)
    return changes


def _changes_of(trial: Trial, changes: Changes) -> list[str]:
    keys = [
        ("seed", ""),
        ("problems", trial.problem.name),
        (_SECTION_OF_KIND[trial.kind], trial.algorithm.name),
    ]
    if trial.kind == "optimization":
        keys.append(("budget", trial.problem.name))
    return [line for key in keys for line in changes.get(key, [])]


def _causes(location: Location, files: list[str]) -> list[str]:
    """Of the first failures only. Trials are planned run by run, so those cover the most entries."""
    contents = (location.read(f"failures/{file}") for file in files[:_FAILURES_READ])
    rows = (decode_row("failures", content) for content in contents if content is not None)
    causes = Counter(row["cause"][0].as_py() for row in rows if row is not None)
    return [cause for cause, _ in causes.most_common()]
