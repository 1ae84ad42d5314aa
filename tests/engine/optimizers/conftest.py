import numpy as np
import pytest

from lsgo._algorithms.optimizers.visit import Visit
from lsgo._door.objective import Objective
from lsgo._problems.problem import definition_of


@pytest.fixture
def visit_with(recording):
    """Lets an optimiser visit some members, and returns the batches that it evaluated after them.

    Member i has the value i. Later points have the value `later(points)`, by default too high to win.
    """

    def visit(optimizer, members, generations, *, box=(-1e12, 1e12), later=None, seed=0, **kept):
        def cost(points):
            if len(seen.batches) == 1:
                return np.arange(len(points))
            return later(points) if later else np.full(len(points), 1e9)

        seen = recording(cost, *box, members.shape[1])
        objective, rng = Objective(definition_of(seen.problem), 10**9).whole(), np.random.default_rng(seed)
        memory, shared = kept.get("memory", {}), kept.get("shared", {})
        optimizer.improve(Visit(objective, members[0].copy(), members, generations, rng, memory, shared))
        return seen.batches[1:]

    return visit


class Telltale:
    """A population whose trials show how they were made.

    Member i is 1 in block i and 0 in the other blocks, so block i of a mutant is member i's coefficient. A
    last block is random, so there a trial differs from its target wherever it was crossed over.
    """

    size, block = 8, 400

    def __init__(self):
        blocks = np.repeat(np.eye(self.size), self.block, axis=1)
        self.members = np.hstack([blocks, np.random.default_rng(0).random((self.size, self.block))])

    def crossed_share(self, trials):
        return (trials != self.members)[..., -self.block :].mean(axis=-1)

    def coefficients(self, trial, target):
        changes = (trial - self.members[target])[: -self.block].reshape(self.size, self.block)
        return np.eye(self.size)[target] + changes[range(self.size), np.abs(changes).argmax(axis=1)]


@pytest.fixture
def telltale():
    return Telltale()
