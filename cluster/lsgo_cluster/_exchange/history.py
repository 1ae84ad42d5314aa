"""The histories of a study's trials, as one table or one file."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from lsgo._runner import columns, files
from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import is_uri, open_location
from lsgo_cluster._store.columns import common_schema, conformed, joined
from lsgo_cluster._store.format import stem_of
from lsgo_cluster._store.history import list_pieces, scan_history
from lsgo_cluster._store.read import check_names, stored_study
from lsgo_cluster._study import Trial
from lsgo_cluster._words import spreadsheet_text

if TYPE_CHECKING:
    import pandas as pd

_KEY = pa.schema({"problem": pa.string(), "algorithm": pa.string(), "run": pa.int64()})


class Histories:
    """Those of the chosen trials, as far as they have come by now."""

    def __init__(
        self, results: str, problem: str | None = None, algorithm: str | None = None, run: int | None = None
    ) -> None:
        self._location = location = open_location(results)
        study = stored_study(location)
        self._pieces = list_pieces(location)
        check_names(location, study, problem, algorithm)
        if run is not None and not 1 <= run <= study.runs:
            raise StudyError(f"{location} has no run {run}. Its runs count from 1 to {study.runs}.")
        self.trials = [
            trial
            for trial in study.trials()
            if problem in (None, trial.problem.name)
            and algorithm in (None, trial.algorithm.name)
            and run in (None, trial.run)
            and stem_of(trial) in self._pieces
        ]
        self.damaged: list[str] = []

    def frame(self) -> pd.DataFrame:
        """A row for each evaluation, which begins with its problem, algorithm and run."""
        return joined([_KEY.empty_table(), *self._tables(with_key=True)]).to_pandas()

    def write(self, out: str) -> int:
        """Write CSV or Parquet, with one stored file in memory at a time. Returns the number of rows."""
        path = Path(out).expanduser()
        if is_uri(out) or path.suffix.lower() not in (".csv", ".parquet"):
            raise StudyError(
                f'--out takes a file on this machine that ends in .csv or .parquet, not "{out}".'
            )
        if not self.trials:
            raise StudyError(
                f"No such trial in {self._location} has a history yet. Where evaluations are fast, one is "
                "kept only if the problem says history: true."
            )
        write = self._write_csv if path.suffix.lower() == ".csv" else self._write_parquet
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with files.drafting(path) as file:
                return sum(write(file))
        except OSError as error:
            raise StudyError(f"Cannot write {out}: {error.strerror or error}.") from error

    def _tables(self, with_key: bool = False) -> Iterator[pa.Table]:
        self.damaged.clear()
        for trial in self.trials:
            for table in scan_history(self._location, self._pieces[stem_of(trial)], self.damaged):
                yield _with_key(table, trial) if with_key or len(self.trials) > 1 else table

    # The columns must be known first, so both writers read the stored files twice. They yield counts of rows.

    def _write_parquet(self, file: IO[bytes]) -> Iterator[int]:
        schema = common_schema(table.schema for table in self._tables())
        with pq.ParquetWriter(file, schema) as writer:
            for table in self._tables():
                writer.write_table(conformed(table, schema))
                yield len(table)

    def _write_csv(self, file: IO[bytes]) -> Iterator[int]:
        schemas = []
        widths: dict[str, int] = {}  # of the arrays
        is_ascii = True
        for table in self._tables():
            schemas.append(table.schema)
            for name, column in zip(table.column_names, table.columns, strict=True):
                if pa.types.is_list(column.type):
                    widths[name] = max(widths.get(name, 0), pc.max(pc.list_value_length(column)).as_py() or 0)
                    column = pc.list_flatten(column)
                is_ascii &= name.isascii() and _is_ascii(column)
        schema = common_schema(schemas)
        if not is_ascii:  # Excel needs the mark to read UTF-8, and some readers trip over one
            file.write(codecs.BOM_UTF8)
        for number, table in enumerate(self._tables()):
            options = pyarrow.csv.WriteOptions(include_header=number == 0)
            pyarrow.csv.write_csv(_flat(conformed(table, schema), widths), file, options)
            yield len(table)


def _with_key(table: pa.Table, trial: Trial) -> pa.Table:
    """A variable or an output that is named like one of these columns gets a prefix."""
    variables = dict(trial.problem.settings.get("variables", ()))
    taken = {*_KEY.names, *table.column_names}
    prefixes = {name: columns.VARIABLE if name in variables else columns.OUTPUT for name in _KEY.names}
    headings = {name: columns.heading_of(name, prefix, taken) for name, prefix in prefixes.items()}
    table = table.rename_columns([headings.get(name, name) for name in table.column_names])
    for place, value in enumerate([trial.problem.name, trial.algorithm.name, trial.run]):
        table = table.add_column(place, _KEY.field(place), pa.repeat(value, len(table)))
    return table


def _is_ascii(column: pa.ChunkedArray) -> bool:
    return column.type != pa.string() or pc.all(pc.string_is_ascii(column)).as_py() is not False


def _flat(table: pa.Table, widths: dict[str, int]) -> pa.Table:
    """With a column for each place in an array, and cells that are safe in a spreadsheet."""
    names, cells = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if not pa.types.is_list(column.type):
            names.append(name)
            cells.append(column)
        elif width := widths[name]:
            padded = pc.list_slice(column, 0, width, return_fixed_size_list=True)
            names += [f"{name}[{index}]" for index in range(width)]
            cells += [pc.list_element(padded, index) for index in range(width)]
    return pa.Table.from_arrays(list(map(_as_cells, cells)), list(map(spreadsheet_text, names)))


def _as_cells(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)
    if column.type != pa.string():
        return column
    texts = pc.unique(column).drop_null()
    return pa.array(map(spreadsheet_text, texts.to_pylist()), pa.string()).take(pc.index_in(column, texts))
