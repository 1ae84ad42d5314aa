import csv
import errno
import itertools
import math
import os
import re
import shutil
import subprocess
import sys
from functools import partial
from html.parser import HTMLParser
from pathlib import Path

import pytest

from lsgo_cluster import StudyError
from lsgo_cluster._exchange.export import export_ioh
from lsgo_cluster._report import report_stored
from lsgo_cluster._report.anytime import Anytime
from lsgo_cluster._report.latex import escape
from lsgo_cluster._report.spreadsheets import spreadsheets
from lsgo_cluster._report.terminal import show

pytestmark = pytest.mark.filterwarnings("error")
MARKUP, FORMULA, ODD = "<i>a_b&c</i>", "=1+1", "[b]$\\x{$ 差分\x1b[2J"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def lsgo_report(*arguments):
    command = [sys.executable, "-m", "lsgo_cluster", "report", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_awkward_names_and_values_stay_text_in_every_format(store, tmp_path, capsys):
    runs = {MARKUP: [0, 0, 0, 0], FORMULA: [1, 2, math.inf, 4], ODD: [-1, "Error: <script>", None, 3]}
    folder = store({"../../up": runs, "@tied": {name: [0] * 4 for name in runs}})
    (folder / "trials" / "broken.parquet").write_text("not Parquet")
    report_stored([folder], show=True)
    report, printed = folder / "report", capsys.readouterr().out

    assert all(name in printed for name in (MARKUP, FORMULA, "[b]$\\x{$ 差分\\x1b[2J", "broken.parquet"))
    assert "\x1b" not in printed
    page = Page(report / "index.html")
    assert MARKUP in page.text
    assert "Error: <script>" in page.text
    assert not page.tags & {"i", "script"}
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert re.findall("Verdict|Machines and versions", page.text) == ["Verdict", "Machines and versions"]

    sheets = [rows(path) for path in report.glob("*.csv")]
    fields = {field for sheet in sheets for row in sheet for field in row.values()}
    assert {"'=1+1", "'@tied", MARKUP, "-1.0"} <= fields
    assert not any(field.startswith(("=", "@")) for field in fields)
    tex = (report / "tables.tex").read_text(encoding="utf-8")
    assert not re.search(r"\bnan\b", " ".join([printed, page.text, tex, *fields]), re.IGNORECASE)

    figures = [
        "convergence",
        "convergence-01-up",
        "convergence-02-tied",
        "critical-difference",
        "final-errors",
        "targets",
    ]
    drawn = {path for path in tmp_path.rglob("*") if path.suffix in (".png", ".pdf")}
    assert drawn == {report / "figures" / f"{name}.{kind}" for name in figures for kind in ("png", "pdf")}
    if shutil.which("pdflatex"):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "preview.tex"]
        compiled = subprocess.run(command, cwd=report, capture_output=True, check=False)
        assert compiled.returncode == 0, compiled.stdout[-800:]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (MARKUP, r"\textless{}i\textgreater{}a\_b\&c\textless{}/i\textgreater{}"),
        (r"\input{x} 5%", r"\textbackslash{}input\{x\} 5\%"),
        ("-1.20e-03", "$-$1.20e$-$03"),
        ("de-1 a--b", "de-1 a-{}-b"),
        ("μ é 差", r"$\mu$ é \lsgochar{5DEE}{差}"),
    ],
)
def test_latex_escapes(text, expected):
    assert escape(text) == expected


def test_the_command_compares_two_studies(store, tmp_path):
    first, second = store({"p": {"a": [1, 2, 3, 6]}}, "one"), store({"p": {"b": [7, 8, 9, 10, 11]}}, "two")
    done = lsgo_report(first, second, "--out", tmp_path / "both", "--control", "b", "--equal-below", "1.5")
    assert done.returncode == 0, done.stderr
    assert "*2.75e+00 2.50e+00 +" in done.stdout
    assert "index.html" in done.stderr
    control, rival = rows(tmp_path / "both" / "summary.csv")
    fixed = ["problem", "algorithm", "runs", "mean", "std", "median", "best", "worst", "p_value", "verdict"]
    assert list(rival)[:10] == fixed
    assert list(rival.values())[:8] == ["p", "a", "4", "2.75", "2.5", "2.5", "0.0", "6.0"]
    assert (float(rival["p_value"]), rival["verdict"]) == (pytest.approx(2 / 126), "better")
    assert (control["p_value"], control["verdict"]) == ("", "")
    ranks = rows(tmp_path / "both" / "friedman.csv")
    assert [(row["algorithm"], row["mean_rank"]) for row in ranks] == [("b", "2.0"), ("a", "1.0")]


def test_several_studies_need_a_folder_for_their_report(store):
    done = lsgo_report(store({"p": {"a": [1]}}, "one"), store({"p": {"b": [1]}}, "two"))
    assert done.returncode == 2
    assert "--out" in done.stderr
    assert "Traceback" not in done.stderr


def test_many_algorithms_fit_eighty_columns(analysed, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    show(analysed({"cec2010/f15": {f"algorithm-{n}": [n] for n in range(1, 10)}}))
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    table = " ".join(line for line in lines if line.startswith("cec2010/f15 "))
    assert re.findall(r"(\d)\.00e\+00", table) == list("123456789")


def test_a_study_of_groupings_alone_gets_its_tables_and_bar_charts(store, capsys):
    found = {"dg epsilon=0.1": {"p": (512, 488, 36, 329_938, 0.64), "q": "boom"}, "erdg": {"p": None}}
    folder = store({"p": {}, "q": {}}, groupings=found)
    report_stored([folder], show=True)
    printed = " ".join(capsys.readouterr().out.split())
    assert "p 500/500/10 512/488/36 329,938 64.0% q – failed" in printed
    assert "1 of 4 trials finished, 1 failed and 2 missing" in printed
    assert [row["success_rate"] for row in rows(folder / "report" / "grouping.csv")] == ["0.64"]
    assert (folder / "report" / "figures" / "success-grouping-epsilon-0-1.pdf").read_bytes()[:4] == b"%PDF"


def test_a_new_report_clears_the_old_one_and_nothing_else(store, tmp_path):
    out = tmp_path / "paper"
    report_stored([store({"p": {"a": [1]}}, "done")], out)
    (out / "figures" / "convergence-2.png").write_text("mine")
    report_stored([store({"p": {"a": ["boom"]}}, "failed")], out)
    assert [path.name for path in (out / "figures").iterdir()] == ["convergence-2.png"]
    assert not (out / "runs.csv").exists()
    assert "No optimisation trial has finished yet." in Page(out / "index.html").text


def test_an_unusable_folder_is_explained(store, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StudyError, match=r"Cannot write the report to .*file"):
        report_stored([store({"p": {"a": [None]}})], tmp_path / "file")


@pytest.mark.parametrize(
    "write", [lambda folder, out: report_stored([folder], out), partial(export_ioh, notify=print)]
)
def test_a_full_disk_leaves_every_old_file_as_it_was(store, tmp_path, monkeypatch, write):
    def contents():
        return {path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()}

    def fsync(_):
        if next(writes) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    write(store({"p": {"a": [1]}}, "old"), tmp_path / "out")
    before, new, writes = contents(), store({"p": {"b": [2]}}, "new"), itertools.count()
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(StudyError, match="No space"):
        write(new, tmp_path / "out")
    assert contents() == before


@pytest.mark.parametrize("minimum", [0.0, None])
def test_a_run_that_ended_at_minus_infinity_is_shown_and_pointed_out(store, minimum):
    folder = store({"p": {"a": [1, 2, 3], "b": [-math.inf, -math.inf, 2]}}, minimum=minimum)
    text = Page(Path(report_stored([folder], equal_below=1e-8))).text
    assert "On p, 2 runs ended at -inf" in text
    assert "Check the spec's minimum" not in text
    assert not re.search(r"\bnan\b", text)
    assert [row["mean"] for row in rows(folder / "report" / "summary.csv")] == ["2.0", "-inf"]
    assert all(math.isfinite(float(row["target"])) for row in rows(folder / "report" / "running_times.csv"))


def test_every_csv_file_names_an_imported_algorithm_alike(analysed):
    analysis = analysed({problem: {"a": [1], "b": [2], "c (imported)": [3]} for problem in "pq"})
    vars(analysis)["imported"] = {"c (imported)"}
    files = spreadsheets(analysis, Anytime(analysis, None), [])
    assert not any(b"(imported)" in content for content in files.values())
    pairs = csv.DictReader(files["post_hoc.csv"].decode().splitlines())
    assert {(row["behind"], row["behind_imported"]) for row in pairs} == {("b", "False"), ("c", "True")}
