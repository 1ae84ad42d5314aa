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
        self.terms = np.zeros(len(terms), TERM)
        for name in ("base", "transform", "weight"):
            self.terms[name] = [getattr(term, name) for term in terms]
        self.terms["size"] = [len(term.variables) for term in terms]
        self.terms["stop"] = np.cumsum(self.terms["size"])
        self.terms["start"] = self.terms["stop"] - self.terms["size"]
        self.terms["rotation"] = [offsets.get(id(term.rotation), UNROTATED) for term in terms]
        self.largest = int(self.terms["size"].max())

        # For each slot: its term, whether its z mixes the term's variables, and if its share reads the next.
        self.term_of = np.repeat(np.arange(len(terms)), self.terms["size"])
        self.rotated = self.terms["rotation"][self.term_of] != UNROTATED
        self.mixed = self.rotated | (self.terms["base"][self.term_of] == Base.SCHWEFEL)
        self.chained = self.terms["base"][self.term_of] == Base.ROSENBROCK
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
