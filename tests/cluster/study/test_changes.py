"""The comparison of two studies, which the store, the status and the report all rest on."""

import random
from dataclasses import replace

from lsgo_cluster._spec import read_spec
from lsgo_cluster._study.changes import compare, describe

# Each edit of a spec, and the facts that it is to give.
EDITS = [
    ({"seed": 3}, [("study", "", "seed", 2017, 3)]),
    ({"time_limit": 9}, [("study", "", "time_limit", None, 9)]),
    ({"budget": "50*D"}, [("problems", "large", "budget", 500, 1000)]),
    ({"patience": 7}, [("problems", name, "patience", None, 7) for name in ("small", "large")]),
    (
        {"algorithms": [{"name": "mine", "base": "cso", "population": 8}, "auto"]},
        [("algorithms", "mine", "population", 0, 8)],
    ),
    ({"runs": 3, "name": "other", "workdir": "private", "history": True}, []),
]
SPEC = {
    "problems": [
        {"name": "small", "benchmark": "cec2010/f1", "dimension": 10},
        {"name": "large", "benchmark": "cec2010/f1", "dimension": 20},
    ],
    "algorithms": [{"name": "mine", "base": "cso"}],
    "grouping": {"methods": ["erdg"]},
    "budget": 500,
    "runs": 1,
}


def test_any_edits_give_just_their_own_facts_in_either_direction():
    rng, was = random.Random(1), read_spec(SPEC)
    for _ in range(20):
        edits = rng.sample(EDITS, rng.randrange(len(EDITS)))
        now = read_spec(SPEC | {key: value for keys, _ in edits for key, value in keys.items()})
        facts = {fact for _, each in edits for fact in each}

        assert set(compare(was, now)) == facts
        assert set(compare(now, was)) == {(*where, new, old) for *where, old, new in facts}


def test_a_budget_concerns_only_the_algorithms_on_its_problem():
    was = read_spec(SPEC)
    now = read_spec(SPEC | {"budget": "50*D"})

    [change] = compare(was, now)

    assert [trial.pair for trial in now.trials() if change.concerns(trial)] == [
        ("optimization", "large", "mine")
    ]
    assert list(compare(was, replace(now, algorithms=()))) == []


def test_entries_with_the_same_difference_share_a_line():
    [line] = describe(compare(read_spec(SPEC), read_spec(SPEC | {"budget": 600})))

    assert all(fact in line for fact in ("small", "large", "budget", "500", "600"))
