"""`lsgo report`: what it prints, and the folder that it writes."""

import errno
import itertools
import math
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

from lsgo_cluster import StudyError

pytestmark = pytest.mark.filterwarnings("error")
MARKUP, FORMULA, ODD = "<i>a_b&c</i>", "=1+1", "[b]$\\x{$ 差分\x1b[2J"


def test_awkward_names_and_values_stay_text_in_every_format(store, report, command):
    runs = {MARKUP: [0, 0, 0, 0], FORMULA: [1, 2, math.inf, 4], ODD: [-1, "Error: <script>", None, 3]}
    folder = store({"../../up": runs, "@tied": {name: [0] * 4 for name in runs}})
    (folder / "trials" / "broken.parquet").write_text("not Parquet")
    written, printed = report(folder, figures=True), command("report", folder, "--no-figures")

    assert all(name in printed for name in (MARKUP, FORMULA, "[b]$\\x{$ 差分\\x1b[2J", "broken.parquet"))
    assert "\x1b" not in printed
    assert MARKUP in written.text and "Error: <script>" in written.text
    assert not written.tags & {"i", "script"}
    assert all(link.startswith(("data:", "#")) for link in written.links)

    sheets = [pd.read_csv(path, dtype=str, keep_default_na=False) for path in written.folder.glob("*.csv")]
    fields = {field for sheet in sheets for field in sheet.to_numpy().ravel()}
    assert {"'=1+1", "'@tied", MARKUP, "-1.0"} <= fields
    assert not any(field.startswith(("=", "@")) for field in fields)
    tex = (written.folder / "tables.tex").read_text(encoding="utf-8")
    assert not re.search(r"\bnan\b", " ".join([printed, written.text, tex, *fields]), re.IGNORECASE)

    singles = {"convergence-01-up", "convergence-02-tied"}
    assert written.figures == {"convergence", "critical-difference", "final-errors", "targets", *singles}
    if shutil.which("pdflatex"):
        latex = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "preview.tex"]
        compiled = subprocess.run(latex, cwd=written.folder, capture_output=True, check=False)
        assert compiled.returncode == 0, compiled.stdout[-800:]


def test_the_command_compares_two_studies(store, run_lsgo, tmp_path):
    first, second = store({"p": {"a": [1, 2, 3, 6]}}, "one"), store({"p": {"b": [7, 8, 9, 10, 11]}}, "two")
    done = run_lsgo("report", first, second, "--out", "both", "--control", "b", "--equal-below", "1.5")
    assert done.returncode == 0, done.stderr
    assert "*2.75e+00 2.50e+00 +" in done.stdout
    assert "index.html" in done.stderr
    control, rival = (tmp_path / "both" / "summary.csv").read_text().splitlines()[1:]
    assert control.endswith(",,,,,error,0,0")
    assert rival.startswith("p,a,4,2.75,2.5,2.5,0.0,6.0,0.01587301587") and ",better," in rival  # 2 / 126


def test_several_studies_need_a_folder_for_their_report(store, command):
    with pytest.raises(StudyError, match="--out"):
        command("report", store({"p": {"a": [1]}}, "one"), store({"p": {"b": [1]}}, "two"))


def test_without_figures_all_else_is_the_same(store, report, tmp_path):
    folder, out = store({problem: {"a": [1], "b": [2], "c": [3]} for problem in "pq"}), tmp_path / "out"

    def texts():
        return {path: path.read_text() for path in out.rglob("*") if path.suffix in (".csv", ".tex")}

    whole, before = report(folder, out=out, figures=True), texts()
    assert whole.figures
    bare = report(folder, out=out)
    assert (bare.tables, bare.findings, texts()) == (whole.tables, whole.findings, before)
    assert "img" not in bare.tags and not (out / "figures").exists()


def test_a_run_can_leave_out_the_figures_too(run_lsgo, write_file, tmp_path):
    spec = "{problems: [{benchmark: cec2010/f1, dimension: 4}], algorithms: [cso], runs: 1, budget: 100}"
    assert run_lsgo("run", write_file("s.yaml", spec), "--no-figures").returncode == 0
    names = {path.name for path in (tmp_path / "results/s/report").iterdir()}
    assert "summary.csv" in names and "figures" not in names


def test_many_algorithms_fit_eighty_columns(store, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    folder = store({"cec2010/f15": {f"algorithm-{n}": [n] for n in range(1, 10)}})
    *lines, _ = command("report", folder, "--no-figures").splitlines()
    assert max(map(len, lines)) <= 80
    table = " ".join(line for line in lines if line.startswith("cec2010/f15 "))
    assert re.findall(r"(\d)\.00e\+00", table) == list("123456789")


def test_a_study_of_groupings_alone_gets_its_tables_and_bar_charts(store, command):
    found = {"dg epsilon=0.1": {"p": (512, 488, 36, 329_938, 0.64), "q": "boom"}, "erdg": {"p": None}}
    folder = store({"p": {}, "q": {}}, groupings=found)
    printed = " ".join(command("report", folder).split())
    assert "p 500/500/10 512/488/36 329,938 64.0% q – failed" in printed
    assert "1 of 4 trials" in printed
    assert list(pd.read_csv(folder / "report" / "grouping.csv")["success_rate"]) == [0.64]
    assert (folder / "report" / "figures" / "success-grouping-epsilon-0-1.pdf").read_bytes()[:4] == b"%PDF"


def test_a_new_report_clears_the_old_one_and_nothing_else(reported, tmp_path):
    out = tmp_path / "paper"
    reported({"p": {"a": [1]}}, {"out": out, "figures": True})
    (out / "figures" / "convergence-2.png").write_text("mine")
    written = reported({"p": {"a": ["boom"]}}, {"out": out, "figures": True})
    assert [path.name for path in (out / "figures").iterdir()] == ["convergence-2.png"]
    assert not written.has("runs.csv") and "results" not in written.tables


def test_an_unusable_folder_is_named(reported, tmp_path):
    (tmp_path / "a-file").touch()
    with pytest.raises(StudyError, match="a-file"):
        reported({"p": {"a": [None]}}, {"out": tmp_path / "a-file"})


@pytest.mark.parametrize("words", [["report", "--no-figures"], ["export"]])
def test_a_full_disk_leaves_every_old_file_as_it_was(store, command, tmp_path, monkeypatch, words):
    def contents():
        return {path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()}

    def fsync(_):
        if next(writes) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    command(*words, store({"p": {"a": [1]}}, "old"), "--out", tmp_path / "out")
    before, new, writes = contents(), store({"p": {"b": [2]}}, "new"), itertools.count()
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(StudyError, match="No space"):
        command(*words, new, "--out", tmp_path / "out")
    assert contents() == before


def test_every_csv_file_names_an_imported_algorithm_alike(store, report, command, write_file):
    problems = {problem: {"dimension": 10, "minimum": 0.0} for problem in "pq"}
    folder = store({problem: {"a": [1], "b": [2]} for problem in problems}, problems=problems)
    command("import", write_file("c.csv", "problem,run,error\np,1,3\nq,1,3\n"), "--out", folder)
    written = report(folder, algorithms="a,b,C")
    assert "c (imported)" in written.heads["results"][0]
    assert not any("(imported)" in path.read_text() for path in written.folder.glob("*.csv"))
    pairs = written.csv("post_hoc")
    assert set(zip(pairs["behind"], pairs["behind_imported"], strict=True)) == {("b", False), ("c", True)}
