"""A study's journals, in a folder and in an object store."""

import json
import sys
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from lsgo._door import journal
from lsgo_cluster import StudyError
from lsgo_cluster._spec import read_spec
from lsgo_cluster._store import open_store
from lsgo_cluster._store.best import best_point
from lsgo_cluster._store.journals import whole_journal
from lsgo_cluster._store.writer import Writer
from lsgo_cluster._study.outcomes import Failed, Finished, Update
from lsgo_cluster._worker import reporter
from lsgo_cluster._worker.reporter import Host
from lsgo_cluster._worker.trial import run_trial

STUDY = read_spec({"problems": "paper/f1", "algorithms": "decc-g", "runs": 1})
[TRIAL] = STUDY.trials()
MODEL = """
    import os

    def cost(x):
        with open("calls", "a") as file:
            file.write(".")
        assert str(os.path.getsize("calls")) != os.environ.get("FAILS_AT")
        return float(x @ x)
"""


def journal_of(writer):
    """It also waits for all that the writer has been given."""
    return whole_journal(lambda after: writer.journal_piece(TRIAL, after).result())


def finish(writer):
    writer.end(Finished(TRIAL, {"evaluations": 1, "seconds": 0.0}), b"its row", [], then=lambda: None)


def update(block):
    return Update(1, 0, 1.0, np.zeros(2), 1.0, None, block)


@pytest.fixture(params=["folder", "s3"])
def out(request, tmp_path):
    if request.param == "folder":
        return tmp_path / "out"
    endpoint, bucket = map(request.getfixturevalue, ("endpoint", "bucket"))
    return f"s3://{bucket}/study?endpoint_override={endpoint}&scheme=http&region=us-east-1"


def test_blocks_come_back_in_order_from_few_files_until_they_are_removed(out, monkeypatch):
    monkeypatch.setattr("lsgo_cluster._store.journals._JOINED", 3)
    monkeypatch.setattr("lsgo_cluster._store.journals._PIECE", 5)
    monkeypatch.setattr("lsgo_cluster._store.trial_files._FOLDERS_WAIT", 0)
    blocks = [b"%d," % number for number in range(12)]
    with open_store(out, STUDY, print) as store:
        with Writer(store, print) as writer:
            for count, block in enumerate(blocks, 1):
                writer.add(TRIAL, [update(block)])
                assert count > 9 or journal_of(writer).endswith(block)
        with Writer(store, print) as writer:
            assert journal_of(writer) == b"".join(blocks)
            assert len(store.location.names("journals")) <= 4
            finish(writer)
        assert store.location.names("journals") + store.location.names("progress") == []


@pytest.fixture
def attempt(write_file, tmp_path, monkeypatch):
    """Runs a trial here, and returns its outcome, its journal, its notices and how often it evaluated."""

    def run(earlier=b"", fails_at="", model=MODEL, budget=300, **changes):
        write_file("model.py", model)
        write_file("calls", "")
        monkeypatch.setenv("FAILS_AT", str(fails_at))
        problem = '{objective: "model.py:cost", dimension: 3, lower: -1, upper: 2}'
        study = read_spec(write_file("s.yaml", f"problems: {problem}\nalgorithms: decc-g\nbudget: {budget}"))
        told = []
        outcome = run_trial(replace(next(study.trials()), **changes), study.root, Host(earlier, told.append))
        blocks = b"".join(news.block for news in told if isinstance(news, Update))
        said = " ".join(news for news in told if isinstance(news, str))
        return outcome, blocks, said, len((tmp_path / "calls").read_text())

    return run


def test_a_fast_trial_tells_nothing(attempt, monkeypatch):
    monkeypatch.setattr(reporter, "_FAST", 1e6)
    monkeypatch.setattr(reporter, "is_slow", lambda seconds, count: False)  # however busy the machine is
    assert attempt(fails_at=200)[1:] == (b"", "", 200)


@pytest.fixture
def failed_journal(attempt, monkeypatch):
    monkeypatch.setattr(reporter, "_FAST", 0)
    monkeypatch.setattr(journal, "INTERVAL", 0)
    outcome, blocks, *_ = attempt(fails_at=200)
    assert isinstance(outcome, Failed)
    return blocks


def test_a_trial_that_failed_carries_on_from_its_last_evaluation(attempt, failed_journal):
    outcome, _, said, calls = attempt(failed_journal)
    assert (calls, "journal of 199 evaluations" in said) == (101, True)
    assert outcome.row["best_x"].tobytes() == attempt()[0].row["best_x"].tobytes()


@pytest.mark.parametrize(
    "change", [{"seed": 5}, {"model": MODEL.replace("x @ x", "x @ x + 1")}], ids=["seed", "code"]
)
def test_a_journal_of_another_seed_or_other_code_is_never_answered_from(change, attempt, failed_journal):
    _, _, said, calls = attempt(failed_journal, **change)
    assert (calls, "starts afresh" in said) == (300, True)


def test_undoing_an_edit_goes_back_to_the_journal(attempt, failed_journal):
    _, edited, _, _ = attempt(failed_journal, fails_at=50, model=MODEL + "    # a remark")
    assert attempt(failed_journal + edited)[3] == 101


def test_damage_to_the_first_block_costs_only_that_block(attempt, failed_journal):
    assert attempt(b"?" + failed_journal[1:])[3] <= 101 + 50  # a generation


def test_the_best_point_of_abandoned_code_is_not_offered(tmp_path, write_file):
    problem = "{objective: 'model.py:cost', dimension: 2, lower: -1, upper: 2}"
    spec = write_file("s.yaml", f"problems: {problem}\nalgorithms: decc-g\nruns: 1")
    write_file("model.py", "def cost(x): return 1")
    with (
        open_store(tmp_path / "out", study := read_spec(spec), print) as store,
        Writer(store, print) as writer,
    ):
        writer.add(next(study.trials()), [update(b"")])
    assert best_point(tmp_path / "out", None, None).value == 1

    write_file("model.py", "def cost(x): return 2")
    with (
        open_store(tmp_path / "out", read_spec(spec), print),
        pytest.raises(StudyError, match="No such trial"),
    ):
        best_point(tmp_path / "out", None, None)


def test_a_torn_journal_is_noticed_and_its_sound_part_used(attempt, failed_journal):
    outcome, _, said, calls = attempt(failed_journal[:-5])
    assert ("damaged" in said, 101 < calls < 300) == (True, True)
    assert outcome.row["best_x"].tobytes() == attempt()[0].row["best_x"].tobytes()


def test_writes_to_an_object_store_follow_the_work_that_would_be_lost(tmp_path, monkeypatch):
    clock, written = [0], []
    monkeypatch.setattr("lsgo_cluster._store.trial_files.time", SimpleNamespace(monotonic=lambda: clock[0]))
    with open_store(tmp_path, STUDY, print) as store:
        store.location.is_folder, write = False, store.location.write
        store.location.write = lambda name, content: (written.append((clock[0], name)), write(name, content))
        with Writer(store, print) as writer:
            for clock[0] in range(2, 7200, 2):
                writer.add(TRIAL, [replace(update(b"."), seconds=clock[0])])
                assert len(journal_of(writer)) == clock[0] // 2  # as after a lost node
        assert len(journal_of(Writer(store, print))) == 3599
    times = np.array([at for at, name in written if name.startswith("journals")])
    assert len(times) < 60
    assert (np.diff(times) <= np.clip(times[:-1] / 10, 20, 300) + 2).all()


def test_blocks_that_could_not_be_written_are_not_lost(tmp_path, monkeypatch):
    with open_store(tmp_path, STUDY, print) as store:
        with Writer(store, print) as writer:
            with monkeypatch.context() as patch:
                patch.setattr(store.location, "write", Mock(side_effect=StudyError("full")))
                writer.add(TRIAL, [update(b"a")])
                journal_of(writer)
            writer.add(TRIAL, [update(b"b")])
        assert journal_of(Writer(store, print)) == b"ab"


def test_the_journal_of_an_earlier_version_is_set_aside_with_its_best_point(tmp_path):
    with open_store(tmp_path, STUDY, print) as store:
        with Writer(store, print) as writer:
            writer.add(TRIAL, [replace(update(b"old"), best_x=np.array([1.5, 2.5]))])
        with Writer(store, print) as writer:
            writer.add(TRIAL, [replace(update(b""), has_other_journal=True)])
            writer.add(TRIAL, [update(b"new")])
            finish(writer)
    best, kept = sorted((tmp_path / "replaced").iterdir())
    assert (np.loadtxt(best).tolist(), kept.read_bytes()[:3]) == ([1.5, 2.5], b"old")


def test_failures_in_a_batch_that_has_not_ended_are_told(write_file, monkeypatch):
    monkeypatch.setattr(reporter, "_FAST", 0)
    monkeypatch.setattr(journal, "INTERVAL", 0)
    command = json.dumps([sys.executable, "-S", "-c", "raise SystemExit(1)"])
    problem = f"{{name: a, command: {command}, on_error: skip, dimension: 3, lower: -1, upper: 2}}"
    study, told = read_spec(write_file("s.yaml", f"problems: {problem}\nalgorithms: decc-g\nbudget: 5")), []
    run_trial(next(study.trials()), study.root, Host(b"", told.append))
    updates = [news for news in told if isinstance(news, Update)]
    assert [(news.failed_evaluations, news.block) for news in updates] == [(k, b"") for k in range(1, 6)]
