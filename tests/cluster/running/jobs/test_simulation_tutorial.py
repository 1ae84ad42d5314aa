"""The files and commands of docs/tutorial-simulation.md, from the first run through a kill to a cluster."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lsgo_cluster
from lsgo_cluster._spec import read_spec

DOCS = Path(__file__).parents[4] / "docs"
PAGE = (DOCS / "tutorial-simulation.md").read_text(encoding="utf-8")
EXAMPLES = DOCS.parent / "jobs" / "examples"
COMMANDS = re.findall(r"^lsgo .*", PAGE, re.MULTILINE)
DASHBOARD = "http://127.0.0.1:8265"
LOADS = np.array([[48], [50], [52]])
PYTHON_PAGE = (DOCS / "python.md").read_text(encoding="utf-8")
[WRAPPER] = re.findall(r"^# wrapper.py\n(.*?)^```", PYTHON_PAGE, re.MULTILINE | re.DOTALL)

pytestmark = pytest.mark.usefixtures("own_cache")  # where submitted jobs are noted


@pytest.fixture(scope="module")
def cluster(start_cluster):
    cluster = start_cluster(with_jobs=True)
    cluster.add_node("worker", cpus=2)
    return cluster


def loss(design, hertz):
    """In decibels, with a row for each load, from the ladder's own equations."""
    c1, l2, c3 = 2j * np.pi * np.multiply.outer(design, np.atleast_1d(hertz))
    current = 1 / LOADS + c3  # for one volt at the load
    voltage = 1 + l2 * current
    return 20 * np.log10(np.abs(voltage + 50 * (current + c1 * voltage)) / 2)


def passing(design):
    copies = design * np.random.default_rng(1).uniform(0.99, 1.01, (2000, 3))
    return np.mean([loss(each, 3e6).min() >= 25 for each in copies])


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
@pytest.mark.parametrize("to_the_end", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_tutorial_works_as_typed(to_the_end, request, run_lsgo, tmp_path, wait_until):
    """Its last steps need a cluster."""
    dashboard = request.getfixturevalue("cluster").dashboard if to_the_end else ""
    submitted = COMMANDS.index(f"lsgo submit filter.yaml --address {DASHBOARD}")
    for name in ("filter.template", "filter.yaml"):
        text = (EXAMPLES / name).read_text()
        assert re.sub("^#.*\n", "", text) in PAGE
        (tmp_path / name).write_text(text.replace("[ngspice", f"[{shutil.which('ngspice')}"))
    spec, results = tmp_path / "filter.yaml", tmp_path / "results/filter"
    budgets = re.findall("`(budget: .*?)`", PAGE)
    printed, first_run = {}, COMMANDS.index("lsgo run filter.yaml --workers 1")
    for number, line in enumerate(COMMANDS if to_the_end else COMMANDS[:submitted]):
        command, _, file = line.replace(DASHBOARD, dashboard).partition(" > ")
        words = shlex.split(command)[1:]
        if number == first_run:
            with subprocess.Popen([sys.executable, "-m", "lsgo_cluster", *words], cwd=tmp_path) as driver:
                wait_until(lambda: list(results.glob("progress/*")) or driver.poll() is not None)
                driver.kill()
            continue
        if "--extend" in words:
            spec.write_text(re.sub("budget: .*", budgets[0], spec.read_text()))
        if "tight.yaml" in words:
            limit, known = re.search('`(".*?")`, and add the line\\s`(.*?)`', PAGE).groups()
            text = spec.read_text().replace('"rejection >= 25"]', f"{limit}]\n    {known}")
            (tmp_path / "tight.yaml").write_text(re.sub("budget: .*", budgets[1], text))
        done = run_lsgo(*words)
        assert done.returncode == 0, done.stderr
        printed[line] = done
        if file:
            (tmp_path / file).write_text(done.stdout)

    assert re.findall("(?s)Limits:.*?(?=```)", PAGE)[0] in printed["lsgo try filter.yaml"].stdout
    assert "has not finished" in printed["lsgo best results/filter"].stderr
    assert "resuming from its journal" in printed["lsgo run filter.yaml"].stderr
    assert list(pd.read_csv(tmp_path / "history.csv").evaluation) == list(range(1, 1001))
    for folder in (results, tmp_path / "from-cluster") if to_the_end else (results,):
        [row] = lsgo_cluster.load(folder).itertuples()
        assert row.evaluations == 1200
        assert row.best_value == pytest.approx(loss(row.best_x, np.arange(1, 6) * 2e5).max(), abs=1e-5)
        assert row.best_value == pytest.approx(0.30, abs=0.01) and 0.4 < passing(row.best_x) < 0.65
        assert loss(row.best_x, 3e6).min() > 25 - 1e-4  # ngspice prints seven digits
        [kept] = folder.glob("kept/*.response.txt")
        hertz, decibels = np.loadtxt(kept).T
        np.testing.assert_allclose(decibels, loss(row.best_x, hertz)[-1], rtol=1e-7, atol=1e-9)
    [signed] = lsgo_cluster.load(tmp_path / "results/tight").itertuples()
    assert passing(signed.best_x) > 0.97 and signed.best_value < row.best_value + 0.01
    text, starts = spec.read_text(), []
    for file in ("best.txt", "history.csv"):
        spec.write_text(text.replace("workers: 2", f"x0: {file}"))
        starts.append(read_spec(spec).problems[0].settings["x0"][0])
    assert starts[0] == starts[1]


@pytest.mark.slow
def test_a_submitted_model_with_fixed_file_names_gives_true_values(cluster, run_lsgo, write_file, tmp_path):
    write_file("model.py", WRAPPER)
    write_file("solver", "#!/bin/sh\nsleep 0.02; head -1 in.txt > out.txt").chmod(0o755)
    problem = (
        'objective: "model.py:cost", files: [solver], workdir: private, dimension: 2, lower: 0, upper: 1'
    )
    write_file("files.yaml", f"problems: [{{{problem}}}]\nalgorithms: decc-g\nruns: 2\nbudget: 40")
    for command in (f"submit files.yaml --address {cluster.dashboard}", "logs files --follow", "fetch files"):
        assert run_lsgo(*command.split()).returncode == 0

    trials = lsgo_cluster.load(tmp_path / "results/files")
    assert list(trials.best_value) == [x[0] for x in trials.best_x]
    assert len(trials) == 2
