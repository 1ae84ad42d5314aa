"""`lsgo best`, `lsgo status` and `lsgo history` on a study of a design."""

import csv
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._cli import app
from lsgo_cluster._spec import read_spec
from lsgo_cluster._store import open_store
from lsgo_cluster._store.writer import Writer
from lsgo_cluster._study.outcomes import Update

MODEL = """
def shop(design):
    area = design["sides"].prod()
    return {"profit": area + design["run"], "area": area, "=log": "@é", "crowd": [1.0] * design["run"]}
"""
SPEC = """
problems:
  - name: shop
    objective: "model.py:shop"
    variables:
      sides: {lower: 1, upper: 3, size: 2}
      run: {lower: 1, upper: 3, integer: true}
      sign: {choices: ["=1+1", oak]}
    maximize: profit
    constraints: ["area <= 4"]
algorithms: decc-g
budget: 80
runs: 3
"""


def lsgo(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    (folder / "model.py").write_text(MODEL, encoding="utf-8")
    (folder / "shop.yaml").write_text(SPEC)
    lsgo_cluster.run(folder / "shop.yaml", folder / "out", workers=1)
    return folder / "out"


def test_the_best_design_is_the_most_profitable_feasible_evaluation(out):
    history = lsgo_cluster.load(out, "history")
    best = history.loc[history[history.area <= 4].profit.idxmax()]
    lines = lsgo("best", out).splitlines()
    design = dict(line.split(" = ") for line in lines if not line.startswith("#"))
    assert (json.loads(design["sides"]), int(design["run"])) == (list(best.sides), best["variable.run"])
    assert design["sign"] == {"oak": "oak", "=1+1": '"=1+1"'}[best.sign]
    assert f"#   area <= 4: holds, with a margin of {4 - best.area:.6g}, at {best.area:.6g}" in lines


@pytest.mark.parametrize("name", ["best.txt", "all.csv", "all.parquet"])
def test_what_is_written_serves_as_a_start(name, out):
    if name == "best.txt":
        (out.parent / name).write_text(lsgo("best", out), encoding="utf-8")
    else:
        lsgo("history", out, "--out", out.parent / name)
    (out.parent / "again.yaml").write_text(SPEC.replace("    maximize", f"    x0: {name}\n    maximize"))
    starts = np.atleast_1d(read_spec(out.parent / "again.yaml").problems[0].settings["x0"])
    assert np.prod(starts[0]["sides"]) + starts[0]["run"] == lsgo_cluster.load(out).best_value.max()


def test_feasible_comes_first_then_the_least_violation_then_the_value(out, tmp_path):
    study = read_spec(out.parent / "shop.yaml")
    trials = list(replace(study, runs=4).trials())
    with open_store(tmp_path, replace(study, runs=4), print) as store:
        for trial, value, violation in zip(trials, [9.0, 8.0, 2.0, 3.0], [0.5, 0.25, 0, 0], strict=True):
            limit = {"limit": "area <= 4", "value": 5, "margin": -violation, "holds": not violation}
            details = {"design": {"run": trial.run}, "outputs": {}, "limits": [limit]}
            details |= {"violation": violation, "feasible": not violation}
            with Writer(store, print) as writer:
                writer.add(trial, [Update(1, 0, value, np.ones(4), 9.0, None, details=json.dumps(details))])
            said = lsgo("best", tmp_path)
            assert f"\nrun = {trial.run}\n" in said
            assert ("area <= 4" in said.splitlines()[0]) == (violation > 0)
    status = lsgo("status", tmp_path)
    assert "best value 8 (infeasible)\n" in status and "best value 3\n" in status


def test_a_csv_file_has_a_column_for_each_number_and_no_formula(out, tmp_path):
    lsgo("history", out, "--out", tmp_path / "all.csv")
    assert (tmp_path / "all.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "all.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["run"], row["evaluation"]) for row in rows] == [
        (str(run), str(number)) for run in (1, 2, 3) for number in range(1, 81)
    ]
    assert {row["sign"] for row in rows} == {"oak", "'=1+1"} and {row["'=log"] for row in rows} == {"'@é"}
    for row in rows:
        assert float(row["sides[0]"]) * float(row["sides[1]"]) == float(row["area"])
        assert sum(row[f"crowd[{k}]"] == "1" for k in range(3)) == int(row["variable.run"])
        assert row["feasible"] == str(float(row["area"]) <= 4).lower()


def test_one_trial_is_written_without_its_name(out, tmp_path):
    lsgo("history", out, "--out", tmp_path / "two.parquet", "--run", 2, "--problem", "shop")
    written, whole = pd.read_parquet(tmp_path / "two.parquet"), lsgo_cluster.load(out, "history")
    assert list(written)[:3] == ["evaluation", "sides", "run"]
    assert written.value.tolist() == whole[whole.run == 2].value.tolist()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["a.xlsx"], ".csv or .parquet"),
        (["a.csv", "--run", 4], "no run 4"),
        (["a.csv", "--problem", "x"], "shop"),
    ],
)
def test_a_wrong_choice_is_named(flags, said, out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(StudyError, match=said):
        lsgo("history", out, "--out", *flags)
    assert not list(tmp_path.iterdir())
