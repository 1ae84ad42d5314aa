"""A program's `outputs` and `fail_on`, from the spec to the stored trial."""

import json
import math
import shutil
import sys

import numpy as np
import pytest

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._spec import read_spec
from lsgo_cluster._worker.command import Command, SpecFault

PYTHON = f"{json.dumps(sys.executable)}, -S"
# It prints and writes what these files hold, and exits with the status in the last.
PARROT = """
import os, shutil
for name, stream in ("says", 1), ("complains", 2):
    if os.path.exists(name):
        os.write(stream, open(name, "rb").read())
if os.path.exists("writes"):
    shutil.copy("writes", "log.txt")
raise SystemExit(os.path.exists("fails"))
"""
# The second of three corners never reaches half of the step within the 5 ms.
CORNERS = """* corners
V1 in 0 dc 0 ac 1 pulse(0 1 0 1n 1n 1 2)
R1 in out 1k
C1 out 0 1u
.control
foreach r 1k MIDDLE 2k
alter R1 $r
tran 10u 5m
meas tran half when v(out)=0.5
let twice = 2 * half
print twice
end
alter R1 1k
ac lin 1 159.155 159.155
print v(out)
echo "a = 1"
quit
.endc
.end
"""
with_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


@pytest.fixture
def spec(write_file, tmp_path, monkeypatch):
    """Its fifth line is the first of `keys`."""
    monkeypatch.chdir(tmp_path)
    write_file("parrot.py", PARROT)

    def write(*keys, command=f"{PYTHON}, parrot.py", goal="minimize: a"):
        lines = [f"command: [{command}]", "dimension: 1", goal, *keys, "lower: 0", "upper: 1"]
        problem = "\n    ".join(lines)
        return write_file("s.yaml", f"problems:\n  - {problem}\nalgorithms: cma-es\nruns: 1\nbudget: 20")

    return write


@pytest.fixture
def evaluate(spec, tmp_path):
    def call(says, *keys, complains="", writes=None, **parts):
        (tmp_path / "says").write_bytes(says.encode())
        (tmp_path / "complains").write_bytes(complains.encode())
        if writes is not None:
            (tmp_path / "writes").write_bytes(writes.encode())
        [problem] = read_spec(spec(*keys, **parts)).problems
        return Command(problem.settings, tmp_path)(np.zeros(1))

    return call


@pytest.fixture
def tried(spec, write_file, call_lsgo):
    def call(says, *keys):
        write_file("says", says)
        return call_lsgo("try", spec(*keys, "files: says"))

    return call


@pytest.mark.parametrize(
    ("says", "keys", "value"),
    [
        ("a = 1\na = 2 V\na = 3", "take: first", 1),
        ("a = 1\na = 2 V\na = 3", "take: last", 3),
        ("a = 1\na = 2 V\na = 3", "", 3),
        ("A = 1\nA = 2 V\nA = 3", "take: all", [1, 2, 3]),
        ("a = 1", "take: all", [1]),
        ("a = 1 2\na = [3]", "take: all", [1, 2, 3]),
        ("a = true\na = false", "take: all", [True, False]),
        ("a = 1\na =\nlog\na = 3", "take: all, count: 3", [1, math.nan, 3]),
        ("Cd: 0.5\r\nCd:  1.0D-1\r\na = 7", r"pattern: 'Cd:\s*(\S+)$'", 0.1),
        ("Cd: 0.5\nCd: 0.25", r"pattern: '^Cd: (\S+)', take: first", 0.5),
        ("\033[1mCd:\033[0m 0.5", r"pattern: 'Cd: (\S+)'", 0.5),
        ('Cd: 0.5\n{"a": 7}', r"pattern: 'Cd: (\S+)'", 0.5),
        ("is 12.5 now", r"pattern: '\d+\.\d+'", 12.5),
        ("z = 4e-01,-5e-01", r"pattern: 'z = (\S+),(\S+)'", [0.4, -0.5]),
        ("p 1 2\np 3", r"pattern: 'p (\d)(?: (\d))?', take: all", [1, 2, 3, math.nan]),
        ("a =\n\n  1 2\n  3 4\n\n5", r"pattern: '^a =\s+([\s\S]+?)\n\n'", [1, 2, 3, 4]),
        ("a = [0,25, -1,50]", "comma: decimal", [0.25, -1.5]),
        ("a = [1,2]", "comma: separator", [1, 2]),
        ("a = 1,234.5", "comma: thousands", 1234.5),
    ],
)
def test_an_output_is_read_as_it_is_declared(says, keys, value, evaluate):
    np.testing.assert_equal(evaluate(says, f"outputs: {{a: {{{keys}}}}}")["a"], value)


def test_a_name_that_is_not_listed_is_read_from_its_last_line(evaluate):
    assert evaluate("a = 1\nb = 2\na = 3\nb = 4", "outputs: {b: {take: all}}") == {"a": 3, "b": [2, 4]}


def test_a_plain_problems_value_can_be_declared(evaluate):
    assert evaluate("cost 4\ndone", r"outputs: {value: {pattern: 'cost (\S+)'}}", goal="") == 4


@pytest.mark.parametrize(
    ("writes", "keys", "value"),
    [
        ("a = 1\na = 2", "take: all", [1, 2]),
        ("Cd: 1\nCd: 2", r"pattern: 'Cd: (\S+)', take: first", 1),
        ('{"b": 1,\n "a": [2,3]}', "", [2, 3]),
        ("2.5\n", "", 2.5),
        ("1\n2\n", "", [1, 2]),
    ],
)
def test_an_output_is_read_from_a_file(writes, keys, value, evaluate):
    assert evaluate("a = 9", f"outputs: {{a: {{file: log.txt, {keys}}}}}", writes=writes) == {"a": value}


def test_an_earlier_evaluations_file_is_never_read(evaluate, tmp_path):
    keys = "outputs: {a: {file: log.txt}}"
    assert evaluate("", keys, writes="a = 1") == {"a": 1}
    (tmp_path / "writes").unlink()
    with pytest.raises(ChildProcessError, match=r'no "a" in log\.txt'):
        evaluate("a = 9", keys)


def test_a_limits_output_that_is_not_where_it_is_declared_has_no_value(evaluate):
    assert evaluate("a = 1\nb = 2", "constraints: b < 3", "outputs: {b: {file: log.txt}}")["b"] is None


@pytest.mark.parametrize("workdir", ["shared", "private", "fresh"])
def test_a_file_of_a_run_by_hand_is_neither_code_nor_a_value(workdir, spec, write_file, tmp_path, capfd):
    (tmp_path / "data").mkdir()
    write_file("data/mesh", "1")
    script = "import sys; x = float(input()); x < 0.5 or print('a =', x, file=open(sys.argv[1], 'w'))"
    write_file("solver.py", script)
    keys = "outputs: {a: {file: data/out}}", "files: data", f"workdir: {workdir}", "on_error: skip"
    path = spec(*keys, command=f"{PYTHON}, solver.py, data/out")
    before = read_spec(path)
    write_file("data/out", "a = -1")
    assert (read_spec(path).problems, read_spec(path).files) == (before.problems, before.files)
    [row] = lsgo_cluster.run(path, tmp_path / "out", workers=1).itertuples()
    assert row.best_value == row.best_x[0] >= 0.5 and row.failed_evaluations
    assert "looked for" not in capfd.readouterr().err


@pytest.mark.parametrize(
    ("says", "complains", "keys"),
    [
        ("b = 1\n meas tran b when v(out)=0.5 failed!\nb = 3", "", ""),
        ("b = 1\nb = 3", "Warning from checkvalid: vector b is not available or has zero length.", ""),
        ("t = 1\n meas tran t when v(out)=0.5 failed!\nt = 3", "", r"pattern: '^t = (\S+)'"),
        ("b = 1\nb = failed\nb = 3", "", ""),
        ("b = 1\nb = 3", "", "count: 3"),
    ],
)
def test_a_corner_that_has_failed_does_not_drop_out(says, complains, keys, evaluate):
    found = evaluate(f"a = 0\n{says}", f"outputs: {{b: {{take: all, {keys}}}}}", complains=complains)
    assert np.isnan(found["b"]).any()


@pytest.mark.parametrize(
    ("log", "keys"), [("meas ab failed", ""), ("a = 1 error = 0.1", ""), ("a has an error bar", "count: 2")]
)
def test_other_talk_of_failure_takes_no_value_away(log, keys, evaluate):
    found = evaluate("a = 1\na = 2", f"outputs: {{a: {{take: all, {keys}}}}}", complains=log)
    assert found["a"] == [1, 2]


@pytest.mark.parametrize("comma", ["decimal", "thousands"])
@pytest.mark.parametrize("text", ["0.5,-0.5", "0.5,0.5"])
def test_a_complex_number_is_two_only_if_its_comma_is_declared_a_separator(text, comma, evaluate):
    with pytest.raises(SpecFault):
        evaluate(f"a = {text}", f"outputs: {{a: {{comma: {comma}}}}}")


def test_more_values_than_the_count_are_a_fault_of_the_spec(evaluate):
    with pytest.raises(SpecFault, match="3 times"):
        evaluate("a = 1\na = 2\na = 3", "outputs: {a: {take: all, count: 2}}")


@with_ngspice
@pytest.mark.parametrize("name", ["half", "twice"])
@pytest.mark.parametrize(("middle", "state"), [("3k", "holds"), ("100k", "BROKEN")])
def test_a_limit_on_ngspices_corners_holds_only_if_all_were_measured(
    name, middle, state, spec, write_file, call_lsgo
):
    write_file("deck.cir", CORNERS.replace("MIDDLE", middle))
    keys = f"outputs: {{{name}: {{take: all}}}}", f"constraints: {name} <= 0.005"
    done = call_lsgo("try", spec(*keys, command="ngspice, -b, deck.cir"))
    assert f"{name} <= 0.005: {state}" in done.stdout
    assert (f"{name} has no value" in done.stderr) == (state == "BROKEN")


@with_ngspice
def test_ngspices_complex_number_is_not_taken_for_two(spec, write_file, call_lsgo):
    write_file("deck.cir", CORNERS.replace("MIDDLE", "3k"))
    done = call_lsgo("try", spec("constraints: abs(v(out)) <= 0.6", command="ngspice, -b, deck.cir"))
    assert done.returncode == 1 and "two readings" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("stream", ["says", "complains"])
@pytest.mark.parametrize("fails", [False, True])
def test_fail_on_quotes_the_line_whatever_the_status(stream, fails, evaluate, tmp_path):
    if fails:
        (tmp_path / "fails").touch()
    texts = {"says": "", "complains": ""} | {
        stream: "start\ntran simulation(s) aborted!\n" + "log\n" * 300_000
    }
    with pytest.raises(ChildProcessError, match=r'printed "tran simulation\(s\) aborted!"'):
        keys = r"fail_on: ['^singular', 'simulation\(s\) aborted']"
        evaluate(texts["says"] + "1", keys, complains=texts["complains"], goal="")


@with_ngspice
@pytest.mark.parametrize(("keys", "status"), [("", 0), (r"fail_on: 'simulation\(s\) aborted'", 1)])
def test_fail_on_notices_that_ngspice_has_given_up(keys, status, spec, write_file, call_lsgo):
    source = "B1 out 0 V = time < 1m ? 0 : (v(out) > 0.5 ? 0 : 1)"  # no solution after 1 ms
    control = ".control\ntran 10u 5m\nmeas tran a max v(out)\nquit\n.endc\n.end\n"
    write_file("deck.cir", f"* aborts\n{source}\nR1 out 0 1k\n{control}")
    done = call_lsgo("try", spec(keys, command="ngspice, -b, deck.cir"))
    assert done.returncode == status
    assert ('printed "tran simulation(s) aborted"' in done.stderr) == bool(status)


def test_fail_on_comes_before_the_refusal_of_a_goal_in_words(evaluate):
    with pytest.raises(ChildProcessError, match="fail_on matches"):
        evaluate("a = diverged", "fail_on: diverged")


def test_an_aborted_simulation_does_not_win(spec, write_file, tmp_path):
    write_file("solver.py", "x = float(input()); print('aborted' if x < 0.5 else ''); print('a =', x)")
    path = spec("fail_on: aborted", "on_error: skip", command=f"{PYTHON}, solver.py")
    [row] = lsgo_cluster.run(path, tmp_path / "out", workers=1).itertuples()
    assert row.best_value >= 0.5 and row.evaluations == 20 and '"aborted"' in row.first_failure


@pytest.mark.parametrize(
    ("says", "advice"),
    [
        ("a = 1\nb = 4.99e-01,-5.00e-01", "{comma: "),
        ("a = 1\nb =\n\n 1 2", "pattern"),
        ("a = 4.7k", "pattern"),
    ],
)
def test_what_is_not_plain_ends_the_trial_at_once_even_if_errors_are_skipped(
    says, advice, spec, write_file, tmp_path, call_lsgo
):
    write_file("solver.py", f"open({str(tmp_path / 'calls')!r}, 'a').write('x'); print({says!r})")
    done = call_lsgo("run", spec("constraints: b <= 0.6", "on_error: skip", command=f"{PYTHON}, solver.py"))
    assert done.returncode and advice in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "calls").read_text() == "x"


def test_the_worst_of_an_output_that_is_printed_twice_must_be_declared(spec, write_file, call_lsgo):
    write_file("solver.py", "print('a = 1\\na = 2')")
    file = spec("on_error: skip", command=f"{PYTHON}, solver.py")
    file.write_text(file.read_text().replace("minimize: a", "minimize: max(a)"))
    done = call_lsgo("run", file)
    assert done.returncode and "take: all" in done.stderr
    write_file("solver.py", "print('a = 1\\na = 2\\nmax(a) = 7')")
    assert "max(a) = 7" in call_lsgo("try", file).stdout
    for says in ("a = 1 2\nResult: max(a) = 7", 'a = 1\na = 2\n{"a": [1, 2]}'):
        write_file("solver.py", f"print({says!r})")
        assert "a = [1, 2]" in call_lsgo("try", file).stdout


@pytest.mark.parametrize(
    ("says", "value"),
    [("a =\n\n   1   2\n   3   4\n\nb = 5", [1, 2, 3, 4]), ("a = [0,25, -1,50]", [0.25, -1.5])],
)
def test_the_declaration_that_a_refusal_suggests_reads_the_line(says, value, evaluate):
    with pytest.raises(SpecFault) as raised:
        evaluate(says)
    message = str(raised.value)
    assert evaluate(says, message[message.index("outputs:") : message.rindex("}}") + 2])["a"] == value


def test_trying_points_out_a_repeated_name_and_how_to_take_all(tried):
    says = "a = 0\nvout = 1.5\nvout = 1.8"
    done = tried(says, "constraints: vout >= 1.7")
    [warning] = done.stderr.splitlines()
    assert done.returncode == 0 and "vout is printed 2 times" in warning
    done = tried(
        says, "constraints: vout >= 1.7", warning[warning.index("outputs:") : warning.index("}}") + 2]
    )
    assert "vout >= 1.7: BROKEN by 0.2" in done.stdout and not done.stderr


def test_trying_points_out_a_pattern_that_matches_twice_or_never(tried):
    outputs = r"outputs: {a: {take: last}, b: {pattern: 'is (\d)'}, c: {pattern: 'was (\d)'}}"
    twice, never = tried("a = 1\na = 2\nis 3\nis 4", outputs).stderr.splitlines()
    assert "b is printed 2 times" in twice and 'no "c"' in never


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("outputs: [a]", "outputs takes names"),
        ("outputs: {a: all}", "pairs"),
        ("outputs: {a: {tkae: all}}", 'Did you mean "take"'),
        ("outputs: {a: {take: every}}", "first"),
        ("outputs: {a: {count: 0}}", "count"),
        ("outputs: {a: {comma: yes}}", "decimal"),
        ("outputs: {a: {pattern: '(x'}}", "not a regular expression"),
        ("outputs: {a: {pattern: [0-9]}}", "single quotes"),
        ("outputs: {a: {file: ../log}}", "must lie inside"),
        ("outputs: {A: {take: all}}", 'spells "A" as "a"'),
        ("outputs: {a b: {take: all}}", "could name"),
        ("fail_on: '*abort'", "not a regular expression"),
        ("fail_on: [abort, 'error|']", "even an empty text"),
    ],
)
def test_a_bad_declaration_is_refused_at_its_line(keys, message, spec):
    with pytest.raises(StudyError, match=r"s\.yaml:5: ") as raised:
        read_spec(spec(keys))
    assert message in str(raised.value)


def test_outputs_need_a_goal_with_a_name(spec):
    with pytest.raises(StudyError, match="add minimize: drag"):
        read_spec(spec("outputs: {drag: {take: first}}", goal=""))


@pytest.mark.parametrize(
    ("file", "key"), [("parrot.py", ""), ("deck", "files: deck"), ("deck", "templates: {d: deck}")]
)
def test_a_file_that_the_program_needs_cannot_be_one_that_is_deleted(file, key, spec, write_file):
    write_file("deck", "{{x0}}")
    with pytest.raises(StudyError, match="deleted before each evaluation"):
        read_spec(spec(f"outputs: {{a: {{file: {file}}}}}", key))


def test_declarations_are_part_of_a_trials_identity_only_where_they_are_given(spec):
    def trial(keys):
        return next(iter(read_spec(spec(keys)).trials()))

    assert trial("").problem.settings.keys().isdisjoint(["outputs", "fail_on"])
    assert (
        len({trial(keys).identity for keys in ("", "outputs:", "outputs: {}", "fail_on:", "fail_on: []")})
        == 1
    )
    different = "", "fail_on: x", "fail_on: y", "outputs: {a: {take: first}}", "outputs: {a: {take: all}}"
    assert len({trial(keys).identity for keys in different}) == len(different)
