"""Copies stored results in zip archives, so that a second copy moves only what is new."""

import io
import json
import re
import zipfile
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from lsgo_cluster._store import Location, history, kept, open_location, open_store, replaced, under_way
from lsgo_cluster._store.default_folder import claim, has_changed_hands
from lsgo_cluster._store.format import SCHEMAS, TABLE_OF_KIND, stem_in, stem_of
from lsgo_cluster._store.read import stored_study
from lsgo_cluster._store.status import Status, read_status
from lsgo_cluster._study import Study
from lsgo_cluster._words import say

ARCHIVE_BYTES = 24 << 20
_BATCH = 16
_INDEX = "index.json"
# Journals are not copied. They are large, and of use only where their trials run.
# Histories are listed last, so that a finished trial's is whole.
_FOLDERS = (*SCHEMAS, under_way.FOLDER, kept.FOLDER, history.FOLDER)
# Nothing else is taken from an archive, so no path in it can lead out of the folder.
_COPIED = re.compile(rf"({'|'.join(_FOLDERS)})/[\w-]+\.[\w.-]+")


def pack_results(
    source: str,
    held: Collection[str],
    asked: Study | None = None,
    origin: str | None = None,
    size: int = ARCHIVE_BYTES,
) -> bytes:
    """A zip archive with the study, the paths of all its files, and about `size` bytes of those not `held`.

    `asked` is the study of the job whose results are wanted, and `origin` stands for its spec's file.
    """
    location = open_location(source)
    study = stored_study(location)
    paths = _paths(location, *_FOLDERS)
    if asked and origin and has_changed_hands(location, origin):  # what the other spec added may be unrelated
        shared = {key: entry for key, entry in study.entries.items() if key in asked.entries}
        study = replace(study, problems=(), algorithms=(), groupings=()).with_entries(shared)
        planned = set(map(stem_of, study.trials()))
        paths = {path for path in paths if stem_in(path) in planned}
    index = {
        "study": study.to_json(),
        "asked": (asked or study).to_json(),
        "origins": [origin] if origin else [],
        "is_extended": bool(replaced.read_extended(location)),
        "paths": sorted(paths),
    }
    # Histories go before their trials' rows, and one at a time, since they can be large.
    wanted = paths.difference(held)
    others = sorted(wanted - _histories(wanted))
    batches = [[path] for path in sorted(_histories(wanted))]
    batches += [others[start : start + _BATCH] for start in range(0, len(others), _BATCH)]
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ThreadPoolExecutor(_BATCH) as pool,  # threads hide an object store's latency
    ):
        archive.writestr(_INDEX, json.dumps(index))
        for batch in batches:
            for path, content in zip(batch, pool.map(location.read, batch), strict=True):
                if content is not None:
                    archive.writestr(path, content)
            if buffer.tell() > size:
                break
    return buffer.getvalue()


def copy_results(next_archive: Callable[[list[str]], bytes], out: str | None, default: Path) -> Status:
    """Add what the source holds now to `out` or else `default`, and return the status of that folder.

    `next_archive` gives what `pack_results` does, for the paths that are held. A folder whose trials
    contradict the source is refused, and kept. So is a `default` with another study.
    """

    def receive(held: set[str]) -> tuple[dict[str, Any], dict[str, bytes]]:
        archive = zipfile.ZipFile(io.BytesIO(next_archive(sorted(held))))
        files = {path: archive.read(path) for path in filter(_COPIED.fullmatch, archive.namelist())}
        return json.loads(archive.read(_INDEX)), files

    location = open_location(out or default)
    # Failures and progress are always copied again: they change under the same name.
    index, files = receive(_paths(location, *TABLE_OF_KIND.values(), history.FOLDER, kept.FOLDER))
    study = Study.from_json(index["study"])
    out = claim(study, index["origins"], default, out)
    with open_store(out, study, say, extend=index["is_extended"]):
        rows = _paths(location, "trials")
        _delete_outdated(location, finished=set(map(stem_in, rows)))
        # A trial that has finished here, and not there, keeps its own history.
        ours = set(map(stem_in, rows.difference(index["paths"])))
        unwanted = {path for path in _histories(index["paths"]) if stem_in(path) in ours}
        wanted = set(index["paths"]) - unwanted
        _store(location, files, ours)
        while not wanted <= (held := _paths(location, *_FOLDERS)):
            index, files = receive(held | unwanted)
            # Waiting for a file that has left the source would last as long as new ones come.
            wanted.intersection_update(index["paths"])
            if not _store(location, files, ours):
                break
        _prune_histories(location, _histories(index["paths"]), ours)
    return read_status(out, Study.from_json(index["asked"]))


def _delete_outdated(location: Location, finished: set[str]) -> None:
    """All progress, and the kept files of any trial that has been run on and may have a new best."""
    kept_files = [path for path in _paths(location, kept.FOLDER) if stem_in(path) not in finished]
    for path in [*_paths(location, under_way.FOLDER), *kept_files]:
        location.delete(path)


def _store(location: Location, files: dict[str, bytes], ours: set[str]) -> bool:
    """Write the files, apart from histories of the trials in `ours`. Says whether there were any."""
    paths = [path for path in files if not (_histories([path]) and stem_in(path) in ours)]
    for path in paths:
        location.write(path, files[path])
    return bool(paths)


def _prune_histories(location: Location, theirs: set[str], ours: set[str]) -> None:
    """Delete the files that the source has joined since, once all of that trial's new ones are here."""
    held = _paths(location, history.FOLDER)
    whole = set(map(stem_in, theirs)) - set(map(stem_in, theirs - held)) - ours
    for path in held - theirs:
        if stem_in(path) in whole:
            location.delete(path)


def _histories(paths: Collection[str]) -> set[str]:
    return {path for path in paths if path.startswith(f"{history.FOLDER}/")}


def _paths(location: Location, *folders: str) -> set[str]:
    return set(filter(_COPIED.fullmatch, location.paths(*folders)))
