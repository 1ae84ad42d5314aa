"""What `lsgo check` and `lsgo list` print."""

import json
import math
import shutil
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

from lsgo._runner import algorithms, catalog
from lsgo_cluster._spec import DEFAULT_BUDGET, DEFAULT_RUNS, bundled_specs
from lsgo_cluster._study import Entry, Execution, Study
from lsgo_cluster._words import as_command, counted, first_of, listed

_TITLES = {
    "algorithm": "Algorithms",
    "grouping": "Grouping methods",
    "optimizer": "Optimizers",
    "schedule": "Schedules",
}
# Of a problem's settings. The first two appear as workdir, and a member in its problem's name.
_NOT_SHOWN = ("private", "fresh", "member", "fingerprint")
_LONGEST_VALUE = 40
_MOST_FILES = 20
_MANY_LAUNCHES = 200_000
_MANY_WORKERS = 4

Row = tuple[str, str]


def describe_study(study: Study) -> str:
    """What would run, and with which of the user's files."""
    lines = [f'The study "{study.name}" is valid.']
    if study.algorithms:
        lines += [*_size(study), *_advice(study)]
    if study.groupings:
        trials = counted(len(study.problems) * len(study.groupings), "grouping trial")
        lines.append(f"{trials}, with seed {study.seed}.")
    if study.time_limit is not None:
        lines.append(f"A trial stops after {study.time_limit:g} seconds.")
    entries = (*study.problems, *study.algorithms, *study.groupings)
    files = sorted({name for entry in entries for name in entry.settings.get("code", ())})
    files = first_of(files, _MOST_FILES)
    sections = (
        _section("Problems", map(_settings, map(_readable, study.problems))),
        _section("Algorithms (the first is the control)", map(_settings, study.algorithms)),
        _section("Grouping experiment", map(_settings, study.groupings)),
        _section("Your files, whose edits are noticed", ((name, "") for name in files)),
    )
    return "\n\n".join(["\n".join(lines), *filter(None, sections)])


def _size(study: Study) -> Iterator[str]:
    factors = {"problem": len(study.problems), "algorithm": len(study.algorithms), "run": study.runs}
    product = " x ".join(counted(number, noun) for noun, number in factors.items())
    trials = counted(math.prod(factors.values()), "trial")
    yield f"{trials} ({product}) of {study.budget}, with seed {study.seed}."
    if study.budget.per_variable:
        counts = {entry.settings["dimension"]: study.budget.on(entry) for entry in study.problems}
        each = (f"{counts[size]:,} on {counted(size, 'variable')}" for size in sorted(counts))
        yield f"That is {listed(each)}."


def _advice(study: Study) -> Iterator[str]:
    """On defaults that may not suit a slow model."""
    programs = [entry for entry in study.problems if "command" in entry.settings]
    launches = sum(map(study.budget.on, programs)) * len(study.algorithms) * study.runs
    if launches >= _MANY_LAUNCHES:
        yield (
            f"The programs would start up to {launches:,} times, which takes {launches / 86_400:,.0f} days "
            "of one worker if each takes a second. To do less, set runs and budget. They are "
            f"{DEFAULT_RUNS} and {DEFAULT_BUDGET:,} when they are left out."
        )
    workers = max(entry.execution.workers for entry in study.problems)
    autos = [entry.settings for entry in study.algorithms if entry.settings.get("base") == "auto"]
    if workers >= _MANY_WORKERS and any("batch" not in settings for settings in autos):
        yield (
            f"A problem has {workers:,} workers, and auto plans for few evaluations. To have it plan for "
            f"little time, write it as {{name: auto-{workers}, base: auto, batch: {workers}}}. That changes "
            "its results."
        )


def describe_catalogue() -> str:
    sections = [
        _section(f"Problems in the suite {suite}", map(_problem, names))
        for suite, names in catalog.SUITES.items()
    ]
    for kind, title in _TITLES.items():
        sections.append(_section(f"{title}, with their options and defaults", _parts(kind)))
    sections.append(f"Bundled specs: {', '.join(bundled_specs())}")
    return "\n\n".join(sections)


def _parts(wanted: str) -> Iterator[Row]:
    """An option is explained once; where it comes again, only its default is shown."""
    explained = set()
    for kind, name, summary, options in algorithms.catalogue():
        if kind != wanted:
            continue
        yield name, summary
        again = []
        for option, default, meaning in options:
            setting = f"{option}={_value(default)}"
            if (option, meaning) in explained:
                again.append(setting)
            else:
                explained.add((option, meaning))
                yield f"  {setting}", meaning
        if again:
            yield "  as above", " ".join(again)


def _problem(name: str) -> Row:
    official = catalog.official_name(name)
    return name, catalog.describe(name) + ("" if official == name else f" ({official})")


def _readable(problem: Entry) -> Entry:
    """With its settings as people read them. An algorithm's options of the same names are the user's own."""
    usual = vars(Execution())
    unusual = {key: value for key, value in vars(problem.execution).items() if value != usual[key]}
    shown = {key: value for key, value in (problem.settings | unusual).items() if key not in _NOT_SHOWN}
    if "code" in shown:
        lasting = "private" if problem.execution.private else "shared"
        shown["workdir"] = "fresh" if problem.execution.fresh else lasting
    if "variables" in shown:
        shown["variables"] = listed(name for name, _ in shown["variables"])
    if "constraints" in shown:
        shown["constraints"] = listed(f'"{text}"' for text in shown["constraints"])
    if "known" in shown:
        shown["known"] = ",".join(shown["known"])
    if "command" in shown:  # in full, since the spec will run it
        shown["command"] = as_command(shown["command"])
    return Entry(problem.name, shown)


def _settings(entry: Entry) -> Row:
    """Its code is listed among the files."""
    pairs = (f"{key}={_value(value)}" for key, value in entry.settings.items() if key != "code")
    return entry.name, " ".join(pairs)


def _value(value: Any) -> str:
    if isinstance(value, str) and value.isprintable():
        return value
    text = json.dumps(value, separators=(",", ":"))
    return f"[{len(value):,} items]" if isinstance(value, list) and len(text) > _LONGEST_VALUE else text


def _section(title: str, rows: Iterable[Row]) -> str:
    """Two columns, with the second wrapped to the terminal. Empty if there are no rows."""
    rows = list(rows)
    if not rows:
        return ""
    margin = max(len(left) for left, _ in rows) + 4
    width = max(shutil.get_terminal_size((110, 0)).columns - margin, 40)
    lines = [title]
    for left, right in rows:
        wrapped = textwrap.wrap(right, width, break_long_words=False, break_on_hyphens=False)
        lines.append((f"  {left}".ljust(margin) + ("\n" + " " * margin).join(wrapped)).rstrip())
    return "\n".join(lines)
