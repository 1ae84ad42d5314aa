import errno
import math
import sys
from pathlib import Path

import numpy as np
import pytest

from lsgo_cluster import StudyError
from lsgo_cluster._worker.command import Command

PYTHON = sys.executable, "-S", "-c"
# The start of a program whose child prints a number later.
PARENT = """
import subprocess, sys, time
x = int(float(input()))
def later(seconds, number):
    code = f"import time; time.sleep({seconds}); print({number})"
    subprocess.Popen([sys.executable, "-S", "-c", code], stdout=sys.stdout)
"""
on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows has batch files")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def call(tmp_path):
    return lambda *words, x=(0.0,): Command({"command": words}, tmp_path)(np.array(x))


@pytest.fixture
def printing(call):
    """The value of a program that prints the bytes of this text."""
    return lambda text: call(*PYTHON, f"import os; os.write(1, {text.encode('latin-1')})")


@pytest.mark.parametrize(
    ("output", "value"),
    [
        ("12", 12),
        ("step 1\n2\nstep 3\r\n  -1.5e-3\r\n\r\n", -1.5e-3),
        (" 1.0D+03\n", 1000),
        ("0.1234-100\n", 0.1234e-100),
        ("10%\r50%\r.5", 0.5),
        ("caf\351\n7.\n", 7),
        ("\033[1m4\033[0m", 4),
        ("+Infinity", math.inf),
    ],
)
def test_the_value_is_found_in_what_solvers_print(output, value, printing):
    assert printing(output) == value


def test_nan_is_no_value_and_no_failure(printing):
    assert math.isnan(printing(" -nan(ind)"))


@pytest.mark.parametrize(
    "output", ["", "time: 3", "1 2", "1,5", "*****", "3\ndrag = 19.3", "3\n****", "2024-100", "1_0"]
)
def test_what_is_not_plainly_the_value_is_a_failure(output, printing):
    with pytest.raises(ChildProcessError, match="printed no value"):
        printing(output)


@pytest.mark.parametrize("words", [[], ["{input}"]])
def test_the_point_arrives_at_full_precision(words, call):
    last_line = "import sys; print(open(*sys.argv[1:] or [0]).readlines()[-1])"
    for number in np.random.default_rng(1).normal(size=5) * [1e-300, 1e-5, 1, 1e17, 1e300]:
        assert call(*PYTHON, last_line, *words, x=[1.0, number]) == number


def test_a_failure_shows_the_status_and_the_end_of_the_output(call):
    script = "import os, sys; [*map(print, range(1001))]; os.write(2, b'mesh is broken'); sys.exit(3)"
    with pytest.raises(ChildProcessError, match=r"exit status 3.*999 / 1000 \| mesh is broken") as raised:
        call(*PYTHON, script)
    assert "\n  990\n" in raised.value.__notes__[0]


def test_no_shell_reads_the_arguments(call, tmp_path):
    assert call(*PYTHON, "import sys; print(len(sys.argv[1]))", '$(echo >made); "&echo >made') == 27
    assert not (tmp_path / "made").exists()


def test_a_program_that_cannot_run_is_explained(call, write_file):
    with pytest.raises(StudyError, match="not installed"):
        call("no-such-solver")
    write_file("solver", "echo 1").chmod(0o755)
    with pytest.raises(ChildProcessError, match="interpreter" if sys.platform == "win32" else "#!/bin/sh"):
        call("./solver")


def test_a_python_script_is_a_program(call, write_file):
    write_file("s.py", "#!/usr/bin/env python3\nprint(6 * 7)").chmod(0o755)
    assert call("./s.py") == 42


@on_windows
@pytest.mark.parametrize("word", ["a&echo>made", "two words", "a,b=c;d", "(^|)", "C:\\a b\\", ""])
def test_an_argument_of_a_batch_file_stays_one_text(word, call, tmp_path):
    (tmp_path / "R&D").mkdir()
    (tmp_path / "R&D/solver.bat").write_text(f'@"{sys.executable}" -S note.py %1')
    (tmp_path / "note.py").write_text("import sys; open('given', 'w').write(sys.argv[1]); print(1)")
    assert call("R&D/solver", word) == 1
    assert (tmp_path / "given").read_text() == word
    assert not (tmp_path / "made").exists()


@on_windows
@pytest.mark.parametrize("word", ["%PATH%", '"&echo>made', "a\nb"])
def test_what_cmd_would_act_on_is_kept_from_a_batch_file(word, call, write_file):
    write_file("solver.bat", "@echo 1")
    with pytest.raises(ChildProcessError, match="cannot be given"):
        call("./solver.bat", word)


@pytest.mark.parametrize("output", ["\033[1m4\033(B\033[m", "50%\r\033[K4", "\033]0;done\007\033[?25h4\017"])
def test_a_terminals_controls_are_not_read(output, printing):
    assert printing(output) == 4


def test_what_a_child_prints_late_is_its_own_evaluations_value(tmp_path, monkeypatch):
    monkeypatch.setattr("lsgo_cluster._worker.command._WAIT_FOR_MORE", 60)  # Python may be slow to start
    command = Command({"command": [*PYTHON, PARENT + "print(99, flush=True); later(x * 0.03, x)"]}, tmp_path)
    assert [command(np.array([number])) for number in range(4)] == list(range(4))


def test_a_child_that_outlives_the_wait_cannot_reach_a_later_evaluation(tmp_path, monkeypatch):
    monkeypatch.setattr("lsgo_cluster._worker.command._WAIT_FOR_MORE", 0)
    script = PARENT + "print(x, flush=True); time.sleep(1.3) if x else later(1, 1234567)"
    command = Command({"command": [*PYTHON, script]}, tmp_path)
    assert [command(np.array([number])) for number in range(2)] == [0, 1]


def test_a_full_disk_is_noticed_also_after_a_failure_of_the_point(tmp_path, monkeypatch):
    """A full disk still lets a file be replaced by one of the same size."""
    command, write = Command({"command": [*PYTHON, "pass"]}, tmp_path), Path.write_bytes

    def on_a_full_disk(path, content):
        if not path.exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with pytest.raises(ChildProcessError):
        command(np.zeros(1))
    monkeypatch.setattr(Path, "write_bytes", on_a_full_disk)
    with pytest.raises(OSError, match="No space"):
        command(np.zeros(1))
