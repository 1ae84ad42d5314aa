import shutil
from contextlib import chdir

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import lsgo_cluster
from lsgo_cluster._cli import app


@pytest.fixture(scope="session")
def run_study(tmp_path_factory):
    """Runs the algorithm "ours" once on these problems, and returns the folder."""

    def run(problems, out=None, budget=1000, name="ours"):
        algorithms = [{"name": name, "base": "decc-g"}]
        spec = {"problems": problems, "algorithms": algorithms, "runs": 1, "budget": budget}
        out = out or tmp_path_factory.mktemp("study")
        lsgo_cluster.run(spec, out, workers=1)
        return out

    return run


@pytest.fixture(scope="session")
def finished_study(run_study, tmp_path_factory):
    model = tmp_path_factory.mktemp("code") / "model.py"
    model.write_text("def cost(x): return 100 + x @ x")
    wing = {"name": "wing", "objective": f"{model}:cost", "dimension": 2, "lower": 0, "upper": 1}
    with chdir(model.parent):  # on Windows, the checkout may be on another drive
        return run_study(["cec2010/f1", "cec2010/f2", wing | {"minimum": 100}])


@pytest.fixture
def study(finished_study, tmp_path):
    """A folder with a budget of 1,000 and the problems cec2010/f1, cec2010/f2 and wing, of minimum 100."""
    return shutil.copytree(finished_study, tmp_path / "study")


@pytest.fixture
def bring(tmp_path):
    """Imports text, bytes or {sheet: rows}, and returns what the command said."""

    def run(content, out, *options, name="shade.csv"):
        path = tmp_path / name
        if isinstance(content, dict):
            book = openpyxl.Workbook(write_only=True)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        arguments = ["import", str(path), "--out", str(out), *options]
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.output

    return run


@pytest.fixture
def summary_of(tmp_path):
    """Writes a report, and returns its summary.csv by algorithm and problem."""

    def report(*folders, **options):
        lsgo_cluster.report(*folders, out=tmp_path / "report", figures=False, **options)
        return (
            pd.read_csv(tmp_path / "report" / "summary.csv").set_index(["algorithm", "problem"]).sort_index()
        )

    return report
