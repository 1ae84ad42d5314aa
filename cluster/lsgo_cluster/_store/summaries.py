"""What an opening needs of a trial's row, without decoding its file.

Decoding a file costs many times more than reading it. So a row's file carries a summary in its footer, with a
checksum of the whole file. A file that has none, or that does not match it, is decoded as usual.
"""

import hashlib
import json
import zlib
from contextlib import suppress
from typing import NamedTuple

import pyarrow as pa

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import parquet
from lsgo_cluster._store.location import Location
from lsgo_cluster._study.changes import Change
from lsgo_cluster._study.outcomes import is_slow

_MARK = "\nsummary 1\n"  # JSON has no line breaks. Other fields need another number, here and in _NOTES.
_BLANK = "00000000"  # where the checksum goes
_NOTES = ".summaries-1"
_NOTE_SCHEMA = pa.schema({"file": pa.string(), "summary": pa.string()})
_FEWEST_NOTED = 200  # fewer files are decoded in a moment
_MOST_NOTED = 5000  # in one file
_SETTLED = ("target", "patience", "time_limit", "exhausted")  # reasons to stop that no budget changes


class Summary(NamedTuple):
    """The few columns of a row that decide what becomes of it."""

    problem: str
    settings: str  # only a digest, since they can be megabytes
    algorithm: str
    run: int
    revision: int
    shared_files: bool
    failed_evaluations: int
    evaluations: int
    seconds: float
    stopped: str = ""  # only the row of a grouping method lacks that column

    @classmethod
    def of(cls, row: pa.Table) -> "Summary":
        columns = row.column_names
        fields = {name: row[name][0].as_py() for name in cls._fields if name in columns}
        fields["settings"] = hashlib.sha256(fields["settings"].encode()).hexdigest()[:16]
        return cls(**fields)

    @property
    def kind(self) -> str:
        return "grouping" if self.stopped == "" else "optimization"

    @property
    def setup(self) -> tuple[str, ...]:
        """What it has in common with the other runs that had the same settings."""
        return self.problem, self.algorithm, self.settings

    @property
    def could_go_on(self) -> bool:
        """Whether a larger budget would have made it longer."""
        return self.stopped not in _SETTLED

    @property
    def was_slow(self) -> bool:
        return self.kind == "optimization" and is_slow(self.seconds, self.evaluations)

    def is_affected_by(self, change: Change) -> bool:
        if change.key == "time_limit":
            would_reach_it = change.now is not None and self.seconds > change.now
            return self.stopped == "time_limit" or would_reach_it
        if change.is_of_true_groups:
            return self.kind == "grouping"
        return self.failed_evaluations > 0 or not change.is_failure_rule


def encode(row: pa.Table, summary: Summary) -> bytes:
    """The row's file, with its summary."""
    content = parquet.encode(row, {"lsgo": f"{_MARK}{_BLANK}{json.dumps(summary)}\n"})
    before, mark, rest = content.rpartition(_MARK.encode())
    after = rest[len(_BLANK) :]
    return before + mark + _checksum(before, after) + after


def _checksum(before: bytes, after: bytes = b"") -> bytes:
    return b"%08x" % zlib.crc32(after, zlib.crc32(before))


def carried_by(content: bytes) -> Summary | None:
    """The summary in a file, if every byte is as it was written."""
    before, mark, rest = content.rpartition(_MARK.encode())
    checksum, after = rest[: len(_BLANK)], rest[len(_BLANK) :]
    if not mark or checksum != _checksum(before, after):
        return None
    return Summary(*json.loads(after.partition(b"\n")[0].decode()))


class Notes:
    """The summaries of files that carry none, because an earlier release wrote them.

    A note holds for a path with a checksum, so it cannot go out of date. Each opening adds files of its own,
    so shards need no lock. Any of these files may be lost.
    """

    def __init__(self, location: Location) -> None:
        self._location = location
        self._known: dict[str, str] = {}
        self._new: dict[str, str] = {}
        for path in location.paths(_NOTES):
            if notes := parquet.decode(location.read(path), _NOTE_SCHEMA):
                self._known.update(zip(*notes.to_pydict().values(), strict=True))

    def on(self, path: str, content: bytes) -> Summary | None:
        text = self._known.pop(_key(path, content), None)
        return Summary(*json.loads(text)) if text else None

    def add(self, path: str, content: bytes, summary: Summary) -> None:
        self._new[_key(path, content)] = json.dumps(summary)
        if len(self._new) >= _MOST_NOTED:
            self.write()

    def write(self) -> None:
        if len(self._new) >= _FEWEST_NOTED:
            notes = pa.table([list(self._new), list(self._new.values())], schema=_NOTE_SCHEMA)
            content = parquet.encode(notes)
            self._new.clear()
            with suppress(StudyError):  # they only save time
                self._location.write(f"{_NOTES}/{_checksum(content).decode()}", content)


def _key(path: str, content: bytes) -> str:
    return f"{path} {zlib.crc32(content)}"
