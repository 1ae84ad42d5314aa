"""The watch on rewritten files, while other threads of the process open files too."""

import os
import tempfile
import threading

import pytest

from lsgo_cluster._worker import rewrites


@pytest.fixture
def markers(tmp_path, monkeypatch):
    (folder := tmp_path / "markers").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_a_claim_that_another_thread_is_making_is_released_too(markers, tmp_path, monkeypatch):
    has_begun, has_ended, make = threading.Event(), threading.Event(), tempfile.mkstemp

    def make_late(*given):
        has_begun.set()
        has_ended.wait(0.3)
        return make(*given)

    monkeypatch.setattr(tempfile, "mkstemp", make_late)
    writer = threading.Thread(target=(tmp_path / "deck").write_text, args=["1"])
    with rewrites.watching(tmp_path, tmp_path, print):
        writer.start()
        assert has_begun.wait(30)
    has_ended.set()
    writer.join()
    assert not list(markers.iterdir())


def test_the_null_device_is_no_file_to_claim(markers, tmp_path):
    with rewrites.watching(tmp_path, tmp_path, print):
        for _ in range(3):
            os.close(os.open(os.devnull, os.O_RDWR))  # as for subprocess.DEVNULL
        assert not list(markers.iterdir())


def test_an_event_that_arrives_after_the_end_claims_nothing(markers, tmp_path):
    with rewrites.watching(tmp_path, tmp_path, print) as watch:
        (tmp_path / "deck").write_text("1")
        assert len(list(markers.iterdir())) == 1
    watch.hear("open", (str(tmp_path / "other"), "w", os.O_WRONLY))
    assert not list(markers.iterdir())
