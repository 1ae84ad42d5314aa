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
from scipy.stats import mannwhitneyu

import lsgo_cluster
from lsgo_cluster import StudyError

pytestmark = pytest.mark.filterwarnings("error")

F1, F2 = "cec2010/f1", "cec2010/f2"
SHADE = {(F1, "shade"): [1.5, 0.25, 3e-8], (F2, "shade"): [1234.5, 20, 7]}
LONG = "problem,algorithm,run,error\n" + "".join(
    f"{problem},{name},{run},{error}\n"
    for (problem, name), errors in SHADE.items()
    for run, error in enumerate(errors, 1)
)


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
    "numbered columns in another order": ["Var2,Var1\n1234.5,1.5\n20,0.25\n7,3e-08\n", "--runs-in", "rows"],
    "runs in another order": ["Function,Run 3,Run 1,Run 2\nF1,3e-8,1.5,0.25\nF2,7,1234.5,20\n"],
    "the best beside row numbers": [
        "Function,#,Best\nF1,1,1.5\nF1,2,.25\nF1,3,3e-8\nF2,1,1234.5\nF2,2,20\nF2,3,7"
    ],
    "runs spelt in two ways": ["Function,Run 1,run2,RUN_3,Score\nF1,1.5,.25,3e-8,9\nF2,1234.5,20,7,9\n"],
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


# Each with what its message must hold: the option that settles it, or the place and the cell.
DOUBTFUL = [
    ("1.5,2.5\n3.5,4.5\n", [], "--runs-in rows"),
    ("run;F1\n1;1,234\n", [], "csv:2: .*--decimal"),
    ("run;F1\n1;1.234\n", [], "csv:2: .*--decimal"),
    ("problem,run,error\nF1,1,1,5\n", [], "csv:2: .*decimal comma"),
    ("run,F1\n1,1.5\n2,1.5x\n", [], 'csv:3: "1.5x".*"F1"'),
    ("run,F1\n1,1.5\n2,10²\n", [], 'csv:3: "10²"'),
    ("problem,run,fitness,cost\nF1,1,2,3\n", [], '"fitness" and "cost".*--column'),
    ("problem,algorithm,run,p,q\nF1,a,1,2,3\n", [], "p and q.*--column"),
    ("problem,run,120000,600000\nF1,1,2,3\n", [], "--column"),
    ("Function,Algorithm,Run,Best,Mean,Minutes\nF2,MOS,1,812,900,31.5\n", [], '"Minutes".*--column'),
    ("Function,MOS,CSO,Best\nF2,812,900,812\n", [], '"Best".*--column'),
    ("problem,best,mean,std\nF1,1,2,3\n", [], "--summary"),
    ("Function,Metric,MOS\nF2,Best,740\n,Median,836\n,Std,44.8\n", [], "--summary"),
    ("FEs,,F1,F2\n1e3,Best,1,2\n,Median,3,4\n,Worst,5,6\n", [], "--summary"),
    (
        "Problem,N,D,CSO,SHADE\nF1,100,1000,1.2e+3 (4.1e+1) -,9.1e+2 (3.0e+1)\n+/-/=,,,0/1/0,\n",
        [],
        "--summary",
    ),
    ("problem,a\nF1,1.2±0.3\n", [], "--summary"),
    ("", [], "--summary"),
    ("Run,F1\n1,2.5\n2,3.5\nSuccess rate,0\n", [], 'csv:4: "Success rate"'),
    ("Run,F1\n1st (Best),1\n7th,2\n19th,4\n25th (Worst),5\n", [], 'csv:3: "7th"'),
    ("Dimension,100\nFunction,Run 1,Run 2\nF1,1.5,2.5\n", [], "dimension 100,"),
    ("MaxFEs,3e6\nFunction,Run 1,Run 2\nF1,1.5,2.5\n", [], "3,000,000"),
    ("4,1e9,2e9\n7,1e4,2e4\n", ["--runs-in", "columns"], "first column"),
    ("1,1,0.5\n1,2,0.7\n2,1,0.1\n", ["--runs-in", "rows"], "first column"),
    ("100 8.5\n200 7.5\n", ["--problem", "F1", "--checkpoints", "all"], "first column"),
    ("run,F1\n1,1,5\n2,2,25\n", [], "heading"),
    ("run F1\n1 2.5 3.5\n2 4.5 5.5\n", [], "heading"),
    ("problem,error\n1.5,2\n", [], 'csv:2: .*"1.5"'),
    ("form,problem,run,error\nplain,F1,1,2\nroot,F1,1,3\n", [], "csv:3: .*--where .?form=plain"),
    ("problem,run,form,error,FEs\nF1,1,a,9,400\nF1,1,b,1,1000\n", [], "--where .?form=a"),
    ("form,problem,error\na,F1,2\na,F1,3\nb,F1,2\nb,F1,5\n", [], "--where .?form=a"),
    ("Function,Metric,Run 1,Run 2\nF1,error,1,2\nF1,time,8,9\n", [], "--where .?Metric=error"),
    ("F1,MOS,1.5,2.5\nF1,CSO,3.5,4.5\n", [], "headings"),
    ("run,F1\n1,2\nSecond try\n2,3\n", [], 'csv:3: "Second try"'),
    ("run,F1\n1,2\n2,3\n,2.5\n", [], "csv:4: "),
    ("run,F1\n#REF!,2\n2,3\n", [], "csv:2: "),
    ("5,6\n#DIV/0!,3\n", ["--runs-in", "rows"], 'csv:2: "#DIV/0!"'),
    ("5,,6\n7,,8\n", ["--runs-in", "rows"], "gap"),
    ("5,6\n,\n7,8\n", ["--runs-in", "columns"], "gap"),
    ("problem,error\nsphere,1\n", [], '"sphere".*--rename'),
    ("problem,error\nF21,1\n", [], "cec2010/f21"),
    ("problem,dim,error\nF1,100,1\n", [], "dimension 100,.* dimension 1000"),
    ("problem,error\nF1,-3\n", [], "csv:2: .*--values"),
    ("problem,algorithm,error\nF1,OURS,1\n", [], "--rename .?OURS="),
    ("problem,algorithm,error\nF1,a,1\nF2,A,1\n", [], "--rename .?A=a"),
    ("problem,FEs,error\nF1,500,1\n", [], "50%.*--budget"),
    ("problem,FEs,error\nF1,5000,1\n", [], "csv:2: .*5,000"),
    ("problem,MaxFEs,error\nF1,500,1\n", [], "500 .* 1,000"),
    ("run,F1,F2,violation\n1,2,3,0\n", [], '"F1 violation".*--column'),
    ("problem,error,violation\nF1,2,-1\n", [], "csv:2: .*-1"),
    ("problem,error,feasible\nF1,2,perhaps\n", [], 'csv:2: "perhaps"'),
    (LONG, ["--algorithm", "other"], "--rename"),
    (LONG, ["--where", "run=9"], "1, 2 and 3"),
    (LONG, ["--values", "both"], "error or value"),
    (LONG, ["--checkpoints", "some"], "all, none"),
    (b"\xd0\xcf\x11\xe0\0", [], ".xls "),
    (b"PK\3\4\0", [], "damaged"),
]


@pytest.mark.parametrize(("content", "options", "message"), DOUBTFUL, ids=[case[2] for case in DOUBTFUL])
def test_doubt_is_explained_and_changes_nothing(study, bring, content, options, message):
    before = files(study)
    with pytest.raises(StudyError, match=message):
        bring(content, study, *options)
    assert files(study) == before


def test_options_settle_what_is_in_doubt(study, bring):
    text = "problem;FEs;run;p;q\nElliptic;500;1;9;9\nElliptic;1000;1;1,234;9\n"
    options = ["--where", "FEs=1e3", "--column", "p", "--decimal", "comma", "--rename", "Elliptic=F1"]
    with pytest.raises(StudyError, match="--algorithm"):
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
    assert "2 cells" in bring("F1,F2\n1,Inf\nNaN,\n2,3\n", study)
    assert imported(study) == {(F1, "shade"): [1, 2], (F2, "shade"): [math.inf, 3]}


def test_a_number_needs_its_suite_where_the_study_has_two_numberings(run_study, bring):
    study = run_study(["paper/f1"])  # which is cec2010/f2
    with pytest.raises(StudyError, match="--suite cec2010 or --suite paper"):
        bring("F2\n5\n", study)
    bring("F2\n5\n", study, "--suite", "cec2010")
    assert imported(study) == {("paper/f1", "shade"): [5]}


def test_dimensions_find_their_problems_and_budgets(run_study, bring):
    study = run_study(
        [{"name": f"d{size}", "benchmark": F1, "dimension": size} for size in (20, 40)], None, "100*D"
    )
    with pytest.raises(StudyError, match=r"d20 and d40.*--dimension"):
        bring("F1\n5\n", study)
    bring("function,D,budget,error\n1,40,4000,7\n1,20,2000,5\n", study)
    assert imported(study) == {("d20", "shade"): [5], ("d40", "shade"): [7]}
    assert imported(study, "evaluations") == {("d20", "shade"): [2000], ("d40", "shade"): [4000]}


def test_a_minimum_other_than_zero_parts_errors_from_values(study, bring):
    with pytest.raises(StudyError, match="--values error or --values value"):
        bring("wing\n103\n", study)
    for measure in ("error", "value"):
        bring("wing\n103\n", study, "--values", measure, "--algorithm", measure)
    assert imported(study) == {("wing", "error"): [103], ("wing", "value"): [3]}
    assert imported(study, "best_value") == {("wing", "error"): [203], ("wing", "value"): [103]}


def test_a_value_that_is_rounded_to_the_minimum_is_pointed_out_and_beats_no_exact_one(study, bring):
    assert "--replace" in bring("problem,fitness\nwing,100\nwing,99.999\n", study)
    assert imported(study) == {("wing", "shade"): [0, 0]}


def test_several_columns_can_be_chosen(study, bring):
    bring("Function,MOS,CSO,Best\nF2,812,900,812\n", study, "--column", "mos", "--column", "CSO")
    assert imported(study) == {(F2, "MOS"): [812], (F2, "CSO"): [900]}


def test_an_encoding_that_is_no_utf_is_named(study, bring):
    assert "Windows-1252" in bring("problem,algorithm,error\nF1,Müller,1\n".encode("cp1252"), study)
    assert imported(study) == {(F1, "Müller"): [1]}


def test_a_suite_above_the_table_counts(tmp_path, bring):
    bring("Suite,CEC2013\nMaxFEs,3e6\nFunction,Run 1,Run 2\nF1,1.5,2.5\n", tmp_path / "new")
    assert imported(tmp_path / "new", "evaluations") == {("cec2013/f1", "shade"): [3_000_000] * 2}


def test_runs_of_a_smaller_budget_are_compared_at_that_budget(study, tmp_path, bring, summary_of):
    bring(LONG, tmp_path / "small", "--budget", "300")
    summary = summary_of(study, tmp_path / "small", budget=300, problems=F2)
    assert summary["median"]["shade", F2] == 20


def test_a_second_import_adds_runs_and_replaces_them_only_when_told(study, bring):
    bring(LONG, study)
    bring(LONG, study)
    bring("run,F1\n4,9\n", study)
    assert imported(study) == SHADE | {(F1, "shade"): [1.5, 0.25, 3e-8, 9]}
    with pytest.raises(StudyError, match="--replace"):
        bring("run,F1\n1,8\n", study)
    bring("run,F1\n1,8\n", study, "--replace")
    assert imported(study) == SHADE | {(F1, "shade"): [8]}


def test_imported_runs_are_tested_and_marked_and_the_trials_stay(study, bring, summary_of, tmp_path):
    before = files(study)
    bring(LONG, study)
    assert before.items() <= files(study).items()
    ours = lsgo_cluster.load(study).query("not imported and problem == @F1")["error"]
    row = summary_of(study, problems=F1).loc["shade", F1]
    assert row["imported"]
    assert row["p_value"] == pytest.approx(mannwhitneyu(SHADE[F1, "shade"], ours).pvalue)
    for name in ("index.html", "tables.tex"):
        assert "shade (imported)" in (tmp_path / "report" / name).read_text("utf-8")


def test_a_new_folder_needs_a_budget_and_then_takes_only_a_study_that_fits(tmp_path, run_study, bring):
    new = tmp_path / "new"
    with pytest.raises(StudyError, match="--budget"):
        bring(LONG, new)
    assert not new.exists()
    bring(LONG, new, "--budget", "1e3")
    with pytest.raises(StudyError, match="SHADE"):
        run_study([F1], new, name="SHADE")
    with pytest.raises(StudyError, match="budget"):
        run_study([F1], new, budget=500)
    run_study([F1], new)
    assert imported(new) == SHADE


def test_a_study_of_the_first_release_takes_imports_and_stays_whole(tmp_path, bring):
    old = shutil.copytree(Path(__file__).parents[1] / "store" / "format-1", tmp_path / "old")
    before, trials = files(old), lsgo_cluster.load(old)
    problem = json.loads((old / "study.json").read_text())["study"]["problems"][0]["name"]
    bring(f"problem,error\n{problem},4\n", old)
    assert before.items() <= files(old).items() and imported(old) == {(problem, "shade"): [4]}
    assert list(lsgo_cluster.load(old).query("not imported").seed) == list(trials.seed)


def text_of(matrix, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in matrix)


def checkpoints(folder):
    """Of each run, as they are stored."""
    runs = pd.read_parquet(folder / "imported").sort_values(["problem", "run"])
    return list(map(json.loads, runs["checkpoints"]))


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
    assert checkpoints(tmp_path / "all")[1] == [[120_000, 18, 18], [600_000, 10, 10]]
    bring(text, tmp_path / "early", "--suite", "cec2010", "--budget", "6e5")
    assert imported(tmp_path / "early") == {(F1, "shade"): [5, 10], (F2, "shade"): [50, 100]}


def test_a_report_at_a_checkpoint_compares_imported_runs_there(study, bring, summary_of):
    bring("problem,run,FEs,error\nF1,1,300,8\nF1,1,1000,2\nF1,2,1000,3\nF1,2,300,1\n", study)
    assert imported(study) == {(F1, "shade"): [2, 3]}
    assert summary_of(study, budget=300, problems=F1)["mean"]["shade", F1] == 4.5


def test_the_benchmarks_own_file_is_read_without_a_header(study, bring):
    bring(
        "40, 2, 9.5e+03\n200, 2, 7e+02\n1000, 2, 3e+01\n40, 2, 8e+03\n200, 2, 6e+02\n1000, 2, 4e+01\n", study
    )
    assert imported(study) == {(F2, "shade"): [30, 40]}


# Ten checkpoints of 25 runs, which rise and fall as they do on the way to feasibility.
ENTRY = np.random.default_rng(1).uniform(1, 100, (10, 25))
LAST = list(ENTRY[-1])
RUNS = [f"Run {run}" for run in range(1, 26)]
ONE = "--problem F1 --runs-in columns"
# The file, the options that leave it in doubt, the value of --checkpoints, and the runs that it then has.
SETTLED = {
    "a competition's matrix": (text_of(ENTRY), ONE, "all", LAST),
    "with no direction": (text_of(ENTRY, " "), "--problem F1", "all", LAST),
    "with headings": (text_of([RUNS, *ENTRY]), "--problem F1", "all", LAST),
    "with runs in rows": (text_of(ENTRY.T), "--problem F1 --runs-in rows", "all", LAST),
    "with CEC2022's counts": (text_of([*ENTRY, [1000] * 25]), ONE, "10", LAST),
    "a grid of runs": (text_of(ENTRY), ONE, "none", list(ENTRY.flat)),
    "one trace": (text_of(ENTRY[:, :1]), ONE, "all", LAST[:1]),
    "one run's iterations": ("Iteration,F1\n1,9.5\n2,4.5\n10,3.5\n", "", "all", [3.5]),
    "iterations that number runs": ("Iteration,F1\n1,2\n2,5\n3,4\n", "", "none", [2, 5, 4]),
    "a run that ends early": (
        "FEs,F1\n40,9\n200,8\n1000,7\n40,6\n200,5\n40,4\n1000,2\n",
        "",
        "all",
        [7, 5, 2],
    ),
    "runs that reach a target": ("FEs,F1\n640,0\n1000,5\n1000,6\n", "", "none", [0, 5, 6]),
    "runs with no counts": ("run,F1\n1,9\n1,8\n2,7\n2,6\n", "", "all", [8, 6]),
}


@pytest.mark.parametrize("case", SETTLED)
def test_an_option_says_whether_rows_are_checkpoints(study, bring, case):
    content, options, value, errors = SETTLED[case]
    with pytest.raises(StudyError, match="--checkpoints"):
        bring(content, study, *options.split())
    bring(content, study, *options.split(), "--checkpoints", value)
    assert imported(study) == {(F1, "shade"): errors}


def test_a_matrix_is_in_doubt_if_its_files_name_has_one_problem(study, bring):
    options = ["--runs-in", "columns", "--algorithm", "de"]
    with pytest.raises(StudyError, match="--checkpoints"):
        bring(text_of(ENTRY[:2]), study, *options, name="DE_F1.txt")
    bring(text_of(ENTRY[:2]), study, *options, "--checkpoints", "none", name="DE_F1.txt")
    assert imported(study) == {(F1, "de"): list(ENTRY[0]), (F2, "de"): list(ENTRY[1])}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("order", [np.array, np.sort, lambda errors: np.sort(errors)[::-1]])
def test_the_order_of_the_results_decides_nothing(study, bring, order, seed):
    errors = list(order(np.random.default_rng(seed).random(25)))
    bring(text_of([["F1"], *zip(errors)]), study)
    bring(text_of([errors]), study, "--problem", "F2")
    assert imported(study) == {(F1, "shade"): errors, (F2, "shade"): errors}


ADVISED = {
    "a milestone is missing": ("milestone,F1\n40,9\n1000,7\n40,6\n40,4\n1000,2\n", [7, 2]),
    "the last milestone is missing": ("milestone,F1\n40,9\n1000,7\n40,6\n", [7]),
    "jMetal": (
        "Algorithm,Problem,IndicatorName,ExecutionId,IndicatorValue\n"
        "shade,F1,Best fitness,0,2.5\nshade,F1,Best fitness,1,3.5\nshade,F1,Time,0,7\nshade,F1,Time,1,8\n",
        [2.5, 3.5],
    ),
}


@pytest.mark.parametrize("case", ADVISED)
def test_following_a_refusals_advice_leads_to_the_final_results(study, bring, case):
    content, errors = ADVISED[case]
    with pytest.raises(StudyError) as refusal:
        bring(content, study)
    advice = re.search(r"""--where ('.*?'|".*?"|\S*[^\s,.])""", str(refusal.value))[0]
    bring(content, study, *shlex.split(advice))
    assert imported(study) == {(F1, "shade"): errors}


VIOLATIONS = {
    "long": "problem,run,error,violation\nF1,1,5,0\nF1,2,1,0.25\n",
    "a column for the problem": "run,F1,Constraint violation\n1,5,0\n2,1,0.25\n",
    "a column for each problem": "F2,F1,F2 violation,F1_violation\n,5,,0\n,1,,0.25\n",
    "a column for each algorithm": "problem,run,shade,de,violation (shade)\nF1,1,5,,0\nF1,2,1,,0.25\n",
    "a column for each run": "Function,Run 1,Run 1 violation,Run 2,Run 2 violation\nF1,5,0,1,0.25\n",
    "feasible within a tolerance": "problem,error,feasible,violation\nF1,5,True,1e-9\nF1,1,False,0.25\n",
}


@pytest.mark.parametrize("form", VIOLATIONS)
def test_a_violation_is_stored_with_its_run(study, bring, form):
    bring(VIOLATIONS[form], study)
    assert imported(study) == {(F1, "shade"): [5, 1]}
    assert imported(study, "violation") == {(F1, "shade"): [0, 0.25]}
    assert imported(study, "feasible") == {(F1, "shade"): [True, False]}


def test_an_infeasible_run_may_lie_below_the_minimum_or_have_no_value(study, bring):
    bring("problem,fitness,feasible\nwing,101,yes\nwing,90,no\nwing,,no\n", study)
    assert imported(study, "best_value") == {("wing", "shade"): [101, 90, math.inf]}
    assert imported(study, "violation") == {("wing", "shade"): [0, math.inf, math.inf]}


def test_infeasible_runs_rank_last_however_small_their_errors(study, bring, summary_of):
    rows = [
        f"F1,{name},{run},{error + run},{violation}"
        for name, error, violation in [("a", 50, 0), ("b", 1, 2)]
        for run in range(8)
    ]
    bring("\n".join(["problem,algorithm,run,error,violation", *rows]), study)
    assert summary_of(study, control="a")["verdict"]["b", F1] == "worse"


def test_a_checkpoint_has_its_own_violation(study, bring):
    bring("problem,run,FEs,error,violation\nF1,1,300,1,0.5\nF1,1,1000,4,0\n", study)
    assert checkpoints(study) == [[[300, 1, 1, 0.5]]]
    assert imported(study, "violation") == {(F1, "shade"): [0]}


def test_a_second_import_does_not_drop_a_violation_unasked(study, bring):
    bring(VIOLATIONS["long"], study)
    with pytest.raises(StudyError, match="--replace"):
        bring("problem,run,error\nF1,1,5\nF1,2,1\n", study)


def test_a_formula_with_no_stored_value_is_refused_unless_it_is_a_summary(study, bring):
    rows = [["Run", "F1"], [1, 2.5], [2, 3.5]]
    with pytest.raises(StudyError, match=r'row 4: .*"F1" is a formula'):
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
    assert '"Draft"' in bring(saved.getvalue(), study)
    assert imported(study) == SHADE


def test_all_that_is_not_used_is_reported(study, bring):
    text = "Title\n,problem,form,run,error\n0,F1,a,1,2\n1,F1,b,1,3\n2,F1,a,2,\n"
    said = " ".join(bring(text, study, "--where", "form=a").split())
    assert re.search(r'line 1;.* 1 and "form".* 1 row .* 1 cell', said)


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


def test_a_matrix_in_a_file_named_for_a_problem_stays_on_that_problem(study, bring):
    options = ["--runs-in", "columns", "--algorithm", "de", "--checkpoints", "none"]
    bring("1.5,2.5\n3.5,4.5\n", study, *options, name="F2.txt")
    assert imported(study) == {(F2, "de"): [1.5, 2.5, 3.5, 4.5]}


TWO_SETTINGS = (
    "problem,CR,run,evaluations,error\nF1,0.1,1,1000,9\nF1,0.1,2,1000,8\nF1,0.9,1,400,0\nF1,0.9,2,500,0\n"
)
# The file's name and content, the options that leave it in doubt, those that settle it, and its runs on F1.
IN_DOUBT = {
    "a competition's file": (
        "shade_1_10.txt",
        "9.5 8.5\n2.5 1.5\n",
        "--runs-in columns --algorithm shade",
        "--checkpoints all --problem F1",
        [2.5, 1.5],
    ),
    "one run in a column": (
        "shade.csv",
        "problem,error\nF1,9.5\nF1,2.5\n",
        "--runs-in columns",
        "--checkpoints all",
        [2.5],
    ),
    "two settings": ("shade.csv", TWO_SETTINGS, "", "--where CR=0.1", [9, 8]),
    "a word that changes": (
        "shade.csv",
        "problem,run,evaluations,error,phase\nF1,1,100,9,early\nF1,1,1000,2,late\n",
        "",
        "--checkpoints all",
        [2],
    ),
    "small whole results": (
        "shade.csv",
        "3,1.5,2.5\n5,1.6,2.5\n",
        "--runs-in rows --problem F1",
        "--checkpoints none",
        [3, 1.5, 2.5, 5, 1.6, 2.5],
    ),
    "an unknown violation": (
        "shade.csv",
        "problem,error,violation limit\nF1,2.5,1e-4\n",
        "",
        "--column error",
        [2.5],
    ),
    "one violation for two runs": (
        "shade.csv",
        "problem,Run1,Run2,violation\nF1,2.5,1.5,0\n",
        "",
        "--column Run1 --column Run2",
        [2.5, 1.5],
    ),
}


@pytest.mark.parametrize("case", IN_DOUBT)
def test_the_option_that_a_refusal_names_settles_it(study, bring, case):
    name, content, options, settling, runs = IN_DOUBT[case]
    with pytest.raises(StudyError, match=settling.split()[0]):
        bring(content, study, *options.split(), name=name)
    bring(content, study, *options.split(), *settling.split(), name=name)
    assert imported(study) == {(F1, "shade"): runs}


@pytest.mark.parametrize(
    "content",
    [
        "problem,run,evaluations,error,stamp\nF1,1,100,9,8:00\nF1,1,1000,2,8:10\nF1,2,100,8,8:20\nF1,2,1000,1,8:30\n",
        "problem,milestone,error,phase\nF1,100,9,early\nF1,1000,2,late\nF1,100,8,early\nF1,1000,1,late\n",
    ],
)
def test_words_that_change_along_a_run_do_not_part_it(study, bring, content):
    bring(content, study)
    assert imported(study) == {(F1, "shade"): [2, 1]}


@pytest.mark.parametrize("encoding", ["cp850", "mac_roman"])
def test_another_code_page_in_a_note_does_no_harm(study, bring, encoding):
    bring("problem,error,note\nF1,1.5,für\nF1,2.5,grün\n".encode(encoding), study)
    assert imported(study) == {(F1, "shade"): [1.5, 2.5]}
