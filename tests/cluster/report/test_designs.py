"""The report for one design."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import lsgo_cluster
from lsgo_cluster._report import report_stored
from lsgo_cluster._report.analysis import analyse
from lsgo_cluster._report.data import gather
from lsgo_cluster._report.design_tables import design_cautions, design_tables
from lsgo_cluster._report.designs import best_designs
from lsgo_cluster._report.evaluations import sample_history
from lsgo_cluster._store import open_location, read_results, under_way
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


def designs_of(folder, **options):
    return best_designs(analyse(gather([folder], **options), None, 0.05, None), [folder])


def rows(table):
    lines = zip(*(block.rows for block in table.all_blocks), strict=True)
    return [[cell.text for part in line for cell in part] for line in lines]


def figures(page):
    return {path.stem.removeprefix("design-1-") for path in Path(page).parent.glob("figures/design-*.png")}


def test_the_tables_put_the_best_design_beside_the_start(shelf):
    (design,) = designs_of(shelf).shown
    variables, limits, outputs = map(rows, design_tables(design, 1, 20))
    assert variables[:2] == [
        ["boards", "4", "5", "2 to 5, whole", "on upper"],
        ["depth", "30", "20", "10, 20, 30", ""],
    ]
    assert variables[2][3:] == ["oak, true", ""]
    assert limits == [["cost <= 105", "120 (broken)", "100", "5", "4.76%", "holds"]]
    assert outputs[0] == ["load", "70", "70"]


def test_one_run_shows_its_design_and_no_statistics_with_the_users_words_escaped(shelf, tmp_path, capsys):
    page = report_stored([shelf], tmp_path, show=True)
    printed, html = capsys.readouterr().out, Path(page).read_text()
    assert "the best design has load = 70" in printed and "Mean" not in printed and "Std" not in printed
    assert "&lt;script&gt;" in html and "&lt;b&gt;$" in html and "<script" not in html and "<i>" not in html
    assert ">Std<" not in html
    assert figures(page) == {"progress", "violation", "variables"}


def test_the_history_tells_failed_and_infeasible_evaluations_apart(shelf):
    history = designs_of(shelf).shown[0].history
    boards, depth = (history.columns[name, None].astype(float) for name in ("boards", "depth"))
    assert list(history.is_failed) == list(boards == 2) and history.is_failed.any()
    assert list(history.is_infeasible) == list(boards * depth > 105)


def test_a_trial_that_has_not_finished_is_shown_from_its_progress(shelf, tmp_path):
    folder = shutil.copytree(shelf, tmp_path / "copy")
    results = read_results(folder)
    (trial,), row = results.study.trials(), results.trials.iloc[0]
    shutil.rmtree(folder / "trials")
    update = Update(20, 0, row.best_value, row.best_x, 1.0, None, details=row.details)
    path = f"{under_way.FOLDER}/{under_way.file_name(trial)}"
    open_location(folder).write(path, under_way.UnderWay.of(trial, update).encode())
    page = report_stored([folder])
    html = Path(page).read_text()
    assert "the best design so far has load = 70" in html and "made 20 of its 200 evaluations" in html
    assert "progress" in figures(page)
    shutil.rmtree(folder / "history")
    assert figures(report_stored([folder])) == set()


def test_a_design_that_breaks_a_limit_is_never_called_feasible(tmp_path):
    designs = designs_of(run(tmp_path, SHELF | {"constraints": ["cost <= 20"]}))
    assert rows(design_tables(designs.shown[0], 1, 20)[1])[0][2:] == ["30", "-10", "-50%", "BROKEN"]
    assert design_cautions(designs) == [
        'No feasible design has been found on shelf. The nearest breaks "cost <= 20".'
    ]


def test_of_several_runs_the_best_fit_is_shown_with_its_residuals(tmp_path):
    folder = run(tmp_path, FIT | {"history": False}, runs=3)
    designs = designs_of(folder)
    assert designs.shown[0].value == read_results(folder).trials["best_value"].min() and not designs.are_all
    assert figures(report_stored([folder])) == {"progress", "arrays", "residuals"}
    assert not designs_of(folder, budget=100).shown


def test_a_plain_problem_has_a_design_only_with_one_run(tmp_path):
    (design,) = designs_of(run(tmp_path, BOWL, algorithms=["auto"], budget=2000)).shown
    (table,) = design_tables(design, 1, 20)
    assert rows(table)[19] == ["x19", "1", "5", "-5 to 5", "on upper"] and "20 of the 40" in table.note
    assert design.first["value"] == 40 * 36
    assert not designs_of(run(tmp_path, BOWL, algorithms=["auto"], budget=2000, runs=2)).shown


def test_a_long_history_is_thinned_but_keeps_its_best_and_its_one_failure(tmp_path):
    count, location = 200_000, open_location(tmp_path)
    trial = Trial("optimization", Entry("p", {"maximize": True}), Entry("a", {}), 1, 1, count, None)
    values = np.random.default_rng(1).normal(size=count)
    values[12_345] = np.nan
    columns = {"evaluation": np.arange(1, count + 1), "variable.value": np.stack([values, -values], axis=1)}
    columns |= {"value": values, "violation": np.where(np.isnan(values), np.inf, 0)}
    stored = StoredHistory(location, trial, [])
    for part in (slice(150_050), slice(150_050, None)):
        stored.add([Rows({name: column[part] for name, column in columns.items()}, 0)])
    history = sample_history(location, trial, [("value", 1)])
    assert len(history.numbers) < 5000 and list(history.numbers[history.is_failed]) == [12_346]
    assert np.nanmax(history.values) == np.nanmax(values)
    np.testing.assert_array_equal(history.columns["value", 1].astype(float), -values[history.numbers - 1])
