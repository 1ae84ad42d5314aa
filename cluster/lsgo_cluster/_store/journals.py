"""journals/: what each long trial resumes from.

An object store cannot append, so a journal is a row of files, journals/<trial>.<number>, which are joined now
and then. A block that is stored twice does no harm, so a kill may come at any moment.
"""

from collections.abc import Callable

from lsgo_cluster._store.format import FINISHED, JOURNALS
from lsgo_cluster._store.location import Location

LARGEST = 16 << 20  # bytes, beyond which files are not joined
_JOINED = 32  # files into one, and as many of those into one again
_PIECE = 4 << 20  # bytes, beyond which a piece gets no further file

Piece = tuple[bytes, float]  # some of a journal, and the place after which the rest of it follows


def whole_journal(piece_after: Callable[[float], Piece]) -> bytes:
    """From its pieces, the last of which is empty."""
    pieces = [piece_after(0)]
    while pieces[-1][0]:
        pieces.append(piece_after(pieces[-1][1]))
    return b"".join(content for content, _ in pieces)


class StoredJournal:
    """One trial's. `paths` are those of its files."""

    def __init__(self, location: Location, stem: str, paths: list[str]) -> None:
        self._location = location
        self._stem = stem
        endings = (path.rpartition(".")[2] for path in paths)
        self._numbers = [int(ending) for ending in endings if ending.isdecimal()]

    @property
    def paths(self) -> list[str]:
        return list(map(self._path, self._numbers))

    def piece(self, after: float) -> Piece:
        """The content of the files that follow number `after`, and the number of the last of them.

        It is empty if none follows. Files that are joined meanwhile get a higher number, so none is missed.
        """
        parts: list[bytes] = []
        for number in self._numbers:
            if number > after and sum(map(len, parts)) < _PIECE:
                parts.append(self._read(number))
                after = number
        return b"".join(parts), after

    def append(self, content: bytes, is_last: bool = False) -> None:
        """With the last of the content, all files are joined."""
        if not content and not (is_last and len(self._numbers) > 1):
            return
        number = max(self._numbers, default=0) + 1
        span = 1
        while number % (span * _JOINED) == 0:
            span *= _JOINED
        parts = [content]
        size = len(content)
        joined = []
        for earlier in reversed([each for each in self._numbers if is_last or each > number - span]):
            part = self._read(earlier)
            size += len(part)
            if size > LARGEST:
                break
            parts.append(part)
            joined.append(earlier)
        if any(parts):
            self._location.write(self._path(number), b"".join(reversed(parts)))
            self._numbers.append(number)
            self._delete(joined)

    def remove(self, keep: bool) -> None:
        """A journal to `keep` moves to where only --extend reads it."""
        if keep:
            for path in self.paths:
                self._location.move(path, FINISHED)
        else:
            self._delete(self._numbers[::-1])

    def _read(self, number: int) -> bytes:
        return self._location.read(self._path(number)) or b""

    def _delete(self, numbers: list[int]) -> None:
        for number in numbers:
            self._location.delete(self._path(number))
            self._numbers.remove(number)

    def _path(self, number: int) -> str:
        return f"{JOURNALS}/{self._stem}.{number:09}"
