"""A schedule for groups of very unequal weight."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lsgo._algorithms.coevolution import Coevolution, Subcomponent
from lsgo._algorithms.schedules.contribution import greedy_cycle
from lsgo._options import option


@dataclass(frozen=True)
class Spread:
    """Visits every subcomponent once, then keeps returning to the one whose latest values differed most.

    That spread tells how much is still to be had from a subcomponent. Its gain does not: an optimiser that is
    on its way down gains nothing until it passes the context vector, however heavy its group is.
    """

    spread_visits: int = option(
        20, "Visits given by spread in a cycle, for each subcomponent there is.", least=0
    )

    def cycle(self, run: Coevolution) -> None:
        greedy_cycle(run, partial(_spread_after_visit, run), self.spread_visits)


def _spread_after_visit(run: Coevolution, subcomponent: Subcomponent) -> float:
    """From the least to the middle of the values of the visit's last batch."""
    run.visit(subcomponent)
    values = np.sort(run.latest_values[np.isfinite(run.latest_values)]).tolist()
    return values[len(values) // 2] - values[0] if values else 0.0
