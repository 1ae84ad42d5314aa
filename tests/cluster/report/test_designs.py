"""The report for one design."""

import json
import shutil

import numpy as np
import pytest

import lsgo_cluster
from lsgo_cluster._report.sections.design.history import thinned_history
from lsgo_cluster._store import open_location, read_results, under_way
from lsgo_cluster._store.format import stem_of
from lsgo_cluster._store.history import StoredHistory
from lsgo_cluster._study import Entry, Trial
from lsgo_cluster._study.outcomes import Rows, Update

MODELS = """
import numpy as np

def shelf(d):
    if d["boards"] == 2:
        return float("nan")
    return {"load": 10 * d["boards"] + d["depth"], "cost": d["boards"] * d["depth"], "<i>": "<script>"}

def fit(d):
    return {"r": d["k"] * np.arange(1.0, 6) + d["w"] - 3}

def bowl(x):
    return float(((x - 7) ** 2).sum())
"""
# For a cost of at most 105, no design carries more than 5 boards of depth 20.
SHELF = {
    "objective": "models.py:shelf",
    "variables": {
        "boards": {"lower": 2, "upper": 5, "integer": True, "start": 4},
        "depth": {"values": [10, 20, 30], "start": 30},
        "<b>$": {"choices": ["oak", True]},
    },
    "maximize": "load",
    "constraints": ["cost <= 105"],
}
FIT = {
    "objective": "models.py:fit",
    "variables": {
        "k": {"lower": 1e-3, "upper": 10, "scale": "log"},
        "w": {"lower": 0, "upper": 1, "size": 5},
    },
    "least_squares": "r",
}
BOWL = {"objective": "models.py:bowl", "lower": -5, "upper": 5, "dimension": 40, "x0": 1}


def run(folder, problem, **study):
    (folder / "models.py").write_text(MODELS)
    spec = {"problems": [problem], "algorithms": ["cso"], "runs": 1, "budget": 200} | study
    (folder / "spec.yaml").write_text(json.dumps(spec))
    lsgo_cluster.run(folder / "spec.yaml", out=folder / "results")
    return folder / "results"


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    return run(tmp_path_factory.mktemp("shelf"), SHELF)


def figures(written):
    return {name.removeprefix("design-1-") for name in written.figures if name.startswith("design")}


def test_the_tables_put_the_best_design_beside_the_start(shelf, report):
    variables, limits, outputs = (
        report(shelf).tables[f"design-1-{of}"] for of in ("variables", "limits", "outputs")
    )
    assert variables[:2] == [
        ["boards", "4", "5", "2 to 5, whole", "on upper"],
        ["depth", "30", "20", "10, 20, 30", ""],
    ]
    assert variables[2][3:] == ["oak, true", ""]
    assert limits == [["cost <= 105", "120 (broken)", "100", "5", "4.76%", "holds"]]
    assert outputs[0] == ["load", "70", "70"]


def test_one_run_shows_its_design_and_no_statistics_with_the_users_words_as_text(shelf, report, command):
    written, printed = report(shelf, figures=True), command("report", shelf, "--no-figures")
    assert "load = 70" in printed and "Mean" not in printed and "Std" not in printed
    assert "<script>" in written.text and "<b>$" in written.text and not {"script", "i"} & written.tags
    assert not {"results", "time", "running-time"} & written.tables.keys() and not written.has("friedman.csv")
    assert figures(written) == {"progress", "violation"}
    history = lsgo_cluster.load(shelf, "history")
    counts = sum(history["boards"] == 2), sum(history["boards"] * history["depth"] > 105)
    assert f"top: {counts[0]}." in written.text and f"Infeasible: {counts[1]}." in written.text


def test_a_trial_that_has_not_finished_is_shown_from_its_progress(shelf, report, tmp_path):
    folder = shutil.copytree(shelf, tmp_path / "copy")
    results = read_results(folder)
    (trial,), row = results.study.trials(), results.trials.iloc[0]
    shutil.rmtree(folder / "trials")
    update = Update(20, 0, row.best_value, row.best_x, 1.0, None, details=row.details)
    path = under_way.path_of(stem_of(trial))
    open_location(folder).write(path, under_way.UnderWay.of(trial, update).encode())
    written = report(folder, figures=True)
    assert "finished" not in " ".join(written.findings)
    assert "load = 70" in written.findings[0] and "20 of its 200" in written.cautions[0]
    assert "progress" in figures(written)
    shutil.rmtree(folder / "history")
    assert figures(report(folder, figures=True)) == set()


def test_a_design_that_breaks_a_limit_is_never_called_feasible(tmp_path, report):
    written = report(run(tmp_path, SHELF | {"constraints": ["cost <= 20"]}))
    assert written.tables["design-1-limits"][0][2:] == ["30", "-10", "-50%", "BROKEN"]
    assert ["cost <= 20" in caution for caution in written.cautions].count(True) == 1
    assert "cost <= 20" in written.cautions[0] and "best design" not in written.findings[0]


def test_of_several_runs_the_best_fit_is_shown_with_its_residuals(tmp_path, report):
    folder = run(tmp_path, FIT | {"history": False}, runs=3)
    written = report(folder, figures=True)
    assert f"{lsgo_cluster.load(folder)['best_value'].min():.6g}" in written.findings[0]
    assert "results" in written.tables
    assert figures(written) == {"progress", "arrays", "residuals"}
    assert "design-1-variables" not in report(folder, budget=100).tables


def test_a_plain_problem_has_a_design_only_with_one_run(tmp_path, report, command):
    folder = run(tmp_path, BOWL, algorithms=["auto"], budget=2000)
    written, printed = report(folder), command("report", folder, "--no-figures")
    assert written.tables["design-1-variables"][39] == ["x39", "1", "5", "-5 to 5", "on upper"]
    assert "x19" in printed and "x20" not in printed and "20 of the 40" in printed
    assert str(40 * 36) in written.findings[0]
    assert (
        "design-1-variables"
        not in report(run(tmp_path, BOWL, algorithms=["auto"], budget=2000, runs=2)).tables
    )


def test_a_long_history_is_thinned_but_keeps_its_best_and_its_one_failure(tmp_path):
    count, location = 200_000, open_location(tmp_path)
    trial = Trial("optimization", Entry("p", {"maximize": True}), Entry("a", {}), 1, 1, count, None)
    values = np.random.default_rng(1).normal(size=count)
    values[12_345] = np.nan
    columns = {"evaluation": np.arange(1, count + 1)}
    columns |= {"value": values, "violation": np.where(np.isnan(values), np.inf, 0)}
    stored = StoredHistory(location, trial, [])
    for part in (slice(150_050), slice(150_050, None)):
        stored.add([Rows({name: column[part] for name, column in columns.items()}, 0)])
    rows = thinned_history(location, trial).rows
    assert len(rows) < 5000 and list(rows.query("kind == 'failed'")["evaluation"]) == [12_346]
    assert rows["value"].max() == np.nanmax(values)
