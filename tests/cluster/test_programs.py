"""Programs with no glue, from the spec to the kept files."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._running.try_once import try_study
from lsgo_cluster._spec import read_spec
from lsgo_cluster._worker.command import Command

PYTHON = f"{json.dumps(sys.executable)}, -S"
SOLVER = """
import os, sys
assert os.environ["PWD"] == os.getcwd()
with open("in/deck") as deck, open("out.txt", "x") as out:
    out.write(text := deck.read())
a, n = map(float, text.split())
if a > 0.9:
    sys.exit(3)
print(f"gain = {a * n}\\nload = {a}")
"""
VARIABLES = "variables: {a: {lower: 0, upper: 1}, n: {lower: 1, upper: 3, integer: true}}"
PROGRAM = (
    f"command: [{PYTHON}, solver.py], templates: {{in/deck: deck.template}}, {VARIABLES}, maximize: gain"
)


@pytest.fixture
def spec(write_file):
    write_file("solver.py", SOLVER)
    write_file("deck.template", "{{a}} {{n}}\n")
    return lambda keys: write_file(
        "s.yaml", f"problems: [{{{keys}}}]\nalgorithms: cma-es\nruns: 1\nbudget: 60"
    )


def test_the_best_evaluations_files_are_kept(spec, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(temporary := tmp_path / "tmp"))
    temporary.mkdir()
    path = spec(f'{PROGRAM}, constraints: [load <= 0.6], keep: ["*.txt", in], workers: 2, on_error: skip')
    [row] = lsgo_cluster.run(path, tmp_path / "out", workers=2).itertuples()
    a, n = map(float, row.best_x)
    assert 0.4 < a <= 0.6 and row.best_value == a * n
    kept = {file.name.partition(".")[2]: file.read_text() for file in (tmp_path / "out/kept").iterdir()}
    assert kept == dict.fromkeys(["out.txt", "in_deck"], f"{a!r} {n:.0f}\n")
    assert len(list((tmp_path / "out/candidates").iterdir())) == 1
    assert not list(temporary.glob("lsgo-work-*"))


def test_a_function_has_a_fresh_folder_and_keeps_files_too(spec, write_file, tmp_path):
    write_file("data.txt", "1")
    write_file(
        "model.py",
        """
        import os, pathlib
        def cost(x):
            assert os.environ["PWD"] == os.getcwd() and pathlib.Path("data.txt").read_text() == "1"
            pathlib.Path("data.txt").write_text(repr(float(x[0])))
            return x[0] ** 2
        """,
    )
    keys = 'objective: "model.py:cost", dimension: 2, lower: -1, upper: 1, files: data.txt, keep: data.txt'
    [row] = lsgo_cluster.run(spec(f"{keys}, target: 0.001"), tmp_path / "out", workers=1).itertuples()
    [kept] = (tmp_path / "out/kept").iterdir()
    assert float(kept.read_text()) == row.best_x[0]


def test_a_worker_that_has_kept_files_takes_the_next_trial(spec, tmp_path, capfd):
    path = Path(spec(f"{PROGRAM}, keep: out.txt, on_error: skip"))
    path.write_text(path.read_text().replace("runs: 1", "runs: 2"))
    assert len(lsgo_cluster.run(path, tmp_path / "out", workers=1)) == 2
    said = capfd.readouterr().err
    assert "Traceback" not in said and "died" not in said


def test_an_argument_stays_one_text(spec, capsys):
    variables = 'variables: {t: {choices: ["$(echo 1); {input} {{t}}"]}}'
    size = "import sys; print('size =', len(sys.argv[1]))"
    path = spec(f'command: [{PYTHON}, -c, "{size}", "<{{{{t}}}}>"], {variables}, minimize: size')
    assert try_study(read_spec(path))
    assert "size = 26\n" in capsys.readouterr().out


@pytest.mark.parametrize("argument", ["", '"{input}"'])
def test_with_no_placeholder_a_program_gets_named_lines(argument, spec, capsys):
    command = f'[{PYTHON}, -c, "import sys; print(open(*sys.argv[1:] or [0]).read())", {argument}]'
    assert try_study(read_spec(spec(f"command: {command}, {VARIABLES}, minimize: a, x0: {{a: 0.25}}")))
    assert "Outputs:\n  a = 0.25\n  n = 2\n" in capsys.readouterr().out


def test_trying_shows_one_evaluation_and_stores_nothing(spec, run_lsgo, tmp_path):
    done = run_lsgo("try", spec(f"{PROGRAM}, constraints: [load <= 0.4, gain > 0], keep: out.txt"))
    assert (done.returncode, done.stderr) == (0, "")
    for part in (
        "in/deck:1: 0.5 2",
        "gain = 1\n",
        "load <= 0.4: BROKEN by 0.1, at 0.5",
        "> 0: holds",
        "out.txt",
        "60 eval",
    ):
        assert part in done.stdout
    assert {file.name for file in tmp_path.iterdir()} == {"s.yaml", "solver.py", "deck.template"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [("x0: {a: 1}, on_error: skip", "ended with exit status 3"), ("constraints: sag < 1", "needs sag")],
)
def test_trying_says_what_failed(keys, message, spec, capsys):
    assert not try_study(read_spec(spec(f"{PROGRAM}, {keys}")))
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (PROGRAM.replace("n: {", "m: {"), 's.yaml:1: deck.template:1: {{n}}: unknown variable "n"'),
        (PROGRAM.replace("solver.py", '"{{a:d}}"'), "s.yaml:1: {{a:d}}: the format does not suit"),
        (PROGRAM.replace("solver.py", "{{a}}"), "in quotes"),
        (PROGRAM.replace("in/deck", "../deck"), "must lie inside"),
        (f"{PROGRAM}, keep: /etc/x", "must lie inside"),
        (f"{PROGRAM}, workdir: shared", "templates need workdir"),
        (f"{PROGRAM}, workdir: private, keep: a", "keep needs workdir: fresh"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(keys, message, spec):
    with pytest.raises(StudyError) as raised:
        read_spec(spec(keys))
    assert message in str(raised.value)


def test_a_variable_that_reaches_no_program_is_pointed_out(spec, capsys):
    read_spec(spec(f'command: [echo, "{{{{a}}}}"], {VARIABLES}'))
    assert "no template or argument uses n." in capsys.readouterr().err


def test_a_plain_commands_braces_are_its_own(spec):
    command = f'[{PYTHON}, -c, "print(1)", "{{{{a}}}}"]'
    assert try_study(read_spec(spec(f"command: {command}, dimension: 1, lower: 0, upper: 1")))


@pytest.mark.parametrize("program", ["solver", "./solver"])
def test_a_program_beside_the_spec_can_go_without_the_ending_that_windows_needs(
    program, spec, write_file, tmp_path, monkeypatch
):
    monkeypatch.setattr("lsgo_cluster._worker.starting._ENDINGS", (".exe", ".bat"))
    monkeypatch.chdir(tmp_path)  # where Windows would take it for an installed one
    write_file("solver.bat", "@echo 42" if sys.platform == "win32" else "#!/bin/sh\necho 42").chmod(0o755)
    [problem] = read_spec(spec(f"command: [{program}], dimension: 1, lower: 0, upper: 1")).problems
    assert list(problem.settings["code"]) == ["solver.bat"]  # so each worker gets a copy
    assert Command(problem.settings, tmp_path)(np.zeros(1)) == 42


def test_a_template_that_is_read_only_is_filled_under_its_own_name(spec, write_file):
    write_file("deck", "{{a}} {{n}}").chmod(0o444)
    command = f"""[{PYTHON}, -c, "print(open('deck').read().split()[0])"]"""
    assert try_study(read_spec(spec(f"command: {command}, templates: {{deck: deck}}, {VARIABLES}")))
