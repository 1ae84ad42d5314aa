import io
import os
import random
import zipfile

import pytest

from lsgo_cluster import StudyError
from lsgo_cluster._running.backends.ray.backend import RayBackend
from lsgo_cluster._running.backends.ray.bundle import pack
from lsgo_cluster._spec import read_spec


def test_it_holds_both_packages_and_every_file_of_the_study(write_file):
    data = write_file("data.csv", "1,2")
    archive = zipfile.ZipFile(io.BytesIO(pack({".hidden/my données.csv": data}, limit=10**8)))

    assert archive.read("study-files/.hidden/my données.csv") == b"1,2"
    assert {"lsgo/__init__.py", "lsgo_cluster/__init__.py"} <= set(archive.namelist())
    assert not any(name.endswith(".pyc") for name in archive.namelist())


def test_only_contents_decide_its_bytes(write_file):
    files = {"data.csv": write_file("data.csv", "1,2")}
    first = pack(files, limit=10**8)
    os.utime(files["data.csv"], (0, 0))
    assert pack(files, limit=10**8) == first
    write_file("data.csv", "1,3")
    assert pack(files, limit=10**8) != first


def test_a_file_too_large_or_missing_is_named(tmp_path):
    (tmp_path / "mesh.bin").write_bytes(random.Random(1).randbytes(2 << 20))
    with pytest.raises(StudyError, match=r"mesh\.bin.* 2 MiB"):
        pack({"mesh.bin": tmp_path / "mesh.bin"}, limit=2 << 20)
    with pytest.raises(StudyError, match=r"gone\.bin"):
        pack({"gone.bin": tmp_path / "gone.bin"}, limit=2 << 20)


def test_two_runs_of_one_study_share_no_archive_that_the_first_could_take_with_it(monkeypatch, results_of):
    study, sent = read_spec({"problems": "paper/f1", "algorithms": "decc-g", "runs": 1}), set()

    def note(self, folder):
        sent.add((folder / "bundle.zip").read_bytes())
        raise StudyError("This is far enough.")

    monkeypatch.setattr(RayBackend, "_session", note)
    for _ in range(2):
        with pytest.raises(StudyError, match="far enough"):
            results_of(RayBackend(None, 1), study)
    assert len(sent) == 2
