import functools
import io
import shutil
import zipfile
from pathlib import Path

import pytest

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._running.jobs.transfer import copy_results, pack_results

UNUSED = Path("the default folder")
SPEC = """
    name: small
    problems: [{{name: f1, benchmark: cec2010/f1, dimension: 10}}]
    algorithms: [decc-g]
    runs: {runs}
    budget: {budget}
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    (folder / "small.yaml").write_text(SPEC.format(runs=40, budget=200))
    lsgo_cluster.run(folder / "small.yaml", folder / "results", workers=1)
    return folder / "results"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("trials/*")}


def copy_counting(source, out):
    """The number of trials in each archive."""
    sizes = []

    def small_archive(held):
        content = pack_results(str(source), held, size=1)
        sizes.append(
            sum(name.endswith(".parquet") for name in zipfile.ZipFile(io.BytesIO(content)).namelist())
        )
        return content

    copy_results(small_archive, str(out), UNUSED)
    return sizes


def test_a_large_study_comes_in_several_archives_and_only_once(source, tmp_path):
    first = copy_counting(source, tmp_path)
    assert len(first) > 1
    assert sum(first) == 40
    assert contents(tmp_path) == contents(source)
    assert copy_counting(source, tmp_path) == [0]


def test_a_damaged_copy_is_fetched_again(source, tmp_path):
    copy_counting(source, tmp_path)
    next(tmp_path.glob("trials/*")).write_bytes(b"cut sh")
    assert sum(copy_counting(source, tmp_path)) == 1
    assert contents(tmp_path) == contents(source)


def test_progress_is_mirrored_and_journals_stay_behind(source, tmp_path):
    running, out = shutil.copytree(source, tmp_path / "running"), tmp_path / "out"
    for path in ("progress/a.json", "progress/b.json", "journals/a.journal", "journals/a.json"):
        (running / path).parent.mkdir(exist_ok=True)
        (running / path).write_text("1")
    copy_counting(running, out)
    assert sorted(path.name for path in out.glob("progress/*")) == ["a.json", "b.json"]

    (running / "progress/a.json").unlink()
    (running / "progress/b.json").write_text("2")
    copy_counting(running, out)
    assert {path.name: path.read_text() for path in out.glob("progress/*")} == {"b.json": "2"}
    assert not (out / "journals").exists()


def test_a_copy_ends_though_files_go_and_others_keep_coming(source, tmp_path):
    running = shutil.copytree(source, tmp_path / "running")
    (running / "progress").mkdir()
    numbers = iter(range(10))

    def next_archive(held):
        (running / f"progress/{next(numbers)}.json").touch()
        content = pack_results(str(running), held, size=1)
        if not held:
            max(running.glob("trials/*")).unlink()  # listed, but not yet sent
        return content

    status = copy_results(next_archive, str(tmp_path / "out"), UNUSED)
    assert (status.done, status.left) == (39, 1)


def test_a_folder_with_other_settings_is_refused_and_kept(source, tmp_path, write_file):
    out = tmp_path / "results"
    lsgo_cluster.run(write_file("other.yaml", SPEC.format(runs=1, budget=300)), out, workers=1)
    before = contents(out)
    with pytest.raises(StudyError, match="budget was 300, and is now 200"):
        copy_results(functools.partial(pack_results, str(source)), str(out), UNUSED)
    assert contents(out) == before


def test_a_source_without_results_is_explained(tmp_path):
    with pytest.raises(StudyError, match="no results"):
        copy_results(functools.partial(pack_results, str(tmp_path / "empty")), str(tmp_path / "out"), UNUSED)
