"""What the head keeps on disk about each job: Ray keeps no job's spec, and forgets all at a restart."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from lsgo_cluster._store import is_uri
from lsgo_cluster._study import Study

RESULTS = "lsgo-results"  # in the head's home


def stem_of(name: str) -> str:
    """What the ids of a study's jobs start with."""
    return "-".join(re.findall("[A-Za-z0-9]+", name))[:60] or "study"


def keep(job: str, metadata: dict[str, str], study: str, origin: str) -> None:
    if is_uri(metadata["out"]):
        metadata = metadata | {"out": ""}  # a URI can hold keys
    with suppress(OSError):  # with a read-only home, counts are those of the stored study
        _folder().mkdir(parents=True, exist_ok=True)
        record = {"job": job, "metadata": metadata, "study": study, "origin": origin}
        (_folder() / f"{job}.json").write_text(json.dumps(record), encoding="utf-8")


def recall(job: str, digest: str) -> tuple[Study | None, str | None]:
    """The job's study and its origin. Neither is known of a job of the first release."""
    record = _read(_folder() / f"{job}.json")
    if record and record["metadata"]["digest"] == digest:  # after a restart, ids are used again
        return Study.from_json(record["study"]), record["origin"]
    return None, None


def find(name: str, owner: str | None = None) -> tuple[str, dict[str, str]] | None:
    """The id and metadata of the job with this id, or else of the latest of the study with this name.

    Among that study's jobs, those of `owner` come first.
    """
    paths = sorted(_folder().glob("*.json"), key=lambda path: path.stat().st_mtime_ns, reverse=True)
    jobs = [(record["job"], record["metadata"]) for record in filter(None, map(_read, paths))]
    named = [(job, metadata) for job, metadata in jobs if name in (job, metadata["study"])]
    if named:
        return max(named, key=lambda each: (each[0] == name, each[1].get("owner") == owner))
    # The first release left only the results.
    folders = sorted(path.parent.name for path in (Path.home() / RESULTS).glob("*/study.json"))
    for folder in sorted(folders, key=lambda folder: folder != name):
        if name in (folder, f"{RESULTS}/{folder}") or re.fullmatch(rf"{stem_of(folder)}-\d+", name):
            metadata = {"study": folder, "folder": folder, "out": f"{RESULTS}/{folder}", "digest": ""}
            return name.rpartition("/")[2], metadata
    return None


def _folder() -> Path:
    return Path.home() / RESULTS / ".jobs"


def _read(path: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    return None
