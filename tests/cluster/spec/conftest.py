import os
import textwrap

import pytest

from lsgo_cluster import StudyError
from lsgo_cluster._spec import read_spec


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a file, with its folders."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).encode())
        return path

    return write


@pytest.fixture
def read(save):
    """Reads a spec. Text that lacks problems or algorithms gets some at its end."""

    def read_text(content, name="study.yaml"):
        if isinstance(content, str):
            content = textwrap.dedent(content)
            content += "" if "problems" in content else "\nproblems: [paper/f1]"
            content += "" if "algorithms" in content else "\nalgorithms: [decc-g]"
        return read_spec(save(name, content))

    return read_text


@pytest.fixture
def refusal(read, tmp_path):
    """The message that a spec is refused with, without the test's folder."""

    def message(*arguments):
        with pytest.raises(StudyError) as caught:
            read(*arguments)
        return str(caught.value).replace(f"{tmp_path}{os.sep}", "")

    return message
