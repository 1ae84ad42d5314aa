"""Runs that were made elsewhere, in the forms in which people save them."""

import io
import json
import math
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from lsgo_cluster._report.analysis import analyse
from lsgo_cluster._report.data import gather
from scipy.stats import mannwhitneyu
from typer.testing import CliRunner

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._cli import app
from lsgo_cluster._exchange.imports.layout import is_progress

pytestmark = pytest.mark.filterwarnings("error")

F1, F2 = "cec2010/f1", "cec2010/f2"
BENCHMARKS = {name: {"benchmark": name, "dimension": 1000, "instance": 0} for name in (F1, F2)}
SHADE = {(F1, "shade"): [1.5, 0.25, 3e-8], (F2, "shade"): [1234.5, 20, 7]}
LONG = "problem,algorithm,run,error\n" + "".join(
    f"{problem},{name},{run},{error}\n"
    for (problem, name), errors in SHADE.items()
    for run, error in enumerate(errors, 1)
)


@pytest.fixture
def study(store):
    return store({name: {"ours": [1, 2, 3]} for name in BENCHMARKS}, problems=BENCHMARKS)


@pytest.fixture
def bring(tmp_path):
    """Import text, bytes or {sheet: rows}, and return what the command said."""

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
        done = CliRunner().invoke(
            app, ["import", str(path), "--out", str(out), *options], catch_exceptions=False
        )
        assert done.exit_code == 0, done.output
        return done.output

    return run


def imported(folder, column="error"):
    runs = lsgo_cluster.load(folder).query("imported").sort_values("run")
    return {pair: list(rows[column]) for pair, rows in runs.groupby(["problem", "algorithm"])}


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


FORMS = {
    "long": [LONG],
    "utf-16 with tabs": [LONG.replace(",", "\t").replace("\n", "\r\n").encode("utf-16")],
    "Chinese Excel": [
        "函数,第1次,第2次,第3次,平均值\nF1,1.5,0.25,3e-8,0.6\nF2,1234.5,20,7,420\n".encode("gbk")
    ],
    "German Excel": [
        "sep=;\nLauf;F1;F2\n1;1,5;1.234,5\n2;0,25;20\n3;3,00E-08;7\nMittelwert;0,58;420,5\n;;\n"
    ],
    "writematrix, runs in rows": ["1.5,1234.5\n0.25,20\n3e-08,7\n", "--runs-in", "rows"],
    "writematrix, runs in columns": ["1.5,0.25,3e-08\n1234.5,20,7\n", "--runs-in", "columns"],
    "save -ascii": [
        "   1.5e+00   2.5e-01   3.0e-08\n   1.2345e+03   2.0e+01   7.0e+00\n",
        "--runs-in",
        "columns",
    ],
    "writetable": ["Var1,Var2\n1.5,1234.5\n0.25,20\n3e-08,7\n", "--runs-in", "rows"],
    "writetable of a matrix": ["Func,err_1,err_2,err_3\n1,1.5,0.25,3e-08\n2,1234.5,20,7\n"],
    "writetable with row names": ["Row,Var1,Var2,Var3\nF01,1.5,0.25,3e-08\nF02,1234.5,20,7\n"],
    "write.table": ['"F1" "F2"\n"1" 1.5 1234.5\n"2" 0.25 20\n"3" 3e-08 7\n'],
    "write.table with commas": ["F1,F2\n1,1.5,1234.5\n2,0.25,20\n3,3e-08,7\n"],
    "write.table with row names": ['"V1"\t"V2"\t"V3"\n"F1"\t1.5\t0.25\t3e-08\n"F2"\t1234.5\t20\t7\n'],
    "write.table, long": ["problem error\n1 F1 1.5\n2 F1 .25\n3 F1 3e-8\n7 F2 1234.5\n8 F2 20\n9 F2 7\n"],
    "write.csv2": ['"";"F1";"F2"\n"1";1,5;1234,5\n"2";0,25;20\n"3";3e-08;7\n'],
    "savetxt with spaces": ["# f1 f2\n1.5 1234.5\n0.25 20\n3e-08 7\n"],
    "Fortran's long exponents": ["f1 f2\n1.5+000 1.2345+003\n2.5-001 20\n3.0-008 7\n"],
    "jMetal": [LONG.replace("problem,algorithm,run,error", "Problem,Algorithm,ExecutionId,IndicatorValue")],
    "names left blank further down": [
        "Function,Run,shade\nF1,1,1.5\nF1,2,0.25\nF1,3,3e-8\nF2,1,1234.5\n,2,20\n,3,7\n"
    ],
    "numbered under #": ["#,F1,F2\n1,1.5,1234.5\n2,0.25,20\n3,3e-08,7\n"],
    "PlatEMO's columns": [
        "Problem,N,D,shade\n" + "".join(f"{f},50,1000,{e}\n" for (f, _), each in SHADE.items() for e in each)
    ],
    "writecell": ["F1,1.5,0.25,3e-08\nF2,1234.5,20,7\n"],
    "pandas": [",0,1\n0,1.5,1234.5\n1,0.25,20\n2,3e-08,7\n", "--runs-in", "rows"],
    "savetxt": ["# f1,f2\n1.5,1234.5\n0.25,20\n3e-08,7\n"],
    "thousands in spaces": ["run\tF1\tF2\n#1\t1,5\t1 234,500\n#2\t0,25\t20\n#3\t3e-8\t7\n"],
    "Fortran": ["run f1 f2\n0 1.5D0 1.2345D+03\n1 2.5D-1 20\n2 3D-8 7\n"],
    "titles and summaries": [
        "Results\nD,1000\n\nFunction,Run 1,Run 2,Run 3,Best,Mean,Std. Dev.\nCEC2010_F1,1.5,.25,3e-8,0,1,1\n"
        'CEC2010_F2,"1,234.5",20,7,7,420,9\nAverage,1,2,3,4,5,6\nRun on a laptop\n'
    ],
    "summaries in a second column": [
        "Function,Metric,shade\nF1,,1.5\n,,0.25\n,,3e-8\n,Mean,0.6\nF2,,1234.5\n,,20\n,,7\n,Best,7\n"
    ],
    "other columns beside the runs": [
        "Function,Run 1,Run 2,Run 3,SR,Best error\nF1,1.5,.25,3e-8,0,3e-8\nF2,1234.5,20,7,0,7\n"
    ],
    "a matrix with its best": ["Func,err_1,err_2,err_3,best_err\n1,1.5,.25,3e-8,3e-8\n2,1234.5,20,7,7\n"],
    "a name that ends like a summary": [LONG.replace("shade", "DE-mean"), "--rename", "DE-mean=shade"],
    "merged cells": ["Function,Run,shade\nF1,1,1.5\n,2,0.25\n,3,3e-8\n,Mean,0.6\nF2,1,1234.5\n,2,20\n,3,7\n"],
    "joined files": [LONG.replace(f"{F2},shade,1", f"problem,algorithm,run,error\n{F2},shade,1")],
    "seeds and times": [
        "func,seed,Time,Best\n1,11,9,1.5\n1,12,9,.25\n1,13,8,3e-8\n2,1,9,1234.5\n2,2,9,20\n2,3,9,7"
    ],
    "a sheet for each problem": [
        {"F1": [["shade"], [1.5], [0.25], [3e-8]], "F2": [["shade"], [1234.5], [20], [7]]}
    ],
    "a sheet for each algorithm": [
        {
            "Notes": [["Made in MATLAB"]],
            "shade": [[], [None, "F1", "F2"], [None, 1.5, "1234,5"], [None, 0.25, 20], [None, 3e-8, 7]],
            "Summary": [["Function", "shade"], ["F1", 0.58]],
        }
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_runs(study, bring, form):
    content, *options = FORMS[form]
    bring(content, study, *options)
    assert imported(study) == SHADE


AMBIGUOUS = [
    ("1.5,2.5\n3.5,4.5\n", [], "whether the 2 rows or the 2 columns are the runs"),
    ("run;F1\n1;1,234\n", [], r"csv:2: .* could mean 1234 or 1\.234"),
    ("run;F1\n1;1.234\n", [], r"could mean 1\.234 or 1234"),
    ("problem,run,error\nF1,1,1,5\n", [], "decimal comma"),
    ("run,F1\n1,1.5\n2,1.5x\n", [], r'csv:3: "1.5x" under "F1" is not a number'),
    ("run,F1\n1,1.5\n2,10²\n", [], "is not a number"),
    ("problem,run,fitness,cost\nF1,1,2,3\n", [], '"fitness" and "cost" could each .* --column'),
    ("problem,algorithm,run,p,q\nF1,a,1,2,3\n", [], "p and q could each .* --column"),
    ("problem,run,120000,600000\nF1,1,2,3\n", [], "could each .* --column"),
    ("problem,best,mean,std\nF1,1,2,3\n", [], "no results of single runs"),
    ("Function,Metric,MOS\nF2,Best,740\n,Median,836\n,Std,44.8\n", [], "no results of single"),
    ("FEs,,F1,F2\n1e3,Best,1,2\n,Median,3,4\n,Worst,5,6\n", [], "no results of"),
    ("Run,F1\n1,2.5\n2,3.5\nSuccess rate,0\n", [], '"Success rate" does not seem to be a run'),
    ("Run,F1\n1st (Best),1\n7th,2\n19th,4\n25th (Worst),5\n", [], '"7th" does not seem to be a run'),
    ("Function,FEs,Error\nF2,40,5e4\nF2,200,3e3\nF2,1000,812\n", [], "follow one run.*FEs=1000"),
    ("Iteration,BestCost\n1,9.5\n2,4.5\n3,4.5\n", ["--problem", "F1"], 'one run as "Iteration" rises'),
    ("Function,Algorithm,Run,Best,Mean,Minutes\nF2,MOS,1,812,900,31.5\n", [], '"Best" and "Minutes"'),
    ("Dimension,100\nFunction,Run 1,Run 2\nF1,1.5,2.5\n", [], "dimension 100, but"),
    ("MaxFEs,3e6\nFunction,Run 1,Run 2\nF1,1.5,2.5\n", [], "had 3,000,000 evaluations"),
    ("4,1e9,2e9\n7,1e4,2e4\n", ["--runs-in", "columns"], "seems to number problems. Add"),
    (
        "Problem,N,D,CSO,SHADE\nF1,100,1000,1.2e+3 (4.1e+1) -,9.1e+2 (3.0e+1)\n+/-/=,,,0/1/0,\n",
        [],
        "summary|no results",
    ),
    ("run,F1\n1,1,5\n2,2,25\n", [], "no heading"),
    ("run F1\n1 2.5 3.5\n2 4.5 5.5\n", [], "numbers has no heading"),
    ("problem,error\n1.5,2\n", [], 'unknown problem "1.5"'),
    ("".join(f"{100 * n} {90 - n} {80 - n}\n" for n in range(1, 11)), [], "count evaluations.* FEs,run1"),
    ("problem,a\nF1,1.2±0.3\n", [], "no results of single runs"),
    ("form,problem,run,error\nplain,F1,1,2\nroot,F1,1,3\n", [], "comes twice.* --where form=plain"),
    ("form,problem,error\na,F1,2\na,F1,3\nb,F1,2\nb,F1,5\n", [], '"form" parts the results'),
    ("F1\n1\n2\n4\n8\n3.75\n3.0957\n", [], "3.75 is the mean"),
    ("1,1,0.5\n1,2,0.7\n2,1,0.1\n", ["--runs-in", "rows"], "seems to number problems or runs"),
    ("run,F1\n1,2\nSecond try\n2,3\n", [], "stands alone inside the table"),
    ("run,F1\n1,2\n2,3\n,2.5\n", [], "csv:4: this result has no run"),
    ("run,F1\n#REF!,2\n2,3\n", [], "csv:2: this result has no run"),
    ("5,6\n#DIV/0!,3\n", ["--runs-in", "rows"], '"#DIV/0!" in column 1 is not a number'),
    ("5,,6\n7,,8\n", ["--runs-in", "rows"], "the matrix has a gap"),
    ("5,6\n,\n7,8\n", ["--runs-in", "columns"], "has a gap"),
    ("problem,error\nsphere,1\n", [], 'unknown problem "sphere"'),
    ("problem,error\nF21,1\n", [], "unknown problem"),
    ("problem,dim,error\nF1,100,1\n", [], "dimension 100, but .* dimension 1000"),
    ("problem,error\nF1,-3\n", [], "below the minimum"),
    ("problem,algorithm,error\nF1,OURS,1\n", [], "never replace"),
    ("problem,algorithm,error\nF1,a,1\nF2,A,1\n", [], "only in letter case"),
    ("problem,algorithm,error\nF1,Müller,1\n".encode("cp1252"), [], "CSV UTF-8"),
    ("problem,FEs,error\nF1,500,1\n", [], "at most 50% of the budget"),
    ("problem,FEs,error\nF1,5000,1\n", [], "5,000 evaluations, where the budget is 1,000"),
    ("problem,MaxFEs,error\nF1,500,1\n", [], "had 500 evaluations, but .* 1,000"),
    (LONG, ["--algorithm", "other"], "--rename"),
    (LONG, ["--where", "run=9"], "which holds 1, 2 and 3"),
    (LONG, ["--values", "both"], "error or value"),
    ("", [], "no results"),
    (b"\xd0\xcf\x11\xe0\0", [], "old .xls"),
    (b"PK\3\4\0", [], "damaged"),
]


@pytest.mark.parametrize(("content", "options", "message"), AMBIGUOUS, ids=[case[2] for case in AMBIGUOUS])
def test_doubt_is_explained_and_changes_nothing(study, bring, content, options, message):
    before = files(study)
    with pytest.raises(StudyError, match=message):
        bring(content, study, *options)
    assert files(study) == before


def test_options_settle_what_is_in_doubt(study, bring):
    text = "problem;FEs;run;p;q\nElliptic;500;1;9;9\nElliptic;1000;1;1,234;9\n"
    options = ["--where", "FEs=1e3", "--column", "p", "--decimal", "comma", "--rename", "Elliptic=F1"]
    with pytest.raises(StudyError, match="nothing names the algorithm"):
        bring(text, study, *options, name="results.csv")
    bring(text, study, *options, "--algorithm", "de", name="results.csv")
    assert imported(study) == {(F1, "de"): [1.234]}


@pytest.mark.parametrize("seed", range(3))
def test_every_digit_survives_in_either_decimal_mark(study, bring, seed):
    errors = 10 ** np.random.default_rng(seed).uniform(-30, 30, (25, 2))
    for name, marks in {"point": {}, "comma": {"sep": ";", "decimal": ","}}.items():
        bring(pd.DataFrame(errors, columns=["f1", "f2"]).to_csv(**marks), study, "--algorithm", name)
    assert imported(study) == {
        (f, a): list(errors[:, i]) for i, f in enumerate((F1, F2)) for a in ("point", "comma")
    }


def test_gaps_are_counted_and_infinity_is_a_result(study, bring):
    assert "2 cells with no value" in bring("F1,F2\n1,Inf\nNaN,\n2,3\n", study)
    assert imported(study) == {(F1, "shade"): [1, 2], (F2, "shade"): [math.inf, 3]}


def test_a_number_needs_its_suite_where_the_study_has_two_numberings(store, bring):
    study = store({"paper/f1": {"ours": [1]}}, problems={"paper/f1": BENCHMARKS[F2]})
    with pytest.raises(StudyError, match="--suite cec2010 or --suite paper"):
        bring("F2\n5\n", study)
    bring("F2\n5\n", study, "--suite", "cec2010")
    assert imported(study) == {("paper/f1", "shade"): [5]}


def test_dimensions_find_their_problems_and_budgets(store, bring):
    sizes = {f"d{size}": BENCHMARKS[F1] | {"dimension": size} for size in (20, 40)}
    study = store({name: {"ours": [1]} for name in sizes}, problems=sizes, budget=100, per_variable=True)
    with pytest.raises(StudyError, match="any of d20 and d40"):
        bring("F1\n5\n", study)
    bring("function,D,budget,error\n1,40,4000,7\n1,20,2000,5\n", study)
    assert imported(study) == {("d20", "shade"): [5], ("d40", "shade"): [7]}
    assert imported(study, "evaluations") == {("d20", "shade"): [2000], ("d40", "shade"): [4000]}


def test_a_minimum_other_than_zero_parts_errors_from_values(store, bring):
    study = store({"wing": {"ours": [101]}}, minimum=100.0)
    with pytest.raises(StudyError, match="--values error or --values value"):
        bring("wing\n103\n", study)
    for measure in ("error", "value"):
        bring("wing\n103\n", study, "--values", measure, "--algorithm", measure)
    assert imported(study) == {("wing", "error"): [103], ("wing", "value"): [3]}
    assert imported(study, "best_value") == {("wing", "error"): [203], ("wing", "value"): [103]}


def test_a_value_that_is_rounded_to_the_minimum_is_pointed_out_and_beats_no_exact_one(store, bring):
    study = store({"wing": {"ours": [80]}}, minimum=79.48)
    assert "The error of 2 runs is 0" in bring("problem,fitness\nwing,79.48\nwing,79.479\n", study)
    assert imported(study) == {("wing", "shade"): [0, 0]}


def test_a_suite_above_the_table_counts(tmp_path, bring):
    bring("Suite,CEC2013\nMaxFEs,3e6\nFunction,Run 1,Run 2\nF1,1.5,2.5\n", tmp_path / "new")
    assert imported(tmp_path / "new", "evaluations") == {("cec2013/f1", "shade"): [3_000_000] * 2}


def test_runs_of_a_smaller_budget_are_compared_though_the_traces_have_no_record_there(study, tmp_path, bring):
    bring(LONG, tmp_path / "small", "--budget", "300")
    assert analyse(gather([study, tmp_path / "small"], 300), None, 0.05, None).imported == {
        "shade (imported)"
    }


def test_a_second_import_adds_runs_and_replaces_them_only_when_told(study, bring):
    bring(LONG, study)
    bring(LONG, study)
    bring("run,F1\n4,9\n", study)
    assert imported(study) == SHADE | {(F1, "shade"): [1.5, 0.25, 3e-8, 9]}
    with pytest.raises(StudyError, match="--replace"):
        bring("run,F1\n1,8\n", study)
    bring("run,F1\n1,8\n", study, "--replace")
    assert imported(study) == SHADE | {(F1, "shade"): [8]}


def test_imported_runs_are_tested_and_marked_and_the_trials_stay(study, bring):
    before = files(study)
    bring(LONG, study)
    assert before.items() <= files(study).items()
    page = Path(lsgo_cluster.report(study))
    summary = pd.read_csv(page.parent / "summary.csv").query("imported").set_index("problem")
    for (problem, _), errors in SHADE.items():
        assert summary.p_value[problem] == pytest.approx(mannwhitneyu(errors, [1, 2, 3]).pvalue)
    assert "shade (imported)" in page.read_text("utf-8") and "No budget was stated" in page.read_text("utf-8")
    assert "shade (imported)" in (page.parent / "tables.tex").read_text("utf-8")


def test_a_new_folder_needs_a_budget_and_then_takes_only_a_study_that_fits(tmp_path, store, bring):
    with pytest.raises(StudyError, match="--budget 3e6"):
        bring(LONG, tmp_path / "new")
    assert not (tmp_path / "new").exists()
    bring(LONG, tmp_path / "new", "--budget", "1e3")
    assert list(analyse(gather([tmp_path / "new"]), None, 0.05, None).summary["median"]) == [0.25, 20]
    for algorithm, budget, message in [("SHADE", 1000, "have that name"), ("ours", 500, "budget.*1000")]:
        with pytest.raises(StudyError, match=message):
            store({F1: {algorithm: [1]}}, "new", problems=BENCHMARKS, budget=budget)
    store({F1: {"ours": [1]}}, "new", problems=BENCHMARKS)
    assert imported(tmp_path / "new") == SHADE


def test_a_study_of_the_first_release_takes_imports_and_stays_whole(tmp_path, bring):
    old = shutil.copytree(Path(__file__).parents[1] / "store" / "format-1", tmp_path / "old")
    before, trials = files(old), lsgo_cluster.load(old)
    problem = json.loads((old / "study.json").read_text())["study"]["problems"][0]["name"]
    bring(f"problem,error\n{problem},4\n", old)
    assert before.items() <= files(old).items() and imported(old) == {(problem, "shade"): [4]}
    assert list(lsgo_cluster.load(old).query("not imported").seed) == list(trials.seed)


def advice(bring, content, out, *options):
    """The options that a refusal recommends."""
    with pytest.raises(StudyError) as refusal:
        bring(content, out, *options)
    found = re.findall(r"--where (?:'.*?'|[^\s,]*[^\s,.])|--runs-in \w+|--problem NAME", str(refusal.value))
    return shlex.split(" ".join(found).replace("NAME", "F1"))


def text_of(matrix, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in matrix)


def progress(steps, runs):
    """The best error so far, with a column for each run."""
    return np.minimum.accumulate(np.random.default_rng(1).random((steps, runs)) / np.c_[1 : steps + 1] ** 4)


MILESTONES = [
    [count, 1000, run * scale, 10 * run * scale]
    for run in (1, 2)
    for count, scale in [(120_000, 9), (600_000, 5), (3_000_000, 1)]
]


@pytest.mark.parametrize("algorithm", [[], ["shade"]])
@pytest.mark.parametrize("rows", [MILESTONES, sorted(MILESTONES)], ids=["by run", "by milestone"])
def test_a_competition_entry_has_one_run_for_its_three_milestones(tmp_path, bring, algorithm, rows):
    header = ["alg"] * len(algorithm) + ["milestone", "dimension", "F01", "F02"]
    text = text_of([header, *(algorithm + row for row in rows)])
    bring(text, tmp_path / "all", "--suite", "cec2010", "--budget", "3e6")
    assert imported(tmp_path / "all") == {(F1, "shade"): [1, 2], (F2, "shade"): [10, 20]}
    assert list(gather([tmp_path / "all"], "6e5").imported["error"]) == [5, 10, 50, 100]
    assert "later rows are left out" in bring(
        text, tmp_path / "early", "--suite", "cec2010", "--budget", "6e5"
    )
    assert imported(tmp_path / "early") == {(F1, "shade"): [5, 10], (F2, "shade"): [50, 100]}


def test_a_report_at_a_checkpoint_compares_imported_runs_there(study, bring):
    bring("problem,run,FEs,error\nF1,1,300,8\nF1,1,1000,2\nF1,2,1000,3\nF1,2,300,9\n", study)
    assert imported(study) == {(F1, "shade"): [2, 3]}
    summary = analyse(gather([study], 300), None, 0.05, None).summary
    assert list(summary.query("algorithm == 'shade (imported)'")["mean"].dropna()) == [8.5]


def test_the_benchmarks_own_file_is_read_without_a_header(study, bring):
    bring(
        "40, 2, 9.5e+03\n200, 2, 7e+02\n1000, 2, 3e+01\n40, 2, 8e+03\n200, 2, 6e+02\n1000, 2, 4e+01\n", study
    )
    assert imported(study) == {(F2, "shade"): [30, 40]}


def test_a_run_that_ends_early_is_pointed_out(study, bring):
    said = bring("FEs,F1\n40,9\n200,8\n1000,7\n40,6\n200,5\n40,4\n200,3\n1000,2\n", study)
    assert "1 run ended before 1,000" in said and imported(study) == {(F1, "shade"): [7, 5, 2]}


@pytest.mark.parametrize("header", ["", "Run 1,Run 2,Run 3\n"])
@pytest.mark.parametrize("end", ["", "1000,1000,640\n"], ids=["plain", "with CEC2022's counts"])
def test_a_matrix_of_progress_gives_its_last_row(study, bring, header, end):
    errors = progress(16, 3)
    said = bring(header + text_of(errors) + end, study, "--problem", "F1", "--runs-in", "columns")
    assert "follow 3 runs" in said and imported(study) == {(F1, "shade"): list(errors[-1])}


def test_a_bare_matrix_of_one_problems_progress_needs_no_word_on_its_direction(study, bring):
    errors = progress(16, 3)
    assert "follow 3 runs" in bring(text_of(errors), study, "--problem", "F1")
    assert imported(study) == {(F1, "shade"): list(errors[-1])}


TRACES = progress(14, 4)
ADVISED = {
    "one trace": (text_of(TRACES[:, :1]), ["--problem", "F1"], TRACES[-1, :1]),
    "traces taken for problems": (text_of(TRACES, " "), ["--runs-in", "columns"], TRACES[-1]),
    "traces in rows": (text_of(TRACES.T), ["--runs-in", "rows"], TRACES[-1]),
    "traces in rows, taken for runs": (
        text_of(TRACES.T),
        ["--problem", "F1", "--runs-in", "columns"],
        TRACES[-1],
    ),
    "one run's iterations": ("Iteration,F1\n1,9.5\n2,4.5\n10,3.5\n", [], [3.5]),
    "errors that rise": ("problem,run,FEs,error\nF1,1,300,1\nF1,1,900,5\nF1,1,1000,4\n", [], [4]),
    "a milestone is missing": ("milestone,F1\n40,9\n1000,7\n40,6\n40,4\n1000,2\n", [], [7, 2]),
    "separate runs at two budgets": ("FEs,F1\n900,1\n900,2\n1000,5\n1000,6\n", [], [5, 6]),
    "jMetal": (
        "Algorithm,Problem,IndicatorName,ExecutionId,IndicatorValue\n"
        "shade,F1,Best fitness,0,2.5\nshade,F1,Best fitness,1,3.5\nshade,F1,Time,0,7\nshade,F1,Time,1,8\n",
        [],
        [2.5, 3.5],
    ),
}


@pytest.mark.parametrize("case", ADVISED)
def test_following_a_refusals_advice_leads_to_the_final_results(study, bring, case):
    content, options, errors = ADVISED[case]
    bring(content, study, *options, *advice(bring, content, study, *options))
    assert imported(study) == {(F1, "shade"): list(errors)}


def test_iterations_that_number_runs_are_no_progress(study, bring):
    bring("Iteration,Function,Error\n1,F1,2\n2,F1,5\n3,F1,4\n1,F2,9\n2,F2,7\n3,F2,8\n", study)
    assert imported(study) == {(F1, "shade"): [2, 5, 4], (F2, "shade"): [9, 7, 8]}


@pytest.mark.parametrize("counts", [("", ""), (",400", ",1000")])
def test_rows_that_differ_in_another_column_are_no_progress(study, bring, counts):
    rows = "".join(f"F1,{run},a,9{counts[0]}\nF1,{run},b,1{counts[1]}\n" for run in range(25))
    with pytest.raises(StudyError, match=r"comes twice.*one of a and b"):
        bring("problem,run,form,error" + ",FEs" * any(counts) + "\n" + rows, study)


def test_sorted_runs_are_runs_once_they_are_numbered(study, bring):
    errors = list(range(25, 0, -1))
    with pytest.raises(StudyError, match='number them: in a column "run"'):
        bring(text_of([["F1"], *zip(errors)]), study)
    bring(text_of([["run", "F1"], *enumerate(errors)]), study)
    assert imported(study) == {(F1, "shade"): errors}


def test_separate_runs_are_not_taken_for_progress():
    rng = np.random.default_rng(2)
    shapes = rng.integers((1, 2), (21, 26), (1000, 2))
    assert not any(is_progress(rng.random(shape).round(1).tolist()) for shape in shapes)


def test_a_formula_with_no_stored_value_is_refused_unless_it_is_a_summary(study, bring):
    rows = [["Run", "F1"], [1, 2.5], [2, 3.5]]
    with pytest.raises(StudyError, match=r'"B4" under "F1" is a formula with no stored value'):
        bring({"shade": [*rows, [3, "=B2*2"]]}, study)
    bring({"shade": [*rows, ["Mean", "=AVERAGE(B2:B3)"]]}, study)
    assert imported(study) == {(F1, "shade"): [2.5, 3.5]}


def test_merged_cells_far_down_a_sheet_are_read_and_a_hidden_sheet_is_reported(study, bring):
    book = openpyxl.Workbook()
    for row in [["Function", "Error"], ["F1", 1.5], ["F1", 0.25], ["F1", 3e-8], ["F2", 1234.5], [], []]:
        book.active.append(row)
    book.active["B6"], book.active["B7"] = 20, 7
    book.active.merge_cells("A5:A7")
    book.create_sheet("Draft").sheet_state = "hidden"
    book.save(saved := io.BytesIO())
    assert '"Draft" is hidden' in bring(saved.getvalue(), study)
    assert imported(study) == SHADE


def test_all_that_is_not_used_is_reported(study, bring):
    text = "Title\n,problem,form,run,error\n0,F1,a,1,2\n1,F1,b,1,3\n2,F1,a,2,\n"
    said = " ".join(bring(text, study, "--where", "form=a").split())
    assert 'line 1; the columns 1 and "form"; 1 row that --where does not choose; 1 cell with no' in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("F1\n" + "1\n" * 1_000_001, "1,000,000 rows"),
        (("1," * 20_000 + "1\n") * 1000, "20,000,000 cells"),
    ],
    ids=["rows", "cells"],
)
def test_a_file_past_a_limit_is_refused_before_it_is_parsed(study, bring, monkeypatch, content, message):
    monkeypatch.delattr("csv.reader")
    with pytest.raises(StudyError, match=message):
        bring(content, study)
