"""A study's default folder, results/<name>, and how unrelated studies of one name are kept out of it.

Entries alone cannot tell another study from one's own after an edit, and a path alone cannot follow a spec
that has moved. So a default folder notes both for the spec that last used it, and takes a spec that is the
same file or has all of the same entries.
"""

import hashlib
import os
import re
import socket
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from lsgo_cluster._errors import AnotherStudy
from lsgo_cluster._store.format import TABLE_OF_KIND, read_manifest, row_path
from lsgo_cluster._store.location import Location, open_location
from lsgo_cluster._study import Study
from lsgo_cluster._study.changes import certain_changes
from lsgo_cluster._words import listed

_NOTE = ".owner.json"


def default_folder(study: Study) -> Path:
    """results/<name>, with nothing in the name that could lead elsewhere."""
    return Path("results") / (re.sub(r"[^\w.+ -]+", "-", study.name)[:60].strip(". -") or "study")


def results_folder(study: Study, spec: object, out: str | Path | None) -> str:
    """Where a study that runs on this machine is stored: `out`, or else its default folder."""
    default = default_folder(study)
    if not isinstance(spec, str | os.PathLike):  # a dict has no file to be known by
        return str(out or default)
    origins = [origin_of(study, spec)]
    with suppress(ValueError):  # on Windows, no path leads to another drive
        # This one stays the same when the spec and its results move together.
        origins.append(_digest(os.path.relpath(study.root / Path(spec).name, default)))
    return claim(study, origins, default, out, presumed=study.root == Path.cwd().resolve())


def origin_of(study: Study, spec: str | os.PathLike[str]) -> str:
    """Stands for the spec's file, without giving its path away."""
    return _digest(f"{socket.gethostname()}:{study.root / Path(spec).name}")


def claim(
    study: Study, origins: Collection[str], default: Path, out: str | Path | None, presumed: bool = False
) -> str:
    """The folder to use. An `out` that was asked for is never refused.

    `origins` is empty if the spec's file is not known. `presumed` says that a folder with no note is its own.
    """
    if out and os.path.realpath(Path(out).expanduser()) != os.path.realpath(default):
        return str(out)
    location = open_location(default)
    stored = read_manifest(location)
    owners, entries = _read_note(location) if stored else (set(), [])
    is_owner = not owners.isdisjoint(origins)
    is_welcome = out or is_owner or (presumed and not owners)
    if stored and not is_welcome:
        if owners and origins:  # it is known to be another spec's
            foreign = [name for section, name in entries if (section, name) not in study.entries]
        else:
            foreign = _replaced_problems(location, stored, study)
        if foreign:
            raise AnotherStudy(
                f'{location} holds another study named "{stored.name}", with {listed(foreign)}, which this '
                "one lacks.\nTo keep them apart, add a line such as `name: my-study` to the spec, or choose "
                f'another folder with --out.\nIf they are one study, say so once: --out "{location}"'
            )
    # A spec that the store is about to refuse must not take the folder from its owner.
    may_be_refused = stored and not is_owner and certain_changes(stored, study)
    if origins and not may_be_refused:
        new_owners = owners.union(origins) if is_welcome else set(origins)
        if (new_owners, list(study.entries)) != (owners, entries):
            location.write_json(_NOTE, {"origins": sorted(new_owners), "entries": list(study.entries)})
    return str(out or default)


def has_changed_hands(location: Location, origin: str) -> bool:
    """Whether a spec from elsewhere has used the folder since the one at `origin`."""
    owners, _ = _read_note(location)
    return bool(owners) and origin not in owners


def _read_note(location: Location) -> tuple[set[str], list[tuple[str, str]]]:
    """The origins and the entries. The first release wrote no note, and a damaged one counts as none."""
    note = location.read_json(_NOTE)
    try:
        return set(note["origins"]), [(section, name) for section, name in note["entries"]]
    except (ValueError, KeyError, TypeError):
        return set(), []


def _replaced_problems(location: Location, stored: Study, study: Study) -> list[str]:
    """With no origins to compare, a study may have more problems or fewer, but not others instead."""
    ours = {problem.name for problem in study.problems}
    if ours <= {problem.name for problem in stored.problems}:
        return []
    files = set(location.paths(*TABLE_OF_KIND.values()))
    return sorted({trial.problem.name for trial in stored.trials() if row_path(trial) in files} - ours)


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:32]
