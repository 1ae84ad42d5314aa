"""Resuming by replay.

An algorithm is a function of its seed and of the values that it has seen. So a run resumes by starting again,
with the journal answering. A value is recorded with its evaluation's number and a digest of its point, and is
given back only for that very point.

A journal is blocks that are only ever appended. A block is MAGIC, the length and CRC-32 of its body, and the
body: a line of JSON with notes, then (first, count) for each stretch of evaluations, their digests, and their
values. If the notes have "layouts", each evaluation's seconds follow, then the place of its layout in that
list, and then the numbers of all their outputs.
"""

import hashlib
import json
import math
import struct
import time
import zlib
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lsgo._native import kernel
from lsgo._problems.outputs import Field, Layout, Outputs, layout_of
from lsgo._problems.spaces import Space
from lsgo._workers.records import Batch, Records

INTERVAL = 2.0  # seconds between blocks: about what a kill costs
MAGIC = b"lsgo-j1\n"
_HEAD = struct.Struct("<8sII")


class Diverged(BaseException):
    """The run asks for another point than is recorded. Not an Exception, so no algorithm catches it."""


class _Details:
    """The seconds and outputs of one block's evaluations."""

    def __init__(self, layouts: list[Any], words: np.ndarray, count: int) -> None:
        fields = (
            tuple(Field(name, kind, tuple(shape), text) for name, kind, shape, text in each)
            for each in layouts
        )
        self._layouts = [*map(layout_of, fields), None]  # the place -1 is for an evaluation with no outputs
        self.seconds, self._numbers = words[:count], words[2 * count :]
        self._places = words[count : 2 * count].astype(int)
        self._ends = np.array([each.size if each else 0 for each in self._layouts])[self._places].cumsum()

    def outputs(self, row: int) -> Outputs | None:
        layout, end = self._layouts[self._places[row]], self._ends[row]
        return layout and Outputs(layout, self._numbers[end - layout.size : end])


@dataclass
class Past:
    """What a journal holds. The arrays are indexed by the evaluation's number."""

    notes: dict[str, Any] = field(default_factory=dict)  # the latest value of each key of the JSON lines
    digests: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint64))  # 0 where none is recorded
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    failed: np.ndarray = field(default_factory=lambda: np.empty(0, bool))
    causes: dict[int, str] = field(default_factory=dict)  # of the first failure in each block
    is_damaged: bool = False
    has_others: bool = False  # blocks of another identity
    details: list[_Details] = field(default_factory=list)
    detail_at: np.ndarray | None = (
        None  # for each evaluation, its place in `details` or -1, and its row there
    )

    def records(self, first: int, stop: int) -> Records:
        failed = (first + np.flatnonzero(self.failed[first:stop])).tolist() if self.causes else []
        records = Records(
            first, self.values[first:stop], {number: self.causes.get(number, "") for number in failed}
        )
        if self.detail_at is not None:
            places = [
                (self.details[at] if at >= 0 else None, row)
                for at, row in self.detail_at[first:stop].tolist()
            ]
            records.seconds = np.array([each.seconds[row] if each else math.nan for each, row in places])
            records.outputs = [each.outputs(row) if each else None for each, row in places]
        return records


class Journal:
    """`identity` says whose values these are, and enters every digest. `notes` are kept with them.

    It answers from the blocks in `content` that have this identity. `rule` is as in `read_journal`.
    """

    def __init__(self, content: bytes, identity: dict[str, Any], rule: Any = None) -> None:
        self.past = read_journal(content, rule, identity)
        self.replayed = len(self.past.values)  # evaluations from this number on are fresh
        self.notes: dict[str, Any] = {"identity": identity}
        self.keeps_details = False  # whether it also records the seconds, the outputs and every cause
        self._details: list[tuple[float, Outputs | None]] = []
        self.has_news = False  # whether any evaluation has come in since the last block
        self._tag, self._rule = tag_of(identity), rule
        self._blocks, self._written_notes = 0, dict[str, Any]()
        self._space: tuple[Space, np.uint64] | None = None  # the latest, with its digest
        self._stretches: list[int] = []
        self._unwritten = bytearray(), bytearray()  # digests and values
        self._causes: dict[int, str] = {}

    def begin(self, write: Callable[[bytes], None], diverged: Callable[[int], None], delay: float) -> None:
        """Start a replay. `write` is given each block, the first after `delay` seconds.

        `diverged` is given the number of the first evaluation whose point is not the recorded one. If it
        returns, the run goes on with fresh values.
        """
        self._write, self._started = write, time.monotonic()
        self._diverged: Callable[[int], None] | None = diverged
        self._due = self._started + delay

    def recall(self, batch: Batch) -> Iterator[Records]:
        """What is recorded of a new batch."""
        if self._space is None or self._space[0] is not batch.space:
            self._space = batch.space, self._digest_of_space(batch.space)
        batch.digests, past = digests_of(batch.candidates, self._space[1]), self.past
        if batch.first >= len(past.digests):
            return
        recorded = past.digests[batch.first : batch.first + len(batch)]
        same = recorded == batch.digests[: len(recorded)]
        if self._diverged and (other := ~same & (recorded != 0)).any():
            self._diverged(number := batch.first + int(other.argmax()))
            self._diverged, self.replayed = None, number
        edges = batch.first + np.flatnonzero(np.diff(same, prepend=False, append=False))
        for first, stop in edges.reshape(-1, 2).tolist():
            yield past.records(first, stop)

    def record(self, records: Records, digests: Any) -> None:
        if self._stretches and sum(self._stretches[-2:]) == records.first:
            self._stretches[-1] += len(digests)
        else:
            self._stretches += records.first, len(digests)
        self._unwritten[0].extend(digests.tobytes())
        self._unwritten[1].extend(records.values.tobytes())
        self._causes |= records.causes or {}
        if self.keeps_details:
            seconds = [math.nan] * len(digests) if records.seconds is None else records.seconds.tolist()
            self._details += zip(seconds, records.outputs or [None] * len(digests), strict=True)

    def write_if_due(self) -> None:
        if self.has_news and time.monotonic() >= self._due:
            self.flush()

    def flush(self, even_if_empty: bool = False) -> None:
        """The block is empty if all that has come in is still in doubt."""
        is_due = bool(self._stretches) or (even_if_empty and not (self._blocks or self.past.notes))
        if self.has_news or is_due:
            self.has_news = False
            self._write(self._next_block() if is_due else b"")
            self._due = time.monotonic() + INTERVAL

    def _next_block(self) -> bytes:
        seconds = self.past.notes.get("seconds", 0.0) + time.monotonic() - self._started
        notes: dict[str, Any] = {"of": self._tag, "seconds": round(seconds, 2)}
        self._blocks += 1
        # They are repeated now and then, so that damage to one block does not lose them.
        if self._blocks.bit_count() == 1 or self.notes != self._written_notes:
            notes, self._written_notes = notes | self.notes, deepcopy(self.notes)
        if self._causes:
            first = self._causes[min(self._causes)]
            notes |= {"failed": list(self._causes), "cause": first, "rule": self._rule}
        digests, values = map(bytes, self._unwritten)
        if self.keeps_details and len(self._details) * 8 == len(values):
            values += self._encoded_details(notes)
        block, self._details = encode_block(notes, self._stretches, digests, values), []
        self._stretches, self._unwritten, self._causes = [], (bytearray(), bytearray()), {}
        return block

    def _encoded_details(self, notes: dict[str, Any]) -> bytes:
        layouts: dict[Layout, int] = {}
        places = [layouts.setdefault(each.layout, len(layouts)) if each else -1 for _, each in self._details]
        notes["layouts"] = [list(layout.fields.values()) for layout in layouts]
        if self._causes:
            notes["causes"] = list(self._causes.values())
        numbers = [each.numbers for _, each in self._details if each]
        return np.concatenate(
            [[seconds for seconds, _ in self._details], places, *numbers], dtype=float
        ).tobytes()

    def _digest_of_space(self, space: Space) -> np.uint64:
        digest = hashlib.sha256(f"{self._tag} {type(space).__name__}".encode())
        for array in vars(space).values():
            digest.update(array.tobytes())
        return np.frombuffer(digest.digest(), np.uint64)[0]


def digests_of(candidates: np.ndarray, salt: np.uint64) -> np.ndarray:
    if candidates.ndim == 1:  # the numbers of probes
        candidates = candidates.astype(np.int64)[:, None]
    digests = np.empty(len(candidates), np.uint64)
    _hash_rows(candidates.view(np.uint64), salt, digests)
    return digests


@kernel
def _hash_rows(words: np.ndarray, salt: np.uint64, digests: np.ndarray) -> None:
    """words (n, m) -> digests (n,), none of them 0."""
    for row in range(len(words)):
        state = salt
        for j in range(words.shape[1]):
            state = (state ^ words[row, j]) * np.uint64(0x9E3779B97F4A7C15)
            state = (state ^ (state >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
            state ^= state >> np.uint64(29)
        digests[row] = max(state, np.uint64(1))


def encode_block(notes: dict[str, Any], stretches: list[int], digests: bytes, values: bytes) -> bytes:
    line = json.dumps(notes | {"stretches": len(stretches) // 2}, separators=(",", ":")).encode()
    body = b"".join([line, b"\n", np.array(stretches, np.int64).tobytes(), digests, values])
    return _HEAD.pack(MAGIC, len(body), zlib.crc32(body)) + body


def tag_of(identity: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]


def read_journal(content: bytes, rule: Any = None, identity: dict[str, Any] | None = None) -> Past:
    """All that is sound. Where an evaluation is recorded twice, the later record counts.

    Failures are left out unless they were recorded under the same `rule`, such as the same timeout. With an
    `identity`, so are the blocks of any other.
    """
    bodies = list(_sound_bodies(content))
    tag = identity and tag_of(identity)
    blocks = [block for block in map(_decode, bodies) if tag in (None, block[0].get("of"))]
    count = max((int(numbers.max()) + 1 for _, numbers, *_ in blocks if len(numbers)), default=0)
    past = Past({}, np.zeros(count, np.uint64), np.zeros(count), np.zeros(count, bool))
    past.has_others = len(blocks) < len(bodies)
    past.is_damaged = sum(_HEAD.size + len(body) for body in bodies) != len(content)
    for notes, numbers, digests, values, rest in blocks:
        if "layouts" in notes:
            past.detail_at = np.full((count, 2), -1, np.int32) if past.detail_at is None else past.detail_at
            past.detail_at[numbers, 0], past.detail_at[numbers, 1] = len(past.details), range(len(numbers))
            past.details.append(_Details(notes.pop("layouts"), rest, len(numbers)))
        past.digests[numbers], past.values[numbers], past.failed[numbers] = digests, values, False
        if failed := notes.pop("failed", None):
            past.failed[failed] = True
            past.causes[min(failed)] = notes.pop("cause")
            past.causes.update(zip(failed, notes.pop("causes", ()), strict=False))
            if notes.pop("rule") != rule:
                past.digests[failed] = 0
        past.notes |= notes
    return past


def _sound_bodies(content: bytes) -> Iterator[bytes]:
    at = 0
    while 0 <= (at := content.find(MAGIC, at)) <= len(content) - _HEAD.size:
        _, length, checksum = _HEAD.unpack_from(content, at)
        body = content[at + _HEAD.size : at + _HEAD.size + length]
        if 0 < length == len(body) and zlib.crc32(body) == checksum:
            yield body
            at += _HEAD.size + length
        else:
            at += 1


def _decode(body: bytes) -> tuple[dict[str, Any], np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    line, _, rest = body.partition(b"\n")
    notes = json.loads(line)
    words, end = np.frombuffer(rest, np.int64), 2 * notes.pop("stretches")
    firsts, counts = words[:end:2], words[1:end:2]
    numbers = np.repeat(firsts - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
    digests, values, details = np.split(words[end:], [len(numbers), 2 * len(numbers)])
    return notes, numbers, digests.view(np.uint64), values.view(np.float64), details.view(np.float64)
