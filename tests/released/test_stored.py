"""What the releases c0007ec and 8b97ef5 stored still opens and resumes. runs.py tells how it was made."""

import importlib.util
import json
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lsgo_cluster

HERE = Path(__file__).parent
RUNS = runpy.run_path(str(HERE / "runs.py"))
FOLDERS = {"c0007ec": "stored", "8b97ef5": "stored-8b97ef5"}
CHECKS = 5  # calls that a resume may spend on checking recorded points

since_8b97ef5 = pytest.mark.parametrize("release", ["8b97ef5"])
needs_sh = pytest.mark.skipif(sys.platform == "win32", reason="the stored study runs sh, which Windows lacks")


@pytest.fixture(params=FOLDERS)
def release(request):
    return request.param


@pytest.fixture(autouse=True)
def expected(release, tmp_path, monkeypatch):
    """Copies the inputs and the release's files to the test's folder, and gives that release's results."""
    for folder in ("inputs", FOLDERS[release]):
        shutil.copytree(HERE / folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return json.loads(Path("expected.json").read_text())


@pytest.fixture(autouse=True)
def calls(tmp_path, monkeypatch):
    """Counts the model's calls."""
    monkeypatch.setenv("CALLS", str(file := tmp_path / "calls"))
    file.touch()
    return lambda: file.stat().st_size


@pytest.fixture
def same_bytecode(expected):
    if importlib.util.MAGIC_NUMBER.hex() != expected["bytecode"]:
        pytest.skip("a checkpoint knows its objective by the bytecode of another version of Python")


def outcome(run):
    return {key: run[key] for key in ("x", "trace", "failed")}


def history_of(folder):
    return RUNS["rows_of"](lsgo_cluster.load(folder, "history"))


def kept_in(folder):
    [file] = Path(folder).glob("kept/*drawing.txt")
    return file.read_text()


@pytest.mark.usefixtures("same_bytecode")
@pytest.mark.parametrize("name", ["plain", "skipped", "raised"])
def test_a_checkpoint_resumes_to_the_same_bits(name, expected, calls):
    result = RUNS["minimize"](name, checkpoint=f"{name}.ckpt")

    assert RUNS["summary_of_result"](result) == outcome(expected[name])
    assert expected[name]["calls"] <= calls() <= expected[name]["calls"] + CHECKS


@pytest.mark.usefixtures("same_bytecode")
@pytest.mark.parametrize("name", ["plain", "skipped", "raised"])
def test_a_checkpoint_that_two_releases_have_written_to_is_read_whole(name, expected, calls):
    RUNS["minimize"](name, checkpoint=f"{name}.ckpt")
    before = calls()
    result = RUNS["minimize"](name, seed=None, checkpoint=f"{name}.ckpt")

    assert RUNS["summary_of_result"](result) == outcome(expected[name])
    assert calls() <= before + CHECKS


def test_the_checkpoint_of_a_compiled_benchmark_resumes(expected):
    result = RUNS["minimize"]("benchmark", seed=None, checkpoint="benchmark.ckpt")

    assert (result.seed, result.x.tolist()) == (5, expected["benchmark"]["x"])
    # Another kind of CPU may round the benchmark's values otherwise.
    np.testing.assert_allclose(result.trace.T, expected["benchmark"]["trace"], rtol=1e-13)


@pytest.mark.parametrize("name", ["objective", pytest.param("command", marks=needs_sh)])
def test_a_killed_study_resumes_from_its_journal(name, call_lsgo, expected, calls):
    left = expected[name]["calls"]
    assert f"{200 - left} of 200 evaluations" in call_lsgo("status", name).stdout

    lsgo_cluster.run(f"{name}.yaml", name)

    assert RUNS["summary_of_study"](name) == outcome(expected[name])
    assert left <= calls() <= left + CHECKS
    assert not list(Path(name).glob("journals/*")) + list(Path(name).glob("progress/*"))


def test_a_trial_whose_workers_shared_a_file_is_kept_until_the_folder_is_private(expected, calls):
    [[warning]] = lsgo_cluster.run("rewrote.yaml", "rewrote").warnings
    assert "both rewrote in.txt" in warning
    assert (RUNS["summary_of_study"]("rewrote"), calls()) == (outcome(expected["rewrote"]), 0)

    spec = Path("rewrote.yaml")
    spec.write_text(spec.read_text().replace("workdir: shared", "workdir: private"))
    [warnings] = lsgo_cluster.run(spec, "rewrote").warnings

    assert len(warnings) == 0
    assert calls() == pytest.approx(60, abs=5 if sys.platform == "win32" else 0)  # there, appends can collide
    assert RUNS["summary_of_study"]("rewrote") == outcome(
        expected["rewrote"]
    )  # the model never read that file
    assert len(list(Path("rewrote/replaced").glob("*.parquet"))) == 1


def test_imported_runs_open_whole_and_are_reported():
    given, runs = pd.read_csv("rivals.csv"), lsgo_cluster.load("imported")

    assert runs[given.columns].to_numpy().tolist() == given.to_numpy().tolist()
    assert runs.imported.all()
    assert set(runs.evaluations) == {3_000_000}
    lsgo_cluster.report("imported")
    assert set(pd.read_csv("imported/report/summary.csv").algorithm) == {"first", "second"}


@since_8b97ef5
@pytest.mark.usefixtures("same_bytecode")
def test_a_designs_checkpoint_resumes_with_all_its_outputs(expected, calls):
    result = RUNS["minimize"]("design", seed=None, checkpoint="design.ckpt")

    assert RUNS["summary_of_result"](result) == outcome(expected["design"])
    assert expected["design"]["calls"] <= calls() <= expected["design"]["calls"] + CHECKS
    assert RUNS["rows_of"](result.history) == RUNS["rows_of"](RUNS["minimize"]("design").history)
    assert result.outputs["mass"] == RUNS["BEAM"]["outputs"](result.design)["mass"]


@since_8b97ef5
def test_an_optimizers_checkpoint_resumes_in_the_middle_of_a_batch(expected):
    told = expected["optimizer"]["told"]
    with RUNS["optimizer"]("optimizer.ckpt", seed=None) as optimizer:
        assert optimizer.result.nfev == told
        assert [design["width"] for design in optimizer.ask()] == expected["optimizer"]["waiting"]
        while designs := optimizer.ask():
            optimizer.tell(designs, [RUNS["BEAM"]["outputs"](design) for design in designs])
            told += len(designs)

        assert RUNS["summary_of_result"](optimizer.result) == outcome(expected["design"])
    assert told == 200


@since_8b97ef5
@pytest.mark.parametrize("folder", ["beam", "extending"])
def test_a_killed_design_shows_its_history_and_resumes_with_it(folder, call_lsgo, expected, calls):
    left = expected[folder]["calls"]
    assert history_of(folder) == expected["history"][: 100 - left]
    assert "width = 3.4375" in call_lsgo("best", folder).stdout

    lsgo_cluster.run("beam.yaml", folder)  # an extension needs no flag to carry on

    assert RUNS["summary_of_study"](folder) == outcome(expected["beam"])
    assert left <= calls() <= left + CHECKS
    assert history_of(folder) == expected["history"]
    assert kept_in(folder) == "3.4375 steel"  # of evaluation 41, before the kill


@since_8b97ef5
def test_a_finished_design_is_extended_from_its_journal(expected, calls):
    assert history_of("extended") == expected["history"][:70]

    lsgo_cluster.run("beam.yaml", "extended", extend=True)

    assert RUNS["summary_of_study"]("extended") == outcome(expected["beam"])
    assert 30 <= calls() <= 30 + CHECKS
    assert history_of("extended") == expected["history"]
    assert kept_in("extended") == "3.4375 steel"
    spent = [lsgo_cluster.load(f"extended/replaced/{number}").evaluations.item() for number in (1, 2, 3)]
    assert spent == [20, 20, 70]


@since_8b97ef5
def test_what_redo_set_aside_opens_as_a_study_with_its_history(call_lsgo, expected):
    written = call_lsgo("history", "extended/replaced/1", "--out", "all.parquet")

    assert written.returncode == 0, written.stderr
    assert RUNS["rows_of"](pd.read_parquet("all.parquet")) == expected["history"][:20]
    assert "width = 3.125" in call_lsgo("best", "extended/replaced/1").stdout


@since_8b97ef5
def test_a_slow_trial_is_extended_in_a_default_folder_that_has_moved_with_its_spec(expected, calls):
    Path("other").mkdir()
    Path("other/objective.yaml").write_text("{problems: [paper/f1], algorithms: [cso], runs: 1, budget: 120}")
    with pytest.raises(lsgo_cluster.StudyError, match="--out"):
        lsgo_cluster.run("other/objective.yaml")

    lsgo_cluster.run("objective.yaml", extend=True)

    assert RUNS["summary_of_study"]("results/objective") == outcome(expected["objective"])
    assert 80 <= calls() <= 80 + CHECKS


@since_8b97ef5
@pytest.mark.parametrize("name", [pytest.param("kinds", marks=needs_sh), "parts"])
def test_a_finished_study_opens_whole_and_its_spec_runs_nothing_again(name):
    files = {path: path.read_bytes() for path in Path(name).rglob("*.parquet")}

    lsgo_cluster.run(f"{name}.yaml", name)

    assert {path: path.read_bytes() for path in Path(name).rglob("*.parquet")} == files
    for table in {"trials", "groupings"} & {path.parent.name for path in files}:
        stored = pd.read_parquet(f"{name}/{table}").set_index("seed").sort_index()
        loaded = lsgo_cluster.load(name, table).set_index("seed").sort_index()
        pd.testing.assert_frame_equal(loaded[stored.columns], stored)


@since_8b97ef5
def test_quoted_means_are_reported_and_are_no_runs():
    lsgo_cluster.report("quoted")

    summary = pd.read_csv("quoted/report/summary.csv").set_index(["algorithm", "problem"]).sort_index()
    quoted = summary.loc[summary["quoted"], ["runs", "mean", "std"]]
    assert quoted.T.to_dict("list") == {
        ("CSO", "cec2010/f1"): [25, 5.5e-8, 1e-9],
        ("CSO", "cec2010/f2"): [25, 8.125, 0.5],
        ("MOS", "cec2010/f1"): [25, 1200, 40],
        ("MOS", "cec2010/f2"): [25, 7.75, 0.25],
    }
    assert lsgo_cluster.load("quoted").error.tolist() == [9, 0.75]


@since_8b97ef5
def test_the_checkpoints_of_imported_runs_are_reported_at_their_budget():
    lsgo_cluster.report("quoted", budget=600_000)

    assert pd.read_csv("quoted/report/summary.csv")["mean"].tolist() == [90, 8]
