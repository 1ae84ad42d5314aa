"""Tables to bytes and back. Pages carry checksums, so damage is noticed and never read as other numbers."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq


def encode(table: pa.Table, metadata: Mapping[str, str] = {}) -> bytes:
    """`metadata` goes into the file's footer."""
    # A dictionary only costs time and space for real numbers, and in a file of one row.
    fields = table.schema if len(table) > 1 else ()
    repeating = [field.name for field in fields if field.type in (pa.string(), pa.int64())]
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        write_page_checksum=True,
        use_dictionary=repeating,
        write_statistics=False,
        store_schema=False,
    ) as writer:
        writer.write_table(table)
        if metadata:
            writer.add_key_value_metadata(metadata)
    return sink.getvalue().to_pybytes()


def decode(
    content: bytes | None, schema: pa.Schema | None = None, added: Mapping[str, Any] = {}
) -> pa.Table | None:
    """The table in a file, or None if the file is missing or damaged.

    With `schema` it has just those columns, so any that a later release adds are left out. `added` has the
    value of each column that an earlier release did not write.
    """
    try:
        reader = pa.BufferReader(content or b"")
        file = pq.ParquetFile(reader, page_checksum_verification=True, pre_buffer=False)
        table = file.read(use_threads=False)
        if schema is not None and not table.schema.equals(schema):
            for name in set(schema.names).difference(table.column_names):
                column = pa.array([added[name]] * len(table), schema.field(name).type)
                table = table.append_column(name, column)
            table = table.select(schema.names)
        table.validate()
    except (OSError, ValueError, KeyError, pa.ArrowException):
        return None
    return table if schema is None or table.schema.equals(schema) else None
