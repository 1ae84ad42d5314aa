"""Shards: drivers that each run a part of one study, and share its folder with no lock.

A shard touches only the files of its own trials. So it cannot bring another spec, as a whole run can.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple, Self

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store.location import Location
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.changes import compare, describe
from lsgo_cluster._words import indented

_NOTE = ".shards"  # the digest of the spec that the folder's shards run


class Shard(NamedTuple):
    number: int  # from 1
    of: int

    def __str__(self) -> str:
        return f"shard {self.number}/{self.of}"

    @classmethod
    def read(cls, text: str) -> Self:
        """From K/N."""
        match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise StudyError(f'--shard takes K/N with K from 1 to N, such as 3/16, not "{text}".')
        return cls(int(match[1]), int(match[2]))

    def trials(self, study: Study) -> Iterator[Trial]:
        """Each pair's runs are dealt out in turn, so that no shard gets all those of a slow algorithm."""
        dealt = 0
        first_place: dict[tuple[str, str, str], int] = {}
        for trial in study.trials():
            if trial.run == 1:
                first_place[trial.pair] = dealt
                dealt += study.runs if trial.kind == "optimization" else 1
            place = first_place[trial.pair] + trial.run - 1
            if place % self.of == self.number - 1:
                yield trial


def is_joining(location: Location, study: Study, earlier: Study | None) -> bool:
    """Whether a shard of this spec has opened the folder before. A shard of another spec is refused."""
    if earlier is None:
        return False
    noted = location.read(_NOTE)
    differences = describe(compare(earlier, study))
    if not differences and noted not in (None, study.digest.encode()):
        differences = ["it has another name, or other problems, algorithms or runs"]
    if differences:
        raise StudyError(
            f"{location} holds a study whose spec differs from this shard's:\n{indented(differences)}\n"
            "If it is another study, choose another --out. If you have edited the spec, let its shards end. "
            "Then run this command once with --prepare in place of --shard, and start them again."
        )
    return noted is not None


def note_spec(location: Location, study: Study, shard: Shard | None) -> None:
    """A shard holds the folder to its spec, and a whole run frees it again."""
    if shard:
        location.write(_NOTE, study.digest.encode())
    else:
        location.delete(_NOTE)
