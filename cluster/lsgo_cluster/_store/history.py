"""history/: a row for each evaluation of a trial, in a few Parquet files.

A file is named <trial>.<identity>.<number>.<first>-<last>.parquet, and never changes. It replaces every row
from its first on in the files with lower numbers. Those are deleted next, so a kill may come at any moment.
Known rows are all evaluation 0, and have a file of their own, with the number 0.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsgo_cluster._store import parquet
from lsgo_cluster._store.columns import joined, table_of
from lsgo_cluster._store.format import stem_of
from lsgo_cluster._store.location import Location
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Rows

FOLDER = "history"
_NAME = re.compile(r"([\w-]+)\.(\w+)\.(\d+)\.(\d+)-(\d+)\.parquet")
LARGEST = 32 << 20  # bytes, beyond which files are not joined, so that each fits in memory
_LISTINGS = 5  # that a reader makes in a row, since files are joined while it reads


class Piece(NamedTuple):
    stem: str
    identity: str
    number: int
    first: int  # evaluation, from 1
    last: int

    @property
    def path(self) -> str:
        return f"{FOLDER}/{self.stem}.{self.identity}.{self.number:06}.{self.first}-{self.last}.parquet"


def list_pieces(location: Location) -> dict[str, list[Piece]]:
    """Those of each trial that has any, in the order in which they were written."""
    found: dict[str, list[Piece]] = {}
    for match in filter(None, map(_NAME.fullmatch, location.names(FOLDER))):
        found.setdefault(match[1], []).append(Piece(match[1], match[2], *map(int, match.groups()[2:])))
    return {stem: sorted(pieces, key=lambda piece: piece.number) for stem, pieces in found.items()}


def set_aside(location: Location, pieces: list[Piece]) -> None:
    for piece in pieces:
        location.set_aside(piece.path)


def _in_force(pieces: list[Piece]) -> list[Piece]:
    kept: list[Piece] = []
    for piece in pieces:
        while kept and kept[-1].first >= piece.first:
            kept.pop()
        kept.append(piece)
    return kept


def scan_history(location: Location, pieces: list[Piece], damaged: list[str]) -> Iterator[pa.Table]:
    """One trial's rows up to the last of `pieces`, file by file. Damaged files are added to `damaged`."""
    stem, end = pieces[0].stem, pieces[-1].last
    done = min(pieces[0].first - 1, 0)  # the last evaluation that has been read
    listings = 0
    while piece := next((each for each in _in_force(pieces) if min(each.last, end) > done), None):
        content = location.read(piece.path)
        if (content is None or piece.first > done + 1) and listings < _LISTINGS:
            pieces = list_pieces(location).get(stem, [])
            listings += 1
            continue
        if (table := _decode(content)) is None:
            damaged.append(piece.path)
        else:
            yield _between(table, done + 1, end)
        done = piece.last
        listings = 0


class StoredHistory:
    """The driver's side of one trial's history."""

    def __init__(self, location: Location, trial: Trial, pieces: list[Piece]) -> None:
        self._location, self._trial = location, trial
        self._has_known = any(piece.first == 0 for piece in pieces)
        pieces = [piece for piece in pieces if piece.first]
        self._pieces = _in_force(pieces)
        self._replaced = [piece for piece in pieces if piece not in self._pieces]

    def __len__(self) -> int:
        """The rows before the first gap."""
        count = 0
        for piece in self._pieces:
            count = piece.last if piece.first == count + 1 else count
        return count

    def is_outdated_by(self, told: list[Rows]) -> bool:
        """Whether any stored row has been evaluated anew."""
        last = self._pieces[-1].last if self._pieces else 0
        return any(max(rows.first, rows.first_fresh + 1) <= min(rows.last, last) for rows in told)

    def add(self, told: list[Rows], end: int | None = None) -> None:
        """Store what is new in `told`. With `end`, the trial has finished with that evaluation."""
        tables: list[pa.Table] = []
        known = len(self)
        for rows in told:
            if rows.first == 0 and not self._has_known:
                path = Piece(stem_of(self._trial), self._trial.identity, 0, 0, 0).path
                self._location.write(path, parquet.encode(_between(table_of(rows.columns), 0, 0)))
                self._has_known = True
            # Rows that came from the journal are the stored ones again. Others replace all from there on.
            first = max(rows.first, int(min(known, rows.first_fresh)) + 1)
            if first <= rows.last:
                tables = [_between(table, 1, first - 1) for table in tables]
                tables.append(_between(table_of(rows.columns), first, rows.last))
                known = rows.last if first <= known + 1 else known
        self._write([table for table in tables if len(table)], end)
        while self._replaced:
            self._location.delete(self._replaced[-1].path)
            self._replaced.pop()

    def _write(self, tables: list[pa.Table], end: int | None) -> None:
        """Store new rows in one file, with any earlier ones that are worth joining to them."""
        if end is not None:
            tables = [part for table in tables if len(part := _between(table, 1, end))]
        if tables:
            first = _first(tables[0])
        elif end is None or not self._pieces or (len(self._pieces) == 1 and self._pieces[0].last <= end):
            return
        else:  # a trial that has finished still has its files joined, and cut at its end
            first = end + 1
        kept, first = self._join_earlier(tables, first, is_last=end is not None)
        written = []
        if tables:
            whole = joined(tables)
            number = max((piece.number for piece in self._pieces), default=0) + 1
            last = whole["evaluation"][-1].as_py()
            written = [Piece(stem_of(self._trial), self._trial.identity, number, first, last)]
            self._location.write(written[0].path, parquet.encode(whole))
        self._replaced += self._pieces[len(kept) :]
        self._pieces = kept + written

    def _join_earlier(self, tables: list[pa.Table], first: int, is_last: bool) -> tuple[list[Piece], int]:
        """Put stored rows in front of `tables`, which begin at evaluation `first`.

        Returns the files that stay as they are, and the evaluation at which `tables` now begin.
        """
        kept = self._pieces[:]
        while kept and (kept[-1].last >= first or _is_worth_joining(kept[-1], tables, is_last)):
            piece = kept.pop()
            if piece.first >= first:
                continue
            table = _decode(self._location.read(piece.path))
            if table is None:
                if piece.last < first:
                    kept.append(piece)
                break
            tables.insert(0, _between(table, 1, first - 1))
            first = piece.first
        return kept, first


def _is_worth_joining(piece: Piece, tables: list[pa.Table], is_last: bool) -> bool:
    """Files of like size are joined, so that there are few, and no row is written more than a few times."""
    if not tables:
        return True
    count, earlier = sum(map(len, tables)), piece.last - piece.first + 1
    fits = sum(table.nbytes for table in tables) / count * (count + earlier) <= LARGEST
    return fits and piece.last + 1 == _first(tables[0]) and (is_last or earlier < 2 * count)


def _first(table: pa.Table) -> int:
    return int(table["evaluation"][0].as_py())


def _between(table: pa.Table, first: int, last: int) -> pa.Table:
    start, stop = np.searchsorted(table["evaluation"].to_numpy(), [first, last + 1])
    return table.slice(start, stop - start)


def _decode(content: bytes | None) -> pa.Table | None:
    table = parquet.decode(content)
    is_sound = table and "evaluation" in table.column_names and not table["evaluation"].null_count
    return table if is_sound else None
