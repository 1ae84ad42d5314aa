"""The CEC2013 LSGO suite (Li, Tang, Omidvar, Yang and Qin), from the data that `lsgo data cec2013` stores."""

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lsgo._arrays import Floats
from lsgo._errors import InputError
from lsgo._files import cache_folder
from lsgo._problems.terms import CEC2013_TRANSFORMS, Base, Term

CONFLICTING = 14  # the function whose groups each have their own shift, so that no point reaches 0
_OVERLAPPING = (13, 14)
OVERLAP = 5  # variables that an overlapping group shares with the next
FUNCTIONS = {
    1: (Base.ELLIPTIC, "no groups"),
    2: (Base.RASTRIGIN, "no groups"),
    3: (Base.ACKLEY, "no groups"),
    4: (Base.ELLIPTIC, "7 groups"),
    5: (Base.RASTRIGIN, "7 groups"),
    6: (Base.ACKLEY, "7 groups"),
    7: (Base.SCHWEFEL, "7 groups"),
    8: (Base.ELLIPTIC, "all in groups"),
    9: (Base.RASTRIGIN, "all in groups"),
    10: (Base.ACKLEY, "all in groups"),
    11: (Base.SCHWEFEL, "all in groups"),
    12: (Base.ROSENBROCK, "no groups"),
    13: (Base.SCHWEFEL, "overlapping groups"),
    14: (Base.SCHWEFEL, "overlapping groups that conflict"),
    15: (Base.SCHWEFEL, "no groups"),
}
_MEND = "Run `lsgo data cec2013` to fetch it."


def usual_place() -> Path:
    return cache_folder() / "cec2013.npz"


def data_file(chosen: str | os.PathLike[str] | None = None) -> Path:
    """The suite's data: an array for each of the competition's files, under a name such as "F4-xopt"."""
    path = usual_place() if chosen is None else Path(chosen)
    if not path.is_file():
        raise InputError(f"The CEC2013 suite's data is not at {path}. {_MEND}", "data")
    return path


def check(number: int, dimension: int | None, instance: int) -> int:
    """The function's dimension. Its data cannot be generated, so there is only the official instance."""
    official = 1000 - 19 * _overlap(number)
    if dimension not in (None, official):
        raise InputError(
            f"cec2013/f{number} exists only with {official} variables, not {dimension}. "
            "The cec2010 functions take other dimensions.",
            "dimension",
        )
    if instance != 0:
        raise InputError(
            f"cec2013/f{number} has only the official instance, 0. The cec2010 functions have others.",
            "instance",
        )
    return official


def terms(number: int, data: str | os.PathLike[str] | None) -> list[Term]:
    path = data_file(data)
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as arrays:
            return _terms(number, arrays)
    except (OSError, EOFError, ValueError, LookupError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} does not hold the CEC2013 suite's data ({error}). {_MEND}", "data"
        ) from None


def _overlap(number: int) -> int:
    return OVERLAP if number in _OVERLAPPING else 0


def _terms(number: int, arrays: Mapping[str, Floats]) -> list[Term]:
    base, shape = FUNCTIONS[number]
    shift = arrays[f"F{number}-xopt"]
    if shape == "no groups":
        return [Term(base, np.arange(len(shift)), shift, transform=CEC2013_TRANSFORMS[base])]

    order = arrays[f"F{number}-p"].astype(np.int64) - 1
    sizes = arrays[f"F{number}-s"].astype(int).tolist()
    weights = arrays[f"F{number}-w"].tolist()
    # The suite rotates column vectors, and a term row vectors.
    rotations = {size: np.ascontiguousarray(arrays[f"F{number}-R{size}"].T) for size in set(sizes)}
    found: list[Term] = []
    start = 0
    for size, weight in zip(sizes, weights, strict=True):
        group = order[start - len(found) * _overlap(number) :][:size]
        own_shift = shift[start : start + size] if number == CONFLICTING else shift[group]
        found.append(Term(base, group, own_shift, rotations[size], weight, CEC2013_TRANSFORMS[base]))
        start += size
    rest = order[start:]
    if len(rest):
        base = Base.SPHERE if base is Base.SCHWEFEL else base
        found.append(Term(base, rest, shift[rest], transform=CEC2013_TRANSFORMS[base]))
    return found
