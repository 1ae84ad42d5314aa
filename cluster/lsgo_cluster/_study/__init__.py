"""What is to run: a resolved spec, and the trials that it plans."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from lsgo_cluster._words import Caution

SECTIONS = ("problems", "algorithms", "groupings")
FAILURE_KEYS = ("on_error", "timeout")  # a problem's settings that matter only once an evaluation fails


@dataclass(frozen=True)
class Execution:
    """How a problem's trials are run. It does not decide their results, so it may change at any time."""

    workers: int = 1
    cpus: float = 1  # for each worker, like the next two
    gpus: float = 0
    memory: int = 0  # bytes
    private: bool = False  # whether each worker has a copy of the user's files to work in
    history: bool | None = None  # None keeps one where that costs little
    fresh: bool = False  # whether each evaluation has such a copy too
    keep: tuple[str, ...] = ()  # patterns of the files that are kept of the best evaluation

    def __post_init__(self) -> None:
        object.__setattr__(self, "keep", tuple(self.keep))  # JSON has only lists


@dataclass(frozen=True)
class Entry:
    """A named problem, algorithm or grouping method.

    `settings` is plain JSON and holds all that decides the results, defaults and digests of the user's code
    included, but no path of this machine. A design's `variables` are pairs of a name and its description,
    since their order counts.
    """

    name: str
    settings: dict[str, Any]
    execution: Execution = field(default=Execution(), compare=False)

    @property
    def sign(self) -> int:
        """A problem's values, times this, are the better the lower they are."""
        return -1 if self.settings.get("maximize") else 1

    @property
    def has_limits(self) -> bool:
        is_constrained_suite = self.settings.get("benchmark", "").startswith("bbob-constrained/")
        return is_constrained_suite or bool(self.settings.get("constraints"))


@dataclass(frozen=True)
class Trial:
    """One run of an algorithm, or of a grouping method alone, on one problem."""

    kind: Literal["optimization", "grouping"]
    problem: Entry
    algorithm: Entry
    run: int
    seed: int
    budget: int
    time_limit: float | None
    may_extend: bool = field(default=False, compare=False)  # whether its journal may be of a smaller budget

    @property
    def section(self) -> str:
        """Where a study lists its algorithm or grouping method."""
        return "algorithms" if self.kind == "optimization" else "groupings"

    @property
    def pair(self) -> tuple[str, str, str]:
        """What it has in common with the other runs of its algorithm on its problem."""
        return self.kind, self.problem.name, self.algorithm.name

    @property
    def has_user_code(self) -> bool:
        return "code" in self.problem.settings or "code" in self.algorithm.settings

    @property
    def identity(self) -> str:
        """A digest of what decides its points and their values, as far as it gets."""
        ignored = (*FAILURE_KEYS, "target", "patience")
        problem = {key: value for key, value in self.problem.settings.items() if key not in ignored}
        whose = json.dumps((problem, self.algorithm.settings, self.seed), sort_keys=True)
        return hashlib.sha256(whose.encode()).hexdigest()[:16]

    def warning(self, sentence: str) -> Caution:
        return Caution(f"Warning: {self.problem.name}: {sentence}")

    def __str__(self) -> str:
        pair = f"{self.algorithm.name} on {self.problem.name}"
        return f"{pair}, run {self.run}" if self.kind == "optimization" else pair


@dataclass(frozen=True)
class Study:
    """A spec with its suites expanded and its defaults filled in."""

    name: str
    problems: tuple[Entry, ...]
    algorithms: tuple[Entry, ...]  # the first is the control
    groupings: tuple[Entry, ...]  # the grouping experiment: one entry for each method and epsilon
    runs: int
    budget: int
    seed: int
    time_limit: float | None = None
    # The folder that the entries' relative paths start from.
    root: Path = Path()
    # What another machine needs: each file's name under its own `root`, and where the file is here.
    files: dict[str, Path] = field(default_factory=dict)
    per_variable: bool = False  # whether `budget` is for each of a problem's variables

    def budget_for(self, problem: Entry) -> int:
        return self.budget * (problem.settings["dimension"] if self.per_variable else 1)

    @cached_property
    def entries(self) -> dict[tuple[str, str], Entry]:
        """Every problem, algorithm and grouping method, by its section and its name."""
        return {(section, entry.name): entry for section in SECTIONS for entry in getattr(self, section)}

    def with_entries(self, entries: dict[tuple[str, str], Entry], **others: Any) -> "Study":
        """A copy in which these replace their namesakes or follow them. `others` replace other fields."""
        for section in SECTIONS:
            others[section] = tuple(
                entry for key, entry in (self.entries | entries).items() if key[0] == section
            )
        return replace(self, **others)

    @property
    def trial_count(self) -> int:
        return len(self.problems) * (len(self.groupings) + len(self.algorithms) * self.runs)

    def trials(self) -> Iterator[Trial]:
        """Every trial, run by run, so that a partial study already covers all its pairs."""
        for problem in self.problems:
            for method in self.groupings:
                yield self._trial("grouping", problem, method, 1)
        for run in range(1, self.runs + 1):
            for problem in self.problems:
                for algorithm in self.algorithms:
                    yield self._trial("optimization", problem, algorithm, run)

    def to_json(self) -> str:
        """All but `root` and `files`, which hold only on this machine."""
        fields = {key: value for key, value in asdict(self).items() if key not in ("root", "files")}
        # Defaults are left out, so the text of a study stays the same when a release adds a field.
        if not self.per_variable:
            del fields["per_variable"]
        usual = asdict(Execution())
        for section in SECTIONS:
            for entry in fields[section]:
                execution = entry.pop("execution")
                if execution != usual:
                    entry["execution"] = {
                        key: value for key, value in execution.items() if value != usual[key]
                    }
        return json.dumps(fields)

    @classmethod
    def from_json(cls, text: str, root: Path = Path()) -> "Study":
        """The study that `to_json` wrote, with its files under `root`."""
        fields = json.loads(text)
        for section in SECTIONS:
            fields[section] = tuple(
                Entry(entry["name"], entry["settings"], Execution(**entry.get("execution", {})))
                for entry in fields[section]
            )
        return cls(**{key: fields[key] for key in fields.keys() & cls.__annotations__}, root=root)

    def _trial(
        self, kind: Literal["optimization", "grouping"], problem: Entry, algorithm: Entry, run: int
    ) -> Trial:
        seed = trial_seed(self.seed, problem.name, algorithm.name, run)
        return Trial(kind, problem, algorithm, run, seed, self.budget_for(problem), self.time_limit)


def trial_seed(study_seed: int, problem: str, algorithm: str, run: int) -> int:
    """63 bits that depend on nothing else, so that neither the backend nor the order changes a result."""
    digest = hashlib.sha256(json.dumps([study_seed, problem, algorithm, run]).encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 1
