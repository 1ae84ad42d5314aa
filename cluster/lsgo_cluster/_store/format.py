"""The stored format: file names, columns and study.json. docs/studies.md describes it for users."""

import hashlib
import json
import re
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store.location import Location
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import tells_of_shared_file

VERSION = 1
MANIFEST = "study.json"
TABLE_OF_KIND = {"optimization": "trials", "grouping": "groupings"}

_TEXT, _INTEGER, _REAL = pa.string(), pa.int64(), pa.float64()
_KEY = {"problem": _TEXT, "algorithm": _TEXT, "run": _INTEGER, "seed": _INTEGER}
_ORIGIN = {"host": _TEXT, "cpu": _TEXT, "versions": _TEXT, "settings": _TEXT}
# Columns that the first release did not write, and what its rows mean by their absence.
_ADDED: dict[str, tuple[pa.DataType, Any]] = {
    "revision": (_INTEGER, 1),
    "warnings": (pa.list_(_TEXT), []),
    "failed_evaluations": (_INTEGER, 0),
    "first_failure": (_TEXT, None),
    "nan_evaluations": (_INTEGER, None),  # null where they were not counted
    "shared_files": (pa.bool_(), False),  # whether its workers rewrote each other's files
    "feasible": (pa.bool_(), True),
    "violation": (_REAL, 0.0),
    "details": (_TEXT, None),  # of the best design, as JSON
}
_ADDED_TO: dict[str, dict[str, tuple[pa.DataType, Any]]] = {
    "trials": {
        **_ADDED,
        "log_names": (pa.list_(_TEXT), []),
        "log_evaluations": (pa.list_(pa.list_(_INTEGER)), []),
        "log_values": (pa.list_(pa.list_(_REAL)), []),
        "group_members": (pa.list_(pa.list_(_INTEGER)), []),
        "group_evaluations": (pa.list_(_INTEGER), []),
    },
    "groupings": {
        **_ADDED,
        "interacting_accuracy": (_REAL, None),
        "independent_accuracy": (_REAL, None),
        "overall_accuracy": (_REAL, None),
        "exact": (pa.bool_(), None),
        "true_members": (pa.list_(pa.list_(_INTEGER)), None),
    },
    "failures": {},
}
_NEVER_NULL = {*_KEY, "settings", *(name for name, (_, default) in _ADDED.items() if default is not None)}

# Types are fixed, never inferred: pandas reads a folder only if its files agree, in null columns too.
SCHEMAS = {
    "trials": pa.schema(
        {
            **_KEY,
            "best_value": _REAL,
            "error": _REAL,
            "evaluations": _INTEGER,
            "grouping_evaluations": _INTEGER,
            "grouping_cut_short": pa.bool_(),
            "stopped": _TEXT,
            "seconds": _REAL,
            "best_x": pa.list_(_REAL),
            "trace_evaluations": pa.list_(_INTEGER),
            "trace_values": pa.list_(_REAL),
            "minimum": _REAL,
            **_ORIGIN,
            **{name: kind for name, (kind, _) in _ADDED_TO["trials"].items()},
        }
    ),
    "groupings": pa.schema(
        {
            **_KEY,
            "method": _TEXT,
            "epsilon": _REAL,
            "separable": _INTEGER,
            "nonseparable": _INTEGER,
            "groups": _INTEGER,
            "evaluations": _INTEGER,
            "success_rate": _REAL,
            "true_separable": _INTEGER,
            "true_nonseparable": _INTEGER,
            "true_groups": _INTEGER,
            "seconds": _REAL,
            "members": pa.list_(pa.list_(_INTEGER)),
            **_ORIGIN,
            **{name: kind for name, (kind, _) in _ADDED_TO["groupings"].items()},
        }
    ),
    "failures": pa.schema({**_KEY, "kind": _TEXT, "cause": _TEXT, "traceback": _TEXT}),
}


def file_name(kind: str, problem: str, algorithm: str, run: int) -> str:
    """The words are for people. The digest keeps names apart, also on disks that ignore letter case."""
    digest = hashlib.sha256(json.dumps([kind, problem, algorithm, run]).encode()).hexdigest()
    return f"{_plain(problem)}_{_plain(algorithm)}_{run:03}_{digest[:16]}.parquet"


def file_of(trial: Trial) -> str:
    return file_name(trial.kind, trial.problem.name, trial.algorithm.name, trial.run)


def stem_of(trial: Trial) -> str:
    """What the names of all of a trial's files begin with. It holds no dot."""
    return file_of(trial).removesuffix(".parquet")


def _plain(name: str) -> str:
    # Never empty: Parquet readers skip a file whose name starts with "_".
    return "-".join(re.findall("[a-z0-9]+", name.lower()))[:32] or "x"


def files_in(location: Location, table: str) -> list[str]:
    return [name for name in location.names(table) if name.endswith(".parquet") and name[0] not in "._"]


def encode_row(table: str, row: dict[str, Any]) -> bytes:
    schema = SCHEMAS[table]
    row = row | {name: default for name, (_, default) in _ADDED_TO[table].items() if row.get(name) is None}
    columns = [pa.array([row[field.name]], field.type) for field in schema]
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.Table.from_arrays(columns, schema=schema),
        sink,
        write_page_checksum=True,
        # With one row to a file, these only cost time and space.
        use_dictionary=False,
        write_statistics=False,
        store_schema=False,
    )
    return sink.getvalue().to_pybytes()


def decode_row(table: str, content: bytes) -> pa.Table | None:
    """The file's one row, or None if it is damaged. Columns that a later release adds are left out."""
    schema = SCHEMAS[table]
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True, pre_buffer=False)
        row = file.read(use_threads=False)
        if not row.schema.equals(schema):
            for name, (kind, default) in _ADDED_TO[table].items():
                if name not in row.column_names:
                    if name == "shared_files":
                        default = tells_of_shared_file(row["warnings"].combine_chunks().flatten().to_pylist())
                    row = row.append_column(name, pa.array([default] * row.num_rows, kind))
            row = row.select(schema.names)
        row.validate()
    except (OSError, ValueError, KeyError, pa.ArrowException):
        return None
    # No checksum covers a file's footer, where damage can turn a value into a null.
    needed = [name for name in schema.names if name in _NEVER_NULL]
    is_sound = row.num_rows == 1 and row.schema.equals(schema)
    return row if is_sound and not any(row[name].null_count for name in needed) else None


def write_manifest(location: Location, study: Study) -> None:
    manifest = {"format": VERSION, "study": json.loads(study.to_json())}
    location.write(MANIFEST, (json.dumps(manifest, indent=2) + "\n").encode())


def read_manifest(location: Location) -> Study | None:
    content = location.read(MANIFEST)
    if content is None:
        return None
    try:
        manifest = json.loads(content)
        if manifest["format"] > VERSION:
            raise StudyError(
                f"{location} holds results in format {manifest['format']}, and this release reads up to "
                f"format {VERSION}. Upgrade lsgo-cluster."
            )
        return Study.from_json(json.dumps(manifest["study"]))
    except (ValueError, KeyError, TypeError) as error:
        raise StudyError(
            f"{location}/{MANIFEST} is damaged, or belongs to another program. Move it away and run the "
            "spec again: that rebuilds it and keeps the stored trials."
        ) from error
