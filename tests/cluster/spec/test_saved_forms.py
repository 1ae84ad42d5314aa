"""Specs as people really save them."""

import json
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lsgo_cluster import StudyError

SPEC = (
    "# 大规模优化实验\nname: 对比实验\nproblems:\n  - paper/f1  # 第一个函数\nalgorithms: [decc-g]\nruns: 7\n"
)
MINE = "def search(objective, lower, upper, rng, **options): pass"
quickly = settings(
    max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck), database=None
)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk"]
)
def test_encoding_and_line_ends_make_no_difference(read, refusal, encoding, line_end):
    study = read(SPEC.replace("\n", line_end).encode(encoding))
    assert (study.name, study.runs, study.problems[0].name) == ("对比实验", 7, "paper/f1")
    assert refusal((SPEC + "seed: x").replace("\n", line_end).encode(encoding)).startswith("study.yaml:7:")


CHINESE = "实验 测试 对比 比较 成本 结果 模型 基准 蚁群 水库 机翼 研究 优化 差分进化"


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Windows-1252"), ("gbk", "GB18030")])
def test_an_encoding_that_is_no_utf_is_named(read, capsys, encoding, name):
    word = {"cp1252": "café", "gbk": "实验"}[encoding]
    assert read(f"name: {word}\nproblems: paper/f1\nalgorithms: decc-g".encode(encoding)).name == word
    assert name in capsys.readouterr().err


@quickly
@given(st.text("éµ°±²ßø†≈−×πΩ实验敛拒実ソ실оп😀", min_size=1, max_size=4))
def test_utf8_is_never_taken_for_another_encoding(read, name):
    assert read(f"name: {name}\nproblems: paper/f1\nalgorithms: decc-g".encode()).name == name


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1251", "опыт"), ("cp932", "ソルバー"), ("cp949", "실험"), ("cp950", "實驗")]
)
def test_another_code_page_is_harmless_in_a_comment(read, encoding, word):
    assert read(f"runs: 3 # {word}\nproblems: paper\nalgorithms: decc-g".encode(encoding)).runs == 3


def test_an_unreadable_comment_does_not_hide_a_syntax_error(refusal):
    assert "not tabs" in refusal("problems: # 実験\n\t- paper".encode("cp932"))


def test_a_comment_in_any_code_page_does_no_harm(read):
    text = "# Ťažký návrh, żółć\nproblems: paper/f1\nalgorithms: decc-g\nruns: 7\n"
    assert read(text.encode("cp1250")).runs == read(f"{text} ".encode("cp1250")).runs == 7


def test_one_chinese_word_in_gbk_is_enough(read):
    for word in CHINESE.split():
        assert read(f"name: {word}\nproblems: paper/f1\nalgorithms: decc-g".encode("gbk")).name == word


@pytest.mark.parametrize("layout", [{"indent": "\t"}, {"separators": (",", ":")}, {"indent": 2}])
def test_json_is_read_in_any_layout(read, layout):
    spec = {
        "name": "é 😀/x",
        "problems": "paper",
        "algorithms": ["decc-g"],
        "budget": 1e6,
        "time_limit": None,
    }
    study = read(json.dumps(spec, **layout).encode(), "study.json")
    assert (study.name, study.budget.evaluations, study.time_limit) == ("é 😀/x", 1_000_000, None)


@pytest.mark.parametrize(
    "written",
    ["3e6", "3E6", "3.0e+06", "3_000_000", "3,000,000", "3 000 000", "3000000.0", "'3e6'", "３００００００"],
)
def test_a_budget_has_many_spellings(read, written):
    assert read(f"budget: {written}").budget.evaluations == 3_000_000
    assert read(f"{{budget: {written}, problems: paper, algorithms: decc-g}}").budget.evaluations == 3_000_000


@pytest.mark.parametrize("written", ["1e-3", "1E-03", "0.001", ".001", '"1e-3"', "1.e-3"])
def test_an_epsilon_has_many_spellings(read, written):
    study = read(f"algorithms: [{{name: a, base: decc-dg, epsilon: {written}}}]")
    assert study.algorithms[0].settings["epsilon"] == 0.001


@quickly
@given(st.integers(0, 2**63 - 1), st.sampled_from(["{}", "{:,}", "{:_}"]))
def test_whole_numbers_keep_every_digit(read, seed, spelling):
    assert read(f"seed: {spelling.format(seed)}").seed == seed


@quickly
@given(st.floats(0, allow_infinity=False))
def test_real_numbers_keep_every_bit(read, epsilon):
    epsilon = min(epsilon, 1e300)
    study = read(f"algorithms: [{{name: a, base: decc-dg, epsilon: {epsilon!r}}}]")
    assert study.algorithms[0].settings["epsilon"] == epsilon


@pytest.mark.parametrize(("written", "seconds"), [("90", 90), ("90s", 90), ("10 min", 600), ("1.5h", 5400)])
def test_a_time_limit_may_have_a_unit(read, written, seconds):
    assert read(f"time_limit: {written}").time_limit == seconds


def test_names_ignore_case_and_hyphens(read):
    study = read("problems: [PAPER/F7, CEC2010/f03]\nalgorithms: [DECC-NDG-CUDE, DECCG]")
    assert [entry.name for entry in study.problems] == ["paper/f7", "cec2010/f3"]
    assert [entry.name for entry in study.algorithms] == ["decc-ndg-cude", "decc-g"]


def test_one_value_stands_for_a_list(read):
    assert read("problems: Paper\nalgorithms: decc-g\ngrouping: {methods: dg, epsilons: 0.1}") == read(
        "problems: [paper]\nalgorithms: [decc-g]\ngrouping: {methods: [dg], epsilons: [0.1]}"
    )


@pytest.mark.parametrize(
    "name", ["no", "on", "010", "1:30", "1e3", "2017-11-01", "1.10", "=1+1", "<i>a_b&c</i>"]
)
def test_a_name_stays_as_written(read, name):
    assert read(f"name: {name}").name == name


def test_an_anchor_that_is_defined_again_means_its_latest_value(read):
    study = read("problems: [paper/f1]\nalgorithms: [auto]\nbudget: &n 900\nseed: &n 7\nruns: *n\n")
    assert (study.seed, study.runs) == (7, 7)


def test_anchors_and_merges_work(read):
    study = read("""
        algorithms:
          - &first {name: a, base: decc-dg, epsilon: 0.5, population: 20}
          - {name: b, <<: *first, population: 30}
    """)
    second = study.algorithms[1]
    assert (second.name, second.settings["epsilon"], second.settings["population"]) == ("b", 0.5, 30)


def test_options_of_an_own_function_are_typed_by_their_spelling(read, save):
    save("mine.py", MINE)
    options = "a: 5, b: 1e-3, c: '5', d: true, e: ~, f: [1, x], g: {h: 2.0}, i: rand/1, j: 'no'"
    found = read(f"algorithms: [{{name: m, function: mine.py:search, {options}}}]").algorithms[0].settings
    expected = [5, 0.001, "5", True, None, [1, "x"], {"h": 2.0}, "rand/1", "no"]
    assert json.dumps([found[key] for key in "abcdefgij"]) == json.dumps(expected)


@pytest.mark.parametrize(
    ("spec", "readings"),
    [
        ("problems: [f7]", ["paper/f7", "cec2010/f7"]),
        ("runs: 010", ["mean 10", "or 8"]),
        ("budget: 300.000", ["thousands", "fraction"]),
        ("time_limit: 1:30", ["hours", "minutes"]),
        ("time_limit: 1,500", ["1500", "1.500"]),
        ("grouping: {methods: dg, epsilons: [0,001]}", ["one number or two"]),
        ("algorithms: [{name: m, function: mine.py:search, polish: no}]", ["false", '"no"']),
        ("algorithms: [{name: m, function: mine.py:search, size: 010}]", ["mean 10", "or 8"]),
    ],
)
def test_what_is_ambiguous_is_refused_with_both_readings(refusal, save, spec, readings):
    save("mine.py", MINE)
    message = refusal(spec)
    assert message.startswith("study.yaml:1:")
    assert all(reading in message for reading in readings)


PIECES = [
    *"[]{},:-&*!|>?'\"#%\t\n\\\0",
    ": ",
    "- ",
    "\n  ",
    "<<",
    "---\n",
    "null",
    "1e999",
    "-1",
    "a",
    "é",
    "",
]
FULL = """\
name: full
problems: [paper/f1, {name: p, benchmark: cec2010/f4, dimension: 100, instance: 1, groups: [[0, 1]]}]
algorithms:
  - &a {name: a, base: decc-dg, epsilon: 1e-3}
  - {name: b, grouping: dg, optimizer: cude}
runs: 2
time_limit: 10m
grouping: {methods: [ndg, {method: dg, epsilon: 1}], epsilons: [0.1]}
"""


@settings(quickly, max_examples=500)
@given(
    st.lists(st.tuples(st.integers(0, len(FULL)), st.integers(0, 12), st.sampled_from(PIECES)), max_size=3)
)
def test_a_mangled_spec_is_read_or_refused_with_its_place(read, edits):
    text = FULL
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    try:
        assert next(read(text.encode()).trials())
    except StudyError as error:
        assert re.search(r"study\.yaml:\d+: ", str(error))
