"""A best design's variables, limits and outputs, each beside the start's."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lsgo._runner import margins
from lsgo_cluster._report.cells import NOTHING
from lsgo_cluster._report.parts import Table, To
from lsgo_cluster._report.sections.design.design import NEAR, Design
from lsgo_cluster._words import counted

_LONGEST = 60  # characters of a text in a cell
_NOTES = {
    "variables": "lsgo best prints them all, with every digit.",
    "limits": (
        "The tightest comes first. The margin is how far the value may still move, and the share is the "
        "margin over the bound. An array is judged by its worst number."
    ),
    "outputs": "",
}


def tables(design: Design, name: str, most: int, to: To) -> Iterator[Table]:
    """Each has at most `most` rows."""
    details = design.best.details
    found = {
        "variables": (_variables(design, most), len(design.elements)),
        "limits": (_limits(design)[:most], len(details.get("limits", []))),
        "outputs": (_outputs(design)[:most], len(details.get("outputs", []))),
    }
    start = "Start" if design.first_name == "start" else "First"
    for what, (rows, count) in found.items():
        if not rows:
            continue
        note = _NOTES[what]
        if any(row.get("Bound", "").startswith("near") for row in rows):
            note += f" Near is within {NEAR:.1%} of the range."
        if count > most:
            note = f"These are {most:,} of the {count:,} {what}. {note}".strip()
        table = pd.DataFrame(rows).rename(columns={"Start": start}).set_index(what.removesuffix("s"))
        title = f"{design.name}: {what} of the best design"
        yield Table(f"{name}-{what}", title, note, table, words=["Range", "Bound", "State"], to=to)


def written(value: Any, digits: int = 6) -> str:
    """A variable's or an output's value, short enough for a cell."""
    if isinstance(value, list):
        return _array(np.ravel(value).tolist())
    if isinstance(value, str):
        return value if len(value) <= _LONGEST else f"{value[: _LONGEST - 1]}…"
    if value is None or math.isnan(value):
        return NOTHING
    return str(value).lower() if isinstance(value, int) else f"{value:z.{digits}g}"


def _array(values: list[Any]) -> str:
    if len(values) <= 3:
        return f"[{', '.join(written(value, 4) for value in values)}]"
    if isinstance(values[0], bool):
        return f"{sum(values):,} of {len(values):,} true"
    known = [value for value in values if not math.isnan(value)]
    count = f"{len(known):,} of {len(values):,}" if len(known) < len(values) else f"{len(values):,}"
    if not known:
        return f"{count} numbers"
    return f"{count} numbers, {written(min(known), 4)} to {written(max(known), 4)}"


def _variables(design: Design, most: int) -> list[dict[str, str]]:
    """A long array does not crowd out the single variables."""
    return [
        {
            "variable": element.name,
            "Start": "" if math.isnan(element.start) else _value(element, element.start),
            "Best": _value(element, element.best),
            "Range": _range(element),
            "Bound": element.bound,
        }
        for element in design.elements.sort_values("count", kind="stable")[:most].sort_index().itertuples()
    ]


def _value(element: Any, number: float) -> str:
    """With six digits, or more in a range that is narrow beside its numbers."""
    width = element.upper - element.lower
    narrowness = max(abs(element.lower), abs(element.upper)) / width if width else 1
    digits = max(6, 3 + math.ceil(math.log10(narrowness)))
    return written(element.variable.values(np.array([number])).tolist()[0], digits)


def _range(element: Any) -> str:
    variable = element.variable
    ends = f"{_value(element, element.lower)} to {_value(element, element.upper)}"
    if variable.items:
        whole_list = ", ".join(map(written, variable.items))
        if len(whole_list) <= _LONGEST // 2:
            return whole_list
        count = len(variable.items)
        return counted(count, "choice") if variable.kind == "choice" else f"{counted(count, 'value')}, {ends}"
    if element.lower == element.upper:
        return "fixed"
    if variable.step:
        ends += f", by {variable.step:g}"
    elif variable.kind == "integer":
        ends += ", whole"
    return f"{ends}, log" if variable.is_log else ends


def _limits(design: Design) -> list[dict[str, str]]:
    details = design.best.details
    at_first = {limit["limit"]: limit for limit in design.first.get("limits", [])}
    flags = {name for name, value in details.get("outputs", {}).items() if np.asarray(value).dtype == bool}
    rows = []
    for limit in sorted(details.get("limits", []), key=_slack):
        first = at_first.get(limit["limit"], {"value": None, "holds": True})
        values = [first["value"], limit["value"]]
        margin = written(limit["margin"], 3)
        # A bound of 0, or one that is another output, has no size to take a share of.
        has_share = limit["share"] != limit["margin"] and math.isfinite(limit["share"])
        share = f"{written(100 * limit['share'], 3)}%" if has_share else ""
        if flags.intersection(re.findall(r"[\w.]+", limit["limit"])):  # true or false, which has no margin
            values = [{0: False, 1: True}.get(value) for value in values]
            margin = share = ""
        was, now = map(written, values)
        rows.append(
            {
                "limit": limit["limit"],
                "Start": was if first["holds"] else f"{was} (broken)",
                "Best": now,
                "Margin": margin,
                "Share": share,
                "State": margins.state(limit),
            }
        )
    return rows


def _slack(limit: dict[str, Any]) -> tuple[bool, float]:
    return limit["holds"], np.nan_to_num(limit["share"], nan=-np.inf)


def _outputs(design: Design) -> list[dict[str, str]]:
    """The goal first. A model that returns just its goal has no outputs to show."""
    outputs = design.best.details.get("outputs", {})
    at_first = design.first.get("outputs", {})
    names = [] if list(outputs) == ["value"] else sorted(outputs, key=lambda name: name != design.goal)
    return [
        {"output": name, "Start": written(at_first.get(name)), "Best": written(outputs[name])}
        for name in names
    ]
