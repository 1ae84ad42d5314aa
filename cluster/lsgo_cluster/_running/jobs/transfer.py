"""Copies stored results in parcels, so that a second copy moves only what is new."""

import io
import json
import re
import zipfile
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import Location, history, kept, open_location, open_store, replaced
from lsgo_cluster._store.default_folder import claim, has_changed_hands
from lsgo_cluster._store.format import SCHEMAS, TABLE_OF_KIND, read_manifest, stem_in, stem_of
from lsgo_cluster._store.status import Status, read_status
from lsgo_cluster._study import Study
from lsgo_cluster._words import say

PARCEL_BYTES = 24 << 20
_BATCH = 16
_INDEX = "index.json"
_PROGRESS = "progress"
# Nothing else is copied. Journals are large, and of use only where their trials run.
_COPIED = re.compile(
    rf"({'|'.join(SCHEMAS)})/[\w-]+\.parquet|{_PROGRESS}/[\w-][\w.-]*\.json"
    rf"|{history.FOLDER}/{history.NAME.pattern}|{kept.FOLDER}/[\w-]+\.[\w.-]+"
)


class Sender(NamedTuple):
    """The spec of the job whose results are asked for, and where its file is."""

    study: Study
    origin: str


def stored_study(source: str) -> Study:
    location = open_location(source)
    study = read_manifest(location)
    if study is None:
        raise StudyError(f"There are no results in {location} yet.")
    return study


def parcel(
    source: str, held: Collection[str], size: int = PARCEL_BYTES, sender: Sender | None = None
) -> bytes:
    """A zip archive of the study, the names of all its files, and about `size` bytes of those not `held`."""
    location = open_location(source)
    study = stored_study(source)
    paths = _paths(location)
    if sender and has_changed_hands(location, sender.origin):  # what the other spec added may be unrelated
        study = _narrowed(study, sender.study)
        planned = set(map(stem_of, study.trials()))
        paths = {path for path in paths if stem_in(path) in planned}
    index = {
        "study": study.to_json(),
        "paths": sorted(paths),
        "asked": (sender.study if sender else study).to_json(),
        "origins": [sender.origin] if sender else [],
        "is_extended": bool(replaced.read_extended(location)),
    }
    # Histories go before their trials' rows, and one at a time, since they can be large.
    wanted = sorted(path for path in paths.difference(held) if not _is_history(path))
    batches = [[path] for path in sorted(filter(_is_history, paths.difference(held)))]
    batches += [wanted[start : start + _BATCH] for start in range(0, len(wanted), _BATCH)]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_INDEX, json.dumps(index))
        with ThreadPoolExecutor(_BATCH) as pool:  # threads hide an object store's latency
            for batch in batches:
                for path, content in zip(batch, pool.map(location.read, batch), strict=True):
                    if content is not None:
                        archive.writestr(path, content)
                if buffer.tell() > size:
                    break
    return buffer.getvalue()


def copy_results(next_parcel: Callable[[list[str]], bytes], out: str | None, default: Path) -> Status:
    """Add what the source holds now to `out` or else `default`, and return the status of that folder.

    A folder whose trials contradict the source is refused, and kept. So is a `default` with another study.
    """
    location = open_location(out or default)
    # Failures and progress are always copied again: they change under the same name.
    lasting = _paths(location, [*TABLE_OF_KIND.values(), history.FOLDER, kept.FOLDER])
    archive = zipfile.ZipFile(io.BytesIO(next_parcel(sorted(lasting))))
    index = json.loads(archive.read(_INDEX))
    study = Study.from_json(index["study"])
    out = claim(study, index["origins"], default, out)
    with open_store(out, study, say, extend=index["is_extended"]):
        for path in _paths(location, [_PROGRESS]).difference(archive.namelist()):
            location.delete(path)
        rows = _paths(location, ["trials"])
        finished = set(map(stem_in, rows))
        for path in _paths(location, [kept.FOLDER]):
            if stem_in(path) not in finished:  # it has been run on, and may have a new best
                location.delete(path)
        # A trial that has finished here, and not there, keeps its own history.
        ours = {stem_in(path) for path in rows.difference(index["paths"])}
        ignored = {path for path in index["paths"] if _is_history(path) and stem_in(path) in ours}
        wanted = set(index["paths"]) - ignored
        _unpack(archive, location, ours)
        while not wanted <= (held := _paths(location)):
            archive = zipfile.ZipFile(io.BytesIO(next_parcel(sorted(held | ignored))))
            # Waiting for a file that has left the source would last as long as new ones come.
            wanted &= set(json.loads(archive.read(_INDEX))["paths"])
            if not _unpack(archive, location, ours):
                break
        _prune_histories(location, set(json.loads(archive.read(_INDEX))["paths"]), ours)
    return read_status(out, Study.from_json(index["asked"]))


def _narrowed(stored: Study, asked: Study) -> Study:
    sections: dict[str, Any] = {}
    for section in ("problems", "algorithms", "groupings"):
        names = {entry.name for entry in getattr(asked, section)}
        sections[section] = tuple(entry for entry in getattr(stored, section) if entry.name in names)
    return replace(stored, **sections)


def _unpack(archive: zipfile.ZipFile, location: Location, ours: set[str]) -> int:
    paths = list(filter(_COPIED.fullmatch, archive.namelist()))
    paths = [path for path in paths if not (_is_history(path) and stem_in(path) in ours)]
    for path in paths:
        location.write(path, archive.read(path))
    return len(paths)


def _prune_histories(location: Location, offered: set[str], ours: set[str]) -> None:
    """Delete the files that the source has joined since, once all of that trial's new ones are here."""
    held, theirs = _paths(location, [history.FOLDER]), set(filter(_is_history, offered))
    whole = set(map(stem_in, theirs)) - set(map(stem_in, theirs - held)) - ours
    for path in held - theirs:
        if stem_in(path) in whole:
            location.delete(path)


def _is_history(path: str) -> bool:
    return path.startswith(f"{history.FOLDER}/")


def _paths(
    location: Location, folders: Iterable[str] = (*SCHEMAS, _PROGRESS, kept.FOLDER, history.FOLDER)
) -> set[str]:
    """Histories are listed last, so that a finished trial's is whole."""
    paths = (f"{folder}/{name}" for folder in folders for name in location.names(folder))
    return set(filter(_COPIED.fullmatch, paths))
