"""The store under load: many writes at once, bounded queues, and few requests."""

import _thread
import os
import signal
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from lsgo_cluster import StudyError
from lsgo_cluster._spec import read_spec
from lsgo_cluster._store import open_location, open_store
from lsgo_cluster._store.journals import whole_journal
from lsgo_cluster._store.location import Folder
from lsgo_cluster._store.writer import Writer
from lsgo_cluster._study import Entry, Execution
from lsgo_cluster._study.outcomes import Finished, Kept, Update, point_key

from ..s3_server import S3Server

STUDY = read_spec({"problems": "paper/f1", "algorithms": "decc-g", "runs": 2000})
ROW = {"evaluations": 1, "seconds": 0.0, "best_x": [0.0], "best_value": 1.0}


def update(block):
    return Update(1, 0, 1.0, np.zeros(2), 1.0, None, block)


def test_a_stalled_store_gets_many_writes_at_once_and_holds_the_driver_up(tmp_path, wait_until):
    stalled, given, go = [], [], threading.Event()

    def give_all():
        for trial in STUDY.trials():
            writer.end(Finished(trial, ROW), b"its row", [], then=lambda: None)
            given.append(trial)

    with open_store(tmp_path, STUDY, print) as store, Writer(store, print) as writer:
        store.location.write = lambda name, content: (stalled.append(name), go.wait())
        with ThreadPoolExecutor() as pool:
            giving = pool.submit(give_all)
            try:
                wait_until(lambda: len(stalled) >= 32 and len(given) >= 500)
                with pytest.raises(TimeoutError):
                    giving.result(timeout=0.3)
                assert len(given) < 600
            finally:
                go.set()
    assert len(set(stalled)) == 2000


def test_blocks_of_many_trials_keep_their_order(tmp_path, monkeypatch):
    monkeypatch.setattr("lsgo_cluster._store.trial_files._FOLDERS_WAIT", 0)
    rng, trials = np.random.default_rng(1), list(STUDY.trials())[:8]
    told = {trial.run: b"" for trial in trials}
    with open_store(tmp_path, STUDY, print) as store:
        with Writer(store, print) as writer:
            for number, trial in enumerate(rng.choice(trials, 150)):
                writer.add(trial, [update(b"%d," % number)])
                told[trial.run] += b"%d," % number
        with Writer(store, print) as writer:
            for trial in trials:
                read = whole_journal(lambda after, trial=trial: writer.journal_piece(trial, after).result())
                assert read == told[trial.run]


@pytest.mark.skipif(sys.platform == "win32", reason="On Windows, no signal ends a wait for a thread.")
def test_one_interrupt_during_the_last_write_does_not_lose_it(tmp_path):
    written = []
    interrupt = threading.Timer(0.1, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])

    def write(name, content):
        interrupt.finished.wait()
        time.sleep(0.1)
        written.append(name)

    with open_store(tmp_path, STUDY, print) as store:
        store.location.write = write
        with pytest.raises(KeyboardInterrupt), Writer(store, print) as writer:
            writer.end(Finished(next(STUDY.trials()), ROW), b"its row", [], then=lambda: None)
            interrupt.start()
    assert len(written) == 1


@pytest.mark.parametrize("is_queued", [False, True])
def test_a_trial_is_stored_once_if_an_interrupt_comes_as_it_is_queued(is_queued, tmp_path, monkeypatch):
    written = []

    def interrupted(threads, work):
        monkeypatch.undo()
        if is_queued:  # for a thread that the pool has not yet noted
            threading.Thread(target=work).start()
        raise KeyboardInterrupt

    with open_store(tmp_path, STUDY, print) as store:
        store.location.write = lambda name, content: (time.sleep(0.1), written.append(name))
        with pytest.raises(KeyboardInterrupt), Writer(store, print) as writer:
            monkeypatch.setattr(ThreadPoolExecutor, "submit", interrupted)
            writer.end(Finished(next(STUDY.trials()), ROW), b"its row", [], then=lambda: None)
    assert len(written) == 1


def test_a_store_that_keeps_failing_ends_the_study_before_memory_does(tmp_path, monkeypatch):
    def refuse(name, content):
        raise StudyError("The disk is full.")

    monkeypatch.setattr("lsgo_cluster._store.writer._MOST_UNWRITABLE", 100)
    trial = next(STUDY.trials())
    with open_store(tmp_path, STUDY, print) as store, Writer(store, print) as writer:
        store.location.write = refuse
        writer.add(trial, [update(bytes(101))])
        writer.journal_piece(trial, 0).result()
        with pytest.raises(StudyError, match="disk is full"):
            writer.tick()


def test_no_folder_is_listed_again_for_a_trial_that_keeps_files(tmp_path, monkeypatch):
    problem = Entry("own", {"dimension": 1}, Execution(keep=("mesh",)))
    study = STUDY.with_entries({("problems", "own"): problem}, runs=5)
    listed, names = Counter(), Folder.names
    monkeypatch.setattr(Folder, "names", lambda self, folder: listed.update([folder]) or names(self, folder))
    with open_store(tmp_path, study, print) as store, Writer(store, print) as writer:
        for trial in store.missing():
            for number in range(3):
                writer.add(trial, [Kept(number, 1.0, point_key([2 - number], 1.0), b"", best_number=number)])
            writer.end(Finished(trial, ROW), b"its row", [], then=lambda: None)

    assert listed["candidates"] == listed["kept"] == 1
    assert [path.name.split(".")[1] for path in tmp_path.glob("candidates/*")] == ["3"] * 10


def test_trials_that_end_together_share_one_look_at_the_stored_spec(monkeypatch):
    with S3Server() as server, open_store(server.uri("study"), STUDY, print) as store:
        with Writer(store, print) as writer:
            monkeypatch.setattr("lsgo_cluster._store.writer.time", SimpleNamespace(monotonic=lambda: 0.001))
            server.requests.clear()
            for trial in list(STUDY.trials())[:50]:
                writer.end(Finished(trial, ROW), b"its row", [], then=lambda: None)
        assert sum(path.endswith(".parquet") for path in server.objects) == 50
        assert server.requests["GET"] <= 2


def test_an_interrupt_during_an_upload_leaves_the_old_object_or_the_new():
    @contextmanager
    def open_and_interrupt(path, **options):
        with files.open_output_stream(path, **options) as stream:
            _thread.interrupt_main()
            time.sleep(0.05)
            yield stream

    with S3Server() as server:
        location = open_location(server.uri("study"))
        location.write("study.json", b"old")
        files, location.files = location.files, SimpleNamespace(open_output_stream=open_and_interrupt)
        with pytest.raises(KeyboardInterrupt):
            location.write("study.json", b"new")
        assert server.objects["bucket/study/study.json"].content in (b"old", b"new")


def test_a_driver_that_holds_the_lock_still_leaves_recent_drafts(fill, out):
    """On Lustre with localflock, a driver on each machine holds it."""
    (out / ".drafts").mkdir(parents=True)
    for name, age in {"in use": 60, "abandoned": 2 * 24 * 3600}.items():
        (out / ".drafts" / name).touch()
        os.utime(out / ".drafts" / name, (time.time() - age,) * 2)
    fill()
    assert [path.name for path in out.glob(".drafts/*")] == ["in use"]


def test_a_driver_that_holds_the_lock_still_notices_other_settings(fill, monkeypatch):
    fcntl = pytest.importorskip("fcntl", reason="Windows has no flock")
    monkeypatch.setattr(fcntl, "flock", lambda *arguments: None)
    with pytest.raises(StudyError, match="Another run has taken over"):
        fill(before=lambda trial: fill(budget=200))
