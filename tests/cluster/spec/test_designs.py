import json

import pytest

from lsgo_cluster._study.changes import compare, describe
from lsgo_cluster._worker.trial import run_trial

MODEL = "def cost(d): return {'profit': 10 - (d['span'] - 3) ** 2, 'load': d['span']}"
SPAN = "variables: {span: {lower: 2, upper: 9}}"


@pytest.fixture
def spec(save):
    save("model.py", MODEL)
    return lambda *lines: "problems:\n  - objective: model.py:cost\n" + "".join(f"    {x}\n" for x in lines)


def test_each_value_arrives_with_the_type_of_its_spelling(read, spec):
    [problem] = read(
        spec(
            "variables:",
            "  r: {lower: 100, upper: 1e5, scale: log, start: 4.7e3}",
            "  no: {lower: 1, upper: 9, integer: yes, size: 2, scale: linear}",
            '  kind: {choices: [oak, true, 2, 2.5, "3", none], start: "3"}',
            "maximize: profit",
            "constraints: load  <= 4",
            "history: false",
            "noisy: false",
            "x0: [{r: 1e3}, {no: [1, 2], kind: true}]",
        )
    ).problems
    variables = [
        ["r", {"lower": 100.0, "upper": 100000.0, "scale": "log", "start": 4700.0}],
        ["no", {"lower": 1.0, "upper": 9.0, "integer": True, "size": 2}],
        ["kind", {"choices": ["oak", True, 2, 2.5, "3", "none"], "start": "3"}],
    ]
    assert json.dumps(problem.settings["variables"]) == json.dumps(variables)
    assert problem.settings["x0"] == [{"r": 1000}, {"no": [1, 2], "kind": True}]
    assert problem.settings["constraints"] == ["load <= 4"]
    assert (problem.settings["dimension"], problem.sign, problem.execution.history) == (4, -1, False)
    assert "noisy" not in problem.settings


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["variables:", "  a: {lower: 0, upper: 1}", "  b: {lower: 2, upper: 1}"], ':5: variable "b": lower'),
        (["variables:", "  a: {lower: 0, uper: 1}"], ':4: unknown key "uper"'),
        (["variables:", "  a: [0, 1]"], ':4: describe the variable "a"'),
        ([SPAN, "constraints:", "  - a < 1", "  - a + b < 1"], ':6: the limit "a + b < 1" cannot be read'),
        ([SPAN, "minimize: a", "maximize: b"], ":5: give only one goal"),
        ([SPAN, "lower: 0"], ":4: lower does not go with variables"),
        ([SPAN, "x0:", "  - {span: 3}", "  - {spam: 3}"], ':6: x0: unknown variable "spam"'),
        (["lower: [0, 0]", "upper: 5", "integer: [1, 0]", "x0: [0.5, 1]"], ":6: x0: variable"),
        (["lower: [0, 0]", "upper: 5", "integer: [true]"], ":5: integer must be"),
    ],
)
def test_a_mistake_is_shown_at_its_line(lines, message, refusal, spec):
    assert f"study.yaml{message}" in refusal(spec(*lines))


def test_a_target_is_in_the_users_sign(read, spec):
    study = read(spec(SPAN, "maximize: profit", "target: 9.9", "x0: {span: 8}") + "algorithms: [auto]")
    row = run_trial(next(study.trials()), study.root).row
    assert row["stopped"] == "target"
    assert 9.9 <= row["best_value"] <= 10


def test_an_edit_is_named(read, spec):
    was, now = (
        read(spec(*lines))
        for lines in ([SPAN, "constraints: [load < 4]"], [SPAN.replace("9", "8"), "constraints: [load < 5]"])
    )
    assert [line.partition(": ")[2] for line in describe(compare(was, now))] == [
        "span.upper was 9.0, and is now 8.0",
        'the limit "load < 4" is gone',
        'the limit "load < 5" is new',
    ]
