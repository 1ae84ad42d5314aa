"""A benchmark's terms as flat arrays that kernels can read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._problems.terms import Base, Term, Transform, places

Structs = Any  # an array with named fields
Struct = Any  # one of its entries

UNROTATED = -1
ROTATION_STEP = 5  # slots rotated at a time: every CPU has the registers, and the suites' groups divide by it
TERM = np.dtype(
    [
        ("base", np.int64),
        ("transform", np.int64),
        ("weight", np.float64),
        ("size", np.int64),
        ("start", np.int64),  # the term's slots are start .. stop - 1
        ("stop", np.int64),
        ("rotation", np.int64),  # where its matrix starts in `rotations`
        # A restriction keeps only the slots that can change, and fills in the rest:
        ("first_row", np.int64),  # the rows of the matrix whose inputs vary
        ("last_row", np.int64),
        ("fixed", np.float64, 2),  # the two sums of the other slots' shares
    ]
)
# The rows of `constants`, which has a column for each slot.
SHIFT, FACTOR, PLACE = range(3)


class Table:
    def __init__(self, terms: Sequence[Term]) -> None:
        matrices = {id(term.rotation): term.rotation for term in terms if term.rotation is not None}
        offsets = dict(
            zip(matrices, np.cumsum([0, *(each.size for each in matrices.values())]), strict=False)
        )
        self.rotations: Floats = np.concatenate([np.empty(0), *(each.ravel() for each in matrices.values())])
        self.variables = np.concatenate([term.variables for term in terms]).astype(np.int64)
        self.constants = np.hstack([[term.shift, _factors(term), places(len(term.shift))] for term in terms])
        sizes = [len(term.variables) for term in terms]
        self.largest = max(sizes)
        self.terms = table = np.zeros(len(terms), TERM)
        for name in ("base", "transform", "weight"):
            table[name] = [getattr(term, name) for term in terms]
        table["size"] = sizes
        table["stop"] = np.cumsum(sizes)
        table["start"] = table["stop"] - sizes
        table["rotation"] = [offsets.get(id(term.rotation), UNROTATED) for term in terms]

        # For each slot: its term, whether its z mixes the term's variables, and if its share reads the next.
        self.term_of = np.repeat(np.arange(len(terms)), sizes)
        bases = table["base"][self.term_of]
        self.rotated = table["rotation"][self.term_of] != UNROTATED
        self.mixed = self.rotated | (bases == Base.SCHWEFEL)
        self.chained = bases == Base.ROSENBROCK
        # For each variable, its first slot.
        self.slot_of = np.unique(self.variables, return_index=True)[1]
        self.overlaps = len(self.slot_of) < len(self.variables)


def _factors(term: Term) -> Floats:
    """Elliptic's weights, CEC2013's conditioning, or 1 where a Rosenbrock slot has a next one."""
    place = places(len(term.variables))
    if term.base is Base.ELLIPTIC:
        return 1e6**place
    if term.base is Base.ROSENBROCK:
        return np.append(np.ones(len(place) - 1), 0.0)
    return 10 ** (place / 2) if term.transform is Transform.CONDITIONING else np.ones(len(place))
