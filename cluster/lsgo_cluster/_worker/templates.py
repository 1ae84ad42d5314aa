"""Texts in which placeholders such as {{r1}}, {{r1:.6e}} and {{width[2]}} stand for a design's values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lsgo import InputError
from lsgo._runner import errors
from lsgo_cluster._tables.encoding import exact_encoding

_BRACES = re.compile(r"""(\{\{(?: *(?:"\{\{"|'\{\{') *|[^{}\r\n]*)\}\})""")
_PARTS = re.compile(r"(?P<name>.*?)\s*(?:\[\s*(?P<index>-?\d+)\s*\])?\s*(?::(?P<format>.*))?")
LINE_END = re.compile(r"\r\n?|\n")


class TemplateError(InputError):
    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True)
class Placeholder:
    line: int
    name: str
    index: int | None = None
    format: str = ""

    def filled(self, design: Mapping[str, Any]) -> str:
        value = design[self.name]
        return as_text(value if self.index is None else value[self.index], self.format)


def as_text(value: Any, form: str = "") -> str:
    """A number has all its digits unless a format says otherwise. Spaces part the values of an array."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return " ".join(as_text(each, form) for each in value)
    return str(value).lower() if isinstance(value, bool) and not form else format(value, form)


class Template:
    """It is cut into pieces once, so that a value is never searched for placeholders of its own."""

    def __init__(self, text: str, variables: Mapping[str, Any], encoding: str = "utf-8") -> None:
        """`variables` are the engine's, by name."""
        self._encoding = encoding
        self._pieces: list[Any] = _BRACES.split(text)  # every second one is in braces
        line = 1
        for place in range(1, len(self._pieces), 2):
            line += len(LINE_END.findall(self._pieces[place - 1]))
            written = self._pieces[place]
            try:
                self._pieces[place] = _meaning(written, line, variables, encoding)
            except ValueError as why:
                raise TemplateError(f"{written}: {why}", line) from None
        self.placeholders = [piece for piece in self._pieces if isinstance(piece, Placeholder)]

    @classmethod
    def of_file(cls, file: Path, variables: Mapping[str, Any]) -> "Template":
        """All but the placeholders comes back byte for byte, with its line ends and byte order mark."""
        content = file.read_bytes()
        encoding = exact_encoding(content)
        try:
            return cls(content.decode(encoding, "surrogateescape"), variables, encoding)
        except UnicodeDecodeError:
            raise TemplateError("it is not text. Save it as UTF-8.", 1) from None

    def text(self, design: Mapping[str, Any]) -> str:
        return "".join(piece if isinstance(piece, str) else piece.filled(design) for piece in self._pieces)

    def content(self, design: Mapping[str, Any]) -> bytes:
        return self.text(design).encode(self._encoding, "surrogateescape")


def _meaning(written: str, line: int, variables: Mapping[str, Any], encoding: str) -> Placeholder | str:
    """Braces around what cannot be a name, as in {{1, 2}}, belong to the program."""
    inside = written[2:-2].strip()
    if "{{" in inside:
        return "{{"
    parts = _PARTS.fullmatch(inside)
    assert parts
    if inside in variables:  # a name may hold a colon or brackets of its own
        placeholder = Placeholder(line, inside)
    elif parts["name"] in variables:
        index = int(parts["index"]) if parts["index"] else None
        placeholder = Placeholder(line, parts["name"], index, (parts["format"] or "").strip())
    elif re.search("[\udc80-\udcff]", inside):
        raise ValueError("it has letters in an unknown encoding. Save the file as UTF-8.")
    elif re.match(r"[^\W\d]", inside):
        unknown = errors.unknown("variable", parts["name"], variables)
        raise ValueError(unknown + ' For the braces themselves, write {{"{{"}}.')
    else:
        return written
    _check(placeholder, variables[placeholder.name], encoding)
    return placeholder


def _check(placeholder: Placeholder, variable: Any, encoding: str) -> None:
    """Whatever could go wrong with any design goes wrong here, before anything runs."""
    size = variable.size
    if placeholder.index is not None:
        if not size:
            raise ValueError(f"{variable.name} is a single value, so it takes no index.")
        if not -size <= placeholder.index < size:
            raise ValueError(f"{variable.name} has {size:,} values, which count from 0 to {size - 1}.")
    if re.search(r"\d{4}", placeholder.format):
        raise ValueError("the format is too wide.")
    samples = variable.items or variable.values(variable.lower[:1]).tolist()
    if variable.items and size:  # an array has one type for all its values
        samples = variable.values(variable.table).tolist()
    for sample in samples:
        try:
            as_text(sample, placeholder.format).encode(encoding)
        except UnicodeEncodeError:
            raise ValueError(f"the file's encoding cannot hold {sample!r}. Save it as UTF-8.") from None
        except (ValueError, TypeError, OverflowError):
            raise ValueError(
                f"the format does not suit the value {sample!r}. Formats are Python's, such as .6e, "
                "10.3f, or d for a whole number."
            ) from None
