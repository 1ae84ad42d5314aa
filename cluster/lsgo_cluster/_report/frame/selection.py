"""`--problems`, `--algorithms` and `--control`: names that people give loosely, or by a pattern."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from lsgo_cluster._errors import StudyError
from lsgo_cluster._report.frame.rows import having, in_order, stacked
from lsgo_cluster._words import listed


def of_problems(rows: pd.DataFrame, problems: list[str]) -> pd.DataFrame:
    """The rows of these problems. Each folder must have one of them."""
    kept = rows[rows["problem"].isin(problems)]
    if lacking := set(rows["folder"]) - set(kept["folder"]):
        raise StudyError(f"{min(lacking)} has no results on {listed(problems)}. Leave that folder out.")
    return kept


def of_algorithms(rows: pd.DataFrame, wanted: Sequence[str]) -> pd.DataFrame:
    """The rows of these algorithms, in this order. The grouping experiment stays."""
    runs = having(rows, kind="optimization")
    names = chosen(wanted, list(runs["algorithm"].unique()), "algorithm")
    return stacked([in_order(runs, "algorithm", names), having(rows, kind="grouping")])


def with_control_first(names: list[str], wanted: str | None) -> list[str]:
    """The algorithms, led by the one that the others are tested against."""
    if wanted is None:
        return names
    alike = _matches(wanted, names)
    if len(alike) != 1:
        raise StudyError(
            f'The control "{wanted}" is not an algorithm of this study, which has {_quoted(names)}.'
        )
    return list(dict.fromkeys([*alike, *names]))


def chosen(
    wanted: Sequence[str], names: list[str], noun: str, functions: Mapping[str, str] = {}
) -> list[str]:
    """The `names` that are wanted, in that order. Commas part several. `functions` has each problem's."""
    all_found = []
    for text in wanted:
        pieces = [text] if text in names else [piece.strip() for piece in text.split(",")]
        for piece in filter(None, pieces):
            found = (
                _in_full_or_short(piece, names)
                or _of_function(piece, functions)
                or _matches(f"{piece}/*", names)
            )
            if not found:
                raise StudyError(
                    f'There is no {noun} "{piece}" to report on. The results have {_quoted(names)}.'
                )
            all_found += found
    if not all_found:
        raise StudyError(f"Name at least one {noun} to report on. The results have {_quoted(names)}.")
    return list(dict.fromkeys(all_found))


def _in_full_or_short(wanted: str, names: list[str]) -> list[str]:
    """f1 may stand for cec2013/f1."""
    return _matches(wanted, names) or _matches(f"*/{wanted}", names)


def _of_function(wanted: str, functions: Mapping[str, str]) -> list[str]:
    """A function stands for its problems in all dimensions and instances, or with a dimension in that one."""
    found = set(_in_full_or_short(wanted, list(functions.values())))
    in_all_sizes = [name for name, function in functions.items() if function in found]
    return in_all_sizes or _in_full_or_short(f"{wanted} i*", list(functions))


def _matches(wanted: str, names: list[str]) -> list[str]:
    """The name itself, or else those like it. A * stands for any letters."""
    if wanted in names:
        return [wanted]
    pattern = ".*".join(map(re.escape, _loosely(wanted).split("*")))
    return [name for name in names if re.fullmatch(pattern, _loosely(name))]


def _loosely(name: str) -> str:
    """DECCG is decc-g here as it is in a spec, and the mark of an imported name may be left out."""
    return re.sub(r" \((imported|quoted)\)$", "", name.strip()).casefold().replace("-", "")


def _quoted(names: list[str]) -> str:
    return listed((f'"{name}"' for name in names), most=30) or "none"
