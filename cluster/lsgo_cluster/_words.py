"""Counts, lists and people's names, as messages and reports write them."""

import re
import shlex
import sys
import unicodedata
from collections.abc import Iterable, Sequence

_DIRECTION_CONTROLS = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


class SaidOnce(str):
    """A message that a study shows only once, however many trials bring it."""


def say(message: str) -> None:
    """Tell the user, on standard error."""
    # A running bar redirects sys.stderr, and keeps itself below what is printed there.
    print(printable(message, keep="\n\t"), file=sys.stderr, flush=True)


def as_typed(word: str) -> str:
    """One argument of a command that a message suggests, as the user's shell needs it."""
    return _for_cmd(word) if sys.platform == "win32" else shlex.quote(word)


def as_command(words: Iterable[str]) -> str:
    return " ".join(map(as_typed, words))


def _for_cmd(word: str) -> str:
    """For cmd.exe, which knows only double quotes, and fills in %NAME% unless a quote breaks the name."""
    if re.fullmatch(r"[\w./\\:+-]+", word):
        return word
    escaped = re.sub(r'(\\+)(?=["%]|\Z)', r"\1\1", word)  # a backslash is special only before a quote
    return '"' + escaped.replace('"', '""').replace("%", '"%"') + '"'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(names: Iterable[str], most: int = 6) -> str:
    words = list(names)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def first_of(texts: Sequence[str], most: int) -> list[str]:
    """At most so many, and then how many are left out."""
    if len(texts) > most:
        return [*texts[:most], f"and {len(texts) - most:,} more"]
    return list(texts)


def indented(lines: Sequence[str], most: int = 12) -> str:
    """The first of these lines, as a block to stand under a heading."""
    return "\n".join(f"  {line}" for line in first_of(lines, most))


def printable(text: str, keep: str = "") -> str:
    """Spell out the characters that would move a cursor, break a line or turn text round."""
    if text.isprintable():
        return text
    return "".join(ascii(char)[1:-1] if _steers(char) and char not in keep else char for char in text)


def spreadsheet_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a text as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text


def _steers(char: str) -> bool:
    return (
        unicodedata.category(char) in {"Cc", "Cs", "Zl", "Zp"}
        or unicodedata.bidirectional(char) in _DIRECTION_CONTROLS
    )
