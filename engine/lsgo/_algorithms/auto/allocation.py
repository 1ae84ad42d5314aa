"""Gives the next turn to the search that has lately gained most for its evaluations."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsgo._algorithms.auto.context import Context

EXPLORATION = 0.1  # the share of evaluations that goes to the search that has waited longest
TURN, LONGEST_TURN = 200, 20_000  # evaluations of CMA-ES in a turn: for each variable, and in all
FEWEST_TURNS = 20  # in the rest of the budget, so that a poor choice can be undone


class Promise(NamedTuple):
    """What more work is worth: a gain, and the evaluations that it would take."""

    gain: float = 0.0
    cost: int = 1

    def rate(self) -> float:
        return self.gain / max(1, self.cost)


class Search:
    is_fallback = False  # whether it goes on when no search promises a gain

    def is_due(self) -> bool:
        """Whether something has happened that calls for a turn at once."""
        return False

    def turn(self) -> Promise:
        raise NotImplementedError


def turn_length(context: Context, variables: int) -> int:
    return min(TURN * variables, LONGEST_TURN, 1 + context.objective.remaining // FEWEST_TURNS)


def by_contribution(searches: Sequence[Search], context: Context, end: float = math.inf) -> None:
    """Every search has a first turn, in order. It returns at `end`, or when noise hides all further gains."""
    objective = context.objective
    gains = np.zeros(len(searches))
    costs = np.ones(len(searches))
    last_turn = np.zeros(len(searches))
    fallbacks = np.flatnonzero([search.is_fallback for search in searches])
    credit = 0.0  # evaluations owed to exploration
    while objective.spent < end:
        worth = np.where(gains > 2 * context.resolution, gains / np.maximum(costs, 1), 0.0)
        if not last_turn.all():
            chosen = last_turn.argmin()
        elif any(due := [search.is_due() for search in searches]):
            chosen = np.argmax(due)
        elif context.is_noisy and not worth.any():
            return
        elif credit > 0 or not (worth.any() or len(fallbacks)):
            chosen = last_turn.argmin()
        else:
            chosen = worth.argmax() if worth.any() else fallbacks[last_turn[fallbacks].argmin()]

        start = objective.spent
        gain, costs[chosen] = searches[int(chosen)].turn()
        context.check_for_noise()  # it may be rare, or absent where the search began
        # A gain that rounding hides now may matter once the value has fallen: this brings it back then.
        gains[chosen] = max(gain, context.resolution)
        if last_turn.all():
            rate = EXPLORATION - 1 if credit > 0 else EXPLORATION  # a turn on credit pays it off
            credit += (objective.spent - start) * rate
        last_turn[chosen] = objective.spent
