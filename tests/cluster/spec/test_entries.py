"""What a good spec resolves to."""

import json
import shutil

import pytest

import lsgo
from lsgo._algorithms.catalog import catalogue
from lsgo_cluster import StudyError
from lsgo_cluster._spec import grouping_study, read_spec
from lsgo_cluster._worker.build import build_algorithm, build_benchmark, build_grouping, build_problem
from lsgo_cluster._worker.cost import load_cost
from lsgo_cluster._worker.user_code import workspace


def names(entries):
    return [entry.name for entry in entries]


def problem_of(study, root):
    [entry, *_] = study.problems
    if "code" not in entry.settings:
        return build_benchmark(entry.settings, root)
    return build_problem(entry.settings, load_cost(entry, root, seed=0))


def test_defaults_are_those_of_the_paper(read):
    study = read("problems: paper", "my study.yaml")
    assert (study.name, study.runs, study.budget.evaluations, study.seed) == ("my study", 25, 3_000_000, 2017)
    assert study.time_limit is None and study.files == {}
    official = [f"cec2010/f{number}" for number in (2, 3, 5, 10, 11, 12, 15, 16, 18, 20)]
    assert [entry.settings["benchmark"] for entry in study.problems] == official


def test_a_benchmark_entry_builds_that_instance(read):
    study = read("problems: [{name: small, benchmark: paper/f7, dimension: 100, instance: 3}]")
    problem = problem_of(study, study.root)
    assert problem([0.5] * 100) == lsgo.benchmark("cec2010/f15", dimension=100, instance=3)([0.5] * 100)


def test_a_default_written_out_changes_no_setting(read):
    study = read("algorithms: [decc-dg, {name: same, base: DECC-DG, epsilon: 1e-3, population: 5e1}]")
    assert study.algorithms[0].settings == study.algorithms[1].settings


def test_any_parts_and_options_reach_the_engine(read):
    study = read(
        "algorithms: [{name: a, grouping: NDG, optimizer: SaNSDE, rounding_guard: no, population: 9}]"
    )
    algorithm, options = build_algorithm(next(study.trials()), study.root)
    assert algorithm == "cc"
    expected = {"grouping": "ndg", "optimizer": "sansde", "rounding_guard": False, "population": 9}
    assert options.items() >= expected.items()


@pytest.mark.parametrize(("kind", "part", "options"), [(row[0], row[1], row[3]) for row in catalogue()])
def test_whatever_lsgo_list_shows_can_be_written_in_a_spec(read, kind, part, options):
    key = "base" if kind == "algorithm" else kind
    written = {"name": "a", key: part} | {option: default for option, default, _ in options}
    (entry,) = read(f"algorithms: [{json.dumps(written)}]").algorithms
    assert entry.settings[key] == part
    settings = {"shared": "all"} | entry.settings  # which leave that out
    assert [settings.get(option) for option, *_ in options] == [default for _, default, _ in options]


OWN_PARTS = """
    def first(objective, lower, upper, rng, count, epsilon=None):
        return [range(count)]

    def visit(objective, lower, upper, rng, *, at=0.0, population=1):
        objective([[at] * len(lower)] * population)
"""


def test_own_parts_get_the_options_that_they_name(read, save):
    save("model.py", "def cost(x): return abs(x - 0.25).sum()")
    save("parts.py", OWN_PARTS)
    study = read("""
        problems: [{objective: model.py:cost, dimension: 5, lower: 0, upper: 1}]
        algorithms:
          - {name: a, grouping: parts.py:first, count: 3, optimizer: parts.py:visit, at: 0.25, population: 2}
    """)
    with workspace(study.root):
        algorithm, options = build_algorithm(next(study.trials()), study.root)
        problem = problem_of(study, study.root)
        assert lsgo.minimize(problem, algorithm, budget=100, seed=1, **options).fun == 0
    stored = study.algorithms[0].settings
    assert (stored["grouping_options"], stored["optimizer_options"]) == (
        {"count": 3},
        {"at": 0.25, "population": 2},
    )


def test_an_own_grouping_method_takes_options_and_epsilons_in_the_experiment(read, save):
    save("parts.py", OWN_PARTS)
    study = read("grouping: {methods: [{method: parts.py:first, count: 3}], epsilons: [1, 0.1]}")
    assert names(study.groupings) == ["first epsilon=1", "first epsilon=0.1"]
    with workspace(study.root):
        method, options = build_grouping(study.groupings[0], study.root)
        found = lsgo.decompose(lsgo.Problem(sum, 0, 1, 5), method, **options)
    assert [group.tolist() for group in found.groups] == [[0, 1, 2]]


def test_an_own_objective_has_its_bounds_and_minimum(read, save):
    save("model.py", "def cost(x): return x.sum(axis=1)")
    study = read(
        "problems: [{objective: model.py:cost, lower: [0, −1, 2], upper: 2, vectorized: yes, minimum: 1}]"
    )
    with workspace(study.root):
        problem = problem_of(study, study.root)
    assert (problem.lower.tolist(), problem.upper.tolist(), problem.minimum) == ([0, -1, 2], [2, 2, 2], 1)
    assert (study.problems[0].name, problem([1, 1, 2])) == ("cost", 4)


def test_known_groups_go_to_the_algorithms_that_detect_groups(read, save):
    save("mine.py", "def search(objective, lower, upper, rng): pass")
    study = read("""
        problems: [{benchmark: paper/f1, groups: [[0, 1]]}]
        algorithms: [decc-ndg-cude, decc-dg, decc-g, mine.py:search, {name: a, base: cc, groups: [[2, 3]]}]
        runs: 1
        budget: 1000  # far too little for NDG, which is skipped
    """)
    with workspace(study.root):
        given = [build_algorithm(trial, study.root)[1].get("groups") for trial in study.trials()]
    assert given == [[[0, 1]], [[0, 1]], None, None, [[2, 3]]]


def test_the_grouping_section_crosses_methods_with_epsilons(read):
    study = read(b"""
        problems: paper/f1
        grouping:
          methods: [NDG, random, {name: wide, method: ndg, near: 0.2}, {method: dg, epsilon: 5}]
          epsilons: [0.1, 1e-3]
    """)
    ndg, wide = ["ndg epsilon=0.1", "ndg epsilon=0.001"], ["wide epsilon=0.1", "wide epsilon=0.001"]
    assert names(study.groupings) == [*ndg, "random", *wide, "dg epsilon=5"]
    assert study.groupings[4].settings.items() >= {"method": "ndg", "epsilon": 0.001, "near": 0.2}.items()
    assert {trial.kind for trial in study.trials()} == {"grouping"}


def test_the_grouping_command_plans_the_same_trials_as_the_papers_spec():
    alone = grouping_study(["paper"], ["ndg", "dg"], [0.1, 0.001])
    assert list(alone.trials()) == [
        trial for trial in read_spec("paper").trials() if trial.kind == "grouping"
    ]
    with pytest.raises(StudyError, match=r'^"f7" is ambiguous'):
        grouping_study(["f7"], ["ndg"], [0.1])


def test_the_papers_study_has_750_trials_and_40_groupings():
    kinds = [trial.kind for trial in read_spec("paper").trials()]
    assert (kinds.count("optimization"), kinds.count("grouping")) == (750, 40)


@pytest.mark.parametrize(("spec", "shared"), [("ablation", 500), ("quick", 96)])
def test_bundled_specs_share_trials_with_the_papers(spec, shared):
    paper = {repr(trial) for trial in read_spec("paper").trials()}
    assert sum(repr(trial) in paper for trial in read_spec(spec).trials()) == shared


def test_a_file_comes_before_a_bundled_spec_but_a_folder_does_not(save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("paper", "problems: paper/f2\nalgorithms: decc-g")
    save("quick/notes.txt", "")
    assert names(read_spec("paper").problems) == ["paper/f2"]
    assert read_spec("quick").name == "quick"


def test_without_the_cec2013_data_the_refusal_names_the_command(refusal, tmp_path, monkeypatch):
    monkeypatch.setenv("LSGO_CACHE_DIR", str(tmp_path / "empty"))
    message = refusal("runs: 1\nproblems: cec2013")
    assert message.startswith("study.yaml:2: ") and "lsgo data cec2013" in message


def test_the_cec2013_data_travels_with_the_study(read, tmp_path, monkeypatch):
    try:
        study = read("problems: cec2013/f1")
    except StudyError:
        pytest.skip("needs the CEC2013 data")
    expected = lsgo.benchmark("cec2013/f1")([1.0] * 1000)
    ((name, path),) = study.files.items()
    (tmp_path / "remote" / name).parent.mkdir(parents=True)
    shutil.copy(path, tmp_path / "remote" / name)
    monkeypatch.setenv("LSGO_CACHE_DIR", str(tmp_path / "empty"))
    assert problem_of(study, tmp_path / "remote")([1.0] * 1000) == expected
