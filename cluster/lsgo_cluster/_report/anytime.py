"""How fast the algorithms reach targets: the share of targets reached, and expected running times."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lsgo_cluster._errors import StudyError
from lsgo_cluster._report.analysis import Analysis
from lsgo_cluster._report.statistics import expected_running_time, quantile, share_reached, targets_between
from lsgo_cluster._report.table import (
    NOTHING,
    Block,
    Cell,
    Table,
    cells,
    digits_to_tell_apart,
    number,
    row_names,
    words,
)
from lsgo_cluster._study import Entry
from lsgo_cluster._words import counted, listed

DEFAULT_RANGE = (1e2, 1e-8)  # COCO's
_BUDGET_PARTS = (100, 10, 1)  # the table of shares is at a hundredth of the budget, a tenth, and all of it


@dataclass(frozen=True)
class Group:
    """Problems whose shares of targets are averaged, each weighing the same."""

    name: str
    problems: list[Entry]


@dataclass(frozen=True)
class Anytime:
    analysis: Analysis
    target: float | None  # the user's
    target_range: tuple[float, float] = DEFAULT_RANGE  # the highest first

    def __post_init__(self) -> None:
        if self.target is not None and not math.isfinite(self.target):
            raise StudyError(f"The target must be a finite number, as 1e-8 is, not {self.target}.")

    @cached_property
    def all_targets(self) -> np.ndarray:
        return targets_between(*self.target_range)

    @property
    def note(self) -> str:
        highest, lowest = (
            np.format_float_scientific(end, trim="-", exp_digits=1) for end in self.target_range
        )
        return (
            f"The targets are {len(self.all_targets)} errors from {highest} down to {lowest}, evenly spaced "
            "on a logarithmic scale. A target counts as reached from the trace's next record on, of which a "
            "run has about 300."
        )

    @cached_property
    def traced(self) -> list[str]:
        """The algorithms whose runs have traces, which imported ones lack."""
        have_runs = {algorithm for _, algorithm in self.analysis.runs}
        return [name for name in self.analysis.algorithms if name in have_runs - self.analysis.imported]

    @cached_property
    def problems(self) -> list[Entry]:
        """Those of the share of targets: they have a minimum, and runs of every algorithm with traces."""
        return [
            entry
            for entry in self.analysis.data.study.problems
            if self.analysis.measures.get(entry.name) == "error"
            and entry.name in self.analysis.problems_with_runs
            and all((entry.name, name) in self.analysis.runs for name in self.traced)
        ]

    @cached_property
    def algorithms(self) -> list[str]:
        """Those of the share of targets, which have runs on all its problems."""
        return [
            name
            for name in self.analysis.algorithms
            if self.problems and all((entry.name, name) in self.analysis.runs for entry in self.problems)
        ]

    @cached_property
    def dimensions(self) -> list[int]:
        return sorted({entry.settings["dimension"] for entry in self.problems})

    @property
    def per_variable(self) -> bool:
        """Whether the curves count evaluations for each variable."""
        return len(self.dimensions) > 1

    @cached_property
    def groups(self) -> list[Group]:
        """All the problems, then each dimension's if the budget grows with the dimension."""
        groups = [Group("all", self.problems)] if self.algorithms else []
        if groups and self.per_variable and self.analysis.data.study.budget.per_variable:
            for size in self.dimensions:
                alike = [entry for entry in self.problems if entry.settings["dimension"] == size]
                groups.append(Group(f"{size} variables", alike))
        return groups

    @cached_property
    def _times(self) -> dict[tuple[str, str], np.ndarray]:
        """By problem and algorithm, the recorded count at which each run had reached each target."""
        return {
            (entry.name, name): self.analysis.runs[entry.name, name].hitting_times(self.all_targets)[1]
            for entry in self.problems
            for name in self.algorithms
        }

    @property
    def budget_parts(self) -> list[int]:
        least = min(map(self.analysis.data.study.budget.on, self.problems))
        return [part for part in _BUDGET_PARTS if part <= least]

    def share(self, group: Group, algorithm: str, part: int) -> float | None:
        """After the budget divided by `part`. Of imported runs, only the end is known."""
        if part > 1 and algorithm in self.analysis.imported:
            return None
        study = self.analysis.data.study
        shares = [
            (self._times[p.name, algorithm] <= study.budget.on(p) // part).mean() for p in group.problems
        ]
        return float(np.mean(shares))

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Each group's share of targets, at every count where that of any algorithm rises."""
        columns = ["problems", "algorithm", "evaluations", "share"]
        frames = [self._curves(group) for group in self.groups]
        return pd.concat(frames, ignore_index=True)[columns] if frames else pd.DataFrame(columns=columns)

    def _curves(self, group: Group) -> pd.DataFrame:
        units = {p.name: p.settings["dimension"] if self.per_variable else 1 for p in group.problems}
        times = {name: [self._times[p, name] / unit for p, unit in units.items()] for name in self.algorithms}
        end = max(self.analysis.data.study.budget.on(p) / units[p.name] for p in group.problems)
        rises = np.concatenate([[np.inf], *(part.ravel() for name in self.traced for part in times[name])])
        steps = np.union1d(rises[rises < end], [1 / max(units.values()), end])
        frames = []
        for name in self.algorithms:
            counts = steps[-1:] if name in self.analysis.imported else steps
            shares = np.mean([share_reached(part, counts) for part in times[name]], axis=0)
            frames.append(pd.DataFrame({"algorithm": name, "evaluations": counts, "share": shares}))
        return pd.concat(frames).assign(problems=group.name)

    @cached_property
    def pools(self) -> dict[str, list[str]]:
        """The problems with traces, by the name of their running time. As in COCO, instances share one."""
        pools: dict[str, list[str]] = {}
        for entry in self.analysis.data.study.problems:
            if any((entry.name, name) in self.analysis.runs for name in self.traced):
                shared = "instance" in entry.settings and self.analysis.measures[entry.name] == "error"
                name = re.sub(r" i\d+$", "", entry.name) if shared else entry.name
                pools.setdefault(name, []).append(entry.name)
        return pools

    def has_errors(self, pool: str) -> bool:
        return self.analysis.measures[self.pools[pool][0]] == "error"

    @cached_property
    def targets(self) -> dict[str, float]:
        """For each pool, the target of its expected running time, in the user's sign."""
        targets = {}
        for pool in self.pools:
            runs = (self.analysis.runs.get((pool, name)) for name in self.traced)
            if self.target is not None or self.has_errors(pool):
                targets[pool] = self.target_range[1] if self.target is None else self.target
            elif medians := list(filter(math.isfinite, (quantile(one.final, 0.5) for one in runs if one))):
                targets[pool] = self.analysis.sign(pool) * float(min(medians))
        return targets

    @cached_property
    def running_times(self) -> pd.DataFrame:
        """To each pool's target, which is `chosen`, and where the minimum is known to all the others too."""
        rows = []
        for (pool, chosen), algorithm in product(self.targets.items(), self.traced):
            samples = [runs for p in self.pools[pool] if (runs := self.analysis.runs.get((p, algorithm)))]
            if not samples:
                continue
            targets = np.union1d(self.all_targets if self.has_errors(pool) else [], [chosen])[::-1]
            spent = np.concatenate([runs.trials["evaluations"] for runs in samples])
            hits = np.concatenate([runs.hitting_times(runs.shown(targets)) for runs in samples], axis=1)
            for target, (earliest, latest) in zip(targets, hits.transpose(2, 0, 1), strict=True):
                times = [expected_running_time(bound, spent) for bound in (latest, earliest)]
                successes = int(np.isfinite(latest).sum())
                rows.append((pool, algorithm, target, target == chosen, len(spent), successes, *times))
        columns = ["problem", "algorithm", "target", "chosen", "runs", "successes", "ert", "ert_at_least"]
        return pd.DataFrame(rows, columns=columns)


def read_target_range(given: str | Sequence[float] | None) -> tuple[float, float]:
    """From a command's option, such as "1e8,1e-2", or a function's pair of numbers."""
    if given is None:
        return DEFAULT_RANGE
    with suppress(TypeError, ValueError):
        lowest, highest = sorted(map(float, given.split(",") if isinstance(given, str) else given))
        if 0 < lowest < highest < math.inf:
            return highest, lowest
    raise StudyError(f"The target range must be two different errors above 0, as 1e8,1e-2 is, not {given}.")


def share_table(anytime: Anytime) -> Table | None:
    if not anytime.groups:
        return None
    heads = [_part_of_budget(anytime, part) for part in anytime.budget_parts]
    blocks = []
    for group in anytime.groups:
        shares = [
            [anytime.share(group, name, p) for p in anytime.budget_parts] for name in anytime.algorithms
        ]
        best = [max(share or 0 for share in column) for column in zip(*shares, strict=True)]
        rows = [
            [
                _share_cell(share, most if len(shares) > 1 else 0)
                for share, most in zip(row, best, strict=True)
            ]
            for row in shares
        ]
        blocks.append(Block(group.name.capitalize() if len(anytime.groups) > 1 else "", heads, rows))
    notes = [anytime.note, "D is the number of variables." * anytime.analysis.data.study.budget.per_variable]
    title = f"Share of targets reached on {counted(len(anytime.problems), 'problem')}, by evaluations"
    stub = row_names("Algorithm", anytime.algorithms)
    return Table("targets", title, " ".join(filter(None, [*notes, *_left_out(anytime)])), stub, blocks)


def _part_of_budget(anytime: Anytime, part: int) -> str:
    study = anytime.analysis.data.study
    count = study.budget.evaluations
    return f"{count / part:,.12g} D" if study.budget.per_variable else f"{count // part:,}"


def _share_cell(share: float | None, best: float) -> Cell:
    if share is None:
        return Cell(NOTHING)
    return Cell(f"{share:.3f}", bold=best > 0 and math.isclose(share, best))


def _left_out(anytime: Anytime) -> list[str]:
    analysis, shown = anytime.analysis, {entry.name for entry in anytime.problems}
    unknown = [name for name, measure in analysis.measures.items() if measure != "error"]
    lacking = [name for name in analysis.problems if name not in shown and name not in unknown]
    lacking += [name for name in analysis.algorithms if name not in anytime.algorithms]
    quoted = [name for name in lacking if name in analysis.quoted_algorithms]
    lacking = [name for name in lacking if name not in quoted]
    reasons = {"a known minimum": unknown, "results": lacking, "single runs": quoted}
    return [f"Left out for lack of {what}: {listed(names)}." for what, names in reasons.items() if names]


def running_time_table(anytime: Anytime) -> Table | None:
    if not anytime.targets:
        return None
    chosen = anytime.running_times[anytime.running_times["chosen"]]
    found = {(row.problem, row.algorithm): row for row in chosen.itertuples()}
    least = chosen.groupby("problem")["ert"].min()

    def line(row: Any) -> list[Cell]:
        if row is None:
            return cells(NOTHING, "")
        best = len(anytime.traced) > 1 and row.ert == least[row.problem] < math.inf
        return [Cell(number(row.ert), bold=bool(best)), Cell(f"{row.successes}/{row.runs}")]

    blocks = [
        Block(name, ["ERT", "Reached"], [line(found.get((problem, name))) for problem in anytime.targets])
        for name in anytime.traced
    ]
    rows = [[problem, _target_text(anytime, problem)] for problem in anytime.targets]
    title = "Expected running time to the target, in evaluations"
    note = _running_time_note(anytime, float((1 - chosen["ert_at_least"] / chosen["ert"]).max()))
    return Table("running-time", title, note, words(["Problem", "Target"], rows), blocks)


def _target_text(anytime: Anytime, problem: str) -> str:
    analysis = anytime.analysis
    if anytime.has_errors(problem):
        return number(anytime.targets[problem])
    return number(anytime.targets[problem], digits_to_tell_apart(analysis.means.loc[problem].dropna()))


def _running_time_note(anytime: Anytime, largest_gap: float) -> str:
    notes = [
        "ERT adds up the evaluations of all runs, each until it reached the target or ended, and divides by "
        "the runs that reached it."
    ]
    if any(len(problems) > 1 for problems in anytime.pools.values()):
        notes.append("The runs on a function's instances count together.")
    if largest_gap > 0:
        notes.append(
            "A run counts up to its trace's next record, so a true time can be up to "
            f"{math.ceil(100 * largest_gap)}% shorter."
        )
    if unknown := [name for name in anytime.targets if not anytime.has_errors(name)]:
        which = "the best of the algorithms' median values" if anytime.target is None else "a value"
        notes.append(f"No minimum is known for {listed(unknown)}, so the target there is {which}.")
    if anytime.analysis.imported:
        notes.append("Imported runs have no trace, and so no running time.")
    return " ".join(notes)
