"""What `lsgo check` says of a study."""

from dataclasses import replace

import pytest

from lsgo_cluster._spec.listing import describe_study


@pytest.mark.parametrize("option", ["variables", "constraints", "command", "fresh", "known"])
def test_an_algorithms_option_may_be_named_like_a_problems_setting(read, save, option):
    save("mine.py", "def search(objective, lower, upper, rng, **options): pass")
    study = read(f"algorithms: [{{name: mine, function: 'mine.py:search', {option}: 3}}]")
    assert f"{option}=3" in describe_study(study)


def test_a_file_of_earlier_evaluations_is_named(read):
    study = read("problems: [{command: [cat], dimension: 2, lower: 0, upper: 1}]")
    [problem] = study.problems
    problem = replace(problem, settings=problem.settings | {"known": {"earlier.csv": "0123"}})
    assert "known=earlier.csv" in describe_study(replace(study, problems=(problem,)))
