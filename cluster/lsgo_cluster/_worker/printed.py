"""The plain forms in which a program prints: a number alone, a JSON object, or lines such as `gain = 80`.

This knows no program's own style. What is not plain is declared in the spec, and read by `declared.py`.
"""

import itertools
import json
import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from lsgo_cluster._numbers import printed_number, readings

UNNAMED = "value"  # what the engine calls the output of a model that names none
NAME = r"[^\W\d][\w.]*(?:\(\w[\w.,]*\))?"

_PAIR = re.compile(rf"(?:^|(?<=[\s,;]))({NAME})\s*=(?!=)")
_PARTS_OF_A_MEASUREMENT = {"at", "from", "to", "targ", "trig", "with"}  # which SPICE prints after its value
_FLAGS = {"true": True, "t": True, ".true.": True, "false": False, "f": False, ".false.": False}
_NO_VALUE = re.compile(r"|\*+|failed!?|error|none|null|n/?a|undefined", re.IGNORECASE)
_UNIT = re.compile(r"\s+(?:\[[^\d\]][^\]]*\]|\([^\d)][^)]*\)|(?![eEdD][+-]?\d)(?:[^\W\d]|[%°])\S*)$")
_WITH_A_SUFFIX = re.compile(r"[+-]?\d*\.?\d+(?![eEdD])[^\W\d]+")  # as in 4.7k
_NO_NUMBER = "printed no value, which must be a number alone on the last line"
# An empty value with numbers under it may be a failure, or the heading of those numbers.
_BELOW = "(numbers on later lines)"
_LINES_BELOW = 3


class NoValue(Exception):
    """A fault of the point. Its text ends a sentence that begins with the program's name."""


class Undeclared(NoValue):
    """A fault of the spec, which does not say how to read what the program prints."""


def lines_of(text: str) -> list[str]:
    return list(filter(None, map(str.strip, text.splitlines())))


def read_value(lines: list[str]) -> float:
    """The number that is alone on the last line. One further up may be anything, such as a count of cells."""
    value = printed_number(lines[-1]) if lines else None
    if value is None:
        raise NoValue(_NO_NUMBER)
    return value


def read_outputs(lines: list[str], needed: Sequence[str], declared: Mapping[str, Any] = {}) -> dict[str, Any]:
    """`needed` are the outputs that the goal and the limits name, with the goal's first.

    `declared` has those that have been read in another way, with None for each that was not found.
    """
    goal = needed[0]
    outputs = json_object(lines)
    if outputs is None:
        outputs = _named(lines, [*needed, *declared])
    outputs |= declared
    for name in needed:
        if isinstance(outputs.get(name), str):  # JSON, too, may have a number in quotes
            outputs[name] = value_of(name, outputs[name])
    if goal in outputs or goal.partition(".")[0] in outputs:
        return outputs
    why = (
        _NO_NUMBER
        if goal == UNNAMED
        else f'printed no line "{goal} = ...", nor JSON with it as the last line'
    )
    if outputs:
        why += f". It printed {', '.join(list(outputs)[:10])}"
        if goal == UNNAMED:
            why += ": set minimize to one of them"
    raise NoValue(why)


def json_object(lines: list[str]) -> dict[str, Any] | None:
    """The one that ends the output, on one line or on several."""
    if not lines or not lines[-1].endswith("}"):
        return None
    depth = 0
    for start in reversed(range(len(lines))):
        bare = re.sub(r'"(?:\\.|[^"\\])*"', "", lines[start])
        depth += bare.count("}") - bare.count("{")
        if depth <= 0:
            break
    try:
        return json.loads("".join(lines[start:]))  # only an object ends with a brace
    except ValueError:
        return None


def _named(lines: list[str], wanted: Sequence[str]) -> dict[str, Any]:
    """A name's last line counts, since a solver may print it at each step. What is wanted stays text."""
    if wanted[0] == UNNAMED and lines and printed_number(lines[-1]) is not None:
        lines = [*lines[:-1], f"{UNNAMED} = {lines[-1]}"]
    outputs = {}
    for name, texts in named_texts(lines, wanted).items():
        value = None if name in wanted else _parsed(texts[-1])
        if value is not None:
            outputs[name] = value
        elif name in wanted or re.fullmatch(r"\w+", texts[-1]):  # anything else is a line of its log
            outputs[name] = texts[-1]
    return outputs


def named_texts(lines: list[str], wanted: Collection[str]) -> dict[str, list[str]]:
    """What follows "name =", each time that it is printed. An array may go on over several lines."""
    found: dict[str, list[list[str]]] = {}
    array: list[str] = []  # the lines of one that may go on in the next
    for following, line in enumerate(lines, 1):
        if array and numbers_in(line):
            array.append(line)
            if line.endswith("]") and not _is_open("".join(array)):
                array = []
            continue
        array = []
        if "=" not in line or not _PAIR.match(line):
            continue
        _, *parts = _PAIR.split(re.sub(r"\s[#!].*", "", line))
        if not parts[-1] and _begin_with_numbers(lines[following : following + _LINES_BELOW]):
            parts[-1] = _BELOW
        for place, (name, text) in enumerate(zip(parts[::2], parts[1::2], strict=True)):
            if place and name.lower() in _PARTS_OF_A_MEASUREMENT:
                array = []
                break
            pieces = [text]
            found.setdefault(name, []).append(pieces)
            may_go_on = _is_open(text) if "[" in text else len(numbers_in(text)) > 1
            array = pieces if may_go_on else []
    for name in wanted:  # SPICE prints names in lower case, and Fortran in upper case
        alike = [each for each in found if each.lower() == name.lower() and each not in wanted]
        if name not in found and len(alike) == 1:
            found[name] = found.pop(alike[0])
    return {name: [" ".join(pieces).strip(" \t,;") for pieces in times] for name, times in found.items()}


def _begin_with_numbers(lines: list[str]) -> bool:
    """Whether a row of numbers comes before the next name, be it under a heading."""
    return any(map(numbers_in, itertools.takewhile(lambda line: "=" not in line, lines)))


def _is_open(text: str) -> bool:
    return text.count("[") > text.count("]")


def value_of(name: str, text: str) -> Any:
    """A number, a flag or a list of either, without its unit. Anything else is refused."""
    for each in (text, _UNIT.sub("", text)):
        value = _parsed(each)
        if value is not None:
            return value
    why = f'printed "{name} = {text[:60]}", which is not plainly a number, true or false'
    if text == _BELOW:
        keys = rf"pattern: '^{re.escape(name)} *=\s+([\s\S]+?)(?:\n\n|\Z)'"
        advice = "The pattern reads up to an empty line"
    elif _has_two_readings(text):
        keys = "comma: ..." if "." in text else "comma: decimal"
        advice = (
            "Its comma has two readings, and can be declared as decimal, thousands or separator. If it is a "
            "complex number, print its magnitude instead, or take one part with a pattern"
        )
    elif _WITH_A_SUFFIX.fullmatch(text):
        keys = "pattern: ..."
        advice = "Or print a plain number"
    else:
        raise NoValue(why)
    raise Undeclared(f'{why}. Say how to read it, as in outputs: {{"{name}": {{{keys}}}}}. {advice}')


def _parsed(text: str) -> Any:
    """A number, a flag or a list of either, and None if it is not plainly one."""
    if _NO_VALUE.fullmatch(text):
        return math.nan
    if text.count("[") != text.count("]") or _has_two_readings(text):
        return None
    values: list[Any] = [_FLAGS.get(word.lower()) for word in _words(text)]
    if None in values:
        values = numbers_in(text)
    if not values:
        return None
    return values if text.startswith(("[", "(")) or len(values) > 1 else values[0]


def _has_two_readings(text: str) -> bool:
    """Whether a comma that seems to part two numbers could stand inside one."""
    words = [word.strip("[](),") for word in re.split(r"[\s;]+", text)]
    for word in filter(re.compile(r"\d,").search, words):
        if word.count(",") == 1 and not text.startswith("["):  # as in a complex number
            return True
        is_whole_list = len(words) == 1 and text.startswith(("[", "("))  # as [100,200,300] is
        marks = readings(word)
        if "," in marks or (marks and not is_whole_list):
            return True
    return False


def _words(text: str) -> list[str]:
    return re.findall(r"[^][\s,;]+", re.sub(r"^\((.*)\)$", r"\1", text.strip()))


def numbers_in(text: str) -> list[float]:
    """Empty unless each word is one. Fortran prints stars for a number that does not fit its field."""
    words = _words(text)
    if all(map(_NO_VALUE.fullmatch, words)):
        return []
    numbers: list[Any] = [math.nan if _NO_VALUE.fullmatch(word) else printed_number(word) for word in words]
    return [] if None in numbers else numbers
