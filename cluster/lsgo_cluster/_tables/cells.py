"""What a cell holds. These rules are the same in every kind of table."""

import math
import re
from collections.abc import Collection, Sequence

from lsgo_cluster._numbers import printed_number, readings

# What stands for a workbook's formula that was never calculated. It is an error, as #DIV/0! is.
UNCALCULATED = "#FORMULA!"
BOTH_MARKS = ".,"

_YES = {"true", "yes", "y", "x", "1", "1.0", "on", "wahr"}
_YES_OR_NO = _YES | {"false", "no", "n", "0", "0.0", "off", "falsch"}
_NO_VALUE = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "<missing>", "-", "--", "–", "—"}
_PLAIN = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?", re.ASCII)  # a quick test that most numbers pass
_ERROR = re.compile(r"#[A-Z][A-Z/0]+[!?]|#N/A")
_MISTYPED = re.compile(r"[-+.~<>≈]*\d.*|.* [+-]?\d*[.,]\d+")
# The signs at the end are a paper's own verdicts.
_QUOTED_MEAN = re.compile(
    r"(?P<mean>.+?)(\s*(±|\+/?-)\s*(?P<std>.+?)|\s*\(\s*(?P<bracketed>.+?)\s*\))?[\s+−=≈~*†‡-]*"
)
_NUMBERED = re.compile(r"(\D*)(\d{1,9})[])]?")


class Exact(str):
    """A number that a workbook holds as a number, so that its point is not in doubt."""


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _readings(cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in _NO_VALUE


def is_error(cell: str) -> bool:
    """Whether it is what a spreadsheet shows for a broken formula."""
    return bool(_ERROR.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether it stands where a number would: a number, a mean with its deviation, or an error."""
    return is_number(cell) or is_error(cell) or mean_and_deviation(cell)[0] != cell


def is_label(cell: str) -> bool:
    """Whether it can be a heading or a name. A mistyped number is none, or it would be dropped in silence."""
    return not (is_missing(cell) or is_value(cell) or _MISTYPED.fullmatch(cell))


def is_comment(cell: str) -> bool:
    return cell.startswith(("#", "%")) and not re.fullmatch(r"# ?\d*", cell) and not is_error(cell)


def hold_numbers(cells: Sequence[str]) -> bool:
    """Whether most cells do. A mistyped one then gets its message, when its column is read."""
    enough = cells[:: len(cells) // 1000 + 1]
    filled = [cell for cell in enough if not is_missing(cell)]
    return 2 * sum(map(is_value, filled)) >= len(filled)


def count_up(cells: Collection[str]) -> bool:
    """Whether they are spelt 1, 2, 3 and so on, or from 0, as programs number rows and columns."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, first)) for first in (0, 1))


def numbers_in(names: Collection[str]) -> list[int]:
    """The numbers of names that differ in nothing else, such as x1, x2 and x10. Empty for other names."""
    parts = [_NUMBERED.fullmatch(name.casefold()) for name in names]
    stems = {part[1] for part in parts if part}
    numbers = [int(part[2]) for part in parts if part]
    return numbers if len(stems) == 1 and len(set(numbers)) == len(names) else []


def mean_and_deviation(cell: str) -> tuple[str, str]:
    """The parts of a cell such as 1.2±0.3 or 1.2 (0.3). Any other cell is given back, with no deviation."""
    parts = _QUOTED_MEAN.fullmatch(cell) if len(cell) <= 100 else None
    if parts and parts["mean"] != cell and is_number(parts["mean"]):
        return parts["mean"], parts["std"] or parts["bracketed"] or ""
    return cell, ""


def decimal_marks(cells: Collection[str]) -> str:
    """Those that the cells show, by a number that can be read in one way only, such as 0,5."""

    def is_shown(mark: str, other: str) -> bool:
        telling = (cell for cell in cells if mark in cell or cell.count(other) > 1)
        return any(list(_readings(cell)) == [mark] for cell in telling if not isinstance(cell, Exact))

    return "".join(mark for mark, other in (".,", ",.") if is_shown(mark, other))


def read_number(cell: str, marks: str, mend: str = "Write one of those") -> float:
    """The `marks` that the file shows settle what 1,234 means. A ValueError ends a sentence on the cell."""
    if marks in ("", ".") and _PLAIN.fullmatch(cell):
        return float(cell)
    found = _readings(cell)
    mark = "." if not marks and "." in cell else marks
    if len(set(found.values())) > 1 and mark not in found:
        raise ValueError(f"could mean {found['.']} or {found[',']}. {mend}")
    number = printed_number(found.get(mark) or next(iter(found.values()), ""))
    if number is not None:
        return number
    if cell == UNCALCULATED:
        raise ValueError("is a formula with no stored value. Recalculate the workbook in Excel, and save it")
    if mean_and_deviation(cell)[1]:
        raise ValueError("is a summary of runs, which only lsgo import --summary takes")
    raise ValueError("is not a number")


def spec_number(cell: str, marks: str) -> float:
    """A finite number in a file that a spec names. There a point counts even if other cells show both."""
    number = read_number(cell, "." if marks == BOTH_MARKS and "," not in cell else marks)
    if not math.isfinite(number):
        raise ValueError("is not finite")
    return number


def read_flag(cell: str) -> bool:
    """A ValueError ends a sentence on the cell."""
    if cell.lower() not in _YES_OR_NO:
        raise ValueError("is neither yes nor no. Write one of those")
    return cell.lower() in _YES


def _readings(cell: str) -> dict[str, str]:
    if isinstance(cell, Exact):
        return {".": cell}
    if "nan" in cell.lower():
        return {}
    return readings(cell.lstrip("'"))  # Excel marks text with an apostrophe
