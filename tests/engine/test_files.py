"""Replacing a file that somebody reads. Windows refuses that, and elsewhere the refusal is imitated."""

import errno
import sys
import threading
from pathlib import Path

import pytest

from lsgo import _files


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """An open file whose content is "old"."""
    (tmp_path / "summary.csv").write_text("old")
    replace = Path.replace

    def replace_unless_open(draft, path):
        if not file.closed:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, path)

    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", replace_unless_open)
    with (tmp_path / "summary.csv").open() as file:
        yield file


def test_a_file_is_replaced_once_its_reader_has_let_go(reader, monkeypatch):
    monkeypatch.setattr(_files, "_WAIT_FOR_READERS", 60)
    threading.Timer(0.1, reader.close).start()
    _files.write_whole(Path(reader.name), b"new")
    assert Path(reader.name).read_text() == "new"


def test_a_file_that_stays_open_is_named_and_kept(reader, tmp_path, monkeypatch):
    monkeypatch.setattr(_files, "_WAIT_FOR_READERS", 0.05)
    with pytest.raises(PermissionError, match=r"summary\.csv is open in another program"):
        _files.write_whole(Path(reader.name), b"new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
