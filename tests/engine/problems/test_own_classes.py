"""Users subclass, copy and pickle problems, and hand one to another as an argument."""

import copy
import json
import pickle
import re

import pytest

import lsgo

VARIABLES = {
    "width": {"lower": 1, "upper": 9, "scale": "log"},
    "plies": {"values": [1, 2, 4], "size": 2},
    "wood": {"choices": ["oak", "ash"]},
}


class Bowl(lsgo.Problem):
    def __init__(self):
        super().__init__(self.cost, -2, 2, 3)
        self._model = self._values = self._definition = 1.0  # names of its own

    def cost(self, x, floor=0):
        return floor + float(((x - self._model) ** 2).sum())


@pytest.mark.parametrize("twin", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_subclass_and_its_copies_are_minimised_alike(twin):
    problem = Bowl()
    first = lsgo.minimize(problem, budget=100, seed=1)
    assert first.x == pytest.approx([1, 1, 1])
    assert lsgo.minimize(twin(problem), budget=100, seed=1).trace.tolist() == first.trace.tolist()


def test_a_subclass_takes_args_and_is_not_changed_by_them():
    problem = Bowl()
    assert lsgo.minimize(problem, budget=100, seed=1, args={"floor": 5}).fun == pytest.approx(5)
    assert problem([1, 1, 1]) == 0


def test_bounds_that_were_replaced_count_in_the_next_run():
    problem = Bowl()
    lsgo.minimize(problem, budget=10, seed=1)
    problem.upper = problem.upper - 2
    assert lsgo.minimize(problem, budget=100, seed=1).x == pytest.approx([0, 0, 0])


@pytest.mark.parametrize(
    ("make", "digest"),
    [
        (lambda: lsgo.Problem(sum, -1, 2, 3), "cde935d0971934dd"),
        (lambda: lsgo.Problem(sum, -1, 2, 3, integer=[1, 0, 0], maximize=True), "97751b59ed341829"),
        (
            lambda: lsgo.Problem(len, variables=VARIABLES, minimize="m", constraints="1 < sag <= 2"),
            "f67f702e5d9fbb8d",
        ),
        (lambda: lsgo.benchmark("cec2010/f7", dimension=60), "8c7875b20e0fe2c2"),
    ],
)
def test_a_checkpoint_knows_a_problem_among_its_args_as_the_release_8b97ef5_did(make, digest, tmp_path):
    outer = lsgo.Problem(lambda x, inner: 0.0, 0, 1, 1)
    lsgo.minimize(outer, budget=1, seed=1, args=(make(),), checkpoint=tmp_path / "run")
    identity = re.search(rb'"identity":(\{.*?\})', (tmp_path / "run").read_bytes())[1]
    assert json.loads(identity)["args"] == digest
