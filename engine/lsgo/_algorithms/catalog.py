"""Algorithms by name, and the assembly of one from its parts and options."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from lsgo._algorithms.auto import Auto
from lsgo._algorithms.coevolution import Coevolution, Framework
from lsgo._algorithms.grouping import GROUPINGS
from lsgo._algorithms.grouping.given import GivenGroups, as_lists
from lsgo._algorithms.optimizers import OPTIMIZERS
from lsgo._algorithms.plugins import (
    AlgorithmFunction,
    GroupingFunction,
    OptimizerFunction,
    choose_part,
    grouping_method,
)
from lsgo._algorithms.plugins import check_signature as check_signature
from lsgo._algorithms.plugins import takes_keyword as takes_keyword
from lsgo._algorithms.rivals import RIVALS
from lsgo._algorithms.rivals.cbcc import CBCC
from lsgo._algorithms.rivals.rival import Rival
from lsgo._algorithms.schedules import SCHEDULES
from lsgo._algorithms.schedules.function import ScheduleFunction
from lsgo._door.objective import Objective
from lsgo._options import choice, configure, options_of, refuse_unknown, settings_of

_KINDS = ("grouping", "optimizer", "schedule")


class Algorithm(Protocol):
    name: str
    settings: dict[str, Any]  # every option, defaults included
    detects_groups: bool
    revision: int  # goes up when the results for a seed change

    def check(self, dimension: int, budget: int) -> None:
        """Refuse what cannot work, before anything is evaluated."""

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        """Search until the objective raises `Stop`."""


@dataclass(frozen=True)
class Preset:
    summary: str
    grouping: str
    optimizer: str
    schedule: str = "round-robin"
    defaults: dict[str, Any] = field(default_factory=dict)  # those that differ from its parts' own

    def __call__(self, name: str, options: dict[str, Any]) -> Algorithm:
        parts = {"grouping": self.grouping, "optimizer": self.optimizer, "schedule": self.schedule}
        combination = Combination(name, parts | self.defaults | options)
        # A journal is known by its settings, and those from before this option must still be found.
        if combination.settings["shared"] == Framework.shared and "shared" not in self.defaults:
            del combination.settings["shared"]
        return combination


class Combination:
    """Cooperative coevolution with a grouping, an optimiser and a schedule."""

    def __init__(self, name: str, options: dict[str, Any]) -> None:
        self.name = name
        parts = {
            "grouping": choose_part("grouping", options["grouping"], GROUPINGS, GroupingFunction),
            "optimizer": choose_part("optimizer", options["optimizer"], OPTIMIZERS, OptimizerFunction),
            "schedule": choose_part("schedule", options["schedule"], SCHEDULES, ScheduleFunction),
        }
        chosen: list[Any] = [Framework(), *(part for _, part in parts.values())]
        known = [*parts, "groups", *(key for part in chosen for key in options_of(part))]
        refuse_unknown(options, known, "coevolution" if name == "cc" else name)
        chosen = [configure(part, options) for part in chosen]
        self._framework, self._grouping, self._optimizer, self._schedule = chosen

        self.detects_groups = not self._grouping.redrawn
        self.revision = revision_of(*chosen)
        self.settings = {kind: label for kind, (label, _) in parts.items()}
        for part in chosen:
            self.settings |= settings_of(part)
        if options.get("groups") is not None:
            self.settings["groups"] = groups = as_lists(options["groups"])
            size = self._grouping.separable_size if self.detects_groups else self._grouping.group_size
            self._grouping = GivenGroups(size, groups=groups)

    def check(self, dimension: int, budget: int) -> None:
        self._grouping.check(dimension, budget)

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        run = Coevolution(self._framework, self._grouping, self._optimizer, objective, rng)
        while not objective.stopped:
            self._schedule.cycle(run)
            run.end_cycle()


class Standalone:
    """A rival: it has options, but no parts to exchange."""

    def __init__(self, name: str, rival: Rival, options: dict[str, Any]) -> None:
        self.name = name
        self.detects_groups = isinstance(rival, CBCC)
        parts = _parts_of(rival)
        known = [key for part in parts for key in options_of(part)] + ["groups"] * self.detects_groups
        refuse_unknown(options, known, name)
        parts = [configure(part, options) for part in parts]
        self.revision = revision_of(*parts)
        self.settings = {key: value for part in parts for key, value in settings_of(part).items()}
        self._rival = parts[0]
        if self.detects_groups:
            grouping = parts[1]
            if options.get("groups") is not None:
                self.settings["groups"] = groups = as_lists(options["groups"])
                grouping = GivenGroups(grouping.separable_size, groups=groups)
            self._rival = replace(self._rival, grouping=grouping)

    def check(self, dimension: int, budget: int) -> None:
        self._rival.check(dimension, budget)

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        if (objective.lower < objective.upper).any():
            self._rival.run(objective, rng)
        else:
            objective.whole()(objective.lower[None])


def _parts_of(rival: Rival) -> list[Any]:
    return [rival, rival.grouping] if isinstance(rival, CBCC) else [rival]


ALGORITHMS: dict[str, Any] = {
    "auto": Auto,
    "decc-ndg-cude": Preset("NDG with CUDE (Dong et al., 2017).", "ndg", "cude"),
    "decc-dg": Preset("DG with SaNSDE (Omidvar et al., 2014).", "dg", "sansde"),
    "decc-g": Preset(
        "Random groups, SaNSDE and adaptive weighting (Yang et al., 2008).", "random", "sansde", "weighting"
    ),
    "cc": Preset("Any grouping with any optimizer and schedule.", "ndg", "cude"),
    "cc-overlap": Preset(
        "CMA-ES on groups that may share variables, with short visits that go by spread.",
        "overlap",
        "cma-es",
        "spread",
        {"shared": "gain", "generations": 15},
    ),
    **RIVALS,
}


def resolve(algorithm: str | Callable[..., Any] | None, options: dict[str, Any]) -> Algorithm:
    if callable(algorithm):
        return AlgorithmFunction(algorithm, options)
    if algorithm is None:
        algorithm = "cc" if options.keys() & set(_KINDS) else "auto"
    name = choice("algorithm", algorithm, ALGORITHMS)
    return Standalone(name, RIVALS[name], options) if name in RIVALS else ALGORITHMS[name](name, options)


def resolve_grouping(method: str | Callable[..., Any], options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The method's usual name, and its settings with the defaults."""
    label, part = grouping_method(method, options)
    return label, {key: value for key, value in settings_of(part).items() if key != "separable_size"}


def revision_of(*parts: Any) -> int:
    """A part whose results have changed has a `revision` above 1, which raises that of all that use it."""
    return 1 + sum(getattr(part, "revision", 1) - 1 for part in parts)


def catalogue() -> list[tuple[str, str, str, list[tuple[str, Any, str]]]]:
    """Rows of (kind, name, summary, [(option, default, meaning)])."""

    def listed(part: Any) -> list[tuple[str, Any, str]]:
        return [(key, each.default, each.metadata["meaning"]) for key, each in options_of(part).items()]

    rows = []
    for name, preset in ALGORITHMS.items():
        if isinstance(preset, Preset):
            parts = [(kind, getattr(preset, kind), f"Any {kind} below.") for kind in _KINDS]
            own = [(key, preset.defaults.get(key, usual), text) for key, usual, text in listed(Framework)]
            rows.append(("algorithm", name, preset.summary, [*parts, *own, _GROUPS]))
        elif name in RIVALS:
            options = [row for part in _parts_of(preset) for row in listed(part)]
            rows.append(("algorithm", name, _summary(preset), options + [_GROUPS] * isinstance(preset, CBCC)))
        else:
            rows.append(("algorithm", name, _summary(preset), [_GROUPS, _BATCH]))
    registries: dict[str, Any] = {"grouping": GROUPINGS, "optimizer": OPTIMIZERS, "schedule": SCHEDULES}
    for kind, registry in registries.items():
        rows += [(kind, name, _summary(part), listed(part)) for name, part in registry.items()]
    return rows


_GROUPS = ("groups", None, "Lists of interacting variables, counted from 0, in place of grouping.")
_BATCH = ("batch", None, "How many evaluations can run at once. It then plans for few rounds of them.")


def _summary(part: Any) -> str:
    return (inspect.getdoc(part) or "").partition("\n")[0]
