"""Overlapping structure from the spec to the report."""

import re

import numpy as np
import pytest

import lsgo
import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._report.sections.structure import cell_kinds, links

MINE = """
    def lump(objective, lower, upper, rng):
        return [range(len(lower))]

    def broken(objective, lower, upper, rng):
        if len(lower) == 10:
            raise RuntimeError("no")
        return [[0, 1, 2], [2, 3]]

    def favour(run, rng, first=1, shared=None):
        for group in [0] * first + [1]:
            run.log(gain=run.visit(group), shared=shared)
"""
SPEC = """
    problems:
      - {name: chain, compose: {groups: [6, 6], base: schwefel, overlap: 2}, instance: [1, 2]}
      - {name: given, compose: {groups: [[0, 1, 2], [2, 3]], conflict: yes}, groups: [[0, 1, 2], [2, 3]]}
    algorithms:
      - {name: mine, grouping: overlap, schedule: "mine.py:favour", first: 3, shared: 7,
         optimizer: sansde, population: 10, generations: 4}
    grouping: {methods: [overlap, "mine.py:lump", "mine.py:broken"]}
    runs: 2
    budget: 810
"""


def test_a_study_stores_and_reports_structure_logs_and_shares(write_file, report, tmp_path):
    write_file("mine.py", MINE)
    trials = lsgo_cluster.run(write_file("study.yaml", SPEC), tmp_path / "out", workers=1)
    written = report(tmp_path / "out", figures=True)

    trials = trials.set_index(["problem", "run"])
    second = lsgo.compose([6, 6], "schwefel", overlap=2, instance=2)
    assert trials.error["chain i2", 1] == pytest.approx(second(trials.best_x["chain i2", 1]))
    assert trials.error["given"].isna().all()

    scores = written.csv("grouping").set_index(["problem", "algorithm"])
    columns = ["nonseparable", "success_rate", "independent_accuracy", "overall_accuracy", "exact"]
    assert scores.loc[("chain", "overlap"), columns].tolist() == [10, 0.6, 1, 1, True]
    assert scores.loc[("chain", "lump"), columns].tolist() == pytest.approx([10, 1, 0, 29 / 45, False])
    # Exact, of all; then those that are right if shared variables join groups, or those that failed.
    assert list(map(counts_in, written.findings[1:])) == [[3, 3], [0, 3, 3], [1, 3, 2]]

    shares = written.csv("budget_shares").query("problem == 'given'")
    assert shares["share"].tolist() == pytest.approx([600 / 810, 200 / 810] * 2)
    logs = written.csv("logs").query("problem == 'given' and name == 'shared'")
    assert logs[["evaluations", "median"]].to_numpy().tolist() == [[n, 7] for n in range(60, 811, 50)]
    assert {"interactions-01-chain", "log-01-gain", "log-02-shared", "budget-shares"} <= written.figures


def test_a_problem_whose_true_groups_are_unknown_has_its_groups_and_no_scores(write_file, report, tmp_path):
    write_file("own.py", "def cost(x): return x[0] * x[1] + x[2]")
    problem = "{objective: 'own.py:cost', dimension: 3, lower: -1, upper: 1}"
    spec = write_file("study.yaml", f"problems: [{problem}]\ngrouping: {{methods: [erdg]}}")
    lsgo_cluster.run(spec, tmp_path / "out", workers=1)
    [[_, truth, found, _, success]] = report(tmp_path / "out").tables["grouping"]
    assert (truth, found, success) == ("–", "1/2/1", "–")


def counts_in(sentence):
    return [int(word) for word in re.findall(r"\d+", sentence)]


def test_a_method_that_always_failed_is_counted_on_every_problem(reported):
    problems = {"a": {"benchmark": "cec2010/f4", "dimension": 1000}}
    [finding] = reported({"a": {}}, problems=problems, groupings={"dg": {"a": "it broke"}}).findings
    assert counts_in(finding) == [0, 1, 1] and "failed" in finding


def test_merged_groups_are_not_exact_though_every_variable_is_captured(reported):
    found = {"dg": {"p": (500, 500, 10, 9, 1.0), "q": (500, 500, 1, 9, 1.0), "r": (500, 500, 10, 9, 0.9)}}
    [finding] = reported({"p": {}, "q": {}, "r": {}}, groupings=found).findings
    assert counts_in(finding) == [1, 3]


def test_a_logged_value_holds_until_the_next_or_the_end_of_its_run(reported):
    def run(counts, values, end=1000):
        log = {"log_names": ["s"], "log_evaluations": [counts], "log_values": [values]}
        return {"best_value": 1.0, "evaluations": end} | log

    runs = [run([10, 30], [1, 5]), run([20], [3]), run([10], [9], end=25)]
    rows = reported({"p": {"a": runs}}).csv("logs").iloc[:, 3:].to_numpy().tolist()
    assert rows == [[10, 2, 3, 5, 7], [20, 3, 2, 3, 6], [30, 2, 3.5, 4, 4.5], [1000, 2, 3.5, 4, 4.5]]


def test_one_missed_pair_shows_in_the_picture_of_a_large_matrix():
    shown, group = np.arange(1000), np.arange(100)
    kinds = cell_kinds(links([group], shown), links([group, np.array([5, 900])], shown))
    assert np.bincount(kinds.ravel()).tolist() == [280**2 - 28**2 - 2, 28**2, 0, 2]


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ("{compose: {base: sphere}}", ":1: compose needs groups"),
        ("{compose: {groups: [5, 5], overlaps: 1}}", 'Did you mean "overlap"'),
        ("{compose: {groups: [5, 5],\n  overlap: 5}}", ":2: overlap must be less"),
        ("{compose: {groups: [5], instance: 1}, instance: 2}", "both inside compose and beside"),
        ("{compose: {groups: [5]}, dimension: 5}", "dimension does not go with compose"),
    ],
)
def test_a_function_that_cannot_be_composed_is_refused_at_its_line(write_file, command, problem, words):
    with pytest.raises(StudyError, match=words):
        command("check", write_file("study.yaml", f"problems: [{problem}]\nalgorithms: [auto]\n"))


def test_a_sweep_names_both_ways_with_shared_variables(write_file, command):
    spec = "problems: [overlap/f1]\nalgorithms: [{base: cc, sweep: {shared: [all, gain]}}]\n"
    printed = command("check", write_file("study.yaml", spec))
    assert "cc shared=all" in printed and "cc shared=gain" in printed
