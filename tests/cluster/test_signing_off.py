"""`known`, `lsgo explain` and `keep` under noise, in a study."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lsgo_cluster

MODEL = """
    import os, time
    import numpy as np

    def plate(d):
        with open({calls!r}, "a") as file:
            print(d["width"], d["depth"], d["<b>"], file=file)
        time.sleep(float(os.environ.get("SECONDS_EACH", 0)))
        mass = d["width"] + 4 * d["depth"] + (d["<b>"] == "oak")
        return {{"mass": mass, "area": d["width"] * d["depth"] * np.array([1.2, 1])}}

    def other(d):
        return plate(d)

    def line(x):
        return x[0] * np.arange(5) + x[1] - [0.1, 0.9, 2.2, 2.8, 4.1]

    def shaky(x):
        np.savetxt("point.txt", x)
        return x @ x + 0.01 * np.random.standard_normal()
"""
VARIABLES = {
    "width": {"lower": 0.5, "upper": 9},
    "depth": {"lower": 0.5, "upper": 9, "scale": "log"},
    "<b>": {"choices": ["oak", "fir"]},
}
PLATE = {
    "objective": "model.py:plate",
    "variables": VARIABLES,
    "minimize": "mass",
    "constraints": "area >= 4",
}


@pytest.fixture
def spec(write_file, tmp_path):
    write_file("model.py", MODEL.format(calls=str(tmp_path / "calls")))

    def write(problem, name="s", **study):
        study = {"problems": [problem], "algorithms": "auto", "runs": 1, "budget": 150} | study
        return write_file(f"{name}.yaml", json.dumps(study))

    return write


@pytest.fixture
def lsgo(call_lsgo):
    def call(*words):
        done = call_lsgo(*words, *["--no-figures"] * (words[0] in ("run", "explain")))
        assert done.returncode == 0, done.stderr
        return done

    return call


def calls(folder):
    return (folder / "calls").read_text().splitlines()


def stored_explanation(results):
    [file] = (results / "explained").glob("*.json")
    return json.loads(file.read_text())


@pytest.mark.parametrize("file", ["earlier.csv", "earlier.parquet"])
def test_after_a_change_of_limit_nothing_is_paid_for_twice(file, spec, lsgo, call_lsgo, tmp_path):
    lsgo("run", spec(PLATE))
    tighter = PLATE | {"constraints": "area >= 9"}
    refusal = call_lsgo("run", spec(tighter)).stderr
    assert "lsgo history" in refusal and "known: " in refusal
    assert (
        "known: "
        not in call_lsgo("run", spec(tighter | {"objective": "model.py:other"} | {"name": "plate"})).stderr
    )
    lsgo("history", "results/s", "--out", file)
    before = calls(tmp_path)
    lsgo("run", spec(tighter | {"known": file}), "--out", "second")
    after = calls(tmp_path)[len(before) :]
    assert len(set(after) - set(before)) == len(after) == 150
    assert lsgo_cluster.load(tmp_path / "second").best_value[0] == pytest.approx(12)
    rows = lsgo_cluster.load(tmp_path / "second", "history")
    assert list(rows.known) == [True] * 150 + [False] * 150
    assert list(rows.feasible) == [min(area) >= 9 for area in rows.area]

    lsgo("run", spec(tighter | {"known": file}, budget=160), "--out", "second", "--extend")
    assert len(calls(tmp_path)) == 310 and len(lsgo_cluster.load(tmp_path / "second", "history")) == 310
    lsgo("history", "second", "--out", file)
    assert "has been edited" in call_lsgo("run", "s.yaml", "--out", "second").stderr


@pytest.mark.parametrize(
    "text",
    [
        "width,depth,<b>,mass,area\n4,1,fir,7.5,4\n20,1,fir,1,9\n2,2,oak,,\n",
        "Tests of May\n\nWidth (mm);DEPTH;<b>;Mass [kg];Area;Note\n"
        "4;1;fir;7,5;4;fine\n\nMean;1;fir;1;9;\n2;2;oak;n/a;;broke\n",
    ],
)
def test_a_laboratorys_table_can_hold_the_result(text, spec, lsgo, write_file, tmp_path):
    write_file("lab.csv", text)
    assert "1 of its 3 rows" in lsgo("run", spec(PLATE | {"known": "lab.csv", "target": 8})).stderr
    [row] = lsgo_cluster.load(tmp_path / "results/s").itertuples()
    assert (row.best_value, list(row.best_x), row.evaluations) == (7.5, [4, 1, 1], 0)
    assert not (tmp_path / "calls").exists()
    assert list(lsgo_cluster.load(tmp_path / "results/s", "history").feasible) == [True, False]
    lsgo("report", "results/s")
    assert "gives 8 here" in lsgo("explain", "s.yaml").stdout


def test_each_of_several_files_is_read_by_itself(spec, lsgo, call_lsgo, write_file, tmp_path):
    """The large one is read in one piece."""
    problem = PLATE | {"variables": VARIABLES | {"<b>": {"choices": ["007", "1.10"]}}, "target": 8}
    write_file("large.csv", "width,depth,<b>,mass,area\n" + f"4.{'0' * 500},1,007,8.5,4\n" * 4200)
    write_file("small.csv", "width,depth,<b>,mass,area[0],area[1]\n4,1,1.10,7.5,4,4\n")
    write_file("short.csv", "width,depth,<b>,mass\n4,1,1.10,7.5\n")
    assert "passed over" not in lsgo("run", spec(problem | {"known": ["large.csv", "small.csv"]})).stderr
    assert lsgo_cluster.load(tmp_path / "results/s", "history").feasible.sum() == 4201
    assert "short.csv" in call_lsgo("check", spec(problem | {"known": ["small.csv", "short.csv"]})).stderr


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("width,depth,<b>,mass\n4,1,fir,7\n", "area"),
        ("width,depth,<b>,mass,area\n4,1,fir,broke,4\n", "broke"),
    ],
)
def test_a_table_that_cannot_be_judged_is_refused_with_the_spec(text, named, spec, call_lsgo, write_file):
    write_file("lab.csv", text)
    done = call_lsgo("check", spec(PLATE | {"known": "lab.csv"}))
    assert done.returncode == 2 and named in done.stderr and "s.yaml:1" in done.stderr


def test_the_explanation_is_printed_and_joins_the_report(spec, lsgo, call_lsgo, tmp_path):
    """The least mass is 4 √area, so at an area of 4 the price is 1."""
    lsgo("run", spec(PLATE | {"workers": 2}))
    page = tmp_path / "results/s/report/index.html"
    assert "lsgo explain" in page.read_text()
    printed = call_lsgo("explain", "s.yaml", "--tolerance", "width=2%", "--samples", "100").stdout
    found = stored_explanation(tmp_path / "results/s")
    assert found["prices"] == pytest.approx({"area >= 4": 1}, rel=1e-3)
    assert found["margins"] == pytest.approx({"area >= 4": 0.08}, rel=0.03)
    assert found["binding"] == {"area >= 4": [1]} and found["slopes"]["mass"]["depth"] == pytest.approx(4)
    assert "50.0%" in printed and "50.0%" in page.read_text() and "wider" not in page.read_text()
    assert (page.parent / "figures/design-1-variables.png").exists()
    count = len(calls(tmp_path))
    lsgo("explain", "s.yaml", "--tolerance", "width=2%", "--samples", "100")
    assert len(calls(tmp_path)) == count
    assert "50.0%" in lsgo("explain", "s.yaml").stdout

    lsgo("explain", spec(PLATE | {"constraints": "area >= 3.9"}), "--tolerance", "1%")
    assert stored_explanation(tmp_path / "results/s")["passing"] == 1
    assert (
        "width.upper"
        in call_lsgo(
            "explain", spec(PLATE | {"variables": VARIABLES | {"width": {"lower": 0.5, "upper": 8}}})
        ).stderr
    )
    assert "depth" in call_lsgo("explain", spec(PLATE), "--tolerance", "dpth=1%").stderr


def test_a_fit_is_explained_with_its_standard_errors(spec, lsgo):
    lsgo(
        "run",
        spec({"objective": "model.py:line", "lower": -5, "upper": 5, "dimension": 2, "least_squares": True}),
    )
    covariance = np.polyfit(range(5), [0.1, 0.9, 2.2, 2.8, 4.1], 1, cov=True)[1]
    printed = lsgo("explain", "s.yaml").stdout
    assert all(f"{error:.3g}" in printed for error in np.sqrt(covariance.diagonal()))


def test_a_killed_explanation_carries_on(spec, lsgo, tmp_path, wait_until, monkeypatch):
    lsgo("run", spec(PLATE))
    words = ["explain", "s.yaml", "--tolerance", "1%", "--no-figures"]
    with monkeypatch.context() as slow:
        slow.setenv("SECONDS_EACH", "0.1")
        with subprocess.Popen([sys.executable, "-m", "lsgo_cluster", *words], cwd=tmp_path) as driver:
            wait_until(lambda: list(tmp_path.glob("results/s/explained/*/progress/*")))
            driver.kill()
    assert "resuming" in lsgo(*words).stderr
    lsgo("run", "s.yaml", "--out", "undisturbed")
    lsgo(*words, "--out", "undisturbed")
    assert json.dumps(stored_explanation(tmp_path / "results/s")) == json.dumps(
        stored_explanation(tmp_path / "undisturbed")
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_under_noise_the_files_of_the_reported_design_are_kept(workers, spec, lsgo, tmp_path):
    problem = {"objective": "model.py:shaky", "lower": -1, "upper": 1, "dimension": 2, "keep": "point.txt"}
    lsgo("run", spec(problem | {"workers": workers}, budget=100))
    [kept] = tmp_path.glob("results/s/kept/*")
    assert list(np.loadtxt(kept)) == list(lsgo_cluster.load(tmp_path / "results/s").best_x[0])


@pytest.mark.slow
def test_ray_and_a_job_give_what_this_machine_gives(spec, lsgo, run_lsgo, start_cluster, own_cache, tmp_path):
    cluster = start_cluster(with_jobs=True)
    cluster.add_node("worker", cpus=2)
    pd.DataFrame({"width": [8], "depth": 1, "<b>": "fir", "mass": 12, "area": 8}).to_csv(
        tmp_path / "lab.csv", index=False
    )
    spec(PLATE | {"known": "lab.csv", "workers": 2})
    ray, job = f"--backend ray --address {cluster.address}", f"--address {cluster.dashboard}"
    explain = "explain s.yaml --tolerance 1% --no-figures"
    commands = [
        "run s.yaml --out here",
        f"{explain} --out here",
        f"run s.yaml --out ray {ray}",
        f"{explain} --out ray {ray}",
    ]
    commands += [
        f"submit s.yaml {job}",
        "logs s --follow",
        "fetch s --out job",
        f"{explain} --out job --backend job",
    ]
    for command in commands:
        done = run_lsgo(*command.split())
        assert done.returncode == 0, done.stderr
    for folder in ("ray", "job"):
        assert stored_explanation(tmp_path / folder) == stored_explanation(tmp_path / "here")
        assert lsgo_cluster.load(tmp_path / folder, "history").known.sum() == 1
