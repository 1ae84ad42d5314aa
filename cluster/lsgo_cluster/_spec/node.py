"""A value in a spec, which knows its place and takes its type from the key that it stands under."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from lsgo import InputError
from lsgo._runner import errors, options
from lsgo_cluster import _numbers
from lsgo_cluster._errors import StudyError
from lsgo_cluster._study import Entry
from lsgo_cluster._words import printable

# How large a spec may be. The manual lists these, and the engine limits the dimension.
MAX_BYTES = 4_000_000
MAX_DEPTH = 20
MAX_VALUES = 250_000  # with aliases expanded
MAX_TRIALS = 1_000_000
MAX_ENTRIES = 1_000  # in each of the lists of problems, algorithms and grouping methods
MAX_NAME_LENGTH = 100
MAX_TEXT_LENGTH = 4_096  # of any one key or value
MAX_FILES = 10_000

_T = TypeVar("_T")
_NULLS = {"", "~", "null"}
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True, slots=True)
class Node:
    """Scalars stay text until they are asked for, so `name: no` is a name and `epsilon: 1e-3` a number.

    A node only reads the spelling. Whether a value is allowed is for the engine's checks to say.
    """

    value: str | list[Node] | Keys
    source: str = ""  # the file; empty for a dict, and for what was given on the command line
    line: int = 1
    key: str = "the spec"
    quoted: bool = False
    path: str = ""  # the place in a dict

    @classmethod
    def of(cls, value: Any, key: str = "the spec", path: str = "") -> Node:
        """Of plain data that has one place, such as a row of a table, or none."""
        if isinstance(value, dict):
            return cls({name: cls.of(item, name, path) for name, item in value.items()}, key=key, path=path)
        if isinstance(value, list):
            return cls([cls.of(item, key, path) for item in value], key=key, path=path)
        return cls(str(value), key=key, quoted=isinstance(value, str), path=path)

    def error(self, message: str) -> StudyError:
        place = f"{self.source}:{self.line}" if self.source else self.path
        return StudyError(f"{place}: {message}" if place else message)

    @contextmanager
    def blame(self, keys: Keys | None = None) -> Iterator[None]:
        """Report the engine's objections here, or at the option that they name."""
        try:
            yield
        except InputError as error:
            raise (keys or {}).get(error.option or "", self).error(str(error)) from None

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Report here the faults of the file that this node names."""
        try:
            yield
        except StudyError as error:
            raise self.error(f"{self.key}: {error}") from None

    @property
    def is_null(self) -> bool:
        return isinstance(self.value, str) and not self.quoted and self.value.lower() in _NULLS

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, dict)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list)

    def mapping(self, keys: Collection[str] | None = None) -> Keys:
        if not isinstance(self.value, dict):
            raise self._expected('"key: value" pairs, with a space after each colon')
        for key, node in self.value.items():
            if keys is not None and key not in keys:
                hint = " Put a space after the colon." if ":" in key else ""
                raise node.error(errors.unknown("key", _shorten(key), list(keys)) + hint)
        return dict(self.value)

    def items(self) -> list[Node]:
        """A list's items. One value counts as a list of one."""
        if self.is_null or self.value == []:
            raise self.error(f"{self.key} is empty. List at least one.")
        if isinstance(self.value, list):
            return [replace(item, key=self.key) for item in self.value]
        if isinstance(self.value, str) and ", " in self.value and not self.quoted:
            raise self.error(f"a list needs brackets: {self.key}: [{_shorten(self.value)}]")
        return [self]

    def text(self, expected: str = "text") -> str:
        if not isinstance(self.value, str) or self.is_null or not self.value.strip():
            raise self._expected(expected)
        return self.value.strip()

    def name(self) -> str:
        # macOS and Windows compose accents differently, and a name decides the seeds.
        name = unicodedata.normalize("NFC", self.text("a name"))
        if len(name) > MAX_NAME_LENGTH:
            raise self.error(f"the name {self._shown} is longer than the limit of {MAX_NAME_LENGTH}.")
        if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name):
            raise self.error(f"the name {name!r} holds a line break or a control character. Remove it.")
        return name

    def integer(self, least: float = -math.inf, most: float = math.inf) -> int:
        number = self._parse(_numbers.whole_number, "a whole number")
        with self.blame():
            return options.whole_number(self.key, number, least, most)

    def number(self) -> float:
        return self._parse(_numbers.real_number, "a number")

    def seconds(self) -> float:
        seconds = self._parse(_numbers.seconds, "a time such as 90s, 10m or 2h")
        if not 0 < seconds < math.inf:
            raise self.error(f"{self.key} must be above 0 and finite, not {self._shown}.")
        return seconds

    def size(self) -> int:
        return self._parse(_numbers.size_in_bytes, "a size such as 500MB or 4GB")

    def choice(self, *words: str) -> str:
        with self.blame():
            return options.choice(self.key, self.text(" or ".join(words)), words)

    def flag(self) -> bool:
        word = self.text("true or false").lower()
        if word not in _FLAGS:
            raise self._expected("true or false")
        return _FLAGS[word]

    def guess(self) -> Any:
        """Plain JSON, for an option of the user's own function, where only the spelling tells the type."""
        if isinstance(self.value, dict):
            return {key: node.guess() for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [replace(node, key=self.key).guess() for node in self.value]
        if self.is_null:
            return None
        word = self.value.lower()
        if self.quoted or not (word in _FLAGS or _numbers.looks_numeric(word)):
            return self.value
        if word in ("true", "false"):
            return _FLAGS[word]
        if word in _FLAGS:
            readings = f"{str(_FLAGS[word]).lower()} or the text {self._shown}"
            raise self.error(f"{self.key}: {self.value} could mean {readings}. Write one of those.")
        return self._parse(_numbers.any_number, "a number", ", or put it in quotes if it is text")

    def _parse(self, parse: Callable[[str], _T], expected: str, hint: str = "") -> _T:
        try:
            return parse(self.text(expected))
        except ValueError as error:
            raise self.error(f"{self.key}: {self._shown} {error}{hint}.") from None

    def _expected(self, expected: str) -> StudyError:
        if self.is_null:
            return self.error(f"{self.key} has no value. It takes {expected}.")
        return self.error(f"{self.key} takes {expected}, not {self._shown}.")

    @property
    def _shown(self) -> str:
        if isinstance(self.value, str):
            return f'"{_shorten(self.value)}"'
        return "a mapping" if self.is_mapping else "a list"


Keys = dict[str, Node]  # what a mapping holds


def _shorten(text: str) -> str:
    return printable(text if len(text) <= 60 else f"{text[:60]}...")


def without_nulls(keys: Keys, optional: Collection[str]) -> Keys:
    """For the `optional` keys, null is the same as leaving one out."""
    return {key: node for key, node in keys.items() if not (key in optional and node.is_null)}


@dataclass(frozen=True)
class SpecEntry:
    entry: Entry
    node: Node
    references: tuple[str, ...] = ()  # the user's functions that it names
    # What an algorithm gives to lsgo.minimize, with those functions loaded.
    algorithm: Any = None
    options: dict[str, Any] = field(default_factory=dict)


def distinct(kind: str, entries: Iterable[SpecEntry]) -> list[SpecEntry]:
    """The entries, if their names differ by more than letter case."""
    seen: dict[str, SpecEntry] = {}
    for written in entries:
        name = written.entry.name
        if first := seen.get(name.casefold()):
            where = f", also on line {first.node.line}" if first.node.line != written.node.line else ""
            mend = "Remove one, or give each its own name." if written.node.source else "Remove one."
            raise written.node.error(f'duplicate {kind} "{name}"{where}. {mend}')
        if len(seen) == MAX_ENTRIES:
            raise written.node.error(f"there are more than the limit of {MAX_ENTRIES:,} {kind}s.")
        seen[name.casefold()] = written
    return list(seen.values())
