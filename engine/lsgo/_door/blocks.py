"""A journal's bytes: blocks that are only ever appended, and what can be read back from them.

A block is MAGIC, the length and CRC-32 of its body, and the body: a line of JSON with notes, then (first,
count) for each stretch of evaluations, their digests, and their values. If the notes have "layouts", each
evaluation's seconds follow, then the place of its layout in that list, and then the numbers of all outputs.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lsgo._arrays import Floats, Indices
from lsgo._problems.outputs import Field, Layout, Outputs, layout_of
from lsgo._workers.records import Records

MAGIC = b"lsgo-j1\n"
_HEAD = struct.Struct("<8sII")


class Draft:
    """The evaluations for the next block."""

    def __init__(self) -> None:
        self.stretches: list[int] = []
        self._digests = bytearray()
        self._values = bytearray()
        self._causes: dict[int, str] = {}
        self._seconds: list[float] = []
        self._outputs: list[Outputs | None] = []

    def add(self, records: Records, digests: Any, with_details: bool) -> None:
        """The details are the seconds, the outputs, and the causes of all failures rather than the first."""
        count = len(digests)
        if self.stretches and sum(self.stretches[-2:]) == records.first:
            self.stretches[-1] += count
        else:
            self.stretches += records.first, count
        self._digests += digests.tobytes()
        self._values += records.values.tobytes()
        self._causes |= records.causes or {}
        if with_details:
            self._seconds += [math.nan] * count if records.seconds is None else records.seconds.tolist()
            self._outputs += records.outputs or [None] * count

    def encoded(self, notes: dict[str, Any], rule: Any = None) -> bytes:
        """The block. `rule` is that under which its failures, if it has any, came about."""
        notes = notes | {"stretches": len(self.stretches) // 2}
        if self._causes:
            notes |= {"failed": list(self._causes), "cause": self._causes[min(self._causes)], "rule": rule}
        has_details = self._seconds and 8 * len(self._seconds) == len(self._values)
        details = self._details(notes) if has_details else b""
        line = json.dumps(notes, separators=(",", ":")).encode()
        stretches = np.array(self.stretches, np.int64).tobytes()
        body = b"".join([line, b"\n", stretches, self._digests, self._values, details])
        return _HEAD.pack(MAGIC, len(body), zlib.crc32(body)) + body

    def _details(self, notes: dict[str, Any]) -> bytes:
        """Their numbers. The rest of them is added to the notes."""
        layouts: dict[Layout, int] = {}
        places = [layouts.setdefault(each.layout, len(layouts)) if each else -1 for each in self._outputs]
        notes["layouts"] = [list(layout.fields.values()) for layout in layouts]
        if self._causes:
            notes["causes"] = list(self._causes.values())
        numbers = [each.numbers for each in self._outputs if each]
        return np.concatenate([self._seconds, places, *numbers], dtype=float).tobytes()


class _Block(NamedTuple):
    notes: dict[str, Any]
    numbers: Indices  # of its evaluations
    digests: np.ndarray
    values: Floats
    details: Floats


class _Details:
    """The seconds and outputs of one block's evaluations. Outputs are made only when they are asked for."""

    def __init__(self, layouts: list[Any], words: Floats, count: int) -> None:
        fields = (
            tuple(Field(name, kind, tuple(shape), text) for name, kind, shape, text in each)
            for each in layouts
        )
        self._layouts = [*map(layout_of, fields), None]  # the place -1 is for an evaluation with no outputs
        self.seconds, places, self._numbers = np.split(words, [count, 2 * count])
        self._places = places.astype(int)
        self._ends = np.array([each.size if each else 0 for each in self._layouts])[self._places].cumsum()

    def outputs(self, row: int) -> Outputs | None:
        layout = self._layouts[self._places[row]]
        end = self._ends[row]
        return layout and Outputs(layout, self._numbers[end - layout.size : end])


class Past:
    """All that is sound in a journal. Where an evaluation is recorded twice, the later record counts.

    Failures are left out unless they were recorded under the same `rule`, such as the same timeout. With a
    `tag`, so are the blocks that have another. The arrays are indexed by the evaluation's number.
    """

    def __init__(self, content: bytes, rule: Any = None, tag: str | None = None) -> None:
        bodies = list(_sound_bodies(content))
        blocks = [block for block in map(_decode, bodies) if tag in (None, block.notes.get("of"))]
        count = 1 + max((int(block.numbers.max(initial=-1)) for block in blocks), default=-1)
        self.is_damaged = sum(_HEAD.size + len(body) for body in bodies) != len(content)
        self.has_others = len(blocks) < len(bodies)
        self.notes: dict[str, Any] = {}  # the latest value of each key of the JSON lines
        self.digests = np.zeros(count, np.uint64)  # 0 where none is recorded
        self.values = np.zeros(count)
        self.causes: dict[int, str] = {}  # without details, only of the first failure in each block
        self._failed = np.zeros(count, bool)
        self._details: list[_Details] = []
        has_details = any("layouts" in block.notes for block in blocks)
        # For each evaluation, its place in `_details` or -1, and its row there.
        self._detail_at = np.full((count if has_details else 0, 2), -1, np.int32)
        for block in blocks:
            self._take(block, rule)

    def records(self, first: int, stop: int) -> Records:
        failed = (first + np.flatnonzero(self._failed[first:stop])).tolist() if self.causes else []
        causes = {number: self.causes.get(number, "") for number in failed}
        records = Records(first, self.values[first:stop], causes)
        if self._details:
            rows = self._detail_at[first:stop].tolist()
            seconds = [self._details[at].seconds[row] if at >= 0 else math.nan for at, row in rows]
            records.seconds = np.array(seconds)
            records.outputs = [self._details[at].outputs(row) if at >= 0 else None for at, row in rows]
        return records

    def _take(self, block: _Block, rule: Any) -> None:
        notes, numbers, digests, values, details = block
        self.digests[numbers] = digests
        self.values[numbers] = values
        self._failed[numbers] = False
        if "layouts" in notes:
            self._detail_at[numbers, 0] = len(self._details)
            self._detail_at[numbers, 1] = range(len(numbers))
            self._details.append(_Details(notes.pop("layouts"), details, len(numbers)))
        if failed := notes.pop("failed", None):
            self._failed[failed] = True
            self.causes[min(failed)] = notes.pop("cause")
            self.causes.update(zip(failed, notes.pop("causes", ()), strict=False))
            if notes.pop("rule") != rule:
                self.digests[failed] = 0
        self.notes |= notes


def _sound_bodies(content: bytes) -> Iterator[bytes]:
    at = content.find(MAGIC)
    while 0 <= at <= len(content) - _HEAD.size:
        _, length, checksum = _HEAD.unpack_from(content, at)
        start = at + _HEAD.size
        body = content[start : start + length]
        is_sound = 0 < length == len(body) and zlib.crc32(body) == checksum
        if is_sound:
            yield body
        at = content.find(MAGIC, start + length if is_sound else at + 1)


def _decode(body: bytes) -> _Block:
    line, _, rest = body.partition(b"\n")
    notes = json.loads(line)
    words = np.frombuffer(rest, np.int64)
    end = 2 * notes.pop("stretches")
    firsts, counts = words[:end:2], words[1:end:2]
    numbers = np.repeat(firsts - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
    digests, values, details = np.split(words[end:], [len(numbers), 2 * len(numbers)])
    return _Block(notes, numbers, digests.view(np.uint64), values.view(float), details.view(float))
