"""Points and bounds in files."""

import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsgo_cluster import StudyError
from lsgo_cluster._spec import read_spec

POINT = [0.5, -1.25, 3.0, 1e-3]


@pytest.fixture(scope="module")
def read_vector(tmp_path_factory):
    """Reads a start that is saved as these bytes."""

    def read(data):
        file.write_bytes(data)
        problem = {"command": ["cat"], "lower": -1e100, "upper": 1e100, "x0": file}
        return read_spec({"problems": [problem], "algorithms": "decc-g"}).problems[0].settings["x0"]

    file = tmp_path_factory.mktemp("vectors") / "start.csv"
    return read


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n-1.25\n3\n0.001",
        "0.5,-1.25,3,1e-3,\r\n\r\n",
        "0.5, -1.25, 3, 1e-3",
        "０．５\n-1.25\n3\n0.001",
        "Our design,,,\n0.5,-1.25,3,0.001\n",
        "  5.0D-01  -1.25D+00\t3.  .001\n",
        "0.5;-1.25;3;0.001",
        "0,5;-1,25;3;0,001",
        "0,5 -1,25 3 0,001",
        "0,5\n-1,25\n3\n0,001\n",
        '"0,5"\n"-1,25"\n"3,0"\n"0,1e-2"\n',
        "start value\n0.5\n\u22121.25\n3\n0.001\n",
        "a,b,c,d\n0.5,-1.25,3,0.001\n",
        "x1 x2 x3 x4\n0.5 -1.25 3 0.001\n",
        "name;value\nspan;0,5\nchord;-1,25\ntwist;3\nsweep;0,001\n",
        "span 0.5\nchord -1.25\ntwist 3\nsweep 0.001\n",
        "best,0.5,-1.25,3,0.001\n",
        "name,lower,x0\na,-9,0.5\nb,-9,-1.25\nc,-9,3\nd,-9,0.001\n",
        "lower,-9,-9,-9,-9\nx0,0.5,-1.25,3,0.001\n",
        "# lower x0\n-9 0.5\n-9 -1.25\n-9 3\n-9 0.001\n",
        '"","x"\n"1",0.5\n"2",-1.25\n"3",3\n"4",0.001\n',
        '"x"\n"1" 0.5\n"2" -1.25\n"3" 3\n"4" 0.001\n',
        "sep=;\n0.5;-1.25;3;0.001\n",
        "% by MATLAB\n0.5\n-1.25 # chord\n3\n0.001\n",
        "[ 0.5 -1.25\n 3. 0.001]",
        "[[0.5], [-1.25], [3], [0.001]]",
        "x0,x1,x2,x3\n0.5,-1.25,3,0.001\n",
        "x0,0.5\nx1,-1.25\nx2,3\nx3,0.001\n",
        "[1]  0.500 -1.250\n[3]  3.000  0.001\n",
        "[0.5; -1.25; 3; 1e-3]",
        "[\n  0.5,\n  -1.25,\n  3,\n  0.001\n]\n",
        "5,0e-1\n-1,25e0\n3,0e0\n1,0e-3\n",
        "0.5 -1.25 3 1.0-003",
        "# made on 3 May, by hand\n0.5\n-1.25\n3\n0.001\n",
        "# the best of 25 runs\n0.5 -1.25 3 0.001\n",
        '"lower" "x0"\n"a" -9 0.5\n"b" -9 -1.25\n"c" -9 3\n"d" -9 0.001\n',
        "name,lower,x0\n,mm,mm\na,-9,0.5\nb,-9,-1.25\nc,-9,3\nd,-9,0.001\n",
        "lower,x0\nmm,mm\n-9,0.5\n-9,-1.25\n-9,3\n-9,0.001\n",
        "Variable,Bounds,,Design\n,Lower,Upper,Start\na,-9,9,0.5\nb,-9,9,-1.25\nc,-9,9,3\nd,-9,9,0.001\n",
        "Variable,Lower,Start\nname,bound,value\na,-9,0.5\nb,-9,-1.25\nc,-9,3\nd,-9,0.001\n",
        "name,Start value (mm)\na,0.5\nb,-1.25\nc,3\nd,0.001\n",
        "# start point\n0.5 -1.25 3 0.001\n",
        "Start of search\n0.5 -1.25 3 0.001\n",
        "start,0.5\nmiddle,-1.25\nend,3\nrate,0.001\n",
        "My data\n\nx0\n0.5\n-1.25\n3\n0.001\n",
        "start\n-\n0.5\n-1.25\n3\n0.001\n",
        "name,x0,x1,x2,x3\nlower,-9,-9,-9,-9\nstart,0.5,-1.25,3,0.001\n",
        pd.Series(POINT).to_csv(),
        pd.DataFrame([POINT]).to_csv(),
        pd.DataFrame([POINT]).to_csv(index=False),
    ],
)
def test_a_point_is_read_as_people_save_it(read_vector, text):
    assert read_vector(text.encode()) == POINT


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850"])
def test_any_usual_encoding_will_do(read_vector, encoding):
    assert read_vector("Größe\r\n0.5\r\n-1.25\r\n3\r\n0.001\r\n".encode(encoding)) == POINT


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.permutations(range(4)), st.sampled_from(["x{}", "x_{}", "Var{}", "x[{}]"]), st.booleans())
def test_numbered_variables_are_placed_by_their_headings(read_vector, order, name, is_row):
    pairs = [(name.format((1, 2, 10, 11)[at]), str(POINT[at])) for at in order]
    rows = zip(*pairs, strict=True) if is_row else pairs
    assert read_vector("\n".join(map(",".join, rows)).encode()) == POINT


def saved(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize("shape", [(4,), (1, 4), (4, 1)])
def test_a_numpy_file_is_read(read_vector, shape):
    assert read_vector(saved(np.reshape(POINT, shape))) == POINT


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.lists(st.floats(-1e100, 1e100), min_size=1, max_size=6),
    st.sampled_from(["\n", "\r\n", ",", ", ", ";", " ", "\t"]),
)
def test_no_digit_is_lost(read_vector, point, separator):
    assert read_vector(separator.join(f"{number:.17e}" for number in point).encode()) == point


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no numbers"),
        (b"x0\n", "no numbers"),
        (b"-5,5\n-5,5\n", "two numbers, or -5.5"),
        (b"1,000;2,000", "1000 or 1.000"),
        (b"5 2 9\n4 5 6\n", "2 rows and 3 columns"),
        (b"1.5 2\n3\n", "2 rows and 2 columns"),
        (b"1.5,,3", "a gap between"),
        (b'""\n2\n3\n', "as value 1 is not a number"),
        (b"a,b,c\n,2,3\n", "a gap as value 1"),
        (b"a,b,c\n1,2,\n", "a gap as value 3"),
        (b"about 0.5\n2\n", "2 rows and 2 columns"),
        (b"name,x0\na,1\nb,2\nTotal,3\n", 'row "total"'),
        (b"nan\n2\n", '"nan" as value 1'),
        (b"1.O\n2\n", '"1.O" as value 1'),
        (b"1\n#DIV/0!\n2\n", "#DIV/0!"),
        (b"1\n2\nabc\n", '"abc" as value 3'),
        (b"[[0.5, 1.5], [2.5, 3.5]]", "2 rows and 2 columns"),
        (b"[0.5 1.5; 2.5 3.5]", "2 rows and 2 columns"),
        (b"span,0.5\nchord,1.5\ntwist\n", '"twist" is no row'),
        (b"name,x0\nspan,open\nchord,1.5\ntwist,2\n", '"open" as value 1'),
        (b"name,lower,x0\nspan,,\nchord,1,1.5\n", 'csv:2: "span"'),
        (b"PK\3\4\0\0", "workbook"),
        (saved(np.ones((2, 2))), "2 rows and 2 columns"),
        (saved(np.array([{}])), "holds objects"),
        (saved(np.ones(9))[:-9], "damaged"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_the_cause(read_vector, data, message):
    with pytest.raises(StudyError, match=message):
        read_vector(data)


@pytest.fixture
def problem_of(write_file):
    def read(keys, content):
        write_file("model.py", "def cost(x): return 0")
        write_file("box.csv", content)
        text = f'problems: [{{objective: "model.py:cost", {keys}}}]\nalgorithms: decc-g'
        return read_spec(write_file("s.yaml", text)).problems[0].settings

    return read


def test_one_file_can_hold_both_bounds_and_the_start(problem_of):
    found = problem_of("lower: box.csv, upper: box.csv, x0: box.csv", "Lower,Upper,x0\n0,4,1\n-2,5,2\n")
    assert [found[key] for key in ("dimension", "lower", "upper", "x0")] == [2, [0, -2], [4, 5], [1, 2]]


@pytest.mark.parametrize(
    ("keys", "content", "message"),
    [
        ("lower: box.csv, upper: box.csv", "0 1 2\n5 5 5\n", "the same numbers"),
        ("lower: 0, upper: 9, dimension: 2, x0: box.csv", "0\n1.5\n2.5\n", "3 numbers for 2.*header"),
        ("lower: 0, upper: 1, x0: box.csv", "0.5\n2.5\n", "outside the bounds: variable 1 is 2.5"),
        ("lower: 0, upper: 9, x0: box.csv", "0\n1.5\n2.5\n", "there are 2 or 3 variables"),
        ("lower: 0, upper: 1, x0: bax.csv", "1", 'Did you mean "box.csv"'),
    ],
)
def test_a_file_that_does_not_fit_is_refused_at_its_line(keys, content, message, problem_of):
    with pytest.raises(StudyError, match=f"s.yaml:1: .*{message}"):
        problem_of(keys, content)


BOUNDS = "name,lower,upper\nwidth,0,4\nheight,10,50\n"


@pytest.mark.parametrize(
    "start", ["Height,20\nwidth,1\n", "height,width\n20,1\n", "V1,V2\n1,20\n", "1\n20\n"]
)
def test_a_start_is_matched_to_the_bounds_by_name_if_it_has_names(problem_of, write_file, start):
    write_file("start.csv", start)
    assert problem_of("lower: box.csv, upper: box.csv, x0: start.csv", BOUNDS)["x0"] == [1, 20]


def test_bounds_in_two_files_are_matched_by_name(problem_of, write_file):
    write_file("top.csv", "height_max,50\nwidth_max,4\n")
    assert problem_of("lower: box.csv, upper: top.csv", "width_min,0\nheight_min,10\n")["upper"] == [4, 50]


@pytest.mark.parametrize("start", ["depth,1\nheight,20\n", "width,1\nwidth,20\n"])
def test_a_start_with_other_names_is_refused(problem_of, write_file, start):
    write_file("start.csv", start)
    with pytest.raises(StudyError, match="but the bounds name width and height"):
        problem_of("lower: box.csv, upper: box.csv, x0: start.csv", BOUNDS)


def test_thousands_in_quotes_are_read(problem_of):
    found = problem_of("lower: box.csv, upper: box.csv", 'lower,upper\n"-1,500.5","2,000"\n0,1\n')
    assert (found["lower"], found["upper"]) == ([-1500.5, 0], [2000, 1])


def test_a_merged_cell_is_the_bound_of_all_its_rows(problem_of, tmp_path):
    book = openpyxl.Workbook()
    for row in [["name", "lower", "upper"], ["a", -1, 5], ["b", None, 6]]:
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(tmp_path / "box.xlsx")
    assert problem_of("lower: box.xlsx, upper: box.xlsx", "")["lower"] == [-1, -1]


def test_a_spec_that_names_no_table_does_not_import_pandas():
    code = "import sys; from lsgo_cluster._spec import read_spec; read_spec('quick'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split()
    assert "yaml" in modules
    assert "pandas" not in modules


def test_a_workbook_can_hold_the_start(read_vector):
    book = openpyxl.Workbook()
    for row in [["name", "start"], *zip("abcd", POINT, strict=True)]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    assert read_vector(buffer.getvalue()) == POINT


@pytest.mark.parametrize("number", [b"1\n", b"1,"])
def test_a_file_with_too_many_numbers_is_refused_before_it_is_parsed(read_vector, monkeypatch, number):
    monkeypatch.delattr("csv.reader")
    with pytest.raises(StudyError, match="more than 1,000,000 rows"):
        read_vector(number * 1_000_001)
