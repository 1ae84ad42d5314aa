"""What `lsgo check` says of a study."""

import pytest

from lsgo_cluster._spec.listing import describe_study


@pytest.mark.parametrize("option", ["variables", "constraints", "command", "fresh", "known"])
def test_an_algorithms_option_may_be_named_like_a_problems_setting(read, save, option):
    save("mine.py", "def search(objective, lower, upper, rng, **options): pass")
    study = read(f"algorithms: [{{name: mine, function: 'mine.py:search', {option}: 3}}]")
    assert f"{option}=3" in describe_study(study)
