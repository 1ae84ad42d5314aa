"""What the headings mean in the tables that a spec names: of variables, of bounds and of starts."""

import re

from lsgo_cluster._tables.table import Words

# The words that may head each of a variable's properties.
COLUMNS = {
    "name": {"name", "variable", "var", "parameter", "param"},
    "lower": {"lower", "low", "lo", "lb", "min", "minimum"},
    "upper": {"upper", "high", "hi", "ub", "max", "maximum"},
    "start": {"x0", "start", "initial", "guess", "init", "starting"},
    "scale": {"scale"},
    "log": {"log", "logarithmic", "scale"},
    "integer": {"integer", "int"},
    "type": {"type", "kind"},
    "values": {"values", "catalogue", "catalog"},
    "choices": {"choices", "options"},
    "size": {"size"},
    "step": {"step", "increment", "size"},  # "size" alone fits the line above first
}
NOTES = {"unit", "units", "description", "note", "notes", "comment", "comments", "remark", "remarks"}
TOTALS = {"total", "sum", "mean", "average"}  # a spreadsheet's last row
_FILLERS = {"bound", "bounds", "limit", "value", "design", "is", "allowed"}


def heading_words(cell: str) -> list[str]:
    """Without a unit in brackets."""
    return re.findall(r"[^\W_]+", re.sub(r"[(\[]\D.*", "", cell).casefold())


def column_key(heading: str) -> str:
    """The property that a heading such as "LowerBound (mm)" stands for, or empty text."""
    words = set(heading_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))) - _FILLERS
    return next((key for key, known in COLUMNS.items() if words and words <= known), "")


# A step tells no header from other text: "# increment" above a start is only a comment.
WORDS = Words(is_heading=lambda cell: column_key(cell) not in ("", "step"))
