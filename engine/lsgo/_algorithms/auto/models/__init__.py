"""The searches that model what the user gave: limits, residuals, kinds of variable, or just few variables."""

from collections.abc import Iterator

import numpy as np

from lsgo._algorithms.auto.allocation import Promise, Search, turn_length
from lsgo._algorithms.auto.models.descents import Descents
from lsgo._algorithms.auto.models.evolution import evolve
from lsgo._algorithms.auto.models.laboratory import UnderLimits
from lsgo._algorithms.auto.models.model import HUGE, Model
from lsgo._algorithms.auto.models.quadratic import FEW, QuadraticModel, suits

BRIEF = 150  # evaluations for each variable, below which few variables cannot afford a turn of every search
TURNS = 16  # evaluations for each variable in one turn of each search together
SHARE, SHARE_IF_DISCRETE = 0.5, 0.25  # of those, that the descents have


class Turns(Search):
    """Cuts endless work, which yields after each piece, into turns."""

    is_fallback = True

    def __init__(self, model: Model, work: Iterator[None], length: int) -> None:
        self._model, self._work, self._length = model, work, length

    @np.errstate(all="ignore")
    def turn(self) -> Promise:
        context, objective = self._model.context, self._model.objective
        start, value = objective.spent, context.value
        length = self._length * max(len(context.free), context.batch)
        for _ in range(length):  # known designs are free, and must not hold the turn for ever
            next(self._work)
            if objective.spent >= start + length:
                break
        self._model.offer_best()
        return Promise(context.gain(value, context.value), objective.spent - start)


def needs_no_others(model: Model) -> bool:
    """Whether the groups' searches would stumble over steps in the rank, or cost more than the budget has."""
    context, n = model.context, len(model.reals)
    is_brief = model.is_plain and n <= FEW and model.objective.remaining < BRIEF * n
    is_tame = context.is_bounded and not context.is_noisy and abs(context.value) < HUGE
    return model.has_steps or (is_brief and is_tame)


def model_searches(model: Model, is_alone: bool, rng: np.random.Generator) -> list[Search]:
    """Descend from the start, and return the searches that look further, alone or beside the groups' own."""
    if model.context.is_noisy and suits(model):
        if not model.has_limits:
            QuadraticModel.under_noise(model, rng)
        elif model.start.is_whole and len(model.start.excess) == len(model.context.limit_means) > 0:
            UnderLimits.under_noise(model, rng)
    if model.is_plain and (model.context.is_noisy or len(model.reals) > FEW):
        return []
    descents, share = Descents(model, is_alone, rng), SHARE_IF_DISCRETE if len(model.discrete) else SHARE
    n = len(model.context.free)
    turns = TURNS if is_alone or model.form != "single" else max(TURNS, turn_length(model.context, n) // n)
    searches: list[Search] = [Turns(model, descents.work(), round(turns * share))]
    if is_alone:
        searches.append(Turns(model, evolve(model, descents, rng), round(TURNS * (1 - share))))
    descents.begin()
    return searches
