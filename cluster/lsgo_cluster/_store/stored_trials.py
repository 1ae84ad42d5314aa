"""What the stored trials say about themselves, and whether a spec agrees.

Each row carries its own settings, and they decide. So an entry with no stored trial is free to change, and
study.json can always be rebuilt.
"""

import json
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import pyarrow as pa

from lsgo_cluster._store.changes import describe_changes
from lsgo_cluster._store.format import file_name
from lsgo_cluster._study import Entry, Study, Trial
from lsgo_cluster._study.outcomes import is_slow

_MOST_SHOWN = 12
_SECTION_OF_KIND = {"optimization": "algorithms", "grouping": "groupings"}
_SETTLED = ("target", "patience", "time_limit", "exhausted")  # reasons to stop that no budget changes


def settings_of(trial: Trial, study: Study) -> str:
    """All that decided a trial's result, as its row stores it."""
    settings = {"problem": trial.problem.settings, "algorithm": trial.algorithm.settings, "seed": study.seed}
    if trial.kind == "optimization":
        settings |= {"budget": trial.budget, "time_limit": trial.time_limit}
    return json.dumps(settings)


class StoredTrials:
    """A summary of stored rows that grows by one file name a trial."""

    def __init__(self) -> None:
        self.files: set[str] = set()
        self.runs = 0
        self.revisions: dict[tuple[str, str], set[int]] = {}  # by kind and algorithm
        self.mixed_up: set[str] = set()  # the files of trials whose workers rewrote each other's files
        self.slow: set[str] = set()  # files, like the last
        self._parsed: dict[tuple[Any, ...], tuple[Any, Any]] = {}  # settings seen: time limit and budget
        self._with_failures: list[Entry] = []  # problems, as they were when evaluations failed
        self._entries: dict[str, dict[str, list[Entry]]] = {"problems": {}, "algorithms": {}, "groupings": {}}
        self._seeds: set[int] = set()
        # For a problem's name and a budget, the files of the trials that could go on with a larger one.
        self._budgets: dict[tuple[str, int], list[str]] = {}
        self._longest_under: dict[float | None, float] = {}  # seconds, for each time limit
        self._limits_reached: set[float | None] = set()

    def add(self, kind: str, rows: pa.Table) -> None:
        wanted = ["problem", "algorithm", "run", "settings", "seconds", "stopped", "revision"]
        wanted += ["shared_files", "failed_evaluations", "evaluations"]
        for batch in rows.select([name for name in wanted if name in rows.column_names]).to_batches():
            for row in batch.to_pylist():
                self._add_row(kind, row)

    def _add_row(self, kind: str, row: dict[str, Any]) -> None:
        self.files.add(file := file_name(kind, row["problem"], row["algorithm"], row["run"]))
        if row["shared_files"]:
            self.mixed_up.add(file)
        self.runs = max(self.runs, row["run"])
        self.revisions.setdefault((kind, row["algorithm"]), set()).add(row["revision"])
        key = (kind, row["problem"], row["algorithm"], hash(row["settings"]), row["failed_evaluations"] > 0)
        if key not in self._parsed:
            settings = json.loads(row["settings"])
            self._add_settings(kind, row["problem"], row["algorithm"], settings)
            self._parsed[key] = settings.get("time_limit"), settings.get("budget")
            if row["failed_evaluations"]:
                self._with_failures.append(Entry(row["problem"], settings["problem"]))
        if kind == "optimization":
            if is_slow(row["seconds"], row["evaluations"]):
                self.slow.add(file)
            limit, budget = self._parsed[key]
            if row["stopped"] not in _SETTLED:
                self._budgets[row["problem"], budget].append(file)
            self._longest_under[limit] = max(self._longest_under.get(limit, 0), row["seconds"])
            if row["stopped"] == "time_limit":
                self._limits_reached.add(limit)

    def _add_settings(self, kind: str, problem: str, algorithm: str, settings: dict[str, Any]) -> None:
        for section, entry in (
            ("problems", Entry(problem, settings["problem"])),
            (_SECTION_OF_KIND[kind], Entry(algorithm, settings["algorithm"])),
        ):
            variants = self._entries[section].setdefault(entry.name, [])
            if entry not in variants:
                variants.append(entry)
        self._seeds.add(settings["seed"])
        if kind == "optimization":
            self._budgets.setdefault((problem, settings["budget"]), [])

    def widen(self, study: Study) -> Study:
        """`study`, followed by the entries and runs that it leaves out but that have stored trials."""
        sections: dict[str, Any] = {}
        for section, stored in self._entries.items():
            entries = getattr(study, section)
            named = {entry.name for entry in entries}
            sections[section] = (
                *entries,
                *(self._strictest(stored[name]) for name in stored if name not in named),
            )
        return replace(study, **sections, runs=max(study.runs, self.runs))

    def _strictest(self, variants: list[Entry]) -> Entry:
        return max(variants, key=self._with_failures.__contains__)

    def raised(self, study: Study) -> dict[str, int]:
        """The budget of each problem to which `study` gives more than a stored trial had."""
        wanted = {name: self._wanted(study, name) for name, _ in self._budgets}
        return {name: wanted[name] for name, budget in self._budgets if budget < wanted[name]}

    def outgrown(self, study: Study) -> list[str]:
        """The files of the trials that would go on with the budget of `study`."""
        lower = (files for (name, was), files in self._budgets.items() if was < self._wanted(study, name))
        return [file for files in lower for file in files]

    def edited(self, study: Study) -> list[str]:
        """The algorithms and grouping methods whose settings or code have changed."""
        return list(dict.fromkeys(name for section, name, _ in self._changes(study) if section != "problems"))

    def _wanted(self, study: Study, problem: str) -> int:
        return study.budget_for(self._entries["problems"][problem][0])

    def differences(self, study: Study, extended: Collection[str] | None = None) -> str:
        """An indented line for each setting of `study` that stored trials contradict; empty if none does.

        A budget may have risen for the `extended` problems, or by default where no trial would go on.
        """
        entries = (f'{section[:-1]} "{name}": {change}' for section, name, change in self._changes(study))
        lines = list(dict.fromkeys([*self._shared_differences(study, extended), *entries]))
        if len(lines) > _MOST_SHOWN:
            lines[_MOST_SHOWN:] = [f"and {len(lines) - _MOST_SHOWN} more"]
        return "\n".join(f"  {line}" for line in lines)

    def _shared_differences(self, study: Study, extended: Collection[str] | None) -> Iterator[str]:
        for seed in self._seeds - {study.seed}:
            yield f"seed was {seed}, and is now {study.seed}"
        varies = study.per_variable or len(set(dict(sorted(self._budgets)).values())) > 1
        for name, budget in sorted(self._budgets):
            problem = self._entries["problems"][name][0]
            may_rise = not self._budgets[name, budget] if extended is None else name in extended
            if budget > (wanted := study.budget_for(problem)) or (budget < wanted and not may_rise):
                where = f" on {problem.settings['dimension']:,} variables" if varies else ""
                yield f"budget{where} was {budget}, and is now {wanted}"
        # A time limit matters only to the trials that reached it, or that would reach the new one.
        now = study.time_limit
        for was, longest in self._longest_under.items():
            if was != now and (was in self._limits_reached or (now is not None and longest > now)):
                yield f"time_limit was {was or 'not set'}, and is now {now or 'not set'}"

    def _changes(self, study: Study) -> Iterator[tuple[str, str, str]]:
        for section, stored in self._entries.items():
            for entry in getattr(study, section):
                for variant in stored.get(entry.name, []):
                    had_failures = variant in self._with_failures
                    for change in describe_changes(section, variant.settings, entry.settings, had_failures):
                        yield section, entry.name, change
