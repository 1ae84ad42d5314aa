"""Compile every kernel once for a machine, rather than once in each worker."""

from contextlib import suppress
from functools import cache

import numpy as np

from lsgo._algorithms.optimizers import OPTIMIZERS
from lsgo._door.journal import digests_of
from lsgo._files import lock_if_possible
from lsgo._native.cache import kernel_folder
from lsgo._problems.catalog import benchmark
from lsgo._run.api import minimize


@cache
def compile_kernels() -> None:
    """The first process compiles while the others wait, and then they all load from the cache at once."""
    if folder := kernel_folder():
        # The lock and the mark only save time. Each process still compiles whatever it cannot load.
        with suppress(OSError), lock_if_possible(folder / "lock"):
            compiled = folder / "compiled"
            if not compiled.exists():
                _call_every_kernel()
                compiled.touch()
                return
    _call_every_kernel()


def _call_every_kernel() -> None:
    separable = benchmark("cec2010/f2", dimension=8)
    chained = benchmark("cec2010/f19", dimension=8)
    for optimizer in OPTIMIZERS:
        minimize(
            separable, "cc", budget=200, seed=0, optimizer=optimizer, schedule="weighting",
            population=5, generations=1, weighting_generations=1,
        )  # fmt: skip
    minimize(benchmark("cec2010/f19", dimension=40), "auto", budget=400, seed=0)  # too many for its model
    for algorithm in ("cma-es", "sep-cma-es", "mm-es", "cbcc-rdg3"):
        minimize(chained, algorithm, budget=200, seed=0)
    minimize(chained, "cso", budget=20, seed=0, population=10)
    minimize(chained, lambda objective, lower, upper, rng: objective(lower), budget=1, seed=0)
    digests_of(np.zeros((1, 2)), np.uint64(0))
