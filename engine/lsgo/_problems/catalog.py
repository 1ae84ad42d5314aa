"""Benchmark functions by name."""

import difflib
import os
import re
from collections.abc import Sized

from lsgo._errors import InputError, unknown
from lsgo._options import whole_number
from lsgo._problems import bbob, cec2010, cec2013, overlap_suite
from lsgo._problems.benchmark import Benchmark
from lsgo._problems.box import MAX_DIMENSION
from lsgo._problems.problem import Problem
from lsgo._problems.terms import HALF_WIDTHS


def _numbered(suite: str, functions: Sized) -> tuple[str, ...]:
    return tuple(f"{suite}/f{number}" for number in range(1, len(functions) + 1))


_PAPER = {f"paper/f{k}": f"cec2010/f{n}" for k, n in enumerate((2, 3, 5, 10, 11, 12, 15, 16, 18, 20), 1)}
SUITES = {
    "paper": tuple(_PAPER),
    "cec2010": _numbered("cec2010", cec2010.FUNCTIONS),
    "cec2013": _numbered("cec2013", cec2013.FUNCTIONS),
    **{name: _numbered(name, suite.functions) for name, suite in bbob.SUITES.items()},
    overlap_suite.SUITE: _numbered(overlap_suite.SUITE, overlap_suite.FUNCTIONS),
}
_NAMES = [name for names in SUITES.values() for name in names]


def benchmark(
    name: str,
    *,
    dimension: int | None = None,
    instance: int | None = None,
    data: str | os.PathLike[str] | None = None,
) -> Problem:
    """A function such as "cec2010/f15", "cec2013/f4", "paper/f7", "overlap/f2" or "bbob-largescale/f8".

    Instance 0 at the default dimension is the official function; others have their own shift, permutation and
    rotation. CEC2013 has only the official ones, and needs the file that `lsgo data cec2013` writes: give its
    path as `data` if it is not in its usual place. COCO's bbob-largescale, bbob-constrained and bbob-mixint
    need the package coco-experiment. Their instances count from 1. By default they have 80, 10 and 20
    variables.

    >>> benchmark("paper/f7").dimension
    1000
    """
    instance = first_instance(name) if instance is None else instance
    size = check(name, dimension, instance)
    instance = int(instance)
    suite, number = _parts(name)
    if suite in bbob.SUITES:
        return bbob.problem(suite, number, size, instance)
    if suite == overlap_suite.SUITE:
        return overlap_suite.function(number, instance)
    terms = cec2013.terms(number, data) if suite == "cec2013" else cec2010.terms(number, size, instance)
    minimum = None if (suite, number) == ("cec2013", cec2013.CONFLICTING) else 0.0
    return Benchmark(full_name(name), terms, HALF_WIDTHS[terms[0].base], minimum)


def full_name(name: str) -> str:
    """The name in its usual spelling."""
    spelt = re.sub(r"f0+(?=\d)", "f", str(name).strip().lower())
    if spelt in _NAMES:
        return spelt
    if spelt in SUITES:
        raise InputError(f'"{name}" is a suite. Name one of its functions, such as "{SUITES[spelt][0]}".')
    readings = [known for known in _NAMES if known.endswith(f"/{spelt}")]
    if len(readings) > 1:
        named = [f'"{each}"' + (f" (which is {_PAPER[each]})" if each in _PAPER else "") for each in readings]
        raise InputError(f'"{name}" is ambiguous. Write {" or ".join(named)}.')
    suite = spelt.partition("/")[0]
    if suite in SUITES:
        raise InputError(
            f'unknown problem "{name}". That suite has {SUITES[suite][0]} to {SUITES[suite][-1]}.'
        )
    near = readings or difflib.get_close_matches(spelt, [*SUITES, *_NAMES])
    raise InputError(unknown("problem", name, near or SUITES))


def official_name(name: str) -> str:
    """The function's name in its competition."""
    name = full_name(name)
    return _PAPER.get(name, name)


def describe(name: str) -> str:
    suite, number = _parts(name)
    if suite in bbob.SUITES:
        return bbob.SUITES[suite].functions[number - 1]
    if suite == overlap_suite.SUITE:
        return overlap_suite.describe(number)
    base, shape = (cec2013.FUNCTIONS if suite == "cec2013" else cec2010.FUNCTIONS)[number]
    return f"{base.name.capitalize()}, {shape}"


def first_instance(name: str) -> int:
    return int(_parts(name)[0] in bbob.SUITES)


def check(name: str, dimension: int | None, instance: int) -> int:
    """The function's dimension, if it exists with these options. Nothing is built."""
    suite, number = _parts(name)
    whole_number("instance", instance, 0)
    size = None if dimension is None else whole_number("dimension", dimension, 1, MAX_DIMENSION)
    if suite in bbob.SUITES:
        return bbob.check(suite, size, int(instance))
    if suite == overlap_suite.SUITE:
        return overlap_suite.check(number, size)
    if suite == "cec2013":
        return cec2013.check(number, size, instance)
    cec2010.group_count(number, size or 1000)
    return size or 1000


def _parts(name: str) -> tuple[str, int]:
    suite, _, number = official_name(name).partition("/f")
    return suite, int(number)
