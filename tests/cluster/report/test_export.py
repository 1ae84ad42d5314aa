"""The IOH export, read back by the format's own rules. scripts/check_ioh.py reads it with iohinspector."""

import json
import math

import pytest

from lsgo_cluster import StudyError


def read_back(folder):
    """{(algorithm, function's number, its name, dimension): [(the run's entry, its rows)]}"""
    found = {}
    for path in folder.rglob("*.json"):
        index = json.loads(path.read_text("ascii"), parse_constant=pytest.fail)
        for scenario in index["scenarios"]:
            _, *parts = (path.parent / scenario["path"]).read_text().split("evaluations raw_y\n")
            rows = [[tuple(map(float, line.split(" "))) for line in part.splitlines()] for part in parts]
            key = (index["algorithm"]["name"], index["function_id"], index["function_name"])
            found[*key, scenario["dimension"]] = list(zip(scenario["runs"], rows, strict=True))
    return found


@pytest.fixture
def export(command):
    return lambda folder, out: command("export", folder, "--format", "ioh", "--out", out)


def benchmark(name, dimension=10, instance=0):
    return {"benchmark": name, "dimension": dimension, "instance": instance}


def test_every_run_is_written_as_errors_from_its_first_evaluation(store, export, tmp_path):
    flat = {
        "best_value": 7.0,
        "evaluations": 90,
        "trace_evaluations": [1, 5, 9, 90],
        "trace_values": [9, 7, 7, 7],
    }
    folder = store({"../wing": {'a "b" 差': [6, flat, math.inf, "failed"]}}, minimum=5.0)
    assert "3 runs" in export(folder, tmp_path / "ioh")

    first, second, third = read_back(tmp_path / "ioh")['a "b" 差', 1, "../wing", 10]
    assert first[1] == [(1, 1001), (40, 101), (200, 11), (1000, 1)]
    assert second == (
        {"instance": 0, "evals": 90, "best": {"evals": 5, "y": 2, "x": []}},
        [(1, 4), (5, 2), (90, 2)],
    )
    assert third[1] == [(1, math.inf), (1000, math.inf)]


def test_one_suite_keeps_its_numbers_and_gathers_dimensions_and_instances(store, export, tmp_path):
    problems = {"p": benchmark("cec2010/f7"), "q": benchmark("cec2010/f7", instance=3)}
    problems |= {"r": benchmark("cec2010/f7", 20), "s": benchmark("cec2010/f2")}
    export(store({name: {"a": [1]} for name in problems}, problems=problems), tmp_path / "ioh")
    instances = {
        key[1:]: [run["instance"] for run, _ in runs] for key, runs in read_back(tmp_path / "ioh").items()
    }
    assert instances == {(7, "cec2010/f7", 10): [0, 3], (7, "cec2010/f7", 20): [0], (2, "s", 10): [0]}


def test_two_suites_never_share_a_number_and_the_user_hears_what_is_unusual(store, export, tmp_path):
    problems = {"p": benchmark("cec2010/f7"), "q": benchmark("cec2013/f7"), "huge": {"dimension": 70_000}}
    folder = store({name: {"a": [-1], "A": [2]} for name in problems}, problems=problems, minimum=None)
    said = export(folder, tmp_path / "ioh").splitlines()
    assert set(read_back(tmp_path / "ioh")) == {(a, *f, 10) for a in "aA" for f in [(1, "p"), (2, "q")]}
    assert "huge" in said[0] and "p and q" in said[1] and "4 runs" in said[2]


def test_an_export_replaces_an_earlier_one_and_nothing_else(store, export, tmp_path):
    out, second = tmp_path / "ioh", store({"q": {"b": [2]}}, "two")
    export(store({"p": {"a": [1]}}, "one"), out)
    export(second, out)
    assert list(read_back(out)) == [("b", 1, "q", 10)]
    (out / "notes.txt").write_text("mine")
    with pytest.raises(StudyError, match=r"notes\.txt"):
        export(second, out)
    assert len(read_back(out)) == 1
    with pytest.raises(StudyError, match="Cannot write the export"):
        export(second, out / "notes.txt")


def test_a_study_with_no_run_is_not_exported(store, export, tmp_path):
    with pytest.raises(StudyError, match="nothing to export"):
        export(store({"p": {"a": ["failed"]}}), tmp_path / "ioh")
    assert not (tmp_path / "ioh").exists()
