"""What a user is told of a failure."""

import json
import sys

import pytest
from typer.testing import CliRunner

from lsgo_cluster._cli import app

MODEL = """
    def lacks_a_file(x):
        return float(open("table.txt").read())

    def finds_no_root(x):
        raise ValueError('no root in File "mesh"')
"""


def python(code):
    return f"command: {json.dumps([sys.executable, '-S', '-c', code])}"


@pytest.fixture
def tried(write_file):
    """What `lsgo try` says of a problem with these keys, which must fail."""
    write_file("model.py", MODEL)

    def run(keys):
        problem = f"{{{keys}, dimension: 1, lower: 0, upper: 1}}"
        spec = write_file("s.yaml", f"problems: [{problem}]\nalgorithms: auto")
        done = CliRunner().invoke(app, ["try", str(spec)], catch_exceptions=False)
        assert done.exit_code == 1
        return done.stderr

    return run


@pytest.mark.parametrize(
    ("keys", "is_advised"),
    [
        ('objective: "model.py:lacks_a_file", workdir: private', True),
        ('objective: "model.py:lacks_a_file", workdir: shared', False),
        ('objective: "model.py:finds_no_root", workdir: private', False),
        (python("open('mesh.txt')"), True),
        (python("print('singular matrix'); raise SystemExit(3)"), False),
    ],
)
def test_a_private_folder_is_named_when_a_file_may_be_missing(keys, is_advised, tried):
    assert ("workdir: shared" in tried(keys)) == is_advised


def test_a_programs_last_words_are_shown_once_with_its_status(tried):
    said = tried(python("import sys; print(6 * 7, end='x', file=sys.stderr); sys.exit(3)"))
    assert (said.count("42x"), said.count("status 3")) == (1, 1)


def test_a_traceback_has_the_users_frames_alone(tried):
    said = tried('objective: "model.py:finds_no_root"')
    [frame] = [line for line in said.splitlines() if line.startswith('  File "')]
    assert 'model.py", line 6' in frame
