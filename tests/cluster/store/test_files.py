"""The folder as users and their tools meet it, on good days and bad."""

import _thread
import errno
import json
import os
import random
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest

import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._store import read_results
from lsgo_cluster._store.default_folder import default_folder
from lsgo_cluster._store.format import decode_row
from lsgo_cluster._study import Entry, Study
from lsgo_cluster._study.budgets import Budget


def test_pandas_reads_the_trials_at_any_moment(own_cache, fill, out, monkeypatch):
    seen, replace = [], Path.replace

    def look_then_replace(draft, target):
        if target.is_relative_to(out):  # a first run also writes in the cache
            seen.append(len(pd.read_parquet(out / "trials")))
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", look_then_replace)
    fill()

    assert seen == [0, 0, 1, 2, 3]  # study.json first
    trials = pd.read_parquet(out / "trials").set_index(["problem", "run"])
    assert trials.error["known", 2] == 1.5
    assert trials.error["own"].isna().all()


def test_no_name_steers_a_path_or_collides_by_case(fill, out, tmp_path):
    names = [
        "../../up",
        "/etc/x",
        "a",
        "A",
        "_a",
        ".a",
        "a/b",
        "a\\b",
        "a-b",
        "模型",
        "x" * 400,
        "nul\0",
        "=1+1",
    ]
    fill(problems=tuple(Entry(name, {}) for name in names), runs=1)

    files = list(tmp_path.rglob("*.parquet"))
    assert {path.parent for path in files} == {out / "trials"}
    assert len({path.name.lower() for path in files}) == len(names)
    assert sorted(pd.read_parquet(out / "trials").problem) == sorted(names)
    assert list(lsgo_cluster.load(out).problem) == names
    for name in [*names, "..", ""]:
        assert (
            default_folder(Study(name, (), (), (), 1, Budget(1), 1)).resolve().parent
            == Path("results").resolve()
        )


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b"budget", b"bodget", 1),
        lambda content: content.replace(b"best_value", b"best_valve"),
    ],
    ids=["empty", "cut", "value", "column"],
)
def test_a_damaged_file_is_named_and_run_again(fill, out, capsys, damage):
    fill()
    [file] = (out / "trials").glob("known_mine_002*")
    sound = file.read_bytes()
    file.write_bytes(damage(sound))

    with pytest.warns(UserWarning, match=file.name):
        assert len(lsgo_cluster.load(out)) == 3
    assert fill() == [("known", "mine", 2)]
    assert file.name in capsys.readouterr().err
    assert file.read_bytes() == sound
    assert (out / "damaged" / file.name).read_bytes() == damage(sound)


def test_a_flipped_bit_never_gives_other_numbers(fill, out):
    fill()
    sound = next((out / "trials").glob("known*")).read_bytes()
    row, rng = decode_row("trials", sound).to_pylist(), random.Random(1)
    for position in range(len(sound)):
        content = bytearray(sound)
        content[position] ^= 1 << rng.randrange(8)
        decoded = decode_row("trials", bytes(content))
        assert decoded is None or decoded.to_pylist() == row, position


def test_a_copied_file_does_not_count_twice(fill, out):
    fill()
    shutil.copy(next((out / "trials").iterdir()), out / "trials" / "copy.parquet")

    assert read_results(out).damaged == ("trials/copy.parquet",)
    assert fill() == []
    assert len(pd.read_parquet(out / "trials")) == 4


def test_a_trial_from_a_study_with_other_settings_is_not_mixed_in(fill, out, tmp_path):
    fill()
    fill(to=tmp_path / "other", budget=50, runs=3)
    shutil.copy(next((tmp_path / "other" / "trials").glob("own_mine_003*")), out / "trials")

    with pytest.raises(StudyError, match="budget was 50"):
        read_results(out)


@pytest.mark.parametrize("cache_too", [False, True])
def test_a_trial_that_ends_on_a_full_disk_is_stored_by_the_next_run(
    cache_too, own_cache, fill, out, tmp_path, monkeypatch
):
    fill()
    open_file, reserve = Path.open, tmp_path / "cache/unsaved/reserve"

    def write_half(path, mode="r", *others, **options):
        file = open_file(path, mode, *others, **options)
        if mode != "wb" or not (path.is_relative_to(out) or (cache_too and reserve.exists())):
            return file
        with file:
            file.write(b"PAR1, and no more")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(StudyError, match=r"No space left.*Free some space"):
        fill(runs=3, before=lambda trial: patch.setattr(Path, "open", write_half))

    assert len(pd.read_parquet(out / "trials")) == 4
    assert len(fill(runs=3)) == 1  # the other had finished
    assert len(pd.read_parquet(out / "trials")) == 6
    assert list(reserve.parent.iterdir()) == [reserve]


def test_an_unwritable_folder_is_refused_before_anything_runs(fill, write_file):
    with pytest.raises(StudyError, match=r"Cannot write .*notes\.txt.results"):
        fill(to=write_file("notes.txt", "") / "results", before=pytest.fail)


@pytest.fixture(params=["ENOLCK", "ENOSYS", "EOPNOTSUPP"])
def no_locks(request, monkeypatch):
    def refuse(*arguments):
        raise OSError(getattr(errno, request.param), "This file system has no locks")

    monkeypatch.setattr(pytest.importorskip("fcntl", reason="Windows has no flock to fail"), "flock", refuse)


def test_without_locks_two_drivers_store_each_trial_once_and_leave_each_others_drafts(fill, out, no_locks):
    theirs = out / ".drafts" / "theirs"
    theirs.parent.mkdir(parents=True)
    theirs.touch()
    assert len(fill(before=lambda trial: fill())) == len(pd.read_parquet(out / "trials")) == 4
    assert theirs.exists()


def test_without_locks_a_driver_stops_when_another_brings_other_settings(fill, out, no_locks):
    with pytest.raises(StudyError, match="Another run has taken over"):
        fill(before=lambda trial: fill(budget=200))
    assert list(lsgo_cluster.load(out).evaluations) == [200] * 4


def test_a_trial_that_ctrl_c_catches_being_written_is_stored(fill, out, monkeypatch):
    def interrupt(descriptor):
        monkeypatch.undo()
        _thread.interrupt_main()
        time.sleep(0.1)

    with pytest.raises(KeyboardInterrupt):
        fill(before=lambda trial: monkeypatch.setattr(os, "fsync", interrupt))

    assert len(fill()) == 3


def test_a_damaged_study_file_is_named_and_can_be_rebuilt(fill, out):
    fill()
    (out / "study.json").write_text("{")
    with pytest.raises(StudyError, match=r"study\.json is damaged"):
        fill()

    (out / "study.json").unlink()
    with pytest.raises(StudyError, match="seed was 7"):
        fill(seed=8)
    assert fill() == []
    assert len(lsgo_cluster.load(out)) == 4


def test_a_newer_format_is_neither_read_nor_written(fill, out):
    fill()
    (out / "study.json").write_text(json.dumps({"format": 2}))

    for use in (fill, lambda: read_results(out)):
        with pytest.raises(StudyError, match=r"format 2.*Upgrade"):
            use()


def test_a_folder_without_results_is_explained(tmp_path):
    with pytest.raises(StudyError, match="no results in"):
        lsgo_cluster.load(tmp_path / "absent")
