"""The texts of a report: numbers as cells show them, notes, and names of files."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

NOTHING = "–"
SIGNS = ""  # the head of a column that holds the signs of a test
_SIGN_OF_VERDICT = {"better": "+", "same": "≈", "worse": "-"}


@dataclass(frozen=True)
class Bold:
    text: str

    def __str__(self) -> str:
        return self.text


Cell = str | Bold


def bold(texts: pd.Series, where: pd.Series) -> pd.Series:
    """The same column, with some of its cells in bold."""
    return texts.astype(object).mask(where, texts.map(Bold))


def signs(verdicts: pd.Series) -> pd.Series:
    """The sign of each test's verdict, or no text where it has none."""
    return verdicts.map(lambda verdict: _SIGN_OF_VERDICT.get(verdict, ""))


def out_of(counts: pd.Series, totals: pd.Series) -> pd.Series:
    """Such as 3/5, or no text where there is nothing to count."""
    texts = [f"{count:.0f}/{total}" if total else "" for count, total in zip(counts, totals, strict=True)]
    return pd.Series(texts, counts.index)


def or_state(table: pd.DataFrame, states: pd.Series) -> pd.DataFrame:
    """The row of a trial that has not finished says only that it is missing, or that it failed."""
    instead = pd.DataFrame("", table.index, table.columns).assign(**{table.columns[0]: states})
    return table.where(states == "finished", instead, axis="index")


def sentences(texts: Iterable[str]) -> str:
    """A note or a caption, from those of its sentences that have any text."""
    return " ".join(filter(None, texts))


def number(value: float, digits: int = 3) -> str:
    """The field prints errors with three significant digits."""
    return NOTHING if math.isnan(value) else f"{value:.{digits - 1}e}"


def digits_to_tell_apart(values: Iterable[float]) -> int:
    """From 3 to 8. An objective's values may differ only far behind a large constant."""
    distinct = {number(value, 8) for value in values if not math.isnan(value)}
    return next(n for n in range(3, 9) if len({number(float(text), n) for text in distinct}) == len(distinct))


def decimal(value: float) -> str:
    return NOTHING if math.isnan(value) else f"{value:.2f}"


def probability(value: float) -> str:
    if math.isnan(value):
        return NOTHING
    return f"{value:.4f}" if value >= 0.001 else f"{value:.1e}"


def percent(share: float) -> str:
    """One miss in 10,000 is still not 100%."""
    if math.isnan(share):
        return NOTHING
    return "100%" if share == 1 else f"{min(share, 0.999):.1%}"


def slug(name: str) -> str:
    """A piece of a file name or LaTeX label: nothing but lower-case ASCII letters, digits and hyphens."""
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-") or "unnamed"
