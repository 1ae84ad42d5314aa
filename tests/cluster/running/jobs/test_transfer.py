import functools
import io
import shutil
import zipfile
from pathlib import Path

import pytest
import yaml

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._running.jobs.transfer import copy_results, note_redone, pack_results
from lsgo_cluster._spec import read_spec
from lsgo_cluster._store import open_location, open_store
from lsgo_cluster._store.format import SCHEMAS
from lsgo_cluster._store.location import Folder
from lsgo_cluster._study.outcomes import Finished

UNUSED = Path("the default folder")
SMALL = 100_000  # bytes, which hold about a third of the trials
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

    def small_archive(order):
        content = pack_results(str(source), order, size=SMALL)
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

    def next_archive(order):
        (running / f"progress/{next(numbers)}.json").touch()
        content = pack_results(str(running), order, size=SMALL)
        if "held" in order:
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


def test_each_folder_is_listed_as_often_for_many_archives_as_for_one(source, tmp_path, monkeypatch):
    listings, names = [], Folder.names
    monkeypatch.setattr(Folder, "names", lambda self, folder: listings.append(folder) or names(self, folder))
    copy_results(functools.partial(pack_results, str(source)), str(tmp_path / "at once"), UNUSED)
    for_one = len(listings)
    assert len(copy_counting(source, tmp_path / "in pieces")) > 1
    assert len(listings) == 2 * for_one


def test_copying_is_not_taken_for_a_study_that_runs(source, tmp_path):
    copy_counting(source, tmp_path)
    newest = max(path.stat().st_mtime for path in tmp_path.glob("trials/*"))
    assert (tmp_path / "study.json").stat().st_mtime >= newest


@pytest.mark.parametrize("edit", ["", "group_size: 5"])
def test_trials_that_were_redone_replace_the_earlier_ones_once(tmp_path, edit):
    source, out = tmp_path / "source", tmp_path / "out"

    def store(settings, seconds, redo, most):
        algorithms = [{"name": "mine", "base": "decc-g", **(yaml.safe_load(settings) or {})}, "decc-dg"]
        study = read_spec(yaml.safe_load(SPEC.format(runs=2, budget=500)) | {"algorithms": algorithms})
        row = dict.fromkeys(SCHEMAS["trials"].names) | {"seconds": seconds, "evaluations": 500}
        with open_store(source, study, print, redo=redo) as opened:
            for trial in list(opened.missing())[:most]:
                opened.save(Finished(trial, row))
        note_redone(open_location(source), redo)

    store("", 1.0, [], 4)
    copy_counting(source, out)
    earlier = contents(out)
    store(edit, 2.0, ["mine"], 1)
    copy_counting(source, out)
    assert len(contents(out)) == 3
    assert contents(out) == contents(source)
    assert contents(out / "replaced/1") == {name: earlier[name] for name in earlier if "mine" in name}
    assert copy_counting(source, out) == [0]
    assert not (out / "replaced/2").exists()
