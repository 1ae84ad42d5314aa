"""What `lsgo explain` has found of a design: slopes, prices, a fit's errors, and margins."""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lsgo_cluster._report.drawing.grid import Grid, name_axis
from lsgo_cluster._report.drawing.style import COLOURS
from lsgo_cluster._report.parts import Caution, Figure, Finding, Part, Table, To
from lsgo_cluster._report.sections.design.design import Design
from lsgo_cluster._report.sections.design.tables import written
from lsgo_cluster._words import listed

_MOST_OUTPUTS, _MOST_VARIABLES, _MOST_ROWS = 12, 12, 100
_PRICES = (
    "The price is what the goal gains for each unit by which the limit is eased. Of an array, the numbers "
    "that bind are counted from 0."
)
_MARGINS = f"{_PRICES} A limit that is tightened by its margin should be kept by 99% of the copies."
_SLOPES = "How much each output changes for each unit of a variable."
_EFFECTS = "How much each output changes, at most, when one variable moves by 1% of its range."


def explanation(design: Design, name: str) -> Iterator[Part]:
    found = design.explanation

    def table(kind: str, title: str, note: str, cells: pd.DataFrame, **others: Any) -> Iterator[Table]:
        if len(cells):
            yield Table(f"{name}-{kind}", f"{design.name}: {title}", note, cells, to=To.EVERYWHERE, **others)

    yield from _sentences(design)
    effects = _matrix(design, found["effects"]).iloc[:, :_MOST_OUTPUTS]
    shares = (effects / effects.max()).max(axis=1)
    shown = effects.index[effects.index.isin(shares.nlargest(_MOST_VARIABLES).index)]
    note = ""
    if len(shown) < len(effects):
        note = f" These are the {len(shown)} of {len(effects):,} variables that matter most."
    if found["errors"]:  # the slopes of a fit are 0
        yield from table("errors", "standard errors of the fit", "", _errors(design), words=["Most like"])
    else:
        slopes = _matrix(design, found["slopes"]).loc[shown, effects.columns]
        yield from table("slopes", "slopes", _SLOPES + note, _stacked(slopes, "Slope"), titles=list(slopes))
    prices = _prices(design)[:_MOST_ROWS]
    yield from table("prices", "prices of the limits", _MARGINS if found["margins"] else _PRICES, prices)
    if len(shown):
        draw = partial(_bars, effects.loc[shown])
        yield Figure(f"{name}-variables", f"{design.name}: which variables matter", _EFFECTS + note, draw)


def _sentences(design: Design) -> Iterator[Part]:
    found = design.explanation
    if found["passing"] is not None:
        amounts = (amount if of == "*" else f"{amount} on {of}" for of, amount in found["tolerances"].items())
        copies = f"{found['samples']:,} copies within {listed(amounts)}"
        yield Finding(f"Of {copies}, {found['passing']:.1%} keep every limit.")
    if found["prices"].keys() != {each["limit"] for each in design.best.details.get("limits", [])}:
        yield Finding(
            "It is explained under other limits than its search had, and need not be at their optimum."
        )
    if found["bounds"]:
        yield Finding(f"The slopes show that easing {listed(found['bounds'])} would give a better design.")
    for warning in found["warnings"]:
        yield Caution(f"{design.name}: {warning}")


def _matrix(design: Design, by_name: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """A column for each number of each of these, and a row for each number of a variable."""
    sizes = {variable.name: variable.size for variable in design.variables.each}
    columns: dict[str, dict[str, float]] = {}
    for name, by_variable in by_name.items():
        for variable, numbers in by_variable.items():
            size = sizes.get(variable)
            rows = np.reshape(numbers, (-1, size or 1))
            for (row, place), number in np.ndenumerate(rows):
                column = columns.setdefault(f"{name}[{row}]" if len(rows) > 1 else name, {})
                column[f"{variable}[{place}]" if size else variable] = number
    return pd.DataFrame(columns, dtype=float).dropna(how="all").rename_axis("variable")


def _stacked(matrix: pd.DataFrame, head: str) -> pd.DataFrame:
    """Each column stands under its own title, so that a wide table can be cut."""
    index = pd.MultiIndex.from_product([matrix.index, matrix.columns])
    return pd.DataFrame({head: [written(number, 4) for number in matrix.to_numpy().ravel()]}, index)


def _prices(design: Design) -> pd.DataFrame:
    found = design.explanation
    outputs = design.best.details.get("outputs", {})
    arrays = {name for name, value in outputs.items() if isinstance(value, list)}
    rows = {}
    for limit, price in sorted((found["prices"] | found["bounds"]).items(), key=lambda item: not item[1]):
        row = rows[limit] = {"Price": written(price, 4), "Binds at": ""}
        if arrays.intersection(re.findall(r"[\w.]+", limit)):
            row["Binds at"] = listed(map(str, found["binding"].get(limit, [])))
        if limit in found["margins"]:
            row |= {
                "Kept by": f"{found['keeping'][limit]:.1%}",
                "Margin": written(found["margins"][limit], 3),
            }
    return pd.DataFrame.from_dict(rows, "index").fillna("").rename_axis("limit")


def _errors(design: Design) -> pd.DataFrame:
    found = design.explanation
    errors = _matrix(design, {"error": found["errors"]})["error"][:_MOST_ROWS]
    correlations = _matrix(design, found["correlations"])
    values = design.elements.set_index("name")["best"]
    rows = {}
    for name, error in errors.items():
        row = rows[name] = {"Value": written(values[name]), "Standard error": written(error, 3)}
        if math.isinf(error):
            row["Standard error"] = "not fixed"
        if math.isfinite(error) and len(others := correlations[name].drop(name).dropna()):
            nearest = others.abs().idxmax()
            row |= {"Most like": nearest, "Correlation": written(others[nearest], 4)}
    return pd.DataFrame.from_dict(rows, "index").fillna("").rename_axis("variable")


def _bars(effects: pd.DataFrame) -> matplotlib.figure.Figure:
    grid = Grid(list(effects))
    for panel, (_, heights) in zip(grid.panels, effects.items(), strict=True):
        panel.bar(range(len(heights)), heights.fillna(0), width=0.6, color=COLOURS[0])
        panel.yaxis.set_major_locator(MaxNLocator(4))
        panel.yaxis.set_major_formatter("{x:z.3g}")
        panel.set_ylim(bottom=0)
        name_axis(panel, list(heights.index))
    return grid.finish({"for 1% of the variable's range": Patch(color=COLOURS[0])}, "", "Change")
