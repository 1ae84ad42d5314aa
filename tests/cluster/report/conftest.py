"""Studies made from given final errors, stored as a real run stores them, and their reports."""

import itertools
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import lsgo_cluster
from lsgo_cluster._cli import app
from lsgo_cluster._store import open_store
from lsgo_cluster._study import Entry, Study
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._study.outcomes import Failed, Finished

ORIGIN = {"host": "bench", "cpu": "a processor", "versions": '{"numpy": "2.0"}', "seconds": 1.0}


def trial_row(value, budget, minimum):
    """A run whose trace is `value` + 1000, + 100, + 10 and + 0 at 1, 4%, 20% and 100% of the budget."""
    return {
        "best_value": value,
        "error": None if minimum is None else value - minimum,
        "evaluations": budget,
        "grouping_evaluations": 0,
        "grouping_cut_short": False,
        "stopped": "budget",
        "best_x": [0.0],
        "trace_evaluations": [1, budget // 25, budget // 5, budget],
        "trace_values": value + np.array([1000, 100, 10, 0]),
        "minimum": minimum,
    }


def grouping_row(method, found):
    separable, nonseparable, groups, evaluations, success_rate = found
    counts = {"separable": separable, "nonseparable": nonseparable, "groups": groups}
    truth = {"true_separable": 500, "true_nonseparable": 500, "true_groups": 10}
    measured = {"evaluations": evaluations, "success_rate": success_rate, "members": []}
    return {"epsilon": None} | method.settings | counts | truth | measured


@pytest.fixture
def store(tmp_path):
    """Store {problem: {algorithm: runs}}, and return the folder.

    A run is its final value, None if it is missing, a cause if it failed, or columns to store as they are.
    `groupings` is {"dg epsilon=0.1": {problem: (separable, nonseparable, groups, evaluations, success)}}.
    """

    def make(values, folder="study", *, budget=1000, minimum=0.0, problems=None, groupings=None, **options):
        algorithms = dict.fromkeys(name for runs in values.values() for name in runs)
        study = Study(
            folder,
            tuple(Entry(name, (problems or {}).get(name, {"dimension": 10})) for name in values),
            tuple(Entry(name, {"base": "cc"}) for name in algorithms),
            tuple(map(method_entry, groupings or {})),
            runs=max((len(runs) for by_name in values.values() for runs in by_name.values()), default=1),
            budget=Budget(budget, options.pop("per_variable", False)),
            **{"seed": 1} | options,
        )
        with open_store(tmp_path / folder, study, print) as opened:
            for trial in study.trials():
                problem, algorithm = trial.problem.name, trial.algorithm.name
                if trial.kind == "grouping":
                    run = groupings[algorithm].get(problem)
                    run = grouping_row(trial.algorithm, run) if isinstance(run, tuple) else run
                else:
                    run = dict(enumerate(values[problem].get(algorithm, []), start=1)).get(trial.run)
                    if isinstance(run, dict):
                        run = trial_row(run["best_value"], budget, minimum) | run
                    elif isinstance(run, int | float):
                        run = trial_row(float(run), budget, minimum)
                if isinstance(run, str):
                    opened.save(Failed(trial, run, "a traceback"))
                elif run:
                    opened.save(Finished(trial, ORIGIN | run))
        return tmp_path / folder

    return make


def method_entry(name):
    method, _, epsilon = name.partition(" epsilon=")
    return Entry(name, {"method": method} | ({"epsilon": float(epsilon)} if epsilon else {}))


class Written(HTMLParser):
    """A report as its reader finds it.

    `tables` has the rows of each table on the page, by its name, with a * before a cell in bold. `heads`,
    `footers` and `notes` have the rest of them.
    """

    def __init__(self, page):
        super().__init__()
        self.folder = Path(page).parent
        self.tables, self.heads, self.footers, self.notes = {}, {}, {}, {}
        self.findings, self.cautions, self.links, self.tags, self.text = [], [], [], set(), ""
        self._sentences, self._words = self.findings, ""
        self.feed(Path(page).read_text(encoding="utf-8"))

    def csv(self, name):
        return pd.read_csv(self.folder / f"{name}.csv")

    def column(self, name, column):
        return self.csv(name)[column].tolist()

    def has(self, file):
        return (self.folder / file).is_file()

    @property
    def figures(self):
        return {path.stem for path in self.folder.glob("figures/*.pdf")}

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.links += [attributes[name] for name in ("src", "href") if name in attributes]
        if attributes.get("class") == "cautions":
            self._sentences = self.cautions
        if tag == "h3":
            self._table = attributes.get("id", "").removeprefix("table-")
        if part := {"thead": [self.heads], "tbody": [self.tables], "tfoot": [self.footers]}.get(tag):
            self._rows = part[0].setdefault(self._table, [])
        if tag == "tr":
            self._rows.append([])
        if tag in ("td", "th", "li", "p", "b"):
            self._words = "*" if tag == "b" else ""
            self._is_note = attributes.get("class") == "note"

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self._rows[-1].append(self._words)
        if tag == "li":
            self._sentences.append(self._words)
        if tag == "p" and self._is_note:
            self.notes[self._table] = self._words

    def handle_data(self, data):
        self.text += data
        self._words += data


@pytest.fixture
def report(tmp_path):
    """Report on stored studies in a new folder, by default with no figures."""
    numbers = itertools.count(1)

    def write(*folders, **options):
        options = {"out": tmp_path / f"report-{next(numbers)}", "figures": False} | options
        return Written(lsgo_cluster.report(*folders, **options))

    return write


@pytest.fixture
def reported(store, report):
    """Store a study and report on it. `options` are the report's, and the rest are those of `store`."""
    numbers = itertools.count(1)
    return lambda values, options={}, **study: report(store(values, f"s{next(numbers)}", **study), **options)


@pytest.fixture
def command():
    """Run lsgo in this process, and return all that it printed. A refusal is a StudyError."""

    def run(*arguments):
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.output

    return run
