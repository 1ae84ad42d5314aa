"""`make run` after a set-up that went wrong. The environments are real, but their pip only takes notes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
STAND_INS = {
    "ensurepip.py": "",
    "pip/__init__.py": "",
    "pip/__main__.py": """
import os, pathlib, sys
if os.environ.get("PIP_FAILS"):
    sys.exit("No matching distribution found for numba")
print("pip installs", sys.argv[-1])
command = pathlib.Path(sys.prefix, "bin", "lsgo")
command.write_text("#!/bin/sh\\necho the study runs")
command.chmod(0o755)
""",
}

pytestmark = pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make and sh")


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "a clone"
    for name in ("Makefile", "pyproject.toml", "scripts/install.sh"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    return folder


@pytest.fixture
def make(clone, tmp_path):
    for name, text in STAND_INS.items():
        (tmp_path / "site" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "site" / name).write_text(text)
    # venv starts ensurepip in a way that ignores PYTHONPATH.
    start_up = (
        "import os, sys, venv\nvenv.EnvBuilder._setup_pip = lambda *_: None\nexec(os.getenv('FLAW', ''))"
    )
    (tmp_path / "site" / "sitecustomize.py").write_text(start_up)

    def run(python=sys.executable, folder=clone, **variables):
        variables |= {"PATH": os.environ["PATH"], "PYTHONPATH": str(tmp_path / "site")}
        command = ["make", "run", f"PYTHON={python}"]
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
        assert (done.returncode == 0) == ("the study runs" in done.stdout)
        return done.stdout + done.stderr

    return run


@pytest.mark.parametrize(
    ("flaw", "words"),
    [
        ({"python": "no-such-python"}, '"no-such-python" is missing'),
        ({"FLAW": "sys.version_info = (3, 10, 13)"}, "needs Python 3.11 or later"),
        ({"FLAW": "sys.modules['ensurepip'] = None"}, "python3-venv"),
        ({"PIP_FAILS": "yes"}, "pip failed"),
    ],
)
def test_a_bad_first_try_says_what_is_needed_and_the_second_works(make, clone, flaw, words):
    first = make(**flaw)
    assert words in first and "PYTHON=" in first and "the study runs" not in first
    (clone / ".venv").mkdir(exist_ok=True)
    (clone / ".venv/of-the-first-python").touch()
    assert "the study runs" in make()
    assert not (clone / ".venv/of-the-first-python").exists()


def test_an_environment_whose_python_has_gone_is_made_again(make, clone):
    make()
    (clone / ".venv/bin/python").unlink()
    (clone / ".venv/bin/python").symlink_to(clone / "gone")
    again = make()
    assert "pip installs" in again and "the study runs" in again


def test_a_working_environment_is_kept_and_installed_into_only_after_a_change(make, clone):
    make()
    (clone / ".venv/mine").touch()
    assert "pip installs" not in make(python="no-such-python")
    with (clone / "pyproject.toml").open("a") as file:
        file.write("# edited\n")
    assert "remove .venv" in make(PIP_FAILS="yes")
    assert "pip installs" in make()
    moved = clone.rename(clone.with_name("moved"))
    assert "pip installs" in make(folder=moved)
    assert (moved / ".venv/mine").exists()
