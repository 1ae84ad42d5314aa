"""Means and deviations from a paper: how papers print them, and what the report makes of them."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_ind

import lsgo_cluster
from lsgo_cluster import StudyError

pytestmark = pytest.mark.filterwarnings("error")

F1, F2 = "cec2010/f1", "cec2010/f2"
QUOTED = {
    (F1, "MOS"): (1.5e-3, 2.5e-4),
    (F2, "MOS"): (812.5, 30.0),
    (F1, "CSO"): (0.0, 0.0),
    (F2, "CSO"): (7420.0, 286.0),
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


SUMMARY = "--summary --runs 25"
NEW_FOLDER = ["--suite", "cec2010", "--budget", "1000"]


@pytest.fixture
def quote(bring):
    return lambda content, out, options=SUMMARY: bring(content, out, *options.split(), name="MOS.csv")


@pytest.fixture
def beside(bring, tmp_path):
    """A folder where the algorithm "ours" has these errors on each of the problems."""

    def make(errors, problems=("F1",)):
        rows = [f"{problem},{error}" for problem in problems for error in errors]
        bring("\n".join(["problem,error", *rows]), tmp_path / "runs", *NEW_FOLDER, name="ours.csv")
        return tmp_path / "runs"

    return make


def stored(folder, *columns):
    means = pd.read_parquet(folder / "imported").set_index(["problem", "algorithm"])
    return {pair: tuple(row) for pair, row in means[list(columns or ("error", "std"))].iterrows()}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_means_and_deviations(study, quote, form):
    quote(FORMS[form], study)
    assert stored(study) == QUOTED
    assert set(stored(study, "quoted_runs").values()) == {(25,)}
    assert not lsgo_cluster.load(study)["imported"].any()


def test_a_workbook_is_read_and_its_round_numbers_keep_three_digits(study, quote):
    rows = [["Function", "Mean", "Std", "Runs"], ["F1", 20, 0.5, 30], ["F2", 812.25, 1e-20, 51]]
    quote({"Sheet1": rows}, study, "--summary")
    found = stored(study, "quoted_runs", "precision")
    assert found == {(F1, "MOS"): (30, pytest.approx(0.05)), (F2, "MOS"): (51, pytest.approx(0.005))}


def test_a_column_beside_two_rows_of_headings_does_not_hide_the_deviations(study, quote):
    quote("Function,MOS,,Rank\n,Mean,Std,\nF1,1.5,0.25,1\n", study)
    assert stored(study) == {(F1, "MOS"): (1.5, 0.25)}


def test_the_advice_for_a_table_of_checkpoints_leads_to_the_last(study, quote):
    text = "FEs,,F1\n200,Mean,9.5\n,Std,3\n1000,Mean,2.5\n,Std,1\n"
    with pytest.raises(StudyError, match=r'--where "?FEs=1000'):
        quote(text, study)
    quote(text, study, f"{SUMMARY} --where FEs=1000")
    assert stored(study) == {(F1, "MOS"): (2.5, 1)}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("problem,mean,std\nF1,1,2\n", "--summary", "--runs"),
        ("problem,mean,std\nF1,1,2\n", "", "--summary"),
        ("problem,mean,std\nF1,1,2\n", "--runs 25", "--summary"),
        ("problem,mean,std,runs\nF1,1,2,30\n", SUMMARY, "MOS.csv:2: .*--runs"),
        ("problem,mean,std\nF1,1,-2\n", SUMMARY, "MOS.csv:2: .*-2"),
        ("problem,mean,std\nF1,,2\nF2,1,2\n", SUMMARY, "MOS.csv:2: "),
        ("problem,mean,std\nF1,1,2\nF2,l.5,2\n", SUMMARY, 'MOS.csv:3: "l.5"'),
        ("problem,mean\nF1,1\nF1,2\n", SUMMARY, "MOS.csv:3: .*MOS.csv:2"),
        ("problem,run,error\nF1,1,2\nF1,2,3\n", SUMMARY, "without --summary"),
        ("problem,Run 1,Run 2\nF1,1,2\n", SUMMARY, "no means"),
        ("problem,statistic,MOS\nF1,Median,2\nF2,Median,3\n", SUMMARY, "no means"),
        ("problem,median,std\nF1,1,2\n", SUMMARY, "MOS.csv:2: "),
    ],
)
def test_a_doubtful_table_is_refused_and_nothing_is_stored(study, quote, text, options, message):
    with pytest.raises(StudyError, match=message):
        quote(text, study, options)
    assert not list(study.glob("imported/*"))


def test_a_later_import_changes_a_quotation_only_on_request(study, quote):
    for _ in range(2):
        quote("problem,mean,std\nF1,1.5,2\n", study)
    with pytest.raises(StudyError, match="--replace"):
        quote("problem,mean,std\nF1,1.5,3\n", study)
    with pytest.raises(StudyError, match=r"--rename .?MOS="):
        quote("problem,run,error\nF2,1,5\nF2,2,6\n", study, "")
    quote("problem,mean,std\nF1,1.5,3\n", study, f"{SUMMARY} --replace")
    assert stored(study) == {(F1, "MOS"): (1.5, 3)}


@pytest.mark.parametrize(("control", "verdict"), [("ours", "worse"), ("mos", "better")])
def test_a_quoted_mean_gets_the_t_test_that_its_runs_would_give(beside, quote, summary_of, control, verdict):
    folder = beside([1, 2, 3, 4], ["F1", "F2"])
    theirs = np.random.default_rng(1).normal(6, 2, 25)
    quote(f"problem,mean,std\nF1,{theirs.mean():.15e},{theirs.std(ddof=1):.15e}\nF2,5,\n", folder)
    (test,) = summary_of(folder, control=control).dropna(subset="p_value").reset_index().itertuples()
    assert test.p_value == pytest.approx(ttest_ind(theirs, [1, 2, 3, 4], equal_var=False).pvalue)
    assert (test.problem, test.verdict) == (F1, verdict)
    assert math.isnan(test.a12)


def test_digits_that_the_paper_did_not_print_decide_nothing(beside, quote, summary_of, tmp_path):
    folder = beside([20.031, 20.032, 20.033], ["F1", "F2"])
    quote("problem,mean,std\nF1,2.00e+01,1e-3\nF2,2.000e+01,1e-3\n", folder)
    assert summary_of(folder, control="ours")["verdict"]["MOS"].to_dict() == {F1: "same", F2: "better"}
    ranks = pd.read_csv(tmp_path / "report" / "friedman.csv").set_index("algorithm")["mean_rank"]
    assert ranks["MOS"] == (1.5 + 1) / 2


@pytest.mark.parametrize(("equal_below", "verdict"), [(None, "worse"), (1e-8, "same")])
def test_a_small_quoted_mean_counts_as_zero_on_request(beside, quote, summary_of, equal_below, verdict):
    folder = beside([0, 0, 0])
    quote("problem,mean,std\nF1,1.00e-20,1e-22\n", folder)
    assert summary_of(folder, control="ours", equal_below=equal_below)["verdict"]["MOS", F1] == verdict


def test_quoted_entries_are_marked_wherever_they_appear_and_never_pass_for_runs(
    study, quote, summary_of, run_lsgo, tmp_path
):
    quote(FORMS["long"] + "F3,MOS,9,5.5,1\n", study)
    summary = summary_of(study)
    assert summary.query("quoted")[["median", "best", "worst", "a12"]].isna().all(axis=None)
    report = tmp_path / "report"
    assert not re.search(r"MOS(?! \(quoted\))|\bnan\b", (report / "tables.tex").read_text(encoding="utf-8"))
    for name in ("summary", "friedman", "holm", "signed_rank"):
        sheet = pd.read_csv(report / f"{name}.csv")
        assert "MOS" in set(sheet["algorithm"])
        assert sheet["quoted"].equals(sheet["algorithm"] != "ours")
    assert run_lsgo("export", study, "--out", "ioh").returncode == 0
    assert not list((tmp_path / "ioh").glob("*MOS*"))
    assert list((tmp_path / "ioh").glob("*ours*"))


def test_a_folder_of_nothing_but_quoted_means_has_a_report(quote, summary_of, tmp_path):
    quote(FORMS["long"], tmp_path / "paper", " ".join([SUMMARY, *NEW_FOLDER]))
    verdicts = summary_of(tmp_path / "paper", control="MOS")["verdict"]["CSO"]
    assert verdicts.to_dict() == {F1: "better", F2: "worse"}
