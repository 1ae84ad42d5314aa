"""Tables of variables and files of starts, as people and their tools save them."""

import openpyxl
import pandas as pd
import pytest

VARIABLES = {
    "span": {"lower": 2.5, "upper": 9, "start": 4},
    "r": {"lower": 100, "upper": 1e5, "scale": "log"},
    "bays": {"lower": 2, "upper": 12, "integer": True},
    "pipe": {"values": [80, 100, 150], "size": 2},
    "wood": {"choices": ["red oak", "none"]},
}
TABLE = """name,lower,upper,start,scale,integer,values,choices,size,unit
span,2.5,9,4,,,,,,m
r,100,1e5,,log,no,,,,ohm
bays,2,12,,linear,yes,,,,
pipe,,,,,,"80, 100, 150",,2,mm
wood,,,,,,,red oak; none,,
"""
GERMAN = """Brücke;;;;;;;
Parameter;Min;Max;Initial value;Type;Values;Size;Comment
Geometry;;;;;;;
span;2,5;9;4;real;;;
r;100;1,00E+05;;log;;;
bays;2;12;-;int;;;
pipe;;;;catalogue;80 100 150;2;
wood;;;;categorical;red oak, none;;
"""
START = {"span": 3.5, "r": 4700, "bays": 3, "pipe": [80, 150], "wood": "red oak"}
OTHER = START | {"span": 5, "wood": "none"}


@pytest.fixture
def spec(save):
    save("v.csv", TABLE)
    return lambda keys: f"problems: [{{command: [cat], {keys}}}]"


@pytest.fixture
def starts(read, spec):
    return lambda file, more="": read(spec(f"variables: v.csv, x0: {file}{more}")).problems[0].settings["x0"]


@pytest.mark.parametrize("content", [TABLE.encode("utf-16"), GERMAN.encode("cp1252")])
def test_a_table_gives_the_variables(content, read, save, spec):
    save("t.csv", content)
    assert read(spec("variables: t.csv")).problems[0].settings["variables"] == [*map(list, VARIABLES.items())]


def test_a_workbook_gives_the_variables(read, spec, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the design"])
    sheet = book.create_sheet("variables")
    for row in (
        ["Variable", "Lower bound", "Upper bound", "Integer"],
        ["a", 0.125, 1.125, False],
        [],
        ["b", 1, 5, True],
    ):
        sheet.append([None, *row])
    book.save(tmp_path / "t.xlsx")
    assert dict(read(spec("variables: t.xlsx")).problems[0].settings["variables"]) == {
        "a": {"lower": 0.125, "upper": 1.125},
        "b": {"lower": 1, "upper": 5, "integer": True},
    }


@pytest.mark.parametrize("heading", ["step", "Increment", "Step size (mm)"])
def test_a_table_gives_a_step_where_its_cell_is_filled(heading, read, save, spec):
    save("t.csv", f"name;lower;upper;{heading};size\na;0,5;9;0,125;\nb;0;1;;2\n")
    assert dict(read(spec("variables: t.csv")).problems[0].settings["variables"]) == {
        "a": {"lower": 0.5, "upper": 9, "step": 0.125},
        "b": {"lower": 0, "upper": 1, "size": 2},
    }


def test_a_list_with_spaces_does_not_hide_the_tabs(read, save, spec):
    save("t.txt", "name\tlower\tupper\tchoices\na\t0\t1\t\nb\t\t\t2D1 007\nc\t\t\t3 4\n")
    found = dict(read(spec("variables: t.txt")).problems[0].settings["variables"])
    assert found == {
        "a": {"lower": 0, "upper": 1},
        "b": {"choices": ["2D1", "007"]},
        "c": {"choices": [3, 4]},
    }


def test_lists_in_cells_are_not_taken_for_columns(read, save, spec):
    save("t.csv", "name,values\na,1;2.5\nb,M8|M10\nc,3;4\n")
    found = dict(read(spec("variables: t.csv")).problems[0].settings["variables"])
    assert found == {"a": {"values": [1, 2.5]}, "b": {"values": ["M8", "M10"]}, "c": {"values": [3, 4]}}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,lower,upper\na,0,1\nb,2,1", 't.csv:3: variable "b": lower (2) is above'),
        ("name,lower,upper\na,0,1\na,0,2", 't.csv:3: "a" has a row already'),
        ("name,lower,upper\na,0,#REF!", 't.csv:2: variable "a": upper: "#REF!"'),
        ('name,lower,upper\na,0,"1,500"', "could mean 1500 or 1.500"),
        ("name,lower,upper,grid step\na,0,1,0.1", 'head it "step"'),
        ("name,lower,upper,step,increment\na,0,1,0.1,0.2", "a second column for the step"),
        ("name,lower,upper,interger\na,0,1,yes", 'Did you mean "integer"'),
        ("name,values\na,80,100,150\nb,1,2", "has no heading"),
        ('name,values\na,"100,150"', "may be one number or several"),
        ("name,lower,upper\na,0,1\nTotal,0,1", "may not be a variable"),
        ("name lower upper start size\na 0 9 1 2\nb 0 9   3", "t.csv:3: this row has fewer cells"),
        ("a,0,1\nb,0,1", "has no table of variables"),
    ],
)
def test_a_doubtful_table_is_refused(table, message, refusal, save, spec):
    save("t.csv", table)
    assert message in refusal(spec("variables: t.csv"))


def test_what_a_table_does_not_use_is_reported(read, save, spec, capsys):
    save("t.csv", "name,lower,upper,price\na,0,1,5\nb,,,\n")
    read(spec("variables: t.csv"))
    warnings = capsys.readouterr().err
    assert '"price" is not understood' in warnings
    assert 't.csv:3: "b" describes no variable' in warnings


LINES = '# best\nwood = "red oak"  # = 2\nspan = 3.5\nr = 4.7e3\nbays = 3\npipe = [80, 150]\n# mass = 3\n'


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (LINES, [START]),
        (LINES + "\n" + LINES.replace("3.5", "5").replace('"red oak"', "none"), [START, OTHER]),
        ("span: 3,5\nr: 4700\nbays: 3.0\npipe: 80 150\nwood: red oak", [START]),
        ('[{"span": 3.5}, {"pipe": [80, 100]}]', [{"span": 3.5}, {"pipe": [80, 100]}]),
        (
            ",wood,span,r,bays,pipe[0],pipe[1]\n0,red oak,3.5,4700,3,80,150\n1,none,5,4700,3,80,150",
            [START, OTHER],
        ),
        ("name;value;unit\nwood;red oak;\nspan;3,5;m\nr;4700;\nbays;3;\npipe;[80, 150];mm", [START]),
        ("value,name\n4700,r\n3.5,span", [{"r": 4700, "span": 3.5}]),
        (",name,a,b\n0,r,4700,200\n1,span,3.5,4", [{"r": 4700, "span": 3.5}, {"r": 200, "span": 4}]),
        ("Span,R,Remarks\nm,ohm,\n3.5,4700,first", [{"r": 4700, "span": 3.5}]),
        ("r,4700\nspan,3.5", [{"r": 4700, "span": 3.5}]),
        ("span\n3.5\n5", [{"span": 3.5}, {"span": 5}]),
        ("span,r\nNA,4700\n3.5,", [{"r": 4700}, {"span": 3.5}]),
        ("wood,span\nred oak,3.5\nnone,", [{"wood": "red oak", "span": 3.5}, {"wood": "none"}]),
        (TABLE, [{"span": 4}]),
    ],
)
def test_starts_are_matched_by_name(content, expected, save, starts):
    save("s.txt", content)
    assert starts("s.txt") == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("span = 3\nspam = 4", 'unknown variable "spam"'),
        ("span = 30", "30.0 is not within [2.5, 9]"),
        ("span = 3\nr = 200\nspan = 4", "repeats some names"),
        ("span = 3\nr = 200\nbays 4", 's.txt:3: "bays 4" is not like'),
        ("span,pipe[1]\n3,80", "give pipe[0] to pipe[1]"),
        ("a,b,c,d,e,f\n3,200,3,80,80,0", "names none of the variables"),
    ],
)
def test_a_doubtful_start_is_refused(content, message, refusal, save, spec):
    save("s.txt", content)
    assert message in refusal(spec("variables: v.csv, x0: s.txt"))


@pytest.mark.parametrize("file", ["h.parquet", "h.csv"])
def test_a_history_gives_its_best_designs_that_still_fit(file, starts, tmp_path):
    rows = [
        START | {"span": 6, "value": 99, "violation": 0.5},
        START | {"span": 7, "value": None, "violation": float("inf"), "failure": "it said: a = 1"},
        OTHER | {"value": 1, "violation": 0},
        START | {"span": 20, "value": 3, "violation": 0},
        *[START | {"value": 2, "violation": 0}] * 2,
    ]
    history = pd.DataFrame(rows).assign(
        evaluation=range(1, 7), mass=lambda rows: rows.value, sag=lambda rows: rows.violation
    )
    (history.to_csv if file == "h.csv" else history.to_parquet)(tmp_path / file)
    broken = START | {"span": 6}
    assert starts(file, ", maximize: mass, constraints: sag <= 0") == [START, OTHER, broken]
    assert starts(file, ", maximize: mass, constraints: sag <= 1") == [broken, START, OTHER]
    assert starts(file, ", maximize: other") == [START, OTHER, broken]  # by the history's own ranking


@pytest.mark.parametrize("content", ["x0,x1\n0.5,1\n0,0.25\n", "Starts\rx1,x0\r1,0.5\r\r0.25,0\r"])
def test_variables_with_no_names_take_several_starts(read, save, spec, content):
    save("s.csv", content)
    [problem] = read(spec("dimension: 2, lower: 0, upper: 1, x0: s.csv")).problems
    assert problem.settings["x0"] == [{"x0": 0.5, "x1": 1}, {"x0": 0, "x1": 0.25}]
