"""Stored trials that are to run again: with more budget, or after an edit to their algorithm.

What they had stored goes to replaced/<number>/, with the study.json of that time, so it opens as a study.
"""

import itertools

from lsgo_cluster._store import history, kept, under_way
from lsgo_cluster._store.format import (
    FINISHED,
    JOURNALS,
    MANIFEST,
    SCHEMAS,
    decode_row,
    files_of,
    row_path,
    stem_in,
    stem_of,
)
from lsgo_cluster._store.location import Location, Notify
from lsgo_cluster._study import Study
from lsgo_cluster._words import counted

_EXTENDED = ".extended.json"
# A trial's row goes first, so that no kill leaves a stored trial without its other files.
_FOLDERS = (*SCHEMAS, under_way.FOLDER, JOURNALS, FINISHED, history.FOLDER, kept.FOLDER, kept.CANDIDATES)


def read_extended(location: Location) -> dict[str, int]:
    """The budget that --extend has last given to each problem."""
    return location.read_json(_EXTENDED)


def write_extended(location: Location, budgets: dict[str, int]) -> None:
    location.write_json(_EXTENDED, budgets)


def redo(location: Location, finished: set[str], planned: set[str], notify: Notify) -> None:
    """Set aside all files of the trials with these stems."""
    if paths := files_of(location, finished | planned, _FOLDERS):
        folder = _set_aside(location, paths)
        notify(
            f"Moved {counted(len(finished), 'finished trial')}, and any journals and histories, to {folder}."
        )


def extend(location: Location, study: Study, outgrown: set[str], notify: Notify) -> int:
    """Set aside the rows of the trials with these stems, and put their journals back in use.

    Returns how many of them `study` plans and must start afresh, for lack of a journal.
    """
    for path in files_of(location, outgrown, [FINISHED]):
        location.move(path, JOURNALS)
    afresh = outgrown.difference(map(stem_in, location.names(JOURNALS)))
    planned = {stem_of(trial): trial for trial in study.trials() if stem_of(trial) in outgrown}
    for name in planned.keys() - afresh:
        # So that its best point is still on offer while it waits for its turn.
        if row := decode_row("trials", location.read(row_path(planned[name]))):
            so_far = under_way.UnderWay.of_row(planned[name], row.to_pylist()[0])
            location.write(under_way.path_of(name), so_far.encode())
    paths = files_of(location, outgrown, ["trials"]) + files_of(location, afresh, [history.FOLDER])
    folder = _set_aside(location, paths)
    notify(f"Moved the results of {counted(len(outgrown), 'trial')} with less budget to {folder}.")
    if others := len(outgrown) - len(planned):
        notify(f"This spec does not plan {others:,} of them. They go on once it does.")
    return len(planned.keys() & afresh)


def _set_aside(location: Location, paths: list[str]) -> str:
    """Move files to a folder that has never been used, and return where that is."""
    folders = (f"replaced/{number}" for number in itertools.count(1))
    folder = next(each for each in folders if not location.names(each))
    location.write(f"{folder}/{MANIFEST}", location.read(MANIFEST) or b"")
    for path in paths:
        location.set_aside(path, f"{folder}/{path.partition('/')[0]}")
    return f"{location}/{folder}"
