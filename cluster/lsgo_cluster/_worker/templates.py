"""Texts in which placeholders such as {{r1}}, {{r1:.6e}} and {{width[2]}} stand for a design's values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lsgo._runner import errors
from lsgo_cluster._tables.encoding import exact_encoding

_PLACEHOLDER = re.compile(r"""\{\{ *(?P<quote>["'])\{\{(?P=quote) *\}\}|\{\{(?P<inside>[^{}\r\n]*)\}\}""")
_PARTS = re.compile(r"(?P<name>.*?)\s*(?:\[\s*(?P<index>-?\d+)\s*\])?\s*(?::(?P<format>.*))?")
_TOO_WIDE = re.compile(r"\d{4}")


class TemplateError(ValueError):
    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True)
class Placeholder:
    written: str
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
        self._pieces: list[str | Placeholder] = []
        self.placeholders: list[Placeholder] = []
        end = 0
        line = 1
        for found in _PLACEHOLDER.finditer(text):
            before = text[end : found.start()]
            self._pieces.append(before)
            end = found.end()
            line += len(re.findall(r"\r\n?|\n", before))
            piece = "{{" if found["quote"] else _placeholder(found, line, variables)
            self._pieces.append(piece)
            if isinstance(piece, Placeholder):
                self._check(piece, variables[piece.name])
                self.placeholders.append(piece)
        self._pieces.append(text[end:])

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

    def _check(self, placeholder: Placeholder, variable: Any) -> None:
        """Whatever could go wrong with any design goes wrong here, before anything runs."""

        def refused(why: str) -> TemplateError:
            return TemplateError(f"{placeholder.written}: {why}", placeholder.line)

        name = placeholder.name
        index = placeholder.index
        size = variable.size
        if index is not None and not size:
            raise refused(f"{name} is a single value, so it takes no index.")
        if index is not None and not -size <= index < size:
            raise refused(f"{name} has {size:,} values, which count from 0 to {size - 1}.")
        if _TOO_WIDE.search(placeholder.format):
            raise refused("the format is too wide.")
        samples = variable.items or variable.values(variable.lower[:1]).tolist()
        if variable.items and size:  # an array has one type for all its values
            samples = variable.values(variable.table).tolist()
        for sample in samples:
            try:
                as_text(sample, placeholder.format).encode(self._encoding)
            except UnicodeEncodeError:
                raise refused(f"the file's encoding cannot hold {sample!r}. Save it as UTF-8.") from None
            except (ValueError, TypeError, OverflowError):
                raise refused(
                    f"the format does not suit the value {sample!r}. Formats are Python's, such as .6e, "
                    "10.3f, or d for a whole number."
                ) from None


def _placeholder(found: re.Match[str], line: int, variables: Mapping[str, Any]) -> Placeholder | str:
    """Braces around what cannot be a name, as in {{1, 2}}, belong to the program."""
    inside = found["inside"].strip()
    if inside in variables:
        return Placeholder(found[0], line, inside)
    parts = _PARTS.fullmatch(inside)
    assert parts
    if parts["name"] in variables:
        index = int(parts["index"]) if parts["index"] else None
        return Placeholder(found[0], line, parts["name"], index, (parts["format"] or "").strip())
    if re.search("[\udc80-\udcff]", inside):
        raise TemplateError("a placeholder has letters in an unknown encoding. Save the file as UTF-8.", line)
    if not re.match(r"[^\W\d]", inside):
        return found[0]
    unknown = errors.unknown("variable", parts["name"], list(variables))
    raise TemplateError(f'{found[0]}: {unknown} For the braces themselves, write {{{{"{{{{"}}}}.', line)
