"""Studies made from given final errors, stored as a real run stores them."""

import numpy as np
import pytest

from lsgo_cluster._report.analysis import analyse
from lsgo_cluster._report.data import ReportData
from lsgo_cluster._store import open_store, read_results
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


@pytest.fixture
def analysed(store):
    def make(values, control=None, alpha=0.05, equal_below=None, **study):
        return analyse(ReportData.of(read_results(store(values, **study))), control, alpha, equal_below)

    return make
