"""The one comparison of two studies. It gives facts, and each caller decides which of them matter."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from lsgo_cluster._study import FAILURE_KEYS, Study, Trial
from lsgo_cluster._study.revisions import default_options
from lsgo_cluster._words import listed

# Settings that are collections of named things, and the word for one of those.
_MEMBERS = {"code": "file", "known": "file", "variables": "variable", "constraints": "limit"}
_OF_THE_QUESTION = {"constraints", "minimize", "maximize", "least_squares", "lower", "upper", "variables"}
_OF_THE_MODEL = {"objective", "command", "suite", "code", "args", "templates", "outputs", "fail_on"}
_LONGEST_VALUE = 60  # characters


class Change(NamedTuple):
    """One setting that differs. A value is None where it is not set."""

    section: str  # "problems", "algorithms" or "groupings"; or "study", for the seed and the time limit
    entry: str  # the name within that section, which for the study is empty
    key: str  # a problem's budget is its key "budget", in evaluations
    was: Any
    now: Any

    @property
    def is_failure_rule(self) -> bool:
        """Such a change matters only to trials in which an evaluation failed."""
        return self.section == "problems" and self.key in FAILURE_KEYS

    @property
    def is_of_true_groups(self) -> bool:
        """Such a change matters only to the grouping experiment."""
        return self.section == "problems" and self.key == "true_groups"

    @property
    def raises_budget(self) -> bool:
        return self.key == "budget" and self.was < self.now

    @property
    def is_of_the_question(self) -> bool:
        return self.section == "problems" and self.key in _OF_THE_QUESTION

    @property
    def is_of_the_model(self) -> bool:
        """After such a change, earlier evaluations may no longer be true."""
        return self.section == "problems" and self.key in _OF_THE_MODEL

    def concerns(self, trial: Trial) -> bool:
        if trial.kind == "grouping" and self.key in ("budget", "time_limit"):
            return False
        if trial.kind != "grouping" and self.is_of_true_groups:
            return False
        own = ("study", ""), ("problems", trial.problem.name), (trial.section, trial.algorithm.name)
        return (self.section, self.entry) in own


def compare(was: Study, now: Study) -> Iterator[Change]:
    """How two studies differ in the entries that both have, and in what holds for all their trials.

    An option that only one of them knows is no difference while it has its default. A study with no
    algorithm has no budget or time limit.
    """
    if was.seed != now.seed:
        yield Change("study", "", "seed", was.seed, now.seed)
    if was.algorithms and now.algorithms:
        if was.time_limit != now.time_limit:
            yield Change("study", "", "time_limit", was.time_limit, now.time_limit)
        for problem in was.problems:
            budgets = was.budget.on(problem), now.budget.on(problem)
            if budgets[0] != budgets[1]:
                yield Change("problems", problem.name, "budget", *budgets)
    for (section, name), entry in was.entries.items():
        old, new = entry.settings, now.entries.get((section, name), entry).settings
        if old.keys() != new.keys():
            old = default_options(section, old) | old
            new = default_options(section, new) | new
        excused = _excused_in_a_suite(old, new) if section == "problems" else ()
        for key in new | old:
            if key not in excused and not _same(old.get(key), new.get(key)):
                yield Change(section, name, key, old.get(key), new.get(key))


def _excused_in_a_suite(old: dict[str, Any], new: dict[str, Any]) -> tuple[str, ...]:
    """The keys that may differ. A list among the args may gain or lose items, such as another size.

    But a list could change the problems too, so the problem's fingerprint must be the same.
    """
    if "fingerprint" in old and old["fingerprint"] == new.get("fingerprint"):
        was, now = old["args"], new["args"]
        anywhere = old["fingerprint"]["sees_all"]
        if was.keys() == now.keys() and all(_has_only_grown(was[key], now[key], anywhere) for key in was):
            return "fingerprint", "args"
    return ("fingerprint",)


def _has_only_grown(one: Any, other: Any, anywhere: bool) -> bool:
    """Or shrunk. Unless that may be `anywhere`, it must be at the end, where no other item changes place."""
    if not (isinstance(one, list) and isinstance(other, list)):
        return _same(one, other)
    shorter, longer = sorted([one, other], key=len)
    if not anywhere:
        return shorter == longer[: len(shorter)]
    rest = iter(longer)
    return all(item in rest for item in shorter)  # in the same order


def certain_changes(was: Study, now: Study) -> list[Change]:
    """Those that matter to a stored trial however it went."""
    changes = compare(was, now)
    return [change for change in changes if change.key != "time_limit" and not change.is_failure_rule]


def describe(changes: Iterable[Change], wording: str = "was {}, and is now {}") -> list[str]:
    """A line for each distinct difference, which names the entries that have it.

    `wording` takes the two values, in the order in which the studies were compared.
    """
    distinct = {(change.section, change.entry, change.key): change for change in changes}
    names = defaultdict(list)
    for change in distinct.values():
        for phrase in _phrases(change, wording):
            names[change.section, phrase].append(f'"{change.entry}"')
    lines = []
    for (section, phrase), entries in names.items():
        noun = section if len(entries) > 1 else section.removesuffix("s")
        lines.append(phrase if section == "study" else f"{noun} {listed(entries, 3)}: {phrase}")
    return lines


def _phrases(change: Change, wording: str) -> list[str]:
    key = change.key
    # Among an algorithm's settings, only "code" cannot be an option of the user's own.
    has_members = key in _MEMBERS and (key == "code" or change.section == "problems")
    if not has_members:
        return [_first_difference(key, change.was, change.now, wording)]
    collect: Any = dict.fromkeys if key == "constraints" else dict
    was, now = collect(change.was or ()), collect(change.now or ())
    phrases = []
    for name in was | now:
        if name not in now:
            phrases.append(f'the {_MEMBERS[key]} "{name}" is gone')
        elif name not in was:
            phrases.append(f'the {_MEMBERS[key]} "{name}" is new')
        elif was[name] != now[name] and _MEMBERS[key] == "file":
            phrases.append(f"{name} has been edited")
        elif was[name] != now[name]:
            phrases.append(_first_difference(name, was[name], now[name], wording))
    return phrases or [f"the {_MEMBERS[key]}s are in another order"]


def _first_difference(name: str, was: Any, now: Any, wording: str) -> str:
    """It names the place within a list or a mapping, as in lower[1] or span.upper."""
    parts = []
    if isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        parts = [(f"{name}[{index}]", was[index], now[index]) for index in range(len(was))]
    elif isinstance(was, dict) and isinstance(now, dict):
        parts = [(f"{name}.{key}", was.get(key), now.get(key)) for key in now | was]
    for place, old, new in parts:
        if not _same(old, new):
            return _first_difference(place, old, new, wording)
    return f"{name} {wording.format(_shown(was), _shown(now))}"


def _same(was: Any, now: Any) -> bool:
    return bool(was == now) or json.dumps(was) == json.dumps(now)  # NaN equals itself only as text


def _shown(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."
