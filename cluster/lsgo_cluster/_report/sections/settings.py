"""The tables that close the page: what failed, and the settings and versions behind the results."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from lsgo_cluster._report.cells import decimal
from lsgo_cluster._report.frame.rows import PAIR, having, made_elsewhere
from lsgo_cluster._report.frame.versions import common_versions, libraries
from lsgo_cluster._report.parts import Table, To
from lsgo_cluster._report.report import Report
from lsgo_cluster._words import listed

_LONGEST = 120  # letters of a setting's value


def failures(report: Report) -> Iterator[Table]:
    failed = having(report.rows, state="failed")
    rows = [
        [problem, algorithm, listed(map("{:.0f}".format, runs), most=12), cause]
        for (problem, algorithm, cause), runs in failed.groupby([*PAIR, "cause"])["run"]
    ]
    yield from _listing("failures", "Failed trials", ["Problem", "Algorithm", "Runs", "Cause"], rows)


def settings(report: Report) -> Iterator[Table]:
    yield from _listing("study", "Study", ["Setting", "Value"], _options(report))

    own = report.rows.dropna(subset="algorithm_entry")
    algorithms = [_algorithm(rows) for _, rows in own.groupby(["kind", "algorithm"], sort=False)]
    heads = ["Name", "Revision", "Runs", "Seed", "Mean seconds", "Settings"]
    yield from _listing("algorithms", "Algorithms", heads, algorithms)

    others = made_elsewhere(report.results)
    imported = [_imported(name, rows) for name, rows in others.groupby("algorithm", sort=False)]
    heads = ["Name", "Problems", "Runs", "From"]
    yield from _listing("imported", "Imported runs and quoted means", heads, imported)

    problems = [[name, _as_text(entry.settings)] for name, entry in report.entries.items()]
    yield from _listing("problems", "Problems", ["Name", "Settings"], problems)

    machines = [
        [cpu, listed(sorted(set(hosts))), f"{len(hosts):,}", _as_text(json.loads(versions))]
        for (cpu, versions), hosts in own.groupby(["cpu", common_versions(own)])["host"]
    ]
    heads = ["Processor", "Hosts", "Trials", "Versions"]
    yield from _listing("versions", "Machines and versions", heads, machines)

    used = [
        [library, version, f"{rows['trials'].sum():,}", listed(rows["algorithm"].unique(), most=12)]
        for (library, version), rows in libraries(own).groupby(["library", "version"])
    ]
    heads = ["Library", "Version", "Trials", "Of the algorithms"]
    yield from _listing("libraries", "Libraries that your code imported", heads, used)


def _options(report: Report) -> list[list[str]]:
    options = report.options
    budget = report.budget_in_words
    return [
        ["Budget", f"{budget}, cut from longer runs" if report.cut else budget],
        ["Time limit", f"{report.time_limit:g} s" if report.time_limit else "none"],
        ["Control", report.control],
        ["Significance level", f"{options.alpha:g}"],
        ["Errors equal below", f"{options.equal_below:g}" if options.equal_below else "none"],
    ]


def _imported(name: str, rows: pd.DataFrame) -> list[Any]:
    runs = rows["quoted_runs"].clip(lower=1).sum()
    return [name, rows["problem"].nunique(), f"{runs:,.0f}", listed(rows["source"].unique())]


def _algorithm(rows: pd.DataFrame) -> list[Any]:
    first = rows.iloc[0]
    revisions = listed(map("{:.0f}".format, sorted(rows["revision"].dropna().unique())))
    seconds = decimal(rows["seconds"].mean())
    described = _as_text(first["algorithm_entry"].settings)
    return [first["algorithm"], revisions, rows["run"].nunique(), first["seed"], seconds, described]


def _as_text(settings: dict[str, Any]) -> str:
    texts = []
    for key, value in settings.items():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        if len(text) > _LONGEST:
            text = f"{text[:100]}… (whole in study.json)"
        texts.append(f"{key} = {text}")
    return ", ".join(texts)


def _listing(name: str, title: str, heads: list[str], rows: Sequence[Sequence[Any]]) -> Iterator[Table]:
    """A table of words alone, for the page, unless it has no rows."""
    if rows:
        yield Table(name, title, "", pd.DataFrame(rows, columns=heads).map(str).set_index(heads), to=To.PAGE)
