"""Contribution-based coevolution, after CBCC3 (Omidvar, Kazimipour, Li and Yao, 2016)."""

from collections.abc import Callable
from dataclasses import dataclass

from lsgo._algorithms.coevolution import Coevolution, Subcomponent
from lsgo._options import option


@dataclass(frozen=True)
class Contribution:
    """Visits every subcomponent once, then keeps returning to whichever gained most at its last visit."""

    greedy_visits: int = option(
        4, "Visits given by gain in a cycle, for each subcomponent there is.", least=0
    )

    def cycle(self, run: Coevolution) -> None:
        greedy_cycle(run, run.visit, self.greedy_visits)


def greedy_cycle(run: Coevolution, visit: Callable[[Subcomponent], float], visits_each: int) -> None:
    """Visit every subcomponent, and then again and again the one whose last visit returned most."""
    scores = list(map(visit, run.subcomponents))
    # The cycle has an end so that a subcomponent with one poor visit is not written off for good.
    for _ in range(visits_each * len(scores)):
        best = scores.index(max(scores))
        if scores[best] <= 0:
            return
        scores[best] = visit(run.subcomponents[best])
