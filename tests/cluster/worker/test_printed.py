import math

import numpy as np
import pytest

from lsgo_cluster._worker.printed import NoValue, Undeclared, read_outputs

NGSPICE = """Circuit: * filter
Doing analysis at TEMP = 27.000000 and TNOM = 27.000000
No. of Data Rows : 400
loss                =  4.716e-01 at=  1.000000e+06
mean                =  2.5e+00 from=  1.0e+04 to=  1.0e+06
delay               =  1.0e-09 targ=  2.0e-09 trig=  1.0e-09
v(out) = 1.5e+00
Total analysis time (seconds) = 0.001
Stack = 0 bytes.
ngspice-39 done"""


def read(text, *needed):
    return read_outputs([line.strip() for line in text.splitlines()], needed or ["a"])


def test_a_simulators_log_is_told_from_its_outputs():
    assert read(NGSPICE, "Loss") == {"Loss": 0.4716, "mean": 2.5, "delay": 1e-9, "v(out)": 1.5}


@pytest.mark.parametrize(
    ("text", "outputs"),
    [
        ("a=1\na = 2", {"a": 2}),
        ("A=  0.15D+02     ,\nok = T\nb = 1.5-100", {"a": 15, "ok": True, "b": 1.5e-100}),
        ("a = 1, b = 2 c=false", {"a": 1, "b": 2, "c": False}),
        ("a = 12.5 kg  # dry\nmode = fast", {"a": 12.5, "mode": "fast"}),
        ("a = [1, 2]\nb = 1 2\n3 4\nc = [1]\n7", {"a": [1, 2], "b": [1, 2, 3, 4], "c": [1]}),
        ("a = [1. 2.\n 3.]\n4", {"a": [1, 2, 3]}),
        ("a = 1\nb = failed\nc = ******", {"a": 1, "b": math.nan, "c": math.nan}),
        ("a = [1,2,3]\nb = [0.5,1.5]\nc = 1, 2", {"a": [1, 2, 3], "b": [0.5, 1.5], "c": [1, 2]}),
        ("a = [100,200,300]\nb = (1, 2)\nc = 1,2,3", {"a": [100, 200, 300], "b": [1, 2], "c": [1, 2, 3]}),
        ("a =\nDoing analysis\nb = 1\n2", {"a": math.nan, "b": 1}),
        ("a = 1\nb = 0.5,-0.5\nc = [0,25, 1,50]\nd =\n1 2", {"a": 1}),
        ("a = 1 2 failed", {"a": [1, 2, math.nan]}),
        ('{"a": "0.5"}', {"a": 0.5}),
        ("a = 1\na = *****", {"a": math.nan}),
        ('a = 9\n{"a": 1, "b": [2, null], "c": "}"}', {"a": 1, "b": [2, None], "c": "}"}),
        ('log {\n{\n"a": 1,\n"b": {"c": 2}\n}', {"a": 1, "b": {"c": 2}}),
    ],
)
def test_outputs_are_read_as_programs_print_them(text, outputs):
    np.testing.assert_equal(read(text), outputs)


def test_a_number_alone_is_the_goal_only_if_that_has_no_name():
    assert read("b = 1 2\n3", "value") == {"b": [1, 2], "value": 3}
    with pytest.raises(NoValue, match='no line "a = '):
        read("b = 1\n3")
    with pytest.raises(NoValue, match="It printed b: set minimize"):
        read("b = 1", "value")


@pytest.mark.parametrize(
    "text",
    [
        *("4.7k", "1,5", "1,234.5", "0,5 1,5"),
        *("4.99e-01,-5.00e-01", "(0.5,1.5)", "[0,25, -1,50]", "[0,25]", "[1,234.5, 2.5]", "[0,5;1,5]"),
        *("\n1 2", "\nColumns 1 through 2:\n1 2"),
    ],
)
@pytest.mark.parametrize("needed", ["ab", "ba"])
def test_a_needed_output_with_two_readings_is_a_fault_of_the_spec(text, needed):
    with pytest.raises(Undeclared, match="not plainly"):
        read(f"b = 1\na = 1\na = {text}", *needed)


@pytest.mark.parametrize(
    "text", ["[1, 2", "[1 ... 9]", "3*1.0", "1.5 E+03", "1 / 3", "-1.#IND", "1.5***", "1e"]
)
def test_a_number_that_is_garbled_is_the_points_fault(text):
    with pytest.raises(NoValue, match="not plainly") as raised:
        read(f"b = 1\na = {text}")
    assert raised.type is NoValue


@pytest.mark.parametrize("text", ["a = diverged\nb = 1", '{"a": "diverged", "b": 1}'])
def test_words_are_the_points_fault(text):
    for needed in ("ab", "ba"):
        with pytest.raises(NoValue) as raised:
            read(text, *needed)
        assert raised.type is NoValue
