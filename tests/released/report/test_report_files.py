"""The report still has the files of the release 8b97ef5, and its CSV files the same rows and columns."""

import runpy
import tarfile
from pathlib import Path

import pandas as pd
import pytest

HERE = Path(__file__).parent
STUDIES = runpy.run_path(str(HERE / "studies.py"))
# Its scatter plots of each variable have given way to the figure of `lsgo explain`, which has their names.
SCATTERED = {f"figures/design-{number}-variables.{kind}" for number in (1, 2, 3) for kind in ("pdf", "png")}
# That release also wrote tables that told nothing: the rank of a lone algorithm, and times to no target.
LEFT_OUT = {
    "suite": {"tables/running-time.tex"},
    "suite-earlier": {"tables/running-time.tex"},
    "combined": {"tables/running-time.tex"},
    "design": {"friedman.csv", *SCATTERED},
    "limits": SCATTERED,
    "overlap": {"friedman.csv", "tables/running-time.tex"},
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(HERE / "stored.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder


@pytest.mark.parametrize("name", STUDIES["REPORTS"])
def test_a_report_has_the_released_files_and_numbers(name, stored, tmp_path, monkeypatch):
    monkeypatch.chdir(stored)
    released = stored / "reports" / name

    names = STUDIES["write_report"](name, tmp_path)

    assert set(names) == set((released / "names.txt").read_text().split()) - LEFT_OUT.get(name, set())
    for file in tmp_path.glob("*.csv"):
        was, now = pd.read_csv(released / file.name), pd.read_csv(file)
        # Another CPU, or another SciPy, may round a p-value otherwise.
        pd.testing.assert_frame_equal(now, was, rtol=1e-10, atol=0, obj=file.name)
