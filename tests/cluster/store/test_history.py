"""A trial's history, from the trial to its readers."""

from dataclasses import replace

import numpy as np
import pytest

from lsgo_cluster import StudyError
from lsgo_cluster._running.backends.local import LocalBackend
from lsgo_cluster._running.driver import run_study
from lsgo_cluster._running.jobs.transfer import copy_results, pack_results
from lsgo_cluster._spec import read_spec
from lsgo_cluster._store import history, open_location, open_store
from lsgo_cluster._store.columns import joined
from lsgo_cluster._store.format import stem_of
from lsgo_cluster._store.history import StoredHistory, list_pieces, scan_history
from lsgo_cluster._store.journals import whole_journal
from lsgo_cluster._store.writer import Writer
from lsgo_cluster._study import Entry, Execution
from lsgo_cluster._study.outcomes import Finished, Rows, Update

STUDY = read_spec({"problems": "paper/f1", "algorithms": "decc-g", "runs": 1})
[TRIAL] = STUDY.trials()


def read_history(location, trial, most=None):
    """A row for each evaluation so far, with an array in a cell for an array, or None if none is kept.

    With `most`, a longer history is sampled: evaluation 1, and others at even steps, `most` at most.
    """
    pieces = list_pieces(location).get(stem_of(trial))
    if not pieces:
        return None
    step = -(-pieces[-1].last // most) if most else 1
    tables = [
        table.filter((table["evaluation"].to_numpy() - 1) % step == 0)
        for table in scan_history(location, pieces, [])
    ]
    return joined(tables).to_pandas() if tables else None


def journal_of(writer):
    """It also waits for all that the writer has been given."""
    return whole_journal(lambda after: writer.journal_piece(TRIAL, after).result())


class Killed(BaseException):
    pass


def rows(first, last, mark=0.0, first_fresh=0, **columns):
    numbers = np.arange(first, last + 1)
    return Rows({"evaluation": numbers, **columns, "value": numbers + mark}, first_fresh)


def reopened(location):
    return StoredHistory(location, TRIAL, next(iter(list_pieces(location).values()), []))


def test_a_fast_study_stores_what_its_model_saw(write_file, tmp_path):
    model = """
        def cost(design):
            with open("calls", "a") as file:
                print(design["n"], *design["w"], design["kind"], file=file)
            return {"mass": design["n"] + design["w"].sum(), "sag": design["w"] * 2}
    """
    write_file("model.py", model)
    plain = '{objective: "model.py:cost", dimension: 4, lower: 0, upper: 1}'
    study = read_spec(write_file("s.yaml", f"problems: {plain}\nalgorithms: decc-g\nbudget: 120\nruns: 1"))
    variables = {"n": {"lower": 1, "upper": 9, "integer": True}, "w": {"lower": 0, "upper": 1, "size": 2}}
    variables["kind"] = {"choices": ["oak", "steel"]}
    design = {"variables": list(map(list, variables.items())), "minimize": "mass"}
    benchmark = replace(STUDY.problems[0], execution=Execution(history=True))
    study = replace(study, problems=(Entry("beam", study.problems[0].settings | design), benchmark))
    run_study(study, tmp_path / "out", LocalBackend(1))

    beam, f1 = (read_history(open_location(tmp_path / "out"), trial) for trial in study.trials())
    seen = [line.split() for line in (tmp_path / "calls").read_text().splitlines()]
    assert [[str(row.n), *map(str, row.w), row.kind] for row in beam.itertuples()] == seen
    assert beam.evaluation.tolist() == f1.evaluation.tolist() == list(range(1, 121))
    assert np.array_equal(np.stack(beam.sag), 2 * np.stack(beam.w))
    assert len(list(tmp_path.glob("out/history/*"))) == 2
    assert len(list(tmp_path.glob("out/finished/*"))) == 1 and not list(tmp_path.glob("out/progress/*"))


@pytest.mark.parametrize("full", ["", "history"])
def test_a_trial_that_ends_on_a_full_disk_loses_no_row(full, own_cache, write_file, tmp_path, monkeypatch):
    model = """
        import random
        def cost(x):
            with open("calls", "a") as file:
                print(value := random.random(), file=file)
            return value
    """
    write_file("model.py", model)
    problem = '{objective: "model.py:cost", dimension: 4, lower: 0, upper: 1, history: true, noisy: true}'
    study = read_spec(write_file("s.yaml", f"problems: {problem}\nalgorithms: decc-g\nbudget: 120\nruns: 1"))
    location, calls = open_location(tmp_path / "out"), tmp_path / "calls"
    write = type(location).write

    def write_until_full(self, path, content):
        if calls.exists() and path.startswith(full):
            raise StudyError("No space left.")
        write(self, path, content)

    with monkeypatch.context() as patch, pytest.raises(StudyError, match="No space left"):
        patch.setattr(type(location), "write", write_until_full)
        run_study(study, tmp_path / "out", LocalBackend(1))
    assert run_study(study, tmp_path / "out", LocalBackend(1)).done == 1

    seen = list(map(float, calls.read_text().split()))
    assert read_history(location, next(study.trials())).value.tolist() == seen[:120]
    assert len(seen) <= 120 + 5  # a resumed trial checks a few of its points
    assert [path.name for path in tmp_path.glob("cache/unsaved/*")] == ["reserve"]


@pytest.mark.parametrize("seed", range(8))
def test_kills_at_any_write_leave_each_row_once(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(history, "LARGEST", 40 * 16)
    rng, location = np.random.default_rng(seed), open_location(tmp_path)

    def mortal(action):
        def act(*args):
            if rng.random() < 0.15:
                raise Killed
            action(*args)

        return act

    location.write, location.delete = mortal(location.write), mortal(location.delete)
    journal = []  # the value of each evaluation that a new attempt is answered with
    for attempt in range(1, 1000):
        del journal[len(journal) - min(len(journal), rng.integers(4)) :]
        replayed, stored = len(journal), reopened(location)
        values = np.array(journal + [float(attempt)] * (104 - replayed))
        try:
            for first in range(0, 104, 8):
                part = {"evaluation": np.arange(first, first + 8) + 1, "value": values[first : first + 8]}
                stored.add([Rows(part, replayed)], end=100 if first == 96 else None)
                journal += values[len(journal) : min(100, first + 8)].tolist()
            break
        except Killed:
            found = read_history(location, TRIAL)
            if journal:
                assert found.evaluation.tolist() == list(range(1, len(found) + 1))
                assert found.value.tolist()[: len(journal)] == journal
    assert read_history(location, TRIAL).value.tolist() == values[:100].tolist()
    assert sum(piece.last - piece.first + 1 for piece in list_pieces(location).popitem()[1]) == 100


def test_files_are_few_and_never_large(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "LARGEST", 128 * 16)
    stored = reopened(location := open_location(tmp_path))
    for number in range(1, 301):
        stored.add([rows(number, number)])
    sizes = [piece.last - piece.first + 1 for piece in list_pieces(location).popitem()[1]]
    assert len(sizes) <= 8 and max(sizes) <= 128


def test_a_reader_carries_on_when_files_are_joined_under_it(tmp_path):
    stored = reopened(location := open_location(tmp_path))
    stored.add([rows(1, 10)])
    stored.add([rows(11, 12)])
    tables = scan_history(location, list_pieces(location).popitem()[1], damaged := [])
    first = next(tables)
    stored.add([rows(13, 30)])
    assert [n for table in (first, *tables) for n in table["evaluation"].to_pylist()] == list(range(1, 13))
    assert damaged == []


def test_a_sample_has_even_steps(tmp_path):
    reopened(location := open_location(tmp_path)).add([rows(1, 100)])
    assert read_history(location, TRIAL, most=4).evaluation.tolist() == [1, 26, 51, 76]


def test_outputs_may_come_and_go_and_change_their_kind(tmp_path):
    stored = reopened(location := open_location(tmp_path))
    stored.add([rows(1, 1, state=np.array([1.5]), sag=np.ones((1, 2)))])
    stored.add([rows(2, 2)])
    stored.add([rows(3, 3, state=np.array(["bad \udcff"], object), sag=np.ones((1, 3)))])
    found = read_history(location, TRIAL)
    assert found.state.fillna("").tolist() == ["1.5", "", "bad \\udcff"]
    assert [None if cell is None else len(cell) for cell in found.sag] == [2, None, 3]


def test_the_history_of_abandoned_settings_is_set_aside(tmp_path):
    with open_store(tmp_path, STUDY, print) as store, Writer(store, print) as writer:
        writer.add(TRIAL, [rows(1, 5)])
    assert len(read_history(store.location, TRIAL)) == 5
    with open_store(tmp_path, replace(STUDY, seed=1), print) as store, Writer(store, print):
        assert read_history(store.location, TRIAL) is None
    assert len(list(tmp_path.glob("replaced/*.1-5.parquet"))) == 1


def test_an_object_store_gets_rows_only_with_the_journal_or_when_many_wait(tmp_path, monkeypatch):
    monkeypatch.setattr("lsgo_cluster._store.writer._MOST_HELD", 100 * 16)
    with open_store(tmp_path, STUDY, print) as store:
        store.location.is_folder = False
        with Writer(store, print) as writer:
            counts = []
            for first in range(1, 151, 10):
                writer.add(TRIAL, [rows(first, first + 9)])
                writer.add(TRIAL, [Update(first + 9, 0, 1.0, np.zeros(2), 1e4, None, b".")])
                journal_of(writer)
                counts.append(len(read_history(store.location, TRIAL)))
    assert counts == [10] * 10 + [110] * 5
    assert len(read_history(store.location, TRIAL)) == 150


def test_a_finished_trial_has_one_journal_and_no_row_beyond_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr("lsgo_cluster._store.trial_files._FOLDERS_WAIT", 0)
    with open_store(tmp_path, STUDY, print) as store, Writer(store, print) as writer:
        for first, last in [(1, 40), (41, 50), (51, 52)]:
            writer.add(TRIAL, [rows(first, last)])
            journal_of(writer)
            writer.add(TRIAL, [Update(last, 0, 1.0, np.zeros(2), 1.0, None, b".")])
        writer.end(Finished(TRIAL, {"evaluations": 45, "seconds": 1.0}), b"its row", [], then=lambda: None)
    assert read_history(store.location, TRIAL).evaluation.tolist() == list(range(1, 46))
    assert [path.read_bytes() for path in tmp_path.glob("finished/*")] == [b"..."]
    assert len(list(tmp_path.glob("history/*"))) == 1


@pytest.mark.parametrize(("replayed", "order"), [(5, ["journals", "history"]), (3, ["history", "journals"])])
def test_the_journal_waits_only_for_rows_that_replace_stored_ones(replayed, order, tmp_path):
    with open_store(tmp_path, STUDY, print) as store:
        reopened(store.location).add([rows(1, 5)])
        written, write = [], store.location.write
        store.location.write = lambda name, content: (
            written.append(name.split("/")[0]),
            write(name, content),
        )
        with Writer(store, print) as writer:
            writer.add(TRIAL, [rows(1, 8, mark=0.5, first_fresh=replayed)])
            writer.add(TRIAL, [Update(8, 0, 1.0, np.zeros(2), 1.0, None, b".")])
    assert written[:2] == order
    assert (read_history(store.location, TRIAL).value % 1).tolist() == [0] * replayed + [0.5] * (8 - replayed)


def test_fetching_again_follows_the_joining_of_files(tmp_path):
    source, copy = tmp_path / "source", tmp_path / "copy"
    with open_store(source, STUDY, print) as store:
        stored = reopened(store.location)
    for first, last in [(1, 10), (11, 12), (13, 40)]:
        stored.add([rows(first, last)])
        copy_results(lambda held: pack_results(str(source), held, size=0), str(copy), copy)
        assert read_history(open_location(copy), TRIAL).evaluation.tolist() == list(range(1, last + 1))
    assert len(list(copy.glob("history/*"))) == 1
