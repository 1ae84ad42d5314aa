from dataclasses import replace

import pytest

from lsgo_cluster._running.driver import drive, run_study
from lsgo_cluster._store.shards import Shard
from lsgo_cluster._study import Entry, Study
from lsgo_cluster._study.budgets import Budget
from lsgo_cluster._study.outcomes import Failed, Finished


class EchoBackend:
    """Finishes each trial at once with its run number as the result, and remembers what it was given."""

    def __init__(self, fails, before, row):
        self.ran, self._fails, self._before, self._row = [], fails, before, row

    def run(self, store):
        return drive(store, self._run_trials)

    def _run_trials(self, driver):
        for trial in driver.trials():
            self._before(trial)
            self.ran.append((trial.problem.name, trial.algorithm.name, trial.run))
            failed = Failed(trial, "no mesh", "line 1")
            driver.end(failed if self._fails(trial) else Finished(trial, self.row(trial))).result()

    def row(self, trial):
        minimum = trial.problem.settings.get("minimum")
        return {
            "best_value": float(trial.run),
            "error": None if minimum is None else trial.run - minimum,
            "minimum": minimum,
            "evaluations": trial.budget,
            "grouping_evaluations": 0,
            "grouping_cut_short": False,
            "stopped": "budget",
            "seconds": 2.0,
            "best_x": [0.125, 0.25],
            "trace_evaluations": [trial.budget],
            "trace_values": [float(trial.run)],
            **dict.fromkeys(("host", "cpu", "versions", "method"), "{}"),
            **dict.fromkeys(
                ("epsilon", "success_rate", "true_separable", "true_nonseparable", "true_groups")
            ),
            **{"separable": 0, "nonseparable": 2, "groups": 1, "members": [[0, 1]]},
            **self._row,
        }


@pytest.fixture
def out(tmp_path):
    return tmp_path / "my results é"


@pytest.fixture
def fill(out):
    """Runs a 2 × 1 × 2 study, with `changes` made to it, and returns the trials that had to run."""
    study = Study(
        name="small",
        problems=(
            Entry("own", {"dimension": 2, "lower": [0, 0], "code": {"model.py": "abc"}}),
            Entry("known", {"dimension": 2, "minimum": 0.5}),
        ),
        algorithms=(Entry("mine", {"function": "mine.py:search", "step": 1}),),
        groupings=(),
        runs=2,
        budget=Budget(100),
        seed=7,
    )

    def run(
        to=out,
        fails=lambda trial: False,
        before=lambda trial: None,
        row=None,
        extend=False,
        redo=(),
        shard=None,
        budget=100,
        per_variable=False,
        **changes,
    ):
        backend = EchoBackend(fails, before, row or {})
        changed = replace(study, budget=Budget(budget, per_variable), **changes)
        run_study(changed, to, backend, extend, redo, shard and Shard.read(shard))
        return backend.ran

    return run
