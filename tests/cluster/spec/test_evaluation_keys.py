import sys

import pytest

from lsgo_cluster import StudyError
from lsgo_cluster._spec import read_spec
from lsgo_cluster._study import Execution, Study

BOX = "dimension: 2, lower: 0, upper: 1"
OWN = 'objective: "model.py:cost"'
needs_modes = pytest.mark.skipif(sys.platform == "win32", reason="Windows marks no file as executable")


@pytest.fixture
def read(write_file):
    write_file("model.py", "import helper\ndef cost(x, mach=1): return 0")
    write_file("helper.py", "")
    write_file("mesh.dat", "")
    write_file("solver", "#!/bin/sh\necho 1").chmod(0o755)

    def read(keys, top=""):
        return read_spec(write_file("s.yaml", f"problems: [{{{keys}, {BOX}}}]\nalgorithms: decc-g\n{top}"))

    return read


@pytest.mark.parametrize(
    ("keys", "top", "execution"),
    [
        (OWN, "", Execution()),
        (f"{OWN}, workers: 4", "", Execution(4, private=True)),
        (f"{OWN}, workers: 4, workdir: shared", "workdir: private", Execution(4)),
        (OWN, "workdir: private", Execution(private=True)),
        ("command: [./solver]", "", Execution(private=True)),
        (f"{OWN}, resources: {{cpus: 2, gpus: 0.5, memory: 4GB}}", "", Execution(1, 2, 0.5, 4 * 10**9)),
        (f"{OWN}, resources: {{memory: 1.5 GiB}}", "", Execution(memory=3 << 29)),
    ],
)
def test_how_a_problem_is_run_is_kept_apart_from_its_settings(keys, top, execution, read):
    study = read(keys, top)
    assert Study.from_json(study.to_json()).problems[0].execution == execution
    assert {"workers", "workdir", "resources"}.isdisjoint(study.problems[0].settings)


def test_a_problems_own_rules_come_before_those_at_the_top(read):
    study = read(f"{OWN}, target: 2, patience: null, timeout: 10m", "target: 1\npatience: 5\non_error: skip")
    found = [study.problems[0].settings.get(key) for key in ("target", "patience", "timeout", "on_error")]
    assert found == [2, None, 600, "skip"]


@pytest.mark.parametrize(
    ("command", "words", "files"),
    [
        ('[solver, --mesh=mesh.dat, 010, "{input}"]', ["./solver", "--mesh=mesh.dat", "010", "{input}"], 2),
        ("[python, model.py, {input}]", ["python", "model.py", "{input}"], 2),
        ("./solver", ["./solver"], 1),
        ("[./solver, --output, mesh.dat]", ["./solver", "--output", "mesh.dat"], 1),
        ("[/opt/only/on/the/cluster, '']", ["/opt/only/on/the/cluster", ""], 0),
    ],
)
def test_a_command_keeps_its_words_and_owns_the_files_that_it_names(command, words, files, read):
    settings = read(f"command: {command}").problems[0].settings
    assert (settings["command"], len(settings["code"])) == (words, files)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("command: ./solver --fast", r'list of arguments.*\["./solver", "--fast"\]'),
        ("command: [./solvr]", 'Did you mean "solver"'),
        pytest.param("command: [./mesh.dat]", "chmod", marks=needs_modes),
        ("command: [./solver, '{x}']", 'written "{input}"'),
        ("command: [./solver, <, in.txt]", "no shell"),
        ("command: [./solver], args: {a: 1}", "args does not go with command"),
        (f"command: [./solver], {OWN}", "either"),
        (f"{OWN}, args: {{mac: 1}}", "unexpected keyword argument 'mac'"),
        (f"{OWN}, workers: 0", "at least 1"),
        (f"{OWN}, workdir: temp", "private, shared"),
        (f"{OWN}, on_error: ignore", "raise, skip"),
        (f"{OWN}, resources: {{cpu: 1}}", 'Did you mean "cpus"'),
        (f"{OWN}, resources: {{cpus: 1.5}}", "whole number, or a share"),
        (f"{OWN}, resources: {{memory: 4}}", "needs a unit"),
    ],
)
def test_a_bad_key_is_refused_at_its_line(keys, message, read):
    with pytest.raises(StudyError, match=f"s.yaml:1: .*{message}"):
        read(keys)


def test_a_virtual_environments_python_is_not_copied(read, write_file, tmp_path):
    (tmp_path / "env/bin").mkdir(parents=True)
    write_file("env/pyvenv.cfg", "")
    write_file("env/bin/python", "").chmod(0o755)
    with pytest.raises(StudyError, match=r"virtual environment.*absolute path"):
        read("command: [env/bin/python, model.py]")


def test_workers_at_the_top_of_a_study_of_benchmarks_points_to_the_flag():
    with pytest.raises(StudyError, match="--workers"):
        read_spec({"problems": "paper/f1", "algorithms": "decc-g", "workers": 4})
