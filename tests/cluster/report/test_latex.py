"""Seven algorithms on twenty functions, on the pages of two publishers."""

import re
import shutil
import subprocess

import numpy as np
import pytest

ALGORITHMS = ["decc-ndg-cude", "decc-dg", "decc-g", "cbcc-rdg3", "MOS", "SHADE-ILS", "cc grouping=overlap"]
PROBLEMS = [f"cec2010/f{n}" for n in range(1, 21)]
CLASSES = [("journal", "IEEEtran"), ("preprint,12pt", "elsarticle"), ("5p", "elsarticle")]
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")


@pytest.fixture
def large(reported):
    rng = np.random.default_rng(1)
    values = {
        problem: {name: list(10 ** rng.normal(n - 8 + at / 3, 0.5, 4)) for at, name in enumerate(ALGORITHMS)}
        for n, problem in enumerate(PROBLEMS)
    }
    official = {name: {"benchmark": name, "dimension": 1000, "instance": 0} for name in PROBLEMS}
    return reported(values, problems=official, budget=3_000_000).folder


def longest_row(text):
    """In letters, with two for each gap between columns."""
    rows = [line for line in text.splitlines() if line.endswith(r"\\") and "multicolumn" not in line]
    return max(len(re.sub(r"\\[a-z]+ ?|[{}$\\]", "", row).replace(" & ", "  ").strip()) for row in rows)


def compiled(folder, options, name, body):
    """The log of a paper in which a table must fit at its own size."""
    if subprocess.run(["kpsewhich", f"{name}.cls"], capture_output=True, check=False).returncode:
        pytest.skip(f"needs the class {name}")
    (folder / "paper.tex").write_text(
        rf"\documentclass[{options}]{{{name}}}\usepackage{{booktabs}}\begin{{document}}"
        rf"\let\resizebox\undefined {body}\end{{document}}"
    )
    for _ in range(2):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        log = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout.decode()
    return log


def test_wide_and_long_tables_are_split_lose_no_cell_and_have_labels_of_their_own(large):
    whole = (large / "tables.tex").read_text()
    floats = re.findall(r"\\begin\{(table\*?)\}(.*?)\\end\{\1\}", whole, re.DOTALL)
    assert all(longest_row(text) <= (90 if kind == "table*" else 60) for kind, text in floats)
    assert all(r"\label{tab:s1:" in text for _, text in floats)
    labels = re.findall(r"\\label\{(.*?)\}", whole)
    assert len(labels) == len(set(labels)) and "tab:results" in labels
    for name, parts in [("results", 3), ("results-wide", 2)]:
        text = (large / f"tables/{name}.tex").read_text()
        assert text.count("\ncec2010/f20 & ") == text.count("Wilcoxon") == parts  # each has the legend
        assert len(re.findall(r"\d\.\d\de", text)) == 2 * len(ALGORITHMS) * len(PROBLEMS)


def test_a_long_table_names_its_first_row_again_in_each_part(reported):
    folder = reported({f"p{n}": {"a": [1]} for n in range(8)}, budget=6_000_000).folder  # four rows each
    text = (folder / "tables/checkpoints-1.tex").read_text()
    assert re.findall(r"\\midrule\n(\w*) & ([\d,]+)", text) == [("p0", "120,000"), ("p7", "3,000,000")]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("<i>a_b&c</i>", r"\textless{}i\textgreater{}a\_b\&c\textless{}/i\textgreater{}"),
        (r"\input{x} 5%", r"\textbackslash{}input\{x\} 5\%"),
        ("-1.20e-03", "$-$1.20e$-$03"),
        ("de-1 a--b", "de-1 a-{}-b"),
        ("μ é 差", r"$\mu$ é \lsgochar{5DEE}{差}"),
    ],
)
def test_a_name_stays_text(reported, name, expected):
    text = (reported({name: {"a": [1]}}).folder / "tables/results.tex").read_text(encoding="utf-8")
    assert f"\n{expected} & " in text


@needs_latex
def test_two_reports_compile_in_one_paper_with_no_overflow_and_no_repeated_label(large, reported, tmp_path):
    other = reported({"p": {name: [1, 2] for name in ALGORITHMS}}).folder
    for options, name in CLASSES:
        table = "results" if options == "preprint,12pt" else "results-wide"
        body = rf"\input{{{large.name}/tables}}\input{{{other.name}/tables/{table}}}"
        log = compiled(tmp_path, options, name, body + r"\ref{tab:results}\ref{tab:s2:report-2:results}")
        assert not re.findall("Overfull.*|.*too large.*|.*multiply.*|.*undefined references", log), options


@needs_latex
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler")
@pytest.mark.parametrize("name", ["a{}", "decc-g group_size=50 population={}"])
def test_a_sign_stays_with_its_own_numbers_and_a_split_table_keeps_its_number(reported, name):
    runs = {name.format(n): [10 * n + run for run in (1, 2, 3, 4)] for n in range(8)}
    folder = reported({"p": runs}).folder
    compiled(folder, *CLASSES[0], r"text\input{tables/results-wide}\input{tables/friedman}")
    words = subprocess.run(["pdftotext", "-layout", "paper.pdf", "-"], cwd=folder, capture_output=True).stdout
    assert re.search(r"1\.25e\+01 +1\.29e\+00 ?− {2,}2\.25e\+01", words.decode())
    numbers = re.findall(
        r"newlabel\{tab:s1:report-1:(\w+)[:\d]*\}\{\{(\w+)\}", (folder / "paper.aux").read_text()
    )
    assert len(numbers) > 2 and set(numbers) == {("results", "I"), ("friedman", "II")}
