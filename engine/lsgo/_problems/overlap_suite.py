"""Our suite of overlapping functions: like CEC2013's F13 and F14, with other patterns and degrees."""

import numpy as np

from lsgo._arrays import Indices
from lsgo._errors import InputError
from lsgo._problems.benchmark import Benchmark
from lsgo._problems.composed import build, seeded, shuffled
from lsgo._problems.terms import Base

SUITE = "overlap"
DIMENSION = 1000
_BLOCKS = [25] * 10 + [50] * 5 + [100] * 5  # the sizes in F13 and F14
# The pattern, the variables that a group shares with its neighbour, and whether their optima conflict.
FUNCTIONS = {
    1: ("chain", 2, False),
    2: ("chain", 10, False),
    3: ("ring", 2, True),
    4: ("ring", 10, True),
    5: ("star", 2, False),
    6: ("star", 10, False),
}


def describe(number: int) -> str:
    pattern, overlap, conflict = FUNCTIONS[number]
    text = f"Schwefel, a {pattern} of groups that share {overlap} variables"
    return f"{text} and conflict" if conflict else text


def check(number: int, dimension: int | None) -> int:
    if dimension not in (None, DIMENSION):
        raise InputError(
            f"{SUITE}/f{number} exists only with {DIMENSION} variables, not {dimension}. "
            "Use compose for other sizes.",
            "dimension",
        )
    return DIMENSION


def function(number: int, instance: int) -> Benchmark:
    """The functions of one instance have the same blocks, weights and optimum, to be comparable."""
    pattern, overlap, conflict = FUNCTIONS[number]
    random = seeded(f"{SUITE}/{instance}")
    groups = linked_blocks(random.permutation(_BLOCKS).tolist(), pattern, overlap)
    normals = random.standard_normal(len(groups)).tolist()
    weights = [10.0 ** (3 * normal) for normal in normals]  # as CEC2013's
    bases = [Base.SCHWEFEL] * len(groups)
    groups = shuffled(groups, DIMENSION, random)
    return build(f"{SUITE}/f{number}", groups, bases, weights, DIMENSION, random, conflict)


def linked_blocks(sizes: list[int], pattern: str, overlap: int) -> list[Indices]:
    """Consecutive blocks of variables, each joined by the first `overlap` variables of another block.

    In a chain that is the next block, in a ring the last one also takes from the first, and in a star all do.
    """
    blocks = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    lenders = {
        "chain": [*blocks[1:], blocks[-1]],
        "ring": [*blocks[1:], blocks[0]],
        "star": [blocks[0]] * len(blocks),
    }
    return [
        np.union1d(block, lender[:overlap]) for block, lender in zip(blocks, lenders[pattern], strict=True)
    ]
