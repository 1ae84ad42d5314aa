"""Evaluations that are known before a run, and a history as x0."""

import numpy as np
import pandas as pd
import pytest

import lsgo

VARIABLES = {
    "depth": {"lower": 1, "upper": 10, "scale": "log"},
    "bars": {"lower": 0.5, "upper": 2, "size": 2},
    "wood": {"choices": ["oak", "fir"]},
    "count": {"lower": 1, "upper": 3, "integer": True},
}
COLUMNS = ["depth", "bars", "wood", "count"]


class Model:
    def __init__(self):
        self.seen = []

    def __call__(self, d):
        self.seen.append((d["depth"], *d["bars"], d["wood"], d["count"]))
        if d["depth"] > 9.5:
            return float("nan")
        mass = d["depth"] * d["bars"].sum() * d["count"] * {"oak": 1.2, "fir": 1}[d["wood"]]
        return {"mass": mass, "head": 10 * d["depth"] * d["bars"], "is_dry": d["wood"] == "oak"}


def problem(model, limit=30, variables=VARIABLES, **goal):
    goal = goal or {"minimize": "mass"}
    return lsgo.Problem(model, variables=variables, constraints=[f"head >= {limit}", "is_dry"], **goal)


@pytest.fixture(scope="module")
def earlier():
    model = Model()
    return lsgo.minimize(problem(model), "cma-es", budget=200, seed=1).history, model.seen


def flat(history):
    """As a spreadsheet would hold it."""
    table = pd.DataFrame(history)
    for name in ("bars", "head"):
        table[[f"{name}[0]", f"{name}[1]"]] = np.stack(table.pop(name))
    return table


def least_mass(history, limit):
    rows = pd.DataFrame(history)
    return rows[(np.stack(rows["head"]).min(axis=1) >= limit) & (rows.wood == "oak")].mass.min()


@pytest.mark.parametrize("form", [dict, pd.DataFrame, flat, lambda h: pd.DataFrame(h).iloc[:, 1:-5]])
@pytest.mark.parametrize("algorithm", ["auto", "cma-es"])
def test_known_rows_are_judged_afresh_marked_and_never_paid_for(form, algorithm, earlier):
    history, before = earlier
    model = Model()
    result = lsgo.minimize(problem(model, 32), algorithm, budget=200, seed=1, known=form(history))
    assert len(model.seen) == len(set(model.seen) - set(before)) == result.nfev == 200
    assert result.fun <= least_mass(history, 32) and min(result.outputs["head"]) >= 32
    rows = pd.DataFrame(result.history)
    assert list(rows.known) == [True] * 200 + [False] * 200
    assert list(rows.evaluation) == [0] * 200 + list(range(1, 201))
    assert rows[rows.known & rows.feasible].mass.min() == least_mass(history, 32)


def test_a_known_row_can_be_the_result_and_the_search_begins_there(earlier):
    history, _ = earlier
    model = Model()
    result = lsgo.minimize(problem(model, 32), budget=50, known=history, target=1000)
    assert (result.fun, result.nfev, result.stopped) == (least_mass(history, 32), 0, "target")
    assert not model.seen
    starts = []

    def look(objective, lower, upper, rng):
        starts.append(objective(objective.x0))

    lsgo.minimize(problem(model, 32), look, budget=5, known=history)
    assert starts == [least_mass(history, 32)] and not model.seen


def test_another_goal_and_a_third_search_lose_nothing(earlier):
    history, _ = earlier
    second = lsgo.minimize(problem(Model(), maximize="min(head)"), budget=1, seed=1, known=history)
    assert second.fun >= max(min(row) for row in history["head"][history["feasible"]])
    third = lsgo.minimize(problem(Model()), budget=1, seed=1, known=second.history)
    assert third.history["known"].sum() == 201 and third.history.keys() == second.history.keys()


def test_rows_that_do_not_fit_are_counted_and_passed_over(earlier):
    history, _ = earlier
    narrow = VARIABLES | {"depth": {"lower": 1, "upper": 4}}
    count = (history["depth"] > 4).sum()
    with pytest.warns(RuntimeWarning, match=f"{count} of its 200"):
        result = lsgo.minimize(problem(Model(), variables=narrow), budget=5, seed=1, known=history)
    assert result.history["known"].sum() == 200 - count and f"{count} of" in result.message


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda rows: rows.drop(columns="depth"), "depth"),
        (lambda rows: rows.drop(columns="head"), "head"),
        (lambda rows: rows[[*COLUMNS, "head", "is_dry"]].assign(mass=["1"] * 199 + ["broke"]), "200.*broke"),
        (lambda rows: "history.csv", "DataFrame"),
    ],
)
def test_a_table_that_cannot_be_judged_is_refused(change, named, earlier):
    with pytest.raises(lsgo.InputError, match=named):
        lsgo.minimize(problem(Model()), budget=5, known=change(pd.DataFrame(earlier[0])))


def test_a_plain_problem_and_an_optimizer_take_them_too():
    table = pd.DataFrame({"x0": [0.0, 0.5], "x1": [1.0, 0.25], "value": [4.0, -7.0]})
    result = lsgo.minimize(lsgo.Problem(np.sum, 0, 1, 2), budget=20, seed=1, known=table)
    assert (result.fun, list(result.x)) == (-7, [0.5, 0.25])
    optimizer = lsgo.Optimizer(lsgo.Problem(None, 0, 1, 2), budget=20, seed=1, known=table)
    assert optimizer.result.fun == -7 and [0.5, 0.25] not in optimizer.ask().tolist()


def test_they_are_part_of_a_checkpoints_identity(earlier, tmp_path):
    def run(known, budget):
        model = Model()
        arguments = {"budget": budget, "seed": 1, "known": known, "checkpoint": tmp_path / "file"}
        return lsgo.minimize(problem(model, 32), "cma-es", **arguments).fun, model.seen

    rows = pd.DataFrame(earlier[0])
    run(rows, 30)
    value, seen = run(rows, 60)
    assert value == lsgo.minimize(problem(Model(), 32), "cma-es", budget=60, seed=1, known=rows).fun
    assert not set(seen) & set(earlier[1])
    with pytest.raises(lsgo.InputError, match="known"):
        run(rows[1:], 60)


def test_a_users_algorithm_with_a_parameter_of_that_name_still_gets_it():
    def mine(objective, lower, upper, rng, known):
        objective(known)

    assert lsgo.minimize(lsgo.Problem(np.sum, 0, 1, 2), mine, budget=5, known=[0.25, 0.5]).fun == 0.75


def test_a_history_as_x0_is_ranked_by_todays_limits_and_bounds(earlier):
    history, _ = earlier
    assert lsgo.minimize(problem(Model(), 45), budget=1, x0=history).fun == least_mass(history, 45)
    narrow = VARIABLES | {"depth": {"lower": 5, "upper": 10}}
    rows = pd.DataFrame(history).query("depth >= 5")
    assert lsgo.minimize(problem(Model(), variables=narrow), budget=1, x0=history).fun == least_mass(rows, 30)


def test_each_name_has_its_own_column_and_comes_back_as_itself():
    names = ["x", "output.x", "value", "variable.value", "known"]
    outputs = {"x": 10.0, "output.x": 20.0, "output.output.x": 30.0, "value": 40.0, "known": 50.0}
    variables = {name: {"lower": k, "upper": k + 0.5} for k, name in enumerate(names)}
    model = lsgo.Problem(lambda _: outputs, variables=variables, minimize="x")
    result = lsgo.minimize(model, budget=1, seed=1)
    assert len(result.history) == 6 + len(names) + len(outputs)
    for _ in range(2):
        again = lsgo.minimize(model, budget=1, target=99, known=result.history)
        assert (again.nfev, again.design, again.outputs) == (0, result.design, outputs)
        result = again


def test_a_history_that_pandas_has_read_as_text(earlier):
    rows = pd.DataFrame(earlier[0])
    as_text = rows.assign(mass=[*map(str, rows.mass[:-1]), "broke"], depth=[*map(str, rows.depth[:-1]), "?"])
    with pytest.warns(RuntimeWarning, match=r"1 of its 200.*row 200.*\?"):
        result = lsgo.minimize(problem(Model()), budget=1, target=999, known=as_text)
    assert result.fun == least_mass(rows[:-1], 30)
    arrays_as_text = rows.assign(head=rows["head"].map(str))
    with pytest.raises(lsgo.InputError, match="head"):
        lsgo.minimize(problem(Model()), budget=1, known=arrays_as_text)
    assert lsgo.minimize(problem(Model()), budget=1, x0=arrays_as_text).fun == least_mass(rows, 30)


def test_rows_that_cannot_be_of_this_model_are_not_taken_in_silence():
    table = pd.DataFrame({"x0": 0.5, "x1": 0.5, "value": [1.0, 1.1]})
    with pytest.warns(RuntimeWarning, match="noisy"):
        lsgo.minimize(lsgo.Problem(np.sum, 0, 1, 2), budget=1, known=table)
    with pytest.raises(lsgo.InputError, match="more variables"):
        lsgo.minimize(lsgo.Problem(np.sum, 0, 1, 1), budget=1, known=table)


def test_a_history_as_x0_is_rounded_to_new_steps():
    history = {
        "evaluation": [1, 2, 3],
        "x0": [0.42, 0.77, 1.5],
        "value": ["3", "2", "oops"],
        "violation": [0] * 3,
    }
    stepped = lsgo.Problem(
        lambda d: {"f": 1}, variables={"x0": {"lower": 0, "upper": 1, "step": 0.1}}, minimize="f"
    )
    assert list(lsgo.minimize(stepped, budget=2, x0=history).history["x0"]) == [0.8, 0.4]
