"""Copies stored results in zip archives, so that a second copy moves only what is new.

The first archive lists all that the source has. The rest are ordered by name, so neither side lists again.
"""

import io
import itertools
import json
import re
import uuid
import zipfile
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict

from lsgo_cluster._store import Location, history, kept, open_location, open_store, replaced, under_way
from lsgo_cluster._store.default_folder import claim, has_changed_hands
from lsgo_cluster._store.format import MANIFEST, SCHEMAS, TABLE_OF_KIND, stem_in, stem_of
from lsgo_cluster._store.location import AT_ONCE, in_threads
from lsgo_cluster._store.read import stored_study
from lsgo_cluster._store.status import Status, read_status
from lsgo_cluster._study import Study
from lsgo_cluster._words import say

ARCHIVE_BYTES = 24 << 20
_ARCHIVE_FILES = 10_000
_INDEX = "index.json"
_REDONE = ".redone.json"  # a mark for each algorithm that has been run again, which is new each time
# Journals are not copied. They are large, and of use only where their trials run.
# Histories are listed last, so that a finished trial's is whole.
_FOLDERS = (*SCHEMAS, under_way.FOLDER, kept.FOLDER, history.FOLDER)
# Failures and progress are always copied again: they change under the same name.
_LASTING = (*TABLE_OF_KIND.values(), history.FOLDER, kept.FOLDER)
# Nothing else is taken from an archive, so no path in it can lead out of the folder.
_COPIED = re.compile(rf"({'|'.join(_FOLDERS)})/[\w-]+\.[\w.-]+")


class Order(TypedDict, total=False):
    """What the next archive is to hold. It has one of these lists of paths."""

    held: list[str]  # the source's index, and files other than these
    wanted: list[str]


def note_redone(location: Location, algorithms: Collection[str]) -> None:
    """Mark these algorithms' trials as new, so that a copy knows to set its earlier ones aside."""
    if algorithms:
        marks = location.read_json(_REDONE) | dict.fromkeys(algorithms, uuid.uuid4().hex)
        location.write_json(_REDONE, marks)


def pack_results(
    source: str,
    order: Order,
    asked: Study | None = None,
    origin: str | None = None,
    size: int = ARCHIVE_BYTES,
) -> bytes:
    """A zip archive with an index, and about `size` bytes of the files that are ordered.

    `asked` is the study of the job whose results are wanted, and `origin` stands for its spec's file.
    """
    location = open_location(source)
    if "held" in order:
        index = _index(location, asked, origin)
        wanted = _rows_last(set(index["paths"]).difference(order["held"]))[:_ARCHIVE_FILES]
    else:
        index = {}
        wanted = order["wanted"]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        count, unpacked, at_once = 0, 0, 1
        while count < len(wanted) and unpacked <= size:
            batch = wanted[count : count + at_once]
            contents = in_threads(location.read, batch)
            for path, content in zip(batch, contents, strict=True):
                if content is not None:
                    archive.writestr(path, content)
            sizes = [len(content or b"") for content in contents]
            count += len(batch)
            unpacked += sum(sizes)
            at_once = min(2 * at_once, AT_ONCE, 1 + size // (1 + max(sizes)))  # few, if they are large
        archive.writestr(_INDEX, json.dumps(index | {"read": wanted[:count]}))
    return buffer.getvalue()


def _index(location: Location, asked: Study | None, origin: str | None) -> dict[str, Any]:
    redone = location.read_json(_REDONE)  # first, so that no trial from before a --redo gets its mark
    study = stored_study(location)
    paths = _paths(location, *_FOLDERS)
    if asked and origin and has_changed_hands(location, origin):  # what the other spec added may be unrelated
        shared = {key: entry for key, entry in study.entries.items() if key in asked.entries}
        study = replace(study, problems=(), algorithms=(), groupings=()).with_entries(shared)
        planned = set(map(stem_of, study.trials()))
        paths = {path for path in paths if stem_in(path) in planned}
    names = {entry.name for entry in study.algorithms + study.groupings}
    return {
        "study": study.to_json(),
        "asked": (asked or study).to_json(),
        "origins": [origin] if origin else [],
        "is_extended": bool(replaced.read_extended(location)),
        "redone": {name: mark for name, mark in redone.items() if name in names},
        "paths": sorted(paths),
    }


def copy_results(next_archive: Callable[[Order], bytes], out: str | None, default: Path) -> Status:
    """Add what the source holds now to `out` or else `default`, and return the status of that folder.

    `next_archive` gives what `pack_results` does. A folder whose trials contradict the source is refused,
    and kept. So is a `default` with another study.
    """

    def receive(order: Order) -> tuple[dict[str, Any], dict[str, bytes]]:
        archive = zipfile.ZipFile(io.BytesIO(next_archive(order)))
        files = {path: archive.read(path) for path in filter(_COPIED.fullmatch, archive.namelist())}
        return json.loads(archive.read(_INDEX)), files

    location = open_location(out or default)
    index, files = receive({"held": sorted(_paths(location, *_LASTING))})
    study = Study.from_json(index["study"])
    out = claim(study, index["origins"], default, out)
    marks = location.read_json(_REDONE)
    redo = [name for name, mark in index["redone"].items() if marks.get(name) != mark]
    with open_store(out, study, say, index["is_extended"], redo):
        if redo:
            location.write_json(_REDONE, marks | index["redone"])
        rows = _paths(location, "trials")
        _delete_outdated(location, finished=set(map(stem_in, rows)))
        # A trial that has finished here, and not there, keeps its own history.
        ours = set(map(stem_in, rows.difference(index["paths"])))
        histories = {path for path in index["paths"] if path.startswith(f"{history.FOLDER}/")}
        unwanted = {path for path in histories if stem_in(path) in ours}
        missing = set(index["paths"]) - unwanted - _paths(location, *_LASTING)
        _store(location, {path: files[path] for path in missing.intersection(files)})
        wanted = _rows_last(missing.difference(index["read"]))
        while wanted:
            say(f"{len(missing) - len(wanted):,} of {len(missing):,} files fetched")
            answer, files = receive({"wanted": wanted[:_ARCHIVE_FILES]})
            _store(location, files)
            del wanted[: len(answer["read"])]  # also those that have left the source since
        _prune_histories(location, histories - unwanted)
        # `status` times the rows that are newer than this, and must not take the copying for a study.
        location.write(MANIFEST, location.read(MANIFEST) or b"")
    return read_status(out, Study.from_json(index["asked"]))


def _is_row(path: str) -> bool:
    return path.partition("/")[0] in SCHEMAS


def _rows_last(paths: Iterable[str]) -> list[str]:
    """So that an interrupted copy has no finished trial without its other files."""
    return sorted(paths, key=lambda path: (_is_row(path), path))


def _delete_outdated(location: Location, finished: set[str]) -> None:
    """All progress, and the kept files of any trial that has been run on and may have a new best."""
    kept_files = [path for path in _paths(location, kept.FOLDER) if stem_in(path) not in finished]
    location.delete_all([*_paths(location, under_way.FOLDER), *kept_files])


def _store(location: Location, files: dict[str, bytes]) -> None:
    for _, paths in itertools.groupby(_rows_last(files), key=_is_row):
        in_threads(lambda path: location.write(path, files[path]), paths)


def _prune_histories(location: Location, theirs: set[str]) -> None:
    """Delete the files that the source has joined since, once all of that trial's new ones are here."""
    held = _paths(location, history.FOLDER)
    whole = set(map(stem_in, theirs)) - set(map(stem_in, theirs - held))
    location.delete_all([path for path in held - theirs if stem_in(path) in whole])


def _paths(location: Location, *folders: str) -> set[str]:
    return set(filter(_COPIED.fullmatch, location.paths(*folders)))
