"""What a program has printed, read as one value or as named outputs."""

import json
import math
import re
from collections.abc import Sequence
from typing import Any

from lsgo_cluster._numbers import printed_number, readings

UNNAMED = "value"  # what the engine calls the output of a model that names none

_NAME = r"[^\W\d][\w.]*(?:\(\w[\w.,]*\))?"
_PAIR = re.compile(rf"(?:^|(?<=[\s,;]))({_NAME})\s*=(?!=)")
_PARTS_OF_A_MEASUREMENT = {"at", "from", "to", "targ", "trig", "with"}  # which SPICE prints after its value
_FLAGS = {"true": True, "t": True, ".true.": True, "false": False, "f": False, ".false.": False}
_NO_VALUE = re.compile(r"|\*+|failed!?|error|none|null|n/?a|undefined", re.IGNORECASE)
_UNIT = re.compile(r"\s+(?:\[[^\d\]][^\]]*\]|\([^\d)][^)]*\)|(?![eEdD][+-]?\d)(?:[^\W\d]|[%°])\S*)$")
_NO_NUMBER = "printed no value, which must be a number alone on the last line"


class NoValue(Exception):
    """Its text ends a sentence that begins with the program's name."""


def read_value(lines: list[str]) -> float:
    """The number that is alone on the last line. One further up may be anything, such as a count of cells."""
    value = printed_number(lines[-1]) if lines else None
    if value is None:
        raise NoValue(_NO_NUMBER)
    return value


def read_outputs(lines: list[str], needed: Sequence[str]) -> dict[str, Any]:
    """`needed` are the outputs that the goal and the limits name, with the goal's first."""
    goal = needed[0]
    outputs = _json_object(lines)
    if outputs is None:
        value = printed_number(lines[-1]) if lines and goal == UNNAMED else None
        outputs = _named(lines if value is None else lines[:-1], needed)
        if value is not None:
            outputs[UNNAMED] = value
    for name in needed:
        if isinstance(outputs.get(name), str):  # JSON may have a number in quotes
            outputs[name] = _needed(name, outputs[name])
    if goal in outputs or goal.partition(".")[0] in outputs:
        return outputs
    why = f'printed no line "{goal} = ...", nor JSON with it as the last line'
    if goal == UNNAMED:
        why = _NO_NUMBER
    if outputs:
        why += f". It printed {', '.join(list(outputs)[:10])}"
        if goal == UNNAMED:
            why += ": set minimize to one of them"
    raise NoValue(why)


def _json_object(lines: list[str]) -> dict[str, Any] | None:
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
        found = json.loads("".join(lines[start:]))
    except ValueError:
        return None
    return found if isinstance(found, dict) else None


def _named(lines: list[str], needed: Sequence[str]) -> dict[str, Any]:
    """A name's last line counts, since a solver may print it at each step."""
    texts = _texts(lines)
    for name in needed:  # SPICE prints names in lower case, and Fortran in upper case
        alike = [each for each in texts if each.lower() == name.lower() and each not in needed]
        if name not in texts and len(alike) == 1:
            texts[name] = texts.pop(alike[0])
    outputs = {}
    for name, text in texts.items():
        value = _needed(name, text) if name in needed else _parsed(text)
        if value is not None or re.fullmatch(r"\w+", text):  # anything else is a line of its log
            outputs[name] = text if value is None else value
    return outputs


def _needed(name: str, text: str) -> Any:
    for each in (text, _UNIT.sub("", text)):
        value = _parsed(each)
        if value is not None:
            return value
    raise NoValue(f'printed "{name} = {text[:60]}", which is not plainly a number, true or false')


def _texts(lines: list[str]) -> dict[str, str]:
    """What follows each "name =". An array may go on over several lines."""
    texts: dict[str, list[str]] = {}
    array: list[str] = []  # the lines of one that may go on in the next
    for line in lines:
        if array and _numbers(line):
            array.append(line)
            if line.endswith("]") and not _is_open("".join(array)):
                array = []
            continue
        array = []
        if "=" not in line or not _PAIR.match(line):
            continue
        _, *parts = _PAIR.split(re.sub(r"\s[#!].*", "", line))
        for place, (name, text) in enumerate(zip(parts[::2], parts[1::2], strict=True)):
            if place and name.lower() in _PARTS_OF_A_MEASUREMENT:
                array = []
                break
            texts[name] = [text]
            may_go_on = _is_open(text) if "[" in text else len(_numbers(text)) > 1
            array = texts[name] if may_go_on else []
    return {name: " ".join(parts).strip(" \t,;") for name, parts in texts.items()}


def _is_open(text: str) -> bool:
    return text.count("[") > text.count("]")


def _parsed(text: str) -> Any:
    """A number, a flag or a list of either, and None if it is not plainly one."""
    if _NO_VALUE.fullmatch(text):
        return math.nan
    words = _words(text)
    is_array = text.startswith(("[", "("))
    if text.count("[") != text.count("]"):
        return None
    if not is_array and any("," in word and readings(word) for word in text.split()):
        return None  # 1,5 may be one number or two
    values: list[Any] = [_FLAGS[word.lower()] for word in words if word.lower() in _FLAGS]
    if len(values) < len(words):
        values = _numbers(text)
    if not values:
        return None
    return values if is_array or len(values) > 1 else values[0]


def _words(text: str) -> list[str]:
    return re.findall(r"[^][\s,;]+", re.sub(r"^\((.*)\)$", r"\1", text.strip()))


def _numbers(text: str) -> list[float]:
    """Empty unless each word is one. Fortran prints stars for a number that does not fit its field."""
    words = _words(text)
    if all(map(_NO_VALUE.fullmatch, words)):
        return []
    numbers: list[Any] = [math.nan if _NO_VALUE.fullmatch(word) else printed_number(word) for word in words]
    return [] if None in numbers else numbers
