"""The files and commands of docs/tutorial-simulation.md, from the first run through a kill to a cluster."""

import math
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
# A Chebyshev filter of order 3 loses 1 + (e T(f))², where T(3) = 99 and T is at most 1 in the passband.
LEAST = 10 * math.log10(1 + (10**2.5 - 1) / 99**2)
PYTHON_PAGE = (DOCS / "python.md").read_text(encoding="utf-8")
[WRAPPER] = re.findall(r"^# wrapper.py\n(.*?)^```", PYTHON_PAGE, re.MULTILINE | re.DOTALL)

pytestmark = pytest.mark.usefixtures("own_cache")  # where submitted jobs are noted


@pytest.fixture(scope="module")
def cluster(start_cluster):
    cluster = start_cluster(with_jobs=True)
    cluster.add_node("worker", cpus=2)
    return cluster


def loss(design, hertz):
    """In decibels, from the ladder's own equations."""
    c1, l2, c3 = 2j * np.pi * np.multiply.outer(design, hertz)
    current = 1 / 50 + c3  # for one volt at the load
    voltage = 1 + l2 * current
    return 20 * np.log10(np.abs(voltage + 50 * (current + c1 * voltage)) / 2)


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
            spec.write_text(re.sub("budget: .*", re.findall("`(budget: .*?)`", PAGE)[0], spec.read_text()))
        done = run_lsgo(*words)
        assert done.returncode == 0, done.stderr
        printed[line] = done
        if file:
            (tmp_path / file).write_text(done.stdout)

    assert re.findall("(?s)Outputs:.*?(?=```)", PAGE)[0] in printed["lsgo try filter.yaml"].stdout
    assert "has not finished" in printed["lsgo best results/filter"].stderr
    assert "resuming from its journal" in printed["lsgo run filter.yaml"].stderr
    assert list(pd.read_csv(tmp_path / "history.csv").evaluation) == list(range(1, 1001))
    assert f"is {LEAST:.3f} dB" in PAGE
    for folder in (results, tmp_path / "from-cluster") if to_the_end else (results,):
        [row] = lsgo_cluster.load(folder).itertuples()
        assert row.evaluations == 1200
        assert LEAST - 1e-3 < row.best_value < LEAST + 0.05
        assert loss(row.best_x, 3e6) > 25 - 1e-4  # ngspice prints seven digits
        [kept] = folder.glob("kept/*.response.txt")
        hertz, decibels = np.loadtxt(kept).T
        np.testing.assert_allclose(decibels, loss(row.best_x, hertz), rtol=1e-7, atol=1e-9)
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
