"""What coevolution hands to an optimiser."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from lsgo._arrays import Floats
from lsgo._door.objective import Subproblem


@dataclass(frozen=True)
class Visit:
    objective: Subproblem  # it keeps the best candidate, from which the context is updated
    context: Floats  # the context vector's values for this subcomponent
    members: Floats  # the population's columns for it; what is left here is written back
    generations: int
    rng: np.random.Generator
    memory: dict[str, Any]  # kept between visits to this subcomponent
    shared: dict[str, Any]  # kept from each visit to the next, whatever the subcomponent

    @property
    def allowance(self) -> int:
        """What a visit of differential evolution costs: the measure for optimisers that work otherwise."""
        return len(self.members) * (self.generations + 1)


class Optimizer(Protocol):
    """A frozen dataclass of options, with the method below."""

    def improve(self, visit: Visit) -> None: ...
