"""Arrays for kernels to work in, and reading them across their rows."""

import numpy as np

from lsgo._arrays import Floats
from lsgo._native import inline
from lsgo._native.lanes import Lanes, load, transpose

_LINE = 64  # bytes


def aligned(rows: int, columns: int) -> Floats:
    """Zeros that start on a cache line, so that a vector does not straddle two."""
    buffer = np.zeros(rows * columns + _LINE // 8)
    skip = -buffer.ctypes.data % _LINE // 8
    return buffer[skip : skip + rows * columns].reshape(rows, columns)


@inline
def load_columns(matrix: Floats, width: int, first: int, rows: int, column: int) -> tuple[Lanes, ...]:
    """Eight columns of a matrix (rows, width), each as the lanes of its eight rows from `first` on.

    Past the matrix's end the last row is repeated, and columns are 0.
    """
    last, count = rows - 1, width - column

    def row(k: int) -> Lanes:
        return load(matrix, min(first + k, last) * width + column, count)

    return transpose((row(0), row(1), row(2), row(3), row(4), row(5), row(6), row(7)))
