"""From a saved file's bytes to text."""

import functools
import re
from pathlib import Path
from typing import Any

from lsgo_cluster._errors import StudyError
from lsgo_cluster._words import say

_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_CODE_PAGES = {
    "gb18030": "GB18030 (Chinese)",
    "cp1252": "Windows-1252 (Western European)",
    "latin_1": "Latin-1",  # it takes any bytes, so a comment in another code page does no harm
}

_say_once = functools.cache(say)  # a spec may name one file under several keys


def decode(data: bytes, file: Path) -> str:
    """The text, with Unix line ends. The user is told of an encoding that is not a UTF."""
    encoding = _encoding(data)
    if encoding is None:
        raise StudyError(f"{file} is not a text file in a known encoding. Save it as UTF-8.")
    if encoding in _CODE_PAGES:
        _say_once(f"{file} is read as {_CODE_PAGES[encoding]}. If a name looks wrong, save it as UTF-8.")
    text = re.sub(r"\r\r?\n|\r", "\n", data.decode(encoding)).rstrip("\x1a\0")
    text = re.sub("[\x80-\x9f]", "\ufffd", text)  # letters of another code page, which Latin-1 lacks
    # Text copied from a web page brings no-break and zero-width spaces that nobody can see to mend.
    return re.sub("[\u200b\ufeff]", "", text).replace("\xa0", " ")


def exact_encoding(data: bytes) -> str:
    """One in which the text is written back as it was. A byte order mark is then its first character."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    return _encoding(data) or "ascii"


def _encoding(data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    # Tables and specs are no prose, so the library is not to reject a text for its signs or its language.
    matches = from_bytes(
        data,
        cp_isolation=[*_UNICODE, *_CODE_PAGES],
        threshold=10,
        language_threshold=1,
        preemptive_behaviour=False,
    )
    best = min(matches, key=_oddities, default=None)
    return best.encoding if best else None


def _oddities(match: Any) -> tuple[bool | int, ...]:
    """The library's own first choice garbles short texts, such as "°C" in UTF-8 or "Ø{{d}}" in a template."""
    text = str(match)
    has_no_lines = "\n" not in text
    return (
        has_no_lines,
        "\0" in text,
        match.encoding != "utf_8",
        -text.count("{{"),
        match.encoding == "latin_1",
    )
