"""Studies that share a name, and so a default folder. Trials are made up: only their files matter here."""

import functools
import re
import shutil
from pathlib import Path

import pytest

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._cli.run import run
from lsgo_cluster._running.jobs import records
from lsgo_cluster._running.jobs.transfer import copy_results, pack_results
from lsgo_cluster._spec import read_spec
from lsgo_cluster._store import open_store
from lsgo_cluster._store.default_folder import origin_of, results_folder
from lsgo_cluster._store.format import SCHEMAS
from lsgo_cluster._store.status import read_status
from lsgo_cluster._study.outcomes import Failed, Finished

DEFAULT = str(Path("results/study"))
ROW = dict.fromkeys(SCHEMAS["trials"].names) | {"seconds": 1.0, "revision": 1}
ROW |= {"evaluations": 200}


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, *problems, budget=200):
    entries = ", ".join(f"{{name: {name}, benchmark: cec2010/f1, dimension: 10}}" for name in problems)
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(
        f"name: study\nproblems: [{entries}]\nalgorithms: [decc-g]\nruns: 2\nbudget: {budget}\n"
    )
    return path


def store(spec, out=None, outcome=lambda trial: Finished(trial, ROW)):
    """Stores the spec's missing trials where `lsgo run` would, and returns how many they were."""
    study = read_spec(spec)
    with open_store(results_folder(study, spec, out), study, print) as opened:
        return len([opened.save(outcome(trial)) for trial in opened.missing()])


@pytest.mark.parametrize("command", [run, lsgo_cluster.run])
@pytest.mark.parametrize("other", ["b/study.yaml", "a/other.yaml"])
def test_a_namesake_is_refused_and_changes_nothing(command, other):
    store(write("a/study.yaml", "wing", "shared"))
    with pytest.raises(StudyError, match=r"(?s)another study .* with wing.*`name: my-study`"):
        command(write(other, "pump", "shared"))
    assert len(lsgo_cluster.load(DEFAULT)) == 4
    assert store("a/study.yaml") == 0


def test_ones_own_spec_may_grow_shrink_and_move():
    store(write("a/study.yaml", "wing"))
    assert store(write("a/study.yaml", "wing", "tail")) == 2
    assert store(write("a/study.yaml", "tail", "fin")) == 2
    shutil.move("a", "b")
    assert store(write("b/study.yaml", "tail", "fin", "nose")) == 2


def test_saying_once_that_two_specs_are_one_study_is_enough():
    store(write("a/study.yaml", "wing"))
    assert store(write("b/study.yaml", "pump"), out=DEFAULT) == 2
    assert (store("a/study.yaml"), store("b/study.yaml")) == (0, 0)


def test_a_spec_that_the_store_refuses_does_not_take_the_folder():
    store(write("a/study.yaml", "wing"))
    with pytest.raises(StudyError, match="budget was 200"):
        store(write("b/study.yaml", "wing", "pump", budget=300))
    assert store("a/study.yaml") == 0


@pytest.mark.parametrize("note", [None, b"", b"[]", b'{"origins": 1}', b"\xff"])
def test_a_folder_with_no_sound_note_takes_more_problems_but_not_others(note):
    store(write("a/study.yaml", "wing"))
    path = Path(DEFAULT, ".owner.json")
    path.unlink() if note is None else path.write_bytes(note)
    with pytest.raises(StudyError, match="another study"):
        store(write("b/study.yaml", "pump"))
    assert store(write("a/study.yaml", "wing", "tail")) == 2


def sender_of(spec):
    return {"asked": read_spec(spec), "origin": origin_of(read_spec(spec), spec)}


def test_a_fetch_does_not_join_a_namesake_on_this_machine():
    store(write("a/study.yaml", "wing"))
    store(write("b/study.yaml", "pump"), out="head")
    for sender in (sender_of("b/study.yaml"), {}):
        with pytest.raises(StudyError, match="another study"):
            copy_results(functools.partial(pack_results, "head", **sender), None, Path(DEFAULT))
    assert len(lsgo_cluster.load(DEFAULT)) == 2


def test_a_fetch_leaves_out_what_another_spec_has_added():
    store(write("a/study.yaml", "wing"))
    store(write("b/study.yaml", "wing", "pump"))
    Path(DEFAULT, "progress").mkdir(exist_ok=True)
    for trial in Path(DEFAULT).glob("trials/*"):
        Path(DEFAULT, "progress", f"{trial.stem}.json").touch()
    copy_results(functools.partial(pack_results, DEFAULT, **sender_of("a/study.yaml")), "mine", Path(DEFAULT))
    assert lsgo_cluster.load("mine").problem.tolist() == ["wing", "wing"]
    assert [path.name[:4] for path in Path("mine").glob("progress/*")] == ["wing", "wing"]


def test_counts_and_causes_are_those_of_the_spec_that_is_asked_about():
    store(write("a/study.yaml", "wing", "tail"), "both")
    store(write("b/study.yaml", "pump"), "both", lambda trial: Failed(trial, "no mesh"))
    ours, theirs = (read_status("both", read_spec(spec)) for spec in ("a/study.yaml", "b/study.yaml"))
    assert (ours.done, ours.failed, ours.left, ours.causes) == (4, 0, 0, [])
    assert (theirs.done, theirs.failed, theirs.left, theirs.causes) == (0, 2, 0, ["no mesh"])

    changed = read_status("both", read_spec(write("a/study.yaml", "wing", budget=300)))
    assert (changed.done, changed.failed, changed.left) == (0, 0, 2)
    assert [re.findall(r"wing|tail|budget|\d+", line) for line in changed.changes] == [
        ["wing", "budget", "200", "300"]
    ]


def test_a_restarted_head_finds_results_with_no_record_and_keeps_no_keys(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    store(write("a/study.yaml", "wing"), "lsgo-results/my study")
    for name in ("my study", "my-study-3"):
        assert records.find(name)[1]["out"] == "lsgo-results/my study"
    assert records.find("my") is None

    records.keep("cloud-1", {"study": "cloud", "out": "s3://key:hush@lab/cloud", "digest": ""}, "{}", "")
    assert records.find("cloud")[0] == "cloud-1"
    assert "hush" not in (tmp_path / "lsgo-results/.jobs/cloud-1.json").read_text()
