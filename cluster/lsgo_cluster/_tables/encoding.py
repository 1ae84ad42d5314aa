"""From a saved file's bytes to text."""

import functools
import re
from pathlib import Path

from lsgo_cluster._errors import StudyError
from lsgo_cluster._words import say

_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_CODE_PAGES = {"gb18030": "GB18030 (Chinese)", "cp1252": "Windows-1252 (Western European)"}

_say_once = functools.cache(say)  # a spec may name one file under several keys


def decode(data: bytes, file: Path) -> str:
    """The text, with Unix line ends. The user is told of an encoding that is not a UTF."""
    encoding = _encoding(data)
    if encoding is None:
        raise StudyError(f"{file} is not a text file in a known encoding. Save it as UTF-8.")
    if encoding in _CODE_PAGES:
        _say_once(f"{file} is read as {_CODE_PAGES[encoding]}. If a name looks wrong, save it as UTF-8.")
    text = re.sub(r"\r\r?\n|\r", "\n", data.decode(encoding)).rstrip("\x1a\0")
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
    # Its own first choice garbles short texts in UTF-8, such as "°C". Text has lines, and no NUL.
    best = min(
        matches,
        key=lambda match: ("\n" not in str(match), "\0" in str(match), match.encoding != "utf_8"),
        default=None,
    )
    return best.encoding if best else None
