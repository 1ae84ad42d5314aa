"""Means and deviations from a paper: how papers print them, and what the report makes of them."""

import math
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import ttest_ind
from typer.testing import CliRunner

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._cli import app
from lsgo_cluster._exchange.export import export_ioh
from lsgo_cluster._report.analysis import analyse
from lsgo_cluster._report.data import gather

pytestmark = pytest.mark.filterwarnings("error")

F1, F2 = "cec2010/f1", "cec2010/f2"
BENCHMARKS = {name: {"benchmark": name, "dimension": 1000, "instance": 0} for name in (F1, F2)}
QUOTED = {
    (F1, "MOS (quoted)"): (1.5e-3, 2.5e-4),
    (F2, "MOS (quoted)"): (812.5, 30.0),
    (F1, "CSO (quoted)"): (0.0, 0.0),
    (F2, "CSO (quoted)"): (7420.0, 286.0),
}
FORMS = {
    "long": "Setting,,,Errors,\nproblem,algorithm,median,mean,std\nF1,MOS,9,1.5e-3,2.5e-4\n"
    "F2,MOS,9,812.5,30\nF1,CSO,9,0,0\nF2,CSO,9,7420,286\n",
    "plus-minus": ",MOS,CSO\nF1,1.5e-3 ± 2.5e-4,0±0†\nF2,812.5+/-30,7.42E+03±2.86E+02 ≈\nMean rank,1.5,1.5\n",
    "PlatEMO": "Problem\tM\tD\tMOS\tCSO\nCEC2010_F1\t1\t1000\t1.5000e-3 (2.50e-4) -\t0.0000e+0 (0.00e+0)\n"
    "CEC2010_F2\t1\t1000\t8.1250e+2 (3.00e+1) +\t7.4200e+3 (2.86e+2)\n+/-/=\t\t\t1/1/0\t\n",
    "rows of statistics": "Func,,MOS,CSO\nf1,Median,9,9\n,Mean,1.5e-3,0\n,St. Dev.,2.5e-4,0\n"
    "f2,Median,9,9\n,Mean,812.5,7420\n,St. Dev.,30,286\n",
    "joined headings": "Function,MOS_mean,MOS_std,Mean (CSO),Std (CSO),p-value\n1,1.5e-3,2.5e-4,0,0,0.1\n"
    "2,812.5,30,7420,286,0.2\n",
    "two headers": "Table 3\nFunction,MOS,,,CSO,\n,Best,Mean,Std,Mean,Std\nF1,9,1.5e-3,2.5e-4,0,0\n"
    "F2,9,812.5,30,7420,286\n",
    "problems across": "Algorithm;Measure;F1;F2\nMOS;Mean;0,0015;812,5\n;SD;0,00025;30\n"
    "CSO;Mean;0;7420\n;SD;0;286\n",
    "algorithms down": ",F1,F2,Mean\nMOS,1.5e-3(2.5e-4),812.5(30),406\nCSO,0(0),7420(286),3710\n",
}


@pytest.fixture
def study(store):
    return store({F1: {"ours": [1, 2, 3, 4]}, F2: {"ours": [800, 810, 820, 830]}}, problems=BENCHMARKS)


@pytest.fixture
def quote(tmp_path):
    def run(text, out, options="--summary --runs 25", name="MOS.csv"):
        if text:
            (tmp_path / name).write_text(text, encoding="utf-8")
        arguments = ["import", str(tmp_path / name), "--out", str(out), *options.split()]
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return " ".join(done.output.split())

    return run


def analysed(folder, control=None, equal_below=None):
    return analyse(gather([folder]), control, 0.05, equal_below)


def numbers(folder):
    return {pair: (each.mean, each.std) for pair, each in analysed(folder).quoted.items()}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_means_and_deviations(study, quote, form):
    assert 'Imported "MOS": the mean of 25 runs on each of' in quote(FORMS[form], study)
    assert numbers(study) == QUOTED
    assert not lsgo_cluster.load(study)["imported"].any()


def test_a_workbook_is_read_and_its_round_numbers_keep_three_digits(study, quote, tmp_path):
    book = openpyxl.Workbook()
    for row in [["Function", "Mean", "Std", "Runs"], ["F1", 20, 0.5, 30], ["F2", 812.25, 1e-20, 51]]:
        book.active.append(row)
    book.save(tmp_path / "MOS.xlsx")
    quote(None, study, "--summary", "MOS.xlsx")
    found = [(each.runs, each.precision) for each in analysed(study).quoted.values()]
    assert found == [(30, pytest.approx(0.05)), (51, pytest.approx(0.005))]


def test_the_advice_for_a_table_of_checkpoints_leads_to_the_last(study, quote):
    text = "FEs,,F1\n200,Mean,9.5\n,Std,3\n1000,Mean,2.5\n,Std,1\n"
    with pytest.raises(StudyError, match="--where FEs=1000") as refusal:
        quote(text, study)
    quote(text, study, f"--summary --runs 25 {re.search('--where FEs=.*0', str(refusal.value))[0]}")
    assert numbers(study) == {(F1, "MOS (quoted)"): (2.5, 1)}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("problem,mean,std\nF1,1,2\n", "--summary", "--runs 25"),
        ("problem,mean,std\nF1,1,2\n", "", "add --summary"),
        ("problem,mean,std\nF1,1,2\n", "--runs 25", "needs --summary"),
        ("problem,mean,std,runs\nF1,1,2,30\n", None, "must agree"),
        ("problem,mean,std\nF1,1,-2\n", None, "MOS.csv:2: the deviation .* is negative"),
        ("problem,mean,std\nF1,,2\nF2,1,2\n", None, "has no mean"),
        ("problem,mean,std\nF1,1,2\nF2,l.5,2\n", None, 'MOS.csv:3: "l.5" .* is not a number'),
        ("problem,mean\nF1,1\nF1,2\n", None, "the mean .* comes twice"),
        ("problem,run,error\nF1,1,2\nF1,2,3\n", None, "without --summary"),
        ("problem,Run 1,Run 2\nF1,1,2\n", None, "there are no means"),
        ("problem,statistic,MOS\nF1,Median,2\nF2,Median,3\n", None, "there are no means"),
        ("problem,median,std\nF1,1,2\n", None, "has no mean"),
    ],
)
def test_a_doubtful_table_is_refused_and_nothing_is_stored(study, quote, text, options, message):
    with pytest.raises(StudyError, match=message):
        quote(text, study, "--summary --runs 25" if options is None else options)
    assert not numbers(study)


def test_a_later_import_changes_a_quotation_only_on_request(study, quote):
    for _ in range(2):
        quote("problem,mean,std\nF1,1.5,2\n", study)
    with pytest.raises(StudyError, match=r"The mean of .* was imported before"):
        quote("problem,mean,std\nF1,1.5,3\n", study)
    with pytest.raises(StudyError, match="both single runs and quoted means"):
        quote("problem,run,error\nF2,1,5\nF2,2,6\n", study, "")
    quote("problem,mean,std\nF1,1.5,3\n", study, "--summary --runs 25 --replace")
    assert numbers(study) == {(F1, "MOS (quoted)"): (1.5, 3)}


@pytest.mark.parametrize(("control", "verdict"), [(None, "worse"), ("mos", "better")])
def test_a_quoted_mean_gets_the_t_test_that_its_runs_would_give(study, quote, control, verdict):
    theirs = np.random.default_rng(1).normal(6, 2, 25)
    quote(f"problem,mean,std\nF1,{theirs.mean():.15e},{theirs.std(ddof=1):.15e}\nF2,5,\n", study)
    (test,) = analysed(study, control).summary.dropna(subset="p_value").itertuples()
    assert test.p_value == pytest.approx(ttest_ind(theirs, [1, 2, 3, 4], equal_var=False).pvalue)
    assert (test.problem, test.verdict) == (F1, verdict)
    assert math.isnan(test.a12)


@pytest.mark.parametrize(("mean", "verdict", "rank"), [("2.00e+01", "same", 1.5), ("2.000e+01", "better", 1)])
def test_digits_that_the_paper_did_not_print_decide_nothing(store, quote, mean, verdict, rank):
    folder = store({F1: {"ours": [20.031, 20.032, 20.033]}}, problems=BENCHMARKS)
    quote(f"problem,mean,std\nF1,{mean},1e-3\n", folder)
    analysis = analysed(folder)
    assert (analysis.summary["verdict"][1], analysis.ranking.friedman.mean_ranks[1]) == (verdict, rank)


def test_a_small_quoted_mean_counts_as_zero_on_request(store, quote):
    folder = store({F1: {"ours": [0, 0, 0]}}, problems=BENCHMARKS)
    quote("problem,mean,std\nF1,1.00e-20,1e-22\n", folder)
    assert [analysed(folder, None, below).summary["verdict"][1] for below in (None, 1e-8)] == [
        "worse",
        "same",
    ]


def test_quoted_entries_are_marked_wherever_they_appear_and_never_pass_for_runs(study, quote, tmp_path):
    quote(FORMS["long"] + "F3,MOS,9,5.5,1\n", study)
    report = Path(lsgo_cluster.report(study)).parent
    assert not re.search(r"MOS(?! \(quoted\))|\bnan\b", (report / "tables.tex").read_text(encoding="utf-8"))
    assert "Welch" in (report / "tables" / "results.tex").read_text(encoding="utf-8")
    sheets = {path.stem: pd.read_csv(path) for path in report.glob("*.csv")}
    with_mos = {name for name, sheet in sheets.items() if (sheet == "MOS").any(axis=None)}
    assert with_mos == {"summary", "friedman", "holm", "post_hoc", "signed_rank"}
    for name in with_mos - {"post_hoc"}:
        assert sheets[name]["quoted"].equals(sheets[name]["algorithm"] != "ours")
    assert sheets["summary"].query("quoted")[["median", "best", "worst", "a12"]].isna().all(axis=None)
    assert export_ioh(study, tmp_path / "ioh", print) == 8


def test_a_folder_of_nothing_but_quoted_means_has_a_report(quote, tmp_path):
    quote(FORMS["long"], tmp_path / "paper", "--summary --runs 25 --suite cec2010 --budget 3e6")
    page = Path(lsgo_cluster.report(tmp_path / "paper", control="MOS")).read_text(encoding="utf-8")
    assert "MOS (quoted) is significantly better than CSO (quoted) on 1 of 2 problems and worse on 1" in page
