"""The CSV files."""

from collections.abc import Sequence

import pandas as pd

from lsgo_cluster._report.frame.rows import having, made_elsewhere
from lsgo_cluster._report.parts import Section, Spreadsheet, parts_of
from lsgo_cluster._words import spreadsheet_text

# The columns that name an algorithm, and what the names of their marks begin with.
_NAMING = {"algorithm": "", "ahead": "ahead_", "behind": "behind_"}


def files(sections: Sequence[Section], frame: pd.DataFrame) -> dict[str, bytes]:
    """Each file's content. `frame` is the report's, and tells which algorithms were imported."""
    imported = made_elsewhere(frame).drop_duplicates("algorithm").set_index("algorithm")
    return {
        f"{sheet.name}.csv": _encoded(_marked_by_column(sheet.rows, imported))
        for sheet in parts_of(sections, Spreadsheet)
    }


def _marked_by_column(rows: pd.DataFrame, imported: pd.DataFrame) -> pd.DataFrame:
    """A script looks an algorithm up by its plain name, so the marks move to columns of their own."""
    marks = {"imported": imported.index, "quoted": having(imported, origin="quoted").index}
    rows = rows.copy()
    for column in rows.columns.intersection(list(_NAMING)):
        for mark, names in marks.items():
            if len(names) and _NAMING[column] + mark not in rows:
                rows[_NAMING[column] + mark] = rows[column].isin(names)
        rows[column] = rows[column].replace(imported["name"].to_dict())
    return rows


def _encoded(rows: pd.DataFrame) -> bytes:
    worded = rows.select_dtypes(exclude=["number", "bool"])
    text = rows.assign(**worded.map(_as_text)).to_csv(index=False, lineterminator="\n")
    # Excel needs a byte-order mark to read UTF-8, and some readers trip over one, so ASCII gets none.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _as_text(value: object) -> object:
    return spreadsheet_text(value) if isinstance(value, str) else value
