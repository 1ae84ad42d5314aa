"""format-1/ was written by release 0.1.0. Never write it again: it shows that old results still open."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import lsgo_cluster
from lsgo_cluster._store import open_store, read_results


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "old")


def test_results_in_format_1_open_whole(old):
    results = read_results(old)

    assert not results.damaged
    assert (results.study.name, results.study.budget.evaluations, results.study.seed) == ("format-1", 200, 1)
    assert list(results.trials.algorithm) == ["decc-ndg-cude", "decc-dg", "decc-g"]
    assert list(results.trials.best_value) == [1876496.3773604184, 6214390.587437605, 850764.8943562399]
    assert [values[-1] for values in results.trials.trace_values] == list(results.trials.error)
    assert [len(x) for x in results.trials.best_x] == [4, 4, 4]
    assert list(results.trials.revision) == [1, 1, 1]
    assert list(results.groupings.separable) == [4]
    assert list(results.failures.cause) == ["search returned without evaluating any point."]
    assert Path(lsgo_cluster.report(old)).is_file()
    assert set(results.trials.algorithm) <= set(pd.read_csv(old / "report" / "summary.csv").algorithm)


def test_results_in_format_1_resume_with_the_same_seeds(old):
    results = read_results(old)

    with open_store(old, results.study, print) as store:
        [trial] = store.missing()

    assert (trial.algorithm.name, trial.seed) == ("broken", results.failures.seed[0])
