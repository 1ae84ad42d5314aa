"""A bad spec gets its place, its fault and the likely mend."""

import pytest

from lsgo_cluster import StudyError
from lsgo_cluster._spec import read_spec

OWN = "objective: model.py:cost"
BOX = "dimension: 3, lower: 0, upper: 1"


@pytest.mark.parametrize(
    ("spec", "line", "words"),
    [
        ("runs: 3\nbugdet: 5", 2, 'unknown key "bugdet". Did you mean "budget"?'),
        ("algorithms:\n- decc-g\n- decc-ndg-cdue", 3, 'Did you mean "decc-ndg-cude"?'),
        ("problems:\n- papr", 2, 'Did you mean "paper"?'),
        ("problems: paper/f11", 1, "paper/f1 to paper/f10"),
        ("algorithms:\n- name: a\n  base: decc-dg\n  epsilom: 1", 4, 'Did you mean "epsilon"?'),
        ("algorithms:\n- name: a\n  base: decc-dg\n  epsilon: -1", 4, "at least 0"),
        ("algorithms:\n- name: a\n  base: decc-gd-x", 3, "unknown algorithm"),
        ("algorithms:\n- name: a\n  grouping: dg\n  optimizer: cdue", 4, 'Did you mean "cude"?'),
        ("algorithms:\n- name: a\n  fucntion: m.py:f", 3, 'Did you mean "function"?'),
        ("algorithms:\n- {name: decc-dg, epsilon: 1}", 2, "base: decc-dg"),
        ("algorithms:\n- {base: decc-dg, epsilon: 1}", 2, "needs a name"),
        ("algorithms:\n- {name: a, base: decc-g, budget: 5}", 2, "top level"),
        ("algorithms:\n- {name: a, base: decc-dg, epsilon: 0,1}", 2, "Write 0.1"),
        ("algorithms: decc-dg, decc-g", 1, "algorithms: [decc-dg, decc-g]"),
        ("algorithms: []", 1, "empty"),
        ("algorithms: [[decc-g]]", 1, "not a list"),
        ("runs: many", 1, "not a number"),
        ("runs: 2.5", 1, "not a whole number"),
        ("runs: true", 1, "not a number"),
        ("runs: 0", 1, "at least 1"),
        ("runs: [1, 2]", 1, "a whole number, not a list"),
        ("runs:", 1, "no value"),
        ("budget: .inf", 1, "not finite"),
        ("budget: 3×10⁶", 1, "3e6"),
        ("time_limit: 0", 1, "above 0"),
        ('name: "a\\nb"', 1, "line break"),
        ("runs: 1\nseed: 2\nruns: 3", 3, 'duplicate key "runs", also on line 1'),
        ('{"problems": "paper",\n"problems": "paper", "algorithms": "decc-g"}', 2, "duplicate key"),
        ("algorithms:\n- decc-g\n- DECCG", 3, 'duplicate algorithm "decc-g", also on line 2'),
        ("algorithms:\n- {name: A, base: decc-g}\n- {name: a, base: decc-dg}", 3, "duplicate algorithm"),
        ("problems:\n- paper\n- paper/f3", 3, 'duplicate problem "paper/f3"'),
        ("grouping: {methods: dg, epsilons: [1e-3, 0.001]}", 1, "duplicate grouping method"),
        ("grouping: ndg", 1, "methods: [ndg, dg]"),
        ("grouping:\n  methods: [ngd]", 2, 'Did you mean "ndg"?'),
        ("grouping:\n  methods: dg\n  epsilons:\n  - 1\n  - -1", 5, "at least 0"),
        ("problems: [{name: all, benchmark: paper}]", 1, "cannot share a name"),
        ("problems: [{benchmark: paper/f1, lower: 0}]", 1, "does not go with benchmark"),
        ("problems: [{name: a}]", 1, "either"),
        ("problems: [model.py:cost]", 1, "needs its box"),
        (f"problems: [{{{OWN}, dimension: 3, lower: 0}}]", 1, '"upper" is missing'),
        (f"problems: [{{{OWN}, lower: 0, upper: 1}}]", 1, '"dimension" is missing'),
        (f"problems: [{{{OWN}, lower: [0, 2], upper: 1}}]", 1, "reversed"),
        (f"problems: [{{{OWN}, lower: [0, -.inf], upper: 1}}]", 1, "not finite"),
        (f"problems: [{{{OWN}, dimension: 3, lower: [0, 0], upper: 1}}]", 1, "for 3 variables"),
        (f"problems: [{{{OWN}, {BOX}, vectorised: true}}]", 1, 'Did you mean "vectorized"?'),
        (f"problems: [{{{OWN}, {BOX}, vectorized: 2}}]", 1, "true or false"),
        (f"problems: [{{{OWN}, {BOX}, groups: [[1, 2, 3]]}}]", 1, "from 0 to 2"),
        (f"problems: [{{{OWN}, {BOX}, groups: [[0, 1, 1]]}}]", 1, "variable 1 twice"),
        (f"problems: [{{{OWN}, {BOX}, groups: [0, 1]}}]", 1, "[[0, 1], [2, 3, 4]]"),
        ("algorithms: [{name: a, base: decc-dg, groups: [[0, 1000]]}]", 1, "from 0 to 999"),
        (f"problems: [{{objective: modle.py:cost, {BOX}}}]", 1, 'Did you mean "model.py"?'),
        (f"problems: [{{objective: model.py:cots, {BOX}}}]", 1, 'Did you mean "cost"?'),
        (f"problems: [{{objective: model.py, {BOX}}}]", 1, '"model.py:name"'),
        (f"problems: [{{objective: model.py:SIZE, {BOX}}}]", 1, "not a function"),
        (f"problems: [{{objective: model.py:search, {BOX}}}]", 1, "only argument"),
        (f"problems: [{{objective: absent.model:cost, {BOX}}}]", 1, 'no module "absent"'),
        ("algorithms: [model.py:cost]", 1, "(objective, lower, upper, rng)"),
        ("algorithms:\n- name: a\n  function: model.py:search\n  stpe: 1", 4, 'Did you mean "step"?'),
        ("algorithms:\n- name: a\n  optimizer: model.py:search\n  stpe: 1", 4, 'Did you mean "step"?'),
        ("algorithms:\n- name: a\n  optimizer: model.py:cost", 3, "(objective, lower, upper, rng)"),
        ("grouping:\n  methods:\n  - method: model.py:search\n    stpe: 1", 4, 'Did you mean "step"?'),
        ("algorithms: [SHADE]", 1, "{name: shade, optimizer: shade}"),
        ("files: [absent.csv]", 1, "no file"),
        ('files: ["a\\0b"]', 1, "no file"),
        ("problems:\n\t- paper", 2, "spaces, not tabs"),
        ("runs: 1\nseed：2", 3, "full-width"),
        ("runs: 1\nseed:2", 3, "space after the colon"),
        ("problems: [paper\nruns: 2", 2, "begins on line 1"),
        ("```yaml\nruns: 1", 1, "Markdown"),
        ('// mine\n{\n"problems": "paper", "algorithms": "decc-g"}', 3, "comment starts with #"),
        ("runs: 1\n---\nruns: 2", 3, "second document"),
        ("runs: 1\nname: \x07", 2, "control character"),
        ("name: *nothing", 1, "&name"),
        ("problems: &loop [*loop]", 1, "holds itself"),
    ],
)
def test_a_fault_is_named_with_its_line(refusal, save, spec, line, words):
    save("model.py", "SIZE = 3\ndef cost(x): pass\ndef search(objective, lower, upper, rng, step=1): pass")
    message = refusal(spec)
    assert message.startswith(f"study.yaml:{line}: ")
    assert words in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"# nothing\n---\n", "empty"),
        (b"- paper", '"key: value" pairs'),
        (b"problems: paper", '"algorithms" is missing'),
        (b"algorithms: decc-g", '"problems" is missing'),
        (b"PK\x03\x04\x14\x00" + bytes(range(256)), "text file"),
    ],
)
def test_a_file_that_is_no_spec_is_refused(refusal, content, words):
    assert words in refusal(content)


def test_a_missing_spec_gets_suggestions(save, tmp_path):
    save("study.yaml", "")
    with pytest.raises(StudyError, match=r'Did you mean "study.yaml".*quick'):
        read_spec(tmp_path / "study.yml")
    with pytest.raises(StudyError, match="is a folder"):
        read_spec(tmp_path)


def test_a_tag_runs_nothing(refusal, tmp_path):
    assert "no tags" in refusal(f"name: !!python/object/apply:os.mkdir ['{tmp_path}/made']")
    assert not (tmp_path / "made").exists()


def test_a_budget_too_small_for_ndg_is_refused_at_its_line(read, refusal):
    message = refusal("algorithms: [decc-g, decc-ndg-cude]\nbudget: 5e5")
    assert message.startswith("study.yaml:2: decc-ndg-cude on paper/f1")
    assert "500,000" in message and "1,001,000" in message
    assert read("algorithms: [decc-g, decc-dg]\nbudget: 5e5").budget.evaluations == 500_000


def test_the_budget_is_checked_against_every_problem(refusal):
    problems = "problems: [paper/f1, {name: large, benchmark: paper/f1, dimension: 2000}]"
    assert "on large" in refusal(f"{problems}\nalgorithms: decc-ndg-cude")


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 15))
TOWER = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 2000))
PAST_A_LIMIT = {
    "4,000,000 bytes": "#" * 4_000_001,
    "20 levels": "name: " + "[" * 100_000,
    "limit of 20": TOWER,
    "250,000 values": BOMB,
    "1,200,000 trials, above the limit of 1,000,000": "problems: cec2010\nruns: 60000",
    "at most 1,000,000": "problems: [{benchmark: paper/f1, dimension: 1e9}]",
    "at most 1,000,000,000,000": "budget: 1e13",
    "too large": "budget: 1e9999",
    "too long": "runs: " + "9" * 4000,
    "4,096 characters": "problems: " + "p" * 5000,
    "limit of 100": "name: " + "n" * 101,
    "1,000 algorithms": "algorithms:\n" + "".join(f"- {{name: a{n}, base: decc-g}}\n" for n in range(1001)),
}


@pytest.mark.parametrize("words", PAST_A_LIMIT)
def test_a_spec_past_a_limit_is_refused_briefly(refusal, words):
    message = refusal(PAST_A_LIMIT[words])
    assert words in message and len(message) < 250
