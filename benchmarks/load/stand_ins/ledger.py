"""A file with a line for each stand-in trial, which the stand-ins and the benchmark map into memory."""

import os
import re
from pathlib import Path

import numpy as np

VARIABLE = "LOAD_LEDGER"  # names the file
LINE = np.dtype(
    [
        ("started", float),  # as from time.time(), or 0
        ("evaluations", int),  # that it has made, and told or tried to tell
        ("journal_size", int),  # of the one that it was given
        ("journal_crc", int),
    ]
)
EVALUATION_SECONDS = 1.0
_BLOCK_SIZE = 287  # bytes, as in a real journal of the design


def create(file: Path, trials: int) -> np.ndarray:
    return np.memmap(file, LINE, "w+", shape=trials)


def of_this_run() -> np.ndarray:
    return np.asarray(np.memmap(os.environ[VARIABLE], LINE, "r+"))


def block_of(run: int, evaluations: int) -> bytes:
    """The driver never looks inside a journal, so these blocks only say how far their trial has come."""
    return f"<run {run}: {evaluations}>".encode().ljust(_BLOCK_SIZE)


def progress_in(journal: bytes) -> list[tuple[int, int]]:
    """The run and the evaluations of each block."""
    return [(int(run), int(count)) for run, count in re.findall(rb"<run (\d+): (\d+)>", journal)]
