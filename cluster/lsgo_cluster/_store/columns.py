"""A history's columns in Arrow. A model's outputs may come and go, and change their type or their length."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

_LAST_COLUMNS = ("value", "feasible", "violation", "seconds", "failure")


def table_of(columns: dict[str, Any]) -> pa.Table:
    """From NumPy's arrays, with a row for each evaluation."""
    return pa.table({name: _array(column) for name, column in columns.items()})


def _array(column: np.ndarray) -> pa.Array:
    if column.ndim > 1:
        offsets = np.arange(len(column) + 1) * (column.size // len(column))
        return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), _array(column.ravel()))
    if column.dtype != object:
        return pa.array(column)
    cells = column.tolist()
    if {type(cell) for cell in cells} - {type(None)} == {np.ndarray}:  # an output of changing length
        return pa.array([None if cell is None else cell.ravel() for cell in cells])
    return _texts(cells)


def _texts(cells: list[Any]) -> pa.Array:
    return pa.array([None if cell is None else _text(cell) for cell in cells], pa.string())


def _text(cell: Any) -> str:
    text = cell if isinstance(cell, str) else json.dumps(cell, default=lambda array: array.tolist())
    return text.encode(errors="backslashreplace").decode()  # Parquet takes only valid UTF-8


def common_schema(schemas: Iterable[pa.Schema]) -> pa.Schema:
    """One that has every column of these. A column of several types becomes text, unless all are numbers."""
    kinds: dict[str, set[pa.DataType]] = {}
    for schema in schemas:
        for field in schema:
            kinds.setdefault(field.name, set()).add(field.type)
    names = sorted(kinds, key=lambda name: name in _LAST_COLUMNS)
    return pa.schema({name: _common_type(kinds[name]) for name in names})


def _common_type(kinds: set[pa.DataType]) -> pa.DataType:
    if len(kinds) == 1:
        return next(iter(kinds))
    if all(map(pa.types.is_list, kinds)):
        return pa.list_(_common_type({kind.value_type for kind in kinds}))
    return pa.float64() if kinds == {pa.int64(), pa.float64()} else pa.string()


def conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The table with the columns and types of `schema`, which is common to it and others."""
    present = set(table.column_names)
    columns = []
    for field in schema:
        if field.name not in present:
            column = pa.nulls(len(table), field.type)
        elif field.type == pa.string() and table[field.name].type != pa.string():
            column = _texts(table[field.name].to_pylist())
        else:
            column = table[field.name].cast(field.type, safe=False)
        columns.append(column)
    return pa.Table.from_arrays(columns, schema=schema)


def joined(tables: list[pa.Table]) -> pa.Table:
    """The rows of all these tables, one after the other."""
    schema = common_schema(table.schema for table in tables)
    return pa.concat_tables(conformed(table, schema) for table in tables)
