"""--extend and --redo: stored trials run again, and nothing that they stored is lost."""

from dataclasses import replace
from pathlib import Path

import pytest

import lsgo
import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._running.driver import drive, run_study
from lsgo_cluster._running.jobs.transfer import copy_results, pack_results
from lsgo_cluster._spec import read_spec
from lsgo_cluster._store import open_store
from lsgo_cluster._store.best import best_point
from lsgo_cluster._store.journals import whole_journal
from lsgo_cluster._store.location import Folder
from lsgo_cluster._study import Entry
from lsgo_cluster._worker.reporter import Host
from lsgo_cluster._worker.trial import run_trial

MODEL = """
    def cost(x):
        with open("calls", "a") as file:
            file.write(".")
        return float(x @ x)

    def cooling(objective, lower, upper, rng):
        while True:
            objective(rng.uniform(lower, upper, (7, len(lower))) * objective.remaining / 1000)
"""


class Here:
    """A backend that spares the start of a process."""

    def run(self, store):
        return drive(store, self._run_trials)

    def _run_trials(self, driver):
        for trial in driver.trials():
            journal = whole_journal(lambda after, trial=trial: driver.journal_piece(trial, after).result())
            news = []
            driver.end(run_trial(trial, driver.study.root, Host(journal, news.append)), news=news).result()


@pytest.fixture
def study_of(write_file):
    write_file("model.py", MODEL)

    def read(budget, algorithm="decc-g", keys="history: true", runs=1):
        problem = f'{{objective: "model.py:cost", dimension: 3, lower: -1, upper: 2, {keys}}}'
        spec = f"problems: {problem}\nalgorithms: {algorithm}\nbudget: {budget}\nruns: {runs}"
        return read_spec(write_file("s.yaml", spec))

    return read


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("algorithm", ["decc-g", "model.py:cooling"])
def test_each_extension_pays_only_for_what_is_new(algorithm, study_of, out, tmp_path):
    run_study(study_of(130, algorithm), out, Here())
    first = lsgo_cluster.load(out, "history")
    with pytest.raises(StudyError, match=r"(?s)budget was 130, and is now 200.*add --extend"):
        run_study(study_of(200, algorithm), out, Here())
    for budget in (200, 333):
        run_study(study_of(budget, algorithm), out, Here(), extend=True)
        assert len((tmp_path / "calls").read_text()) == budget

    history, [row] = lsgo_cluster.load(out, "history"), lsgo_cluster.load(out).itertuples()
    assert history.evaluation.tolist() == list(range(1, 334)) and history[:130].equals(first)
    assert [lsgo_cluster.load(out / f"replaced/{n}").evaluations[0] for n in (1, 2)] == [130, 200]
    if algorithm == "decc-g":
        problem = lsgo.Problem(lambda x: float(x @ x), -1, 2, 3)
        assert row.best_value == lsgo.minimize(problem, algorithm, budget=333, seed=row.seed).fun


@pytest.mark.parametrize("killed_at", range(1, 9))
def test_a_kill_during_an_extension_loses_nothing(killed_at, study_of, out, tmp_path, monkeypatch):
    run_study(study_of(30, "model.py:cooling", runs=2), out, Here())
    best, write, writes = best_point(out, None, None).value, Folder.write, []

    def write_once_more(location, name, content):
        write(location, name, content)
        writes.append(name)
        if len(writes) == killed_at:
            raise KeyboardInterrupt

    longer = study_of(50, "model.py:cooling", runs=2)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Folder, "write", write_once_more)
        with open_store(out, longer, print, extend=True):
            raise KeyboardInterrupt
    assert best_point(out, None, None).value == best

    run_study(longer, out, Here(), extend=killed_at % 2 == 0)
    assert len((tmp_path / "calls").read_text()) == 100
    assert len({path.read_bytes() for path in out.glob("replaced/*/trials/*")}) == 2


def test_trials_without_a_journal_run_again_and_those_at_their_target_do_not(fill, out, capsys):
    fill(runs=1, row={"stopped": "target", "seconds": 0.1})
    fill(row={"seconds": 0.1})
    assert fill(budget=200, extend=True) == [("own", "mine", 2), ("known", "mine", 2)]
    assert "No journal was kept of 2 trials" in capsys.readouterr().err
    assert lsgo_cluster.load(out).evaluations.tolist() == [100, 200, 100, 200]
    assert fill(budget=200) == []


@pytest.mark.parametrize(
    "change", [{"budget": 50}, {"budget": 200, "seed": 8}, {"budget": 200, "redo": ["?"]}]
)
def test_an_extension_that_is_refused_changes_nothing(change, fill, out):
    fill()
    before = contents(out)
    with pytest.raises(StudyError):
        fill(extend=True, **change)
    assert contents(out) == before


def test_an_extension_in_an_object_store_is_fetched_into_the_earlier_copy(
    study_of, endpoint, bucket, tmp_path
):
    out = f"s3://key:secret@{bucket}/study?endpoint_override={endpoint}&scheme=http&region=us-east-1"
    for budget in (60, 90):
        run_study(study_of(budget), out, Here(), extend=budget == 90)
        copy_results(lambda held: pack_results(out, held), str(copy := tmp_path / "copy"), copy)
        assert lsgo_cluster.load(copy).evaluations.tolist() == [budget]
        assert lsgo_cluster.load(copy, "history").equals(lsgo_cluster.load(out, "history"))
        assert len((tmp_path / "calls").read_text()) == len(lsgo_cluster.load(copy, "history")) == budget


def test_a_fast_trial_with_no_history_leaves_no_journal(study_of, out):
    run_study(study_of(2000, keys="history: false"), out, Here())
    assert not list(out.glob("finished/*")) + list(out.glob("history/*"))


def test_an_edited_algorithm_is_redone_alone(fill, out):
    other, edited = Entry("other", {"function": "b.py:b"}), Entry("my own", {"function": "a.py:a", "step": 2})
    fill(algorithms=(replace(edited, settings={"function": "a.py:a", "step": 1}), other))
    with pytest.raises(StudyError, match=r"""lsgo run SPEC --redo ['"]my own['"]\n"""):
        fill(algorithms=(edited, other))
    ran = fill(algorithms=(edited, other), redo=["my own"])
    assert len(ran) == 4 and {algorithm for _, algorithm, _ in ran} == {"my own"}
    assert all('"step": 1' in settings for settings in lsgo_cluster.load(out / "replaced/1").settings)
    assert len(lsgo_cluster.load(out)) == 8


def test_redoing_evaluates_afresh_and_never_touches_what_was_set_aside(study_of, out, tmp_path):
    run_study(study := study_of(60), out, Here())
    run_study(study, out, Here(), redo=["decc-g"])
    first = contents(out / "replaced")
    run_study(study, out, Here(), redo=["decc-g"])

    assert len((tmp_path / "calls").read_text()) == 180
    assert first.items() < contents(out / "replaced").items()
    for folder in (out, out / "replaced/1", out / "replaced/2"):
        assert len(lsgo_cluster.load(folder, "history")) == 60 and list(folder.glob("finished/*"))


def test_a_trial_whose_file_was_deleted_is_evaluated_afresh(study_of, out, tmp_path):
    run_study(study := study_of(60), out, Here())
    next(out.glob("trials/*")).unlink()
    run_study(study, out, Here())
    assert (len((tmp_path / "calls").read_text()), len(lsgo_cluster.load(out, "history"))) == (120, 60)
